"""One connected client, and the table of methods that it may call."""

import inspect
from collections.abc import Awaitable, Callable
from functools import cached_property
from typing import Annotated, Any, TypeVar, get_type_hints

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from giteki_daemon.access import Access, Token
from giteki_daemon.callers import Caller
from giteki_daemon.daemon import Daemon
from giteki_daemon.events import Listener
from giteki_protocols.errors import AccessDenied, Busy, InputError
from giteki_protocols.files.settings import describe, unknown
from giteki_protocols.rpc import URGENT_METHODS

HELLO = "daemon.hello"
MAX_CLIENTS = 256
Wait = Annotated[float, Field(ge=0, le=7 * 24 * 3600)]


class Session(Caller):
    def __init__(self, daemon: Daemon, access: Access, listener: Listener, peer: str) -> None:
        """`peer` is a TCP client's host. On the private socket it is empty, and no token is needed."""
        super().__init__(f"a client at {peer}" if peer else "a client")
        self.daemon, self.access, self.listener, self.peer = daemon, access, listener, peer
        self.token: Token | None = None
        self.allowed: dict[str, Method] = {}
        self.seated = False
        """It is known, and is one of the `MAX_CLIENTS`."""
        self.subscribed = False
        if peer:
            self.allowed = {HELLO: METHODS[HELLO]}
        else:
            self.admit(None)

    def admit(self, token: Token | None) -> None:
        """A client past the limit can still stop the bench."""
        self.token, present = token, self.daemon.callers.present
        self.allowed = METHODS
        if token and token.role == "watch":
            stop = "bench.stop" if token.may_stop else None
            self.allowed = {name: each for name, each in METHODS.items() if each.watch_only or name == stop}
        self.seated = self.seated or len(present) < MAX_CLIENTS
        if self.seated:
            present.add(self)
        else:
            self.allowed = {name: each for name, each in self.allowed.items() if name in (HELLO, *URGENT_METHODS)}

    def begin(self, name: str, params: object) -> Awaitable[Any]:
        if (found := self.allowed.get(name)) is None:
            raise self._refusal(name)
        return found.handler(self, *found.arguments(params))

    def _refusal(self, name: str) -> Exception:
        if self.peer and not self.token:
            return AccessDenied(f"over TCP, first call {HELLO} with a name and a token")
        if name not in METHODS:
            return InputError(unknown("method", name[:100], sorted(METHODS)))
        if not self.seated:
            return Busy(f"the daemon has its limit of {MAX_CLIENTS} clients, so it only answers stop, abort and status")
        return AccessDenied(f"this token may only watch, so it cannot call {name}")


class Method:
    def __init__(self, name: str, handler: Callable[..., Awaitable[Any]], watch_only: bool) -> None:
        self.name, self.handler, self.watch_only = name, handler, watch_only
        self.summary = inspect.getdoc(handler) or ""
        parameters = list(inspect.signature(handler).parameters.values())[1:]
        self.parameters = [each.name for each in parameters]
        self._defaults = [each.default for each in parameters]
        self.required = sum(each.default is each.empty for each in parameters)

    @cached_property
    def _check(self) -> Callable[[list[Any]], tuple[Any, ...]]:
        hints = get_type_hints(self.handler, include_extras=True)
        kinds: Any = tuple.__class_getitem__(tuple(hints[name] for name in self.parameters))
        adapter = TypeAdapter(kinds, config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))
        return adapter.validator.validate_python

    def arguments(self, params: object) -> tuple[Any, ...]:
        if type(params) is not list or not self.required <= len(params) <= len(self.parameters):
            raise InputError(f"{self.name} takes a list of {self.parameters}, and needs the first {self.required}")
        try:
            return self._check(params + self._defaults[len(params) :])
        except ValidationError as error:
            index = int(error.errors()[0]["loc"][0])
            cause = describe(error).removeprefix(f"[{index + 1}]")
            raise InputError(f"{self.name}: {self.parameters[index]}{cause}") from None


METHODS: dict[str, Method] = {}
Handler = TypeVar("Handler", bound=Callable[..., Awaitable[Any]])


def method(name: str, *, watch_only: bool = False) -> Callable[[Handler], Handler]:
    """List a handler on the wire. Its annotations check the arguments. A watch-only one changes nothing."""

    def register(handler: Handler) -> Handler:
        METHODS[name] = Method(name, handler, watch_only)
        return handler

    return register
