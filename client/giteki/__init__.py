"""Attach a script to a Giteki daemon."""

from giteki.client import Client, RunHandle
from giteki_protocols.errors import (
    AccessDenied,
    BenchError,
    Busy,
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

__all__ = [
    "AccessDenied",
    "BenchError",
    "Busy",
    "Cancelled",
    "Client",
    "DaemonUnavailable",
    "GitekiError",
    "InputError",
    "InstrumentError",
    "InstrumentTimeout",
    "LinkError",
    "ProtocolError",
    "RunHandle",
    "StoreError",
]
