"""Tells subscribers what happens, without ever waiting for one."""

import asyncio
from collections.abc import Callable
from typing import Any

TOPICS = ("status", "results", "traces", "readings")
Listener = Callable[[str, Any], None]


class Events:
    def __init__(self, status: Callable[[], dict[str, Any]]) -> None:
        self._status = status
        self._listeners: dict[Listener, list[str]] = {}
        self._status_due = False

    def subscribe(self, listener: Listener, topics: list[str]) -> None:
        self._listeners[listener] = topics

    def unsubscribe(self, listener: Listener) -> None:
        self._listeners.pop(listener, None)

    def publish(self, topic: str, payload: Any) -> None:
        for listener, topics in list(self._listeners.items()):
            if topic in topics:
                listener(topic, payload)

    def status_changed(self) -> None:
        """Changes that come together are published once."""
        if self._listeners and not self._status_due:
            self._status_due = True
            asyncio.get_running_loop().call_soon(self._publish_status)

    def _publish_status(self) -> None:
        self._status_due = False
        self.publish("status", self._status())
