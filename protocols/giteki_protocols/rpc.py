"""msgpack-RPC framing, with no I/O. Arrays travel as extension types."""

from collections.abc import Iterator
from typing import Any

import msgpack

from giteki_protocols.errors import ProtocolError

REQUEST, RESPONSE, NOTIFICATION = 0, 1, 2
MAX_REQUEST_BYTES = 4 * 2**20
MAX_RESPONSE_BYTES = 256 * 2**20

_LENGTHS = {REQUEST: 4, RESPONSE: 4, NOTIFICATION: 3}
_FLOAT32, _FLOAT64 = 1, 2
_DTYPES = {_FLOAT32: "<f4", _FLOAT64: "<f8"}


def _encode_other(value: Any) -> Any:
    if hasattr(value, "model_dump"):
        return value.model_dump()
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


def unpack(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_decode_array)


class Decoder:
    """Turns a byte stream into whole messages."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._unpacker = msgpack.Unpacker(max_buffer_size=max_bytes, ext_hook=_decode_array)

    def feed(self, data: bytes) -> Iterator[list[Any]]:
        try:
            self._unpacker.feed(data)
            for message in self._unpacker:
                if not (isinstance(message, list) and message and _LENGTHS.get(message[0]) == len(message)):
                    raise ProtocolError("the sender's message is not a request, response or notification")
                yield message
        except msgpack.BufferFull:
            raise ProtocolError(f"the sender's message is over {self._max_bytes} bytes") from None
        except (ValueError, TypeError, msgpack.UnpackException) as error:
            raise ProtocolError(f"the sender's bytes are not valid msgpack: {error}") from None
