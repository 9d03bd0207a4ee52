"""Methods that use instruments."""

import functools
import inspect
from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from pydantic import ConfigDict, Field, ValidationError, validate_call

from giteki_daemon.session import Session, method
from giteki_daemon.sharing import is_query, only_asks, use, use_link
from giteki_plugins.driver import Driver
from giteki_plugins.roles.analyzer import Trace
from giteki_plugins.roles.base import calls_of, roles_of
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import describe, unknown
from giteki_protocols.links import Link
from giteki_protocols.scpi import encode_command

Timeout = Annotated[float, Field(gt=0, le=24 * 3600)] | None


@method("instrument.query")
def query(session: Session, name: str, text: str, timeout_s: Timeout = None) -> Awaitable[str]:
    """Send one line, and return the reply."""
    return use_link(session.daemon, session, name, lambda link: link.query(text, timeout_s), not only_asks(text))


@method("instrument.query_block")
def query_block(session: Session, name: str, text: str, timeout_s: Timeout = None) -> Awaitable[bytes]:
    """Send one line, and return the bytes of the binary block that answers it."""
    return use_link(session.daemon, session, name, lambda link: link.query_block(text, timeout_s), not only_asks(text))


@method("instrument.write")
def write(session: Session, name: str, text: str) -> Awaitable[None]:
    """Send one line that has no reply."""
    return use_link(session.daemon, session, name, lambda link: link.write(text), True)


@method("instrument.transact")
async def transact(session: Session, name: str, lines: list[str]) -> list[str]:
    """Send lines with nobody else's between them, and return the replies of the queries among them."""
    asking = [is_query(encode_command(line, b"")) for line in lines]  # A bad line is refused before any is sent.

    async def work(link: Link) -> list[str]:
        replies = []
        for line, asks in zip(lines, asking, strict=True):
            if asks:
                replies.append(await link.query(line))
            else:
                await link.write(line)
        return replies

    return await use_link(session.daemon, session, name, work, not all(map(only_asks, lines)))


@method("instrument.call")
async def call(
    session: Session, name: str, action: str, named: dict[str, Any] | None = None, positional: tuple[Any, ...] = ()
) -> Any:
    """Make one call of a role that the instrument fills."""
    daemon, changes = session.daemon, action != "make_safe" and not action.startswith("read_")
    if _has_control_character([named, positional]):
        raise InputError(f"{name}.{action:.100}: an argument holds a line break or another control character")

    async def work(driver: Driver) -> Any:
        kind: type = type(driver)
        if action not in (offered := _offered(kind)):
            raise InputError(f"{name}: {unknown('call', action[:100], list(offered))}")
        if changes:
            daemon.callers.keepers[name] = session
        try:
            return await _checked(kind, action)(driver, **_by_name(offered[action], positional, named or {}))
        except ValidationError as error:
            raise InputError(f"{name}.{action}{_signature(offered[action])}: {describe(error)}") from None

    result = await use(daemon, session, name, work, changes)
    if isinstance(result, Trace):
        daemon.events.publish("traces", {"run": None, "instrument": name, "step": "", "name": action, "trace": result})
    return result


@method("instrument.describe", watch_only=True)
async def describe_instrument(session: Session, name: str) -> dict[str, Any]:
    """An instrument's status, and the role calls that it offers."""
    instrument = session.daemon.bench[name]
    kind: type = type(instrument.driver)
    calls = {
        action: {"signature": _signature(function), "summary": inspect.getdoc(function) or ""}
        for action, function in _offered(kind).items()
    }
    return instrument.status() | {"holder": session.daemon.leases.holder_of(name), "calls": calls}


@functools.cache
def _offered(driver: type) -> dict[str, Callable[..., Any]]:
    return {action: getattr(role, action) for role in roles_of(driver).values() for action in calls_of(role)}


@functools.cache
def _checked(driver: type, action: str) -> Callable[..., Awaitable[Any]]:
    """Arguments are checked against the role's signature, since a plugin's driver may have no annotations."""

    @functools.wraps(_offered(driver)[action])
    async def dispatch(self: Driver, **named: Any) -> Any:
        return await getattr(self, action)(**named)

    return validate_call(config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))(dispatch)


def _by_name(function: Callable[..., Any], positional: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
    """So that an error names the parameter."""
    open_names = inspect.getfullargspec(function).args[1:] if positional else []
    given = dict(zip(open_names, positional, strict=False))
    if len(given) < len(positional) or given.keys() & named or "self" in named:
        raise InputError(f"{function.__name__}{_signature(function)}: too many arguments")
    return given | named


def _signature(function: Callable[..., Any]) -> str:
    parameters = list(inspect.signature(function).parameters.values())[1:]
    return f"({', '.join(str(each.replace(annotation=each.empty)) for each in parameters)})"


def _has_control_character(value: object) -> bool:
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list | tuple):
        return any(map(_has_control_character, value))
    text = value.decode("latin-1") if isinstance(value, bytes) else value
    return isinstance(text, str) and not text.replace("　", " ").isprintable()
