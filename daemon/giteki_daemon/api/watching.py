"""Methods that show what the daemon is doing."""

from typing import Any

from giteki_daemon.events import TOPICS
from giteki_daemon.session import METHODS, Session, method
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import unknown


@method("daemon.hello", watch_only=True)
async def hello(session: Session, who: str) -> None:
    """Give the name by which leases and run journals know this client."""
    session.who = who[:100]


@method("daemon.status", watch_only=True)
async def status(session: Session) -> dict[str, Any]:
    """Instruments, hazards, the run under way, the queue and open prompts."""
    return session.daemon.status()


@method("daemon.methods", watch_only=True)
async def methods(session: Session) -> dict[str, Any]:
    """Every method, with its parameters."""
    return {name: {"parameters": each.parameters, "summary": each.summary} for name, each in METHODS.items()}


@method("events.subscribe", watch_only=True)
async def subscribe(session: Session, topics: list[str]) -> dict[str, Any]:
    """Returns the status. Changes then come as `event` notifications of [topic, payload]."""
    for topic in set(topics) - set(TOPICS):
        raise InputError(unknown("topic", topic, list(TOPICS)))
    session.daemon.events.subscribe(session.notify, topics)
    return session.daemon.status()
