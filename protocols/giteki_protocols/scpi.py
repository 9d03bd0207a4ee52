"""SCPI replies, with no I/O: lines, binary blocks and numbers."""

import math

from giteki_protocols.errors import InputError, LinkError

MAX_REPLY_BYTES = 64 * 2**20
_PADDING = b"\r\n\0"
_NOT_A_NUMBER, _INFINITY = 9.91e37, 9.9e37


def encode_command(text: str, terminator: bytes) -> bytes:
    if not (text.isascii() and text.replace("\t", " ").isprintable()):
        raise InputError(f"command {text!r:.80}: only printable ASCII can be sent, on one line")
    return text.encode() + terminator


def decode_reply(reply: bytes) -> str:
    try:
        return reply.decode().strip("\r\n\0 ")
    except UnicodeDecodeError:
        return reply.decode("latin-1").strip("\r\n\0 ")


class ReplyBuffer:
    """Collects an instrument's bytes, and gives them back as whole replies."""

    def __init__(self) -> None:
        self._bytes = bytearray()

    def feed(self, data: bytes) -> None:
        if len(self._bytes) + len(data) > MAX_REPLY_BYTES:
            raise LinkError(f"the instrument's reply is over {MAX_REPLY_BYTES} bytes")
        self._bytes += data

    def clear(self) -> None:
        self._bytes.clear()

    def take_line(self) -> bytes | None:
        self._skip_padding()
        end = self._bytes.find(b"\n")
        return None if end < 0 else self._take(0, end)

    def take_block(self) -> bytes | None:
        """The payload of a definite-length block, which may hold line feeds and may lack a terminator."""
        self._skip_padding()
        if len(self._bytes) < 2:
            return None
        if self._bytes[:1] != b"#" or self._bytes[1:2] not in b"123456789":
            raise LinkError(f"expected a binary block, but the instrument sent {bytes(self._bytes[:20])!r}")
        start = 2 + int(self._bytes[1:2])
        if len(self._bytes) < start:
            return None
        digits = self._bytes[2:start]
        if not digits.isdigit() or int(digits) > MAX_REPLY_BYTES:
            raise LinkError(f"the instrument's block has a bad length: {bytes(digits)!r}")
        end = start + int(digits)
        return self._take(start, end) if len(self._bytes) >= end else None

    def _skip_padding(self) -> None:
        # What follows the previous reply: a block's terminator, or NULs.
        while self._bytes and self._bytes[0] in _PADDING:
            del self._bytes[0]

    def _take(self, start: int, end: int) -> bytes:
        with memoryview(self._bytes) as view:
            taken = bytes(view[start:end])
        del self._bytes[:end]
        return taken


def parse_number(reply: str) -> float:
    """A numeric reply, with SCPI's stand-ins for infinity and not-a-number."""
    try:
        value = float(reply)
    except ValueError:
        raise LinkError(f"expected a number, but the instrument sent {reply!r:.80}") from None
    if math.isclose(value, _NOT_A_NUMBER, rel_tol=1e-5):
        return math.nan
    return math.copysign(math.inf, value) if abs(value) >= _INFINITY else value
