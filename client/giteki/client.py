"""The blocking client."""

import getpass
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

from giteki.connection import Connection
from giteki_protocols.address import parse_address
from giteki_protocols.files.text import read_text

_MAX_EQUIPMENT_BYTES = 2**20
_LONG_POLL_S = 10.0


class Client:
    """One connection to a daemon, for one thread."""

    def __init__(self, address: str | None = None, *, name: str | None = None, timeout_s: float = 120.0) -> None:
        self._timeout_s = timeout_s
        self._connection = Connection(parse_address(address))
        self.call("daemon.hello", name or f"{getpass.getuser()} (process {os.getpid()})")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def call(self, method: str, *params: Any) -> Any:
        """Any method on the wire."""
        return self._connection.call(method, list(params), self._timeout_s)

    def status(self) -> dict[str, Any]:
        return dict(self.call("daemon.status"))

    def query(self, name: str, text: str) -> str:
        return str(self.call("instrument.query", name, text))

    def query_block(self, name: str, text: str) -> bytes:
        return bytes(self.call("instrument.query_block", name, text))

    def write(self, name: str, text: str) -> None:
        self.call("instrument.write", name, text)

    def __getitem__(self, name: str) -> "RoleCalls":
        return RoleCalls(self, name)

    @contextmanager
    def lease(self, *names: str, wait_s: float = 0.0) -> Iterator[None]:
        """Hold all of the instruments or none. They are made safe at the end."""
        self._connection.call("lease.acquire", [names, wait_s], wait_s + self._timeout_s)
        try:
            yield
        finally:
            self.call("lease.release", names)

    def plan(self, equipment: str | Path, only: Sequence[str] = ()) -> dict[str, Any]:
        return dict(self.call("run.plan", *_equipment(equipment), {"only": list(only)}))

    def run(self, equipment: str | Path, only: Sequence[str] = (), **options: Any) -> "RunHandle":
        return RunHandle(self, self.call("run.start", *_equipment(equipment), {"only": list(only), **options}))

    def runs(self, limit: int = 100) -> list[dict[str, Any]]:
        return list(self.call("run.list", limit))

    def answer(self, prompt_id: int, answer: bool | float | str = True) -> None:
        self.call("prompt.answer", prompt_id, answer)

    def abort(self, run_id: int | None = None) -> int:
        return int(self.call("run.abort", run_id))

    def stop(self) -> dict[str, str]:
        """Switch everything off. Returns the instruments that could not be made safe."""
        return dict(self.call("bench.stop"))


def _equipment(path: str | Path) -> tuple[str, str]:
    return read_text(Path(path), _MAX_EQUIPMENT_BYTES), str(path)


class RoleCalls:
    def __init__(self, client: Client, name: str) -> None:
        self._client, self._name = client, name

    def __getattr__(self, action: str) -> Callable[..., Any]:
        def call(**arguments: Any) -> Any:
            result = self._client.call("instrument.call", self._name, action, arguments)
            return SimpleNamespace(**result) if isinstance(result, dict) else result

        return call


class RunHandle:
    def __init__(self, client: Client, run_id: int) -> None:
        self._client, self.id = client, run_id

    def ended(self, wait_s: float = 0.0) -> bool:
        return bool(self._client.call("run.wait", self.id, wait_s))

    def wait(self, timeout_s: float = float("inf")) -> dict[str, Any]:
        """The content of `result.json`, once the run has ended."""
        deadline_s = time.monotonic() + timeout_s
        while not self.ended(min(_LONG_POLL_S, max(0.0, deadline_s - time.monotonic()))):
            if time.monotonic() >= deadline_s:
                raise TimeoutError(f"run {self.id} did not end in {timeout_s:g} s")
        return self.result()

    def result(self) -> dict[str, Any]:
        return dict(self._client.call("run.result", self.id))

    def abort(self) -> None:
        self._client.abort(self.id)
