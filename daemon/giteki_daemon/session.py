"""One connected client, and the table of methods that it may call."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import ConfigDict, validate_call

from giteki_daemon.daemon import Daemon


class Session:
    def __init__(self, daemon: Daemon, who: str, notify: Callable[[str, Any], None]) -> None:
        self.daemon, self.who, self.notify = daemon, who, notify
        self.calls: set[asyncio.Task[None]] = set()


@dataclass(frozen=True)
class Method:
    call: Callable[..., Awaitable[Any]]
    parameters: list[str]
    summary: str
    watch_only: bool


METHODS: dict[str, Method] = {}
Handler = TypeVar("Handler", bound=Callable[..., Awaitable[Any]])


def method(name: str, *, watch_only: bool = False) -> Callable[[Handler], Handler]:
    """List a handler on the wire. Its annotations check the arguments. A watch-only one changes nothing."""

    def register(handler: Handler) -> Handler:
        checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True, defer_build=True))(handler)
        parameters = list(inspect.signature(handler).parameters)[1:]
        METHODS[name] = Method(checked, parameters, inspect.getdoc(handler) or "", watch_only)
        return handler

    return register
