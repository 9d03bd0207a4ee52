"""Methods that show how the links to instruments are doing."""

from typing import Any

from giteki_daemon.session import Session, method


@method("instrument.health", watch_only=True)
async def health(session: Session) -> dict[str, dict[str, Any]]:
    """For each instrument: its kind of link, counts of exchanges and errors, and its usual time to answer."""
    return {name: each.health() for name, each in session.daemon.bench.instruments.items()}


@method("instrument.traffic")
async def traffic(session: Session, name: str, after: int = 0) -> list[dict[str, Any]]:
    """The instrument's latest exchanges, oldest first, from the one that follows number `after`."""
    link = session.daemon.bench[name].link
    return link.health.traffic(after) if link else []
