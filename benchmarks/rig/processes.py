"""Child processes that end with the benchmark."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from giteki_protocols import host

_ROOT = Path(__file__).parents[2]


@dataclass
class Child:
    pid: int
    said: list[str]
    """The words of its first line, which it prints once it serves."""


@contextmanager
def started(module: str, *arguments: object) -> Iterator[Child]:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=_ROOT) as process:
        if not (line := process.stdout.readline()):
            raise SystemExit(f"{module} did not start; the benchmarks need the extra `bench`")
        yield Child(process.pid, line.split())


def serve_until_parent_ends(*words: object) -> None:
    def watch() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    print(*words or ["ready"], flush=True)


@contextmanager
def fakes(count: int) -> Iterator[list[int]]:
    """Their ports."""
    with started("benchmarks.rig.fake", count) as child:
        yield [int(port) for port in child.said]


def resource(port: int) -> str:
    return f"TCPIP::127.0.0.1::{port}::SOCKET"


@contextmanager
def daemon(
    instruments: dict[str, dict[str, str]], module: str = "giteki_cli", **more: object
) -> Iterator[tuple[str, int]]:
    """The address and process id of `giteki serve`, with these tables in its bench file."""
    import tomlkit

    with tempfile.TemporaryDirectory(prefix="gt") as name:
        file, address = Path(name, "bench.toml"), host.private_address(Path(name))
        file.write_text(tomlkit.dumps({"instruments": instruments, **more}), encoding="utf-8")
        with started(module, "serve", file, "--listen", address, "--data", name, "--child") as child:
            yield address, child.pid


def numbered(ports: list[int]) -> dict[str, dict[str, str]]:
    """Instruments `i0`, `i1` and so on."""
    return {f"i{index}": {"address": resource(port)} for index, port in enumerate(ports)}
