"""How long the serving commands live."""

import asyncio
import os
import threading

from giteki_protocols import host


def termination(with_stdin: bool = False) -> asyncio.Event:
    """Set on Ctrl-C or SIGTERM. With `with_stdin`, also when the parent that holds our input goes away."""
    ended, loop = asyncio.Event(), asyncio.get_running_loop()

    def end() -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(ended.set)

    def watch() -> None:
        while os.read(0, 1024):
            pass
        end()

    host.on_termination(end)
    if with_stdin:
        threading.Thread(target=watch, daemon=True).start()
    return ended
