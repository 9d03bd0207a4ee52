"""Everything that differs between POSIX and Windows."""

import os
import signal
import socket
import stat
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from giteki_protocols.errors import InputError

HAS_UNIX_SOCKETS = sys.platform != "win32"


def default_address() -> str:
    if not HAS_UNIX_SOCKETS:
        return "tcp:127.0.0.1:7950"
    return f"unix:{_private_folder()}/daemon.sock"


def private_address(folder: Path) -> str:
    """An address for a short-lived daemon of this user's, whose files are in a private folder."""
    if HAS_UNIX_SOCKETS:
        return f"unix:{folder / 'daemon.sock'}"
    with socket.create_server(("127.0.0.1", 0)) as free:
        return f"tcp:127.0.0.1:{free.getsockname()[1]}"


def own_token_file(port: int) -> Path | None:
    """With no unix sockets, a daemon leaves a token for its own user here, in that user's profile."""
    if HAS_UNIX_SOCKETS:
        return None
    return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "giteki" / f"port-{port}.token"


def apart_from_terminal() -> dict[str, Any]:
    """Keywords for `subprocess.Popen` that keep Ctrl-C from the child."""
    if sys.platform == "win32":
        return {"creationflags": 0x200}  # CREATE_NEW_PROCESS_GROUP
    return {"start_new_session": True}


def _private_folder() -> str:
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    folder = f"{runtime}/giteki" if runtime else f"{os.environ.get('TMPDIR', '/tmp')}/giteki-{os.getuid()}"
    os.makedirs(folder, mode=0o700, exist_ok=True)
    found = os.lstat(folder)
    if found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise InputError(f"{folder} must belong to you alone (mode 700), since the daemon's socket lives there")
    return folder


def unix_socket() -> socket.socket:
    if not HAS_UNIX_SOCKETS:
        raise InputError("this system has no unix sockets: use tcp:HOST:PORT")
    return socket.socket(socket.AF_UNIX)


def connect_private_socket(path: str, timeout_s: float) -> socket.socket:
    connection = unix_socket()
    try:
        connection.settimeout(timeout_s)
        connection.connect(path)
    except OSError:
        connection.close()
        raise
    return connection


def bind_private_socket(path: str) -> socket.socket:
    """A socket that only this user can open. It replaces a dead daemon's, but never a live one's."""
    if os.path.exists(path):
        with unix_socket() as probe:
            probe.settimeout(1)
            if not stat.S_ISSOCK(os.stat(path).st_mode) or probe.connect_ex(path) == 0:
                raise InputError(f"{path} is in use: is a daemon already running?")
        os.unlink(path)
    listener = unix_socket()
    try:
        listener.bind(path)
        os.chmod(path, 0o600)  # Nobody can connect yet, because it does not listen.
    except OSError:
        listener.close()
        raise
    return listener


def on_termination(callback: Callable[[], object]) -> None:
    """Call back on Ctrl-C, SIGTERM and a closed terminal, in place of dying."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup
            signal.signal(number, lambda *_: callback())


def keep_freed_memory() -> None:
    """Stops glibc from returning each trace's memory to the system, only to fault it in again for the next.

    It keeps up to twice the largest block that has been freed. Other allocators are none the worse.
    """
    bytes(4 * 2**20)
