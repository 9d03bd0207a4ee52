"""Where a daemon listens: `unix:PATH` or `tcp:HOST:PORT`."""

import os
from typing import NamedTuple

from giteki_protocols import host
from giteki_protocols.errors import InputError


class UnixAddress(NamedTuple):
    path: str

    def __str__(self) -> str:
        return f"unix:{self.path}"


class TcpAddress(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"tcp:{self.host}:{self.port}"


Address = UnixAddress | TcpAddress


def parse_address(text: str | None) -> Address:
    """With no text, `GITEKI_ADDRESS` or else this user's private socket."""
    text = text or os.environ.get("GITEKI_ADDRESS") or host.default_address()
    scheme, _, rest = text.partition(":")
    if scheme == "unix" and rest:
        return UnixAddress(rest)
    name, _, port = rest.rpartition(":")
    if scheme == "tcp" and name and port.isascii() and port.isdigit() and int(port) < 2**16:
        return TcpAddress(name.strip("[]"), int(port))
    raise InputError(f"address {text!r}: write unix:PATH or tcp:HOST:PORT")
