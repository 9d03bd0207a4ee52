"""The daemon's log on disk. It rotates, and a slow or full disk holds nothing up."""

import contextlib
import logging
import queue
from collections.abc import Iterator
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path

from giteki_protocols.quantities import printable

MAX_LOG_BYTES, OLD_LOGS = 5 * 2**20, 4
_MAX_WAITING = 10_000


class _File(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A line that the disk will not take is dropped."""


class _Queue(QueueHandler):
    def format(self, record: logging.LogRecord) -> str:
        """What an instrument or a client sent can neither forge a line nor work the terminal."""
        return printable(super().format(record)).replace("\n", "\n    ")

    def handleError(self, record: logging.LogRecord) -> None:
        """A line that the queue has no room for is dropped."""


@contextlib.contextmanager
def logging_to(folder: Path) -> Iterator[None]:
    file = _File(folder / "giteki.log", maxBytes=MAX_LOG_BYTES, backupCount=OLD_LOGS, encoding="utf-8", delay=True)
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    waiting: queue.Queue[logging.LogRecord] = queue.Queue(_MAX_WAITING)
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.CRITICAL)  # Alarms: at shutdown there is no client left to tell.
    terminal.setFormatter(logging.Formatter("giteki: %(message)s"))
    handler, log = _Queue(waiting), logging.getLogger("giteki_daemon")
    writer = QueueListener(waiting, file, terminal, respect_handler_level=True)
    handler.setLevel(logging.INFO)
    log.setLevel(min(logging.INFO, log.getEffectiveLevel()))
    log.addHandler(handler)
    writer.start()
    try:
        yield
    finally:
        log.removeHandler(handler)
        with contextlib.suppress(queue.Full, OSError):
            writer.stop()
            file.close()
