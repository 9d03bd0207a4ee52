"""Methods that use instruments."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from pydantic import validate_call

from giteki_daemon.safety import make_safe
from giteki_daemon.session import Session, method
from giteki_plugins.driver import Driver
from giteki_plugins.roles.base import calls_of, roles_of
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import unknown
from giteki_protocols.links import Link


@asynccontextmanager
async def _turn(session: Session, name: str) -> AsyncIterator[Driver]:
    session.daemon.leases.check(session, name)
    async with session.daemon.bench[name].transaction() as driver:
        session.daemon.leases.check(session, name)  # A lease may have begun while this call was queued.
        yield driver


@asynccontextmanager
async def _raw(session: Session, name: str) -> AsyncIterator[Link]:
    async with _turn(session, name) as driver:
        if driver.context.link is None:
            raise InputError(f"{name} is worked by hand, and takes no commands")
        driver.forget()
        yield driver.link


@method("instrument.query")
async def query(session: Session, name: str, text: str) -> str:
    """Send one line, and return the reply."""
    async with _raw(session, name) as link:
        return await link.query(text)


@method("instrument.query_block")
async def query_block(session: Session, name: str, text: str) -> bytes:
    """Send one line, and return the bytes of the binary block that answers it."""
    async with _raw(session, name) as link:
        return await link.query_block(text)


@method("instrument.write")
async def write(session: Session, name: str, text: str) -> None:
    """Send one line that has no reply."""
    async with _raw(session, name) as link:
        await link.write(text)


@method("instrument.call")
async def call(session: Session, name: str, action: str, arguments: dict[str, Any]) -> Any:
    """Make one call of a role that the instrument fills."""
    async with _turn(session, name) as driver:
        offered = [each for role in roles_of(type(driver)).values() for each in calls_of(role)]
        if action not in offered:
            raise InputError(f"{name}: {unknown('call', action, offered)}")
        return await validate_call(getattr(driver, action))(**arguments)


@method("lease.acquire")
async def acquire(session: Session, names: list[str], wait_s: float = 0.0) -> None:
    """Hold all of these instruments, or none."""
    await session.daemon.leases.acquire(session, [session.daemon.bench[name].name for name in names], wait_s)


@method("lease.release")
async def release(session: Session, names: list[str]) -> None:
    """Make held instruments safe, and give them up."""
    held = [name for name in session.daemon.leases.held_by(session) if name in names]
    await make_safe(session.daemon.bench[name] for name in held)
    session.daemon.leases.release(session, held)
