"""Forks `giteki serve` from a process that has done the imports, so that a restart costs little.

Each line of input asks for one daemon. The answers are `pid N`, the daemon's own `ready`, and at last `exit N`.
"""

import asyncio
import gc
import json
import os
import signal
import sys
import traceback

from giteki_cli.main import main
from tests.benches import simulated


def _report(*_):
    gc.collect()
    objects = gc.get_objects()
    tasks = sum(isinstance(each, asyncio.Task) and not each.done() for each in objects)
    os.write(1, f"counts {tasks} {len(objects)}\n".encode())


def _serve(request):
    os.dup2(os.open(request["stderr"], os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    os.write(1, f"pid {os.getpid()}\n".encode())
    signal.signal(signal.SIGUSR1, _report)
    sys.path += request["paths"]
    try:
        exec(request["prelude"], {})
        return main(["serve", *request["arguments"], "--child"])
    except BaseException:
        traceback.print_exc()
        return 70


if __name__ == "__main__":
    with simulated(link="hislip") as bench:  # Builds what would otherwise be built on first use.
        bench.run("frequency")
    gc.collect()
    gc.freeze()
    for line in sys.stdin:
        if not (pid := os.fork()):
            os._exit(_serve(json.loads(line)))
        print(f"exit {os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])}", flush=True)
