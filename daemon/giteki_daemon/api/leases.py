"""Methods that hold and free instruments."""

import asyncio
import logging

from giteki_daemon.callers import Caller
from giteki_daemon.safety import describe_unsafe
from giteki_daemon.session import Session, Wait, method
from giteki_daemon.sharing import give_up
from giteki_protocols.errors import BenchError, Busy, InputError

log = logging.getLogger(__name__)


@method("lease.acquire")
async def acquire(session: Session, names: list[str], wait_s: Wait = 0.0) -> list[str]:
    """Hold all of these instruments, or none. Returns those that this client did not hold already."""
    daemon, call = session.daemon, asyncio.current_task()
    assert call is not None
    wanted = [daemon.bench[name].name for name in names]
    daemon.callers.allow_change(session)
    session.using[call] = ""  # So that a stop cancels the wait: the script would otherwise start just after it.
    try:
        gained = await daemon.leases.acquire(session, wanted, wait_s)
    finally:
        del session.using[call]
    session.leased |= dict.fromkeys(gained, session.calls[call])
    session.drives_outputs = True
    return gained


@method("lease.release")
async def release(session: Session, names: list[str]) -> None:
    """Make held instruments safe, and give them up."""
    held = [name for name in session.leased if name in names]
    if held and len(held) == len(session.leased):
        session.stopped = ""
    if failures := await give_up(session.daemon, session, held):
        raise BenchError(describe_unsafe(failures))


@method("lease.revoke")
async def revoke(session: Session, name: str) -> list[str]:
    """End every lease of the client that holds this instrument. Returns what was made safe and freed."""
    daemon = session.daemon
    holder = daemon.leases.holder(daemon.bench[name].name)
    if holder is None:
        raise InputError(f"nobody holds {name}")
    if not isinstance(holder, Caller) or not holder.leased:
        raise Busy(f"{name} is held by {holder.who}, not by a client: pause or abort a run, or try again")
    names = list(holder.leased)
    holder.stopped = f"this client's lease was revoked by {session.who}"
    log.warning("%s revoked the lease of %s on %s", session.who, holder.who, ", ".join(names))
    if failures := await give_up(daemon, holder, names):
        raise BenchError(describe_unsafe(failures))
    return names
