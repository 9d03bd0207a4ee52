"""How a link has been doing, and what last went over it."""

import time
from collections import deque
from typing import Any

from giteki_protocols.scpi import decode_reply

KEPT_EXCHANGES, KEPT_BYTES = 200, 200


class Health:
    """Noting an exchange costs one tuple. It is made readable only when someone asks."""

    def __init__(self) -> None:
        self.exchanges = self.errors = self.timeouts = 0
        self.last_error = ""
        self._traffic: deque[tuple[int, float, float, bytes, str, bytes, int, str]] = deque(maxlen=KEPT_EXCHANGES)

    def note(self, command: bytes, reply: str, received: bytes, took_s: float, error: str = "") -> None:
        self.exchanges += 1
        self._traffic.append(
            (
                self.exchanges,
                time.time(),
                took_s,
                command[:KEPT_BYTES],
                reply,
                received[:KEPT_BYTES],
                len(received),
                error,
            )
        )

    def note_error(self, cause: str, timed_out: bool) -> None:
        self.errors += 1
        self.timeouts += timed_out
        self.last_error = cause

    def summary(self) -> dict[str, Any]:
        times_s = sorted(took_s for _, _, took_s, _, reply, _, size, _ in self._traffic if reply == "line" and size)
        return {
            "exchanges": self.exchanges,
            "errors": self.errors,
            "timeouts": self.timeouts,
            "last_error": self.last_error,
            "reply_s": times_s[len(times_s) // 2] if times_s else None,
        }

    def traffic(self, after: int = 0) -> list[dict[str, Any]]:
        return [
            {
                "number": number,
                "time": moment,
                "took_s": took_s,
                "command": decode_reply(command),
                "reply": decode_reply(head) if reply == "line" and not error else None,
                "reply_bytes": size,
                "error": error,
            }
            for number, moment, took_s, command, reply, head, size, error in self._traffic
            if number > after
        ]
