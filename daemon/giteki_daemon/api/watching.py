"""Methods that greet a client, and show what the daemon is doing."""

from typing import Any

from giteki_daemon.events import TOPICS
from giteki_daemon.session import HELLO, Session, method
from giteki_protocols.errors import AccessDenied, InputError
from giteki_protocols.files.settings import unknown
from giteki_protocols.quantities import printable

WIRE_VERSION = 1
_PINGS_PER_SILENCE, _SLOWEST_PING_S = 6, 5.0


@method(HELLO, watch_only=True)
async def hello(session: Session, who: str, token: str | None = None) -> dict[str, Any]:
    """Give the name by which leases and run journals know this client. Over TCP, give a token too."""
    who, access = printable(" ".join(who[:100].split())) or "a client", session.access
    if session.peer:
        if token and not access.find(token):
            await access.refresh()
        if not (found := access.find(token or "")):
            cause = "this daemon does not know that token" if token else "TCP needs a token: set GITEKI_TOKEN"
            raise AccessDenied(cause)
        session.admit(found[1])
        # The token's name comes first, since it is the only part that the client cannot choose.
        who = f"{found[0]} at {session.peer}: {who}" if found[0] else who
    session.who = who
    return {
        "version": WIRE_VERSION,
        "who": who,
        "role": session.token.role if session.token else "operate",
        "ping_s": min(access.settings.silence_s / _PINGS_PER_SILENCE, _SLOWEST_PING_S),
    }


@method("daemon.status", watch_only=True)
async def status(session: Session) -> dict[str, Any]:
    """Instruments, hazards, the run under way, the queue and open prompts."""
    return session.daemon.status()


@method("daemon.methods", watch_only=True)
async def methods(session: Session) -> dict[str, Any]:
    """Every method that this client may call, with its parameters."""
    return {
        name: {"parameters": each.parameters, "required": each.required, "summary": each.summary}
        for name, each in session.allowed.items()
    }


@method("events.subscribe", watch_only=True)
async def subscribe(session: Session, topics: list[str]) -> list[tuple[str, Any]]:
    """Returns a snapshot as [topic, payload] pairs. Changes then come as `event` notifications of the same form."""
    for topic in set(topics) - set(TOPICS):
        raise InputError(unknown("topic", topic[:100], list(TOPICS)))
    session.subscribed = bool(topics)
    return session.daemon.events.subscribe(session.listener, topics)
