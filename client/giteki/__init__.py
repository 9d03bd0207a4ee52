"""Attach a script to a Giteki daemon."""

from typing import TYPE_CHECKING

from giteki.client import Client, RunHandle
from giteki.roles import AsyncInstrument, Instrument, Sweep
from giteki.values import Event, Record, Trace
from giteki_protocols.errors import (
    AccessDenied,
    BenchError,
    Busy,
    CallTimeout,
    Cancelled,
    DaemonUnavailable,
    GitekiError,
    InputError,
    InstrumentError,
    InstrumentTimeout,
    LinkError,
    ProtocolError,
    StoreError,
)

if TYPE_CHECKING:
    from giteki.async_client import AsyncClient, AsyncRunHandle
else:

    def __getattr__(name: str) -> type:
        """asyncio is slow to import, and a blocking script has no use for it."""
        if name not in ("AsyncClient", "AsyncRunHandle"):
            raise AttributeError(f"module 'giteki' has no attribute {name!r}")
        from giteki import async_client

        return getattr(async_client, name)


__all__ = [
    "AccessDenied",
    "AsyncClient",
    "AsyncInstrument",
    "AsyncRunHandle",
    "BenchError",
    "Busy",
    "CallTimeout",
    "Cancelled",
    "Client",
    "DaemonUnavailable",
    "Event",
    "GitekiError",
    "InputError",
    "Instrument",
    "InstrumentError",
    "InstrumentTimeout",
    "LinkError",
    "ProtocolError",
    "Record",
    "RunHandle",
    "StoreError",
    "Sweep",
    "Trace",
]
