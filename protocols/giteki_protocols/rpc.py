"""msgpack-RPC framing, with no I/O. Arrays travel as extension types."""

from collections.abc import Callable, Iterator, Sized
from typing import Any

import msgpack

from giteki_protocols.errors import ProtocolError

REQUEST, RESPONSE, NOTIFICATION = 0, 1, 2
MAX_REQUEST_BYTES = 4 * 2**20
MAX_RESPONSE_BYTES = 256 * 2**20
MAX_REQUEST_DEPTH = 16
MAX_REQUEST_ITEMS = 4096
"""In all of a request's lists and maps together."""
URGENT_METHODS = frozenset({"bench.stop", "run.abort", "daemon.status"})
"""These never wait behind a client's other calls."""
QUIET_S = 15.0
"""The daemon pings its subscribers, so one that hears nothing for this long has lost it."""
READ_BYTES = 2**19
"""The most to feed a decoder at once."""

_LENGTHS = {REQUEST: 4, RESPONSE: 4, NOTIFICATION: 3}
_FLOAT32, _FLOAT64 = 1, 2
_DTYPES = {_FLOAT32: "<f4", _FLOAT64: "<f8"}


def _encode_other(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        return value.model_dump()
    if hasattr(value, "__dataclass_fields__"):
        return {name: getattr(value, name) for name in value.__dataclass_fields__}
    if not hasattr(value, "dtype"):
        raise TypeError(f"cannot send a {type(value).__name__}")
    if value.ndim == 0:
        return value.item()
    code = _FLOAT32 if value.dtype.itemsize == 4 else _FLOAT64
    return msgpack.ExtType(code, value.astype(_DTYPES[code], copy=False).tobytes())


def _decode_array(code: int, data: bytes) -> Any:
    import numpy  # Here, so that clients which never see a trace start fast.

    if code not in _DTYPES:
        raise ValueError(f"unknown extension type {code}")
    return numpy.frombuffer(data, _DTYPES[code])


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, default=_encode_other)
    return packed


def packer(unicode_errors: str = "strict") -> Callable[[Any], bytes]:
    """A faster `pack`, for one thread: it keeps its buffer."""
    reused: Callable[[Any], bytes] = msgpack.Packer(default=_encode_other, unicode_errors=unicode_errors).pack
    return reused


def unpack(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_decode_array)


class Decoder:
    """Turns a byte stream into whole messages of at most `max_bytes`, which may be lowered later."""

    def __init__(self, max_bytes: int, **options: Any) -> None:
        self.max_bytes = max_bytes
        self._fed_bytes = self._message_start = 0
        self._unpacker = msgpack.Unpacker(
            max_buffer_size=max_bytes + READ_BYTES, read_size=4096, ext_hook=_decode_array, **options
        )

    def feed(self, data: bytes | memoryview) -> Iterator[list[Any]]:
        unpacker = self._unpacker
        self._fed_bytes += len(data)
        try:
            unpacker.feed(data)
            for message in unpacker:
                start, self._message_start = self._message_start, unpacker.tell()
                if self._message_start - start > self.max_bytes:
                    raise msgpack.BufferFull
                if not (type(message) is list and message and _LENGTHS.get(message[0]) == len(message)):
                    raise ProtocolError("the sender's message is not a request, response or notification")
                yield message
                if self._message_start == self._fed_bytes:
                    return  # To let the unpacker find that out costs more than the whole of a short message.
            # The unpacker's own limit misses a long message that is made of short parts.
            if self._fed_bytes - self._message_start > self.max_bytes:
                raise msgpack.BufferFull
        except msgpack.BufferFull:
            raise ProtocolError(f"the sender's message is over {self.max_bytes} bytes") from None
        except msgpack.StackError:
            raise ProtocolError("the sender's message is nested too deeply") from None
        except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
            raise ProtocolError(f"the sender's bytes are not valid msgpack: {error}") from None


class RequestDecoder(Decoder):
    """Also bounds nesting and items, since a few bytes of msgpack can stand for a great deal of memory."""

    def __init__(self) -> None:
        count = self._count = _ItemCount()
        lengths = {"max_array_len": MAX_REQUEST_ITEMS, "max_map_len": MAX_REQUEST_ITEMS}
        super().__init__(MAX_REQUEST_BYTES, list_hook=count.add, object_hook=count.add, **lengths)

    def feed(self, data: bytes | memoryview) -> Iterator[list[Any]]:
        for message in super().feed(data):
            # Each level takes an item, so the usual short request needs no walk.
            if self._count.items >= MAX_REQUEST_DEPTH and _deeper_than(message, MAX_REQUEST_DEPTH):
                raise ProtocolError(f"the sender's message is nested over {MAX_REQUEST_DEPTH} deep")
            self._count.items = 0
            yield message


class _ItemCount:
    items = 0

    def add(self, container: Sized) -> Sized:
        self.items += len(container)
        if self.items > MAX_REQUEST_ITEMS:
            raise ProtocolError(f"the sender's message has over {MAX_REQUEST_ITEMS} items")
        return container


def _deeper_than(value: object, levels: int) -> bool:
    if not isinstance(value, list | dict):
        return False
    parts = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(part, levels - 1) for part in parts)
