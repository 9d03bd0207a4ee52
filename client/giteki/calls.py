"""The calls that `Client` and `AsyncClient` share, each written once."""

from collections.abc import Callable, Coroutine, Sequence
from pathlib import Path
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, cast, overload

from giteki.endpoint import Endpoint
from giteki_protocols.files.text import read_text

LONG_POLL_S = 10.0
_MAX_EQUIPMENT_BYTES = 2**20

P = ParamSpec("P")
R = TypeVar("R", covariant=True)


class Blocking:
    """Its remote calls return their results."""


class Awaiting:
    """Its remote calls are awaited."""


class _Remote(Protocol, Generic[P, R]):
    @overload
    def __get__(self, owner: Blocking, kind: object = None, /) -> Callable[P, R]: ...
    @overload
    def __get__(self, owner: Awaiting, kind: object = None, /) -> Callable[P, Coroutine[Any, Any, R]]: ...


def remote(call: Callable[Concatenate[Any, P], R]) -> _Remote[P, R]:
    """Tells a type checker that the call gives `R` on a blocking object, and a coroutine of it on an awaiting one."""
    return cast(_Remote[P, R], call)


class Caller(Protocol):
    def __call__(self, method: str, params: Sequence[Any], extra_s: float = ..., /) -> R: ...  # type: ignore[type-var]


class BenchCalls:
    _ask: Caller
    """Makes a call, allowing it `extra_s` more than the client's timeout."""

    def __init__(
        self,
        address: str | None = None,
        *,
        name: str | None = None,
        timeout_s: float = 120.0,
        token: str | None = None,
        ca_file: str | Path | None = None,
    ) -> None:
        """`name` is shown as the holder of leases and in run journals. A call is cancelled after `timeout_s`."""
        self._endpoint = Endpoint(address, name, token, ca_file)
        self.timeout_s = timeout_s
        self._prepare()

    def _prepare(self) -> None:
        """A blocking client connects here."""

    @property
    def address(self) -> str:
        return str(self._endpoint.address)

    @remote
    def call(self, method: str, *params: Any) -> Any:
        """Any method on the wire."""
        return self._ask(method, params)

    @remote
    def status(self) -> dict[str, Any]:
        """Instruments, hazards, runs and open prompts."""
        return self._ask("daemon.status", ())

    @remote
    def methods(self) -> dict[str, Any]:
        """Every method on the wire, with its parameters."""
        return self._ask("daemon.methods", ())

    @remote
    def describe(self, name: str) -> dict[str, Any]:
        """An instrument's roles, and the calls that they offer."""
        return self._ask("instrument.describe", (name,))

    @remote
    def query(self, name: str, text: str, timeout_s: float | None = None) -> str:
        """Send one line, and return the reply. `timeout_s` replaces the instrument's own."""
        return self._ask("instrument.query", (name, text, timeout_s), timeout_s or 0.0)

    @remote
    def query_block(self, name: str, text: str, timeout_s: float | None = None) -> bytes:
        """Send one line, and return the bytes of the binary block that answers it."""
        return self._ask("instrument.query_block", (name, text, timeout_s), timeout_s or 0.0)

    @remote
    def write(self, name: str, text: str) -> None:
        """Send one line that has no reply."""
        return cast(None, self._ask("instrument.write", (name, text)))

    @remote
    def transact(self, name: str, *lines: str) -> list[str]:
        """Send lines with nobody else's between them, and return the replies of the queries among them."""
        return self._ask("instrument.transact", (name, lines))

    @remote
    def revoke(self, name: str) -> list[str]:
        """End every lease of the client that holds this instrument. Returns what was made safe and freed."""
        return self._ask("lease.revoke", (name,))

    @remote
    def plan(self, /, equipment: str | Path, only: Sequence[str] = (), **options: Any) -> dict[str, Any]:
        """The steps, roles and time that a run would need."""
        return self._ask("run.plan", run_params(equipment, only, options))

    @remote
    def runs(self, limit: int = 100) -> list[dict[str, Any]]:
        """Stored runs, newest first."""
        return self._ask("run.list", (limit,))

    @remote
    def answer(self, prompt_id: int, answer: bool | float | str = True) -> None:
        """Answer one of the status's `prompts`."""
        return cast(None, self._ask("prompt.answer", (prompt_id, answer)))

    @remote
    def pause(self, run_id: int | None = None) -> int:
        """Pause the run under way at its next safe point."""
        return self._ask("run.pause", (run_id,))

    @remote
    def abort(self, run_id: int | None = None) -> int:
        """Abort the run under way, or the one named."""
        return self._ask("run.abort", (run_id,))

    @remote
    def acknowledge(self, alarm_id: int | None = None) -> list[int]:
        """Clear one of the status's `alarms`, or all."""
        return self._ask("alarm.acknowledge", (alarm_id,))

    @remote
    def stop(self) -> dict[str, str]:
        """Switch everything off. Returns the instruments that could not be made safe."""
        return self._ask("bench.stop", ())


class RunCalls:
    def __init__(self, client: BenchCalls, run_id: int) -> None:
        self._ask, self.id = client._ask, run_id

    @remote
    def ended(self, wait_s: float = 0.0) -> bool:
        """True once the run has ended and the bench is safe again."""
        return self._ask("run.wait", (self.id, wait_s), wait_s)

    @remote
    def result(self) -> dict[str, Any]:
        """The content of `result.json`, as far as the run has got."""
        return self._ask("run.result", (self.id,))

    @remote
    def abort(self) -> int:
        return self._ask("run.abort", (self.id,))


def run_params(equipment: str | Path, only: Sequence[str], options: dict[str, Any]) -> list[Any]:
    items = [only] if isinstance(only, str) else list(only)
    return [
        read_text(Path(equipment), _MAX_EQUIPMENT_BYTES),
        str(Path(equipment).absolute()),
        {"only": items, **options},
    ]
