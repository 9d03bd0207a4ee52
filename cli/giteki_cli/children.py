"""Other `giteki` commands, run as processes that end with this one."""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from giteki_protocols import host
from giteki_protocols.errors import BenchError

_START_S, _END_S = 120.0, 30.0


@contextmanager
def child(*arguments: object) -> Iterator[None]:
    """Enters once it says "ready". It has its own session, so that Ctrl-C reaches only the parent."""
    command = [sys.executable, "-m", "giteki_cli", *map(str, arguments), "--child"]
    apart = host.apart_from_terminal()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **apart) as process:
        assert process.stdin and process.stdout
        deadline = threading.Timer(_START_S, process.kill)
        try:
            deadline.start()
            if process.stdout.readline().strip() != b"ready":
                if process.wait(_END_S) in (2, 3):  # It has said why.
                    raise SystemExit(process.returncode)
                raise BenchError(f"`giteki {arguments[0]}` did not start")
            deadline.cancel()
            yield
        finally:
            deadline.cancel()
            process.stdin.close()
            try:
                process.wait(_END_S)
            except subprocess.TimeoutExpired:
                process.kill()
