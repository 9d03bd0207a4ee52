"""Tells subscribers what happens, without ever waiting for one."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from giteki_protocols import rpc

TOPICS = ("status", "results", "traces", "readings", "logs")
_STATUS_INTERVAL_S = 0.05
_KEPT_LOGS, _KEPT_RESULTS = 200, 20_000


class Listener(Protocol):
    def offer(self, topic: str, packed: bytes) -> None:
        """Send the notification, or count it as missed."""


class Events:
    def __init__(self, status: Callable[[], dict[str, Any]]) -> None:
        self._status, self._pack = status, rpc.packer("replace")
        self._listeners: dict[str, set[Listener]] = {topic: set() for topic in TOPICS}
        self._results: deque[Any] = deque(maxlen=_KEPT_RESULTS)
        self._logs: deque[Any] = deque(maxlen=_KEPT_LOGS)
        self._latest: dict[str, dict[str, Any]] = {"traces": {}, "readings": {}}
        self._status_due = False
        self._next_status_s = 0.0

    def subscribe(self, listener: Listener, topics: Iterable[str]) -> list[tuple[str, Any]]:
        """Replaces the listener's topics. Returns the snapshot: the status, and what is kept of past events."""
        self.unsubscribe(listener)
        snapshot = []
        for topic in dict.fromkeys(topics):
            self._listeners[topic].add(listener)
            snapshot += [(topic, payload) for payload in self._kept(topic)]
        return snapshot

    def _kept(self, topic: str) -> Iterable[Any]:
        if topic == "status":
            return [self._status()]
        if topic in self._latest:
            return self._latest[topic].values()
        return {"results": self._results, "logs": self._logs}.get(topic, ())

    def unsubscribe(self, listener: Listener) -> None:
        for listeners in self._listeners.values():
            listeners.discard(listener)

    def publish(self, topic: str, payload: Any) -> None:
        if topic in self._latest:
            self._latest[topic][payload.get("instrument", "")] = payload
        elif topic == "logs":
            self._logs.append(payload)
        elif topic == "results":
            if self._results and self._results[0]["run"] != payload["run"]:
                self._results.clear()
            self._results.append(payload)
        if listeners := self._listeners[topic]:
            packed = self._pack([rpc.NOTIFICATION, "event", [topic, payload]])
            for listener in tuple(listeners):
                listener.offer(topic, packed)

    def status_changed(self) -> None:
        """Changes that come close together are published once, so that a busy bench pays for few."""
        if self._listeners["status"] and not self._status_due:
            self._status_due = True
            asyncio.get_running_loop().call_later(self._next_status_s - time.monotonic(), self._publish_status)

    def _publish_status(self) -> None:
        self._status_due, self._next_status_s = False, time.monotonic() + _STATUS_INTERVAL_S
        if self._listeners["status"]:
            self.publish("status", self._status())

    @contextmanager
    def publishing_logs(self) -> Iterator[None]:
        logger, handler = logging.getLogger("giteki_daemon"), _LogPublisher(self)
        if not logger.isEnabledFor(logging.INFO):
            logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)


class _LogPublisher(logging.Handler):
    def __init__(self, events: Events) -> None:
        super().__init__(logging.INFO)
        self._events, self._loop = events, asyncio.get_running_loop()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()[:2000]
        entry = {"time": record.created, "level": record.levelname.lower(), "logger": record.name, "text": text}
        with suppress(RuntimeError):  # Any thread may log, even as the loop closes.
            self._loop.call_soon_threadsafe(self._events.publish, "logs", entry)
