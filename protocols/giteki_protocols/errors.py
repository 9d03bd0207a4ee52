"""Errors that users see. Each has a `kind` that crosses the wire and an exit status."""

from typing import ClassVar


class GitekiError(Exception):
    """Something went wrong, and the message says what."""

    kind: ClassVar[str] = "error"
    exit_status: ClassVar[int] = 3


class InputError(GitekiError):
    """A file, option or argument is at fault."""

    kind = "input"
    exit_status = 2


class BenchError(GitekiError):
    """The bench cannot do what was asked."""

    kind = "bench"


class LinkError(BenchError):
    """An instrument cannot be reached, or its reply cannot be understood."""

    kind = "link"


class InstrumentTimeout(LinkError):
    """An instrument did not answer in time."""

    kind = "timeout"


class InstrumentError(BenchError):
    """An instrument refused a command or reported a fault."""

    kind = "instrument"


class Busy(GitekiError):
    """Someone else holds the instrument, or a queue is full."""

    kind = "busy"


class Cancelled(GitekiError):
    """The call was cancelled or the bench was stopped."""

    kind = "cancelled"


class CallTimeout(GitekiError, TimeoutError):
    """The client gave up waiting."""

    kind = "deadline"


class AccessDenied(GitekiError):
    """This client may not make that call."""

    kind = "access"


class StoreError(GitekiError):
    """The database cannot be opened, read or written."""

    kind = "store"


class ProtocolError(GitekiError):
    """The other end sent something that is not msgpack-RPC."""

    kind = "protocol"


class DaemonUnavailable(GitekiError):
    """No daemon answers at the address."""

    kind = "unavailable"


def error_to_wire(error: GitekiError) -> dict[str, str]:
    return {"kind": error.kind, "message": str(error)}


def error_from_wire(wire: object) -> GitekiError:
    if not isinstance(wire, dict):
        return GitekiError(str(wire))
    known = (value for value in globals().values() if isinstance(value, type) and issubclass(value, GitekiError))
    error_type = next((each for each in known if each.kind == wire.get("kind")), GitekiError)
    return error_type(wire.get("message", ""))
