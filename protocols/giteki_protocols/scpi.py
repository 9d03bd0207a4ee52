"""SCPI replies, with no I/O: lines, binary blocks and numbers."""

import math
import re

from giteki_protocols.errors import InputError, LinkError

MAX_REPLY_BYTES = 64 * 2**20
_PADDING = b"\r\n\0"
_NOT_PADDING = re.compile(rb"[^\r\n\0]")
_HEADER, _HEADER_SO_FAR = re.compile(rb"#([1-9])(\d{1,9})"), re.compile(rb"#\d*")
_HASH, _LINE_FEED = b"#\n"
_FIRST_BYTES, _KEPT_BYTES = 2**12, 2**21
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
    """Collects an instrument's bytes, and gives them back as whole replies. A socket can read straight into it."""

    def __init__(self) -> None:
        self._bytes = bytearray(_FIRST_BYTES)
        self._start = self._end = self._searched = 0
        self.missing = 0
        """How many more bytes a block that has begun is known to need."""

    def space(self, at_least: int = 1) -> memoryview:
        """Where the next bytes go. Call `filled` afterwards."""
        # With room for a block's terminator, so that one read takes both.
        needed = self._end + at_least + self.missing + 2
        if needed > len(self._bytes):
            held, self._bytes = self._bytes, bytearray(max(needed, 2 * len(self._bytes)))
            self._bytes[: self._end] = memoryview(held)[: self._end]
        return memoryview(self._bytes)[self._end :]

    def filled(self, count: int) -> None:
        self._end += count
        if self.missing:
            self.missing = max(0, self.missing - count)

    def feed(self, data: bytes) -> None:
        self.space(len(data))[: len(data)] = data
        self.filled(len(data))

    def clear(self) -> None:
        self._start = self._end = self._searched = self.missing = 0
        if len(self._bytes) > _KEPT_BYTES:
            self._bytes = bytearray(_FIRST_BYTES)

    @property
    def holds_more(self) -> bool:
        """Anything but padding has yet to be taken."""
        return bool(self._bytes[self._start : self._end].strip(_PADDING))

    @property
    def ends_indefinite_block(self) -> bool:
        """It holds a `#0` block that may be complete. Only the link can tell whether it is."""
        return self._bytes.startswith(b"#0", self._start, self._end) and self._bytes[self._end - 1] == _LINE_FEED

    def take_line(self, ends: bytes = b"\n", ended: bool = False) -> bytes | None:
        """Up to any of the bytes in `ends`. A binary block is one line. `ended` says that the message is over."""
        if not self._skip_padding():
            return None
        if self._bytes[self._start] == _HASH and (block := self._definite_block()):
            return None if self.missing else self._take(self._start, block[1])
        stop, searched = self._end, self._searched or self._start
        for end in ends:
            if (found := self._bytes.find(end, searched, stop)) >= 0:
                stop = found
        if stop < self._end or ended:
            return self._take(self._start, stop)
        self._searched = stop
        return None

    def take_block(self, ended: bool = False) -> bytes | None:
        """The payload of a block, which may hold line feeds and may lack a terminator."""
        if not self._skip_padding():
            return None
        if block := self._definite_block():
            return None if self.missing else self._take(*block)
        head = bytes(self._bytes[self._start : min(self._start + 20, self._end)])
        if head.startswith(b"#0"):
            return self._take(self._start + 2, self._end - self.ends_indefinite_block) if ended else None
        if ended or not _HEADER_SO_FAR.fullmatch(head):
            raise LinkError(f"expected a binary block, but the instrument sent {head!r}")
        return None

    def _definite_block(self) -> tuple[int, int] | None:
        """Where its payload starts and ends, once its header is whole."""
        header = _HEADER.match(self._bytes, self._start, self._end)
        if not header or len(header[2]) < (digits := int(header[1])):
            return None
        start, length = self._start + 2 + digits, int(header[2][:digits])
        if length > MAX_REPLY_BYTES:
            raise LinkError(f"the instrument's block of {length} bytes is over the limit of {MAX_REPLY_BYTES}")
        self.missing = max(0, start + length - self._end)
        return start, start + length

    def _skip_padding(self) -> bool:
        """Pass what follows the previous reply: a block's terminator, or NULs. True if anything is left."""
        if self._end > MAX_REPLY_BYTES + _FIRST_BYTES:
            raise LinkError(f"the instrument's reply is over {MAX_REPLY_BYTES} bytes")
        if self._start < self._end and self._bytes[self._start] in _PADDING:
            text = _NOT_PADDING.search(self._bytes, self._start, self._end)
            self._start = text.start() if text else self._end
        return self._start < self._end

    def _take(self, start: int, end: int) -> bytes:
        self._start, self._searched = end, 0
        return bytes(memoryview(self._bytes)[start:end])


def block_payload(line: bytes) -> bytes:
    """Of a block that was taken as a line. One of indefinite length may have been cut, so it is refused."""
    buffer = ReplyBuffer()
    buffer.feed(line)
    if (payload := buffer.take_block()) is None:
        raise LinkError(f"expected a block of definite length, but the instrument sent {line[:20]!r}")
    return payload


def parse_number(reply: str) -> float:
    """A numeric reply, with SCPI's stand-ins for infinity and not-a-number."""
    try:
        value = float(reply)
    except ValueError:
        raise LinkError(f"expected a number, but the instrument sent {reply!r:.80}") from None
    if math.isclose(value, _NOT_A_NUMBER, rel_tol=1e-5):
        return math.nan
    return math.copysign(math.inf, value) if abs(value) >= _INFINITY else value
