"""Where a daemon listens: `unix:PATH`, `tcp:HOST:PORT` or `tls:HOST:PORT`."""

import ipaddress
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
    tls: bool = False

    def __str__(self) -> str:
        name = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'tls' if self.tls else 'tcp'}:{name}:{self.port}"


Address = UnixAddress | TcpAddress


def parse_address(text: str | None) -> Address:
    """With no text, `GITEKI_ADDRESS` or else this user's private one. Beyond loopback, `tcp:` means TLS too."""
    text = text or os.environ.get("GITEKI_ADDRESS") or "private"
    text = host.default_address() if text == "private" else text
    scheme, _, rest = text.partition(":")
    if scheme == "unix" and rest and "\0" not in rest:
        return UnixAddress(rest)
    name, _, port = rest.rpartition(":")
    name = name.strip("[]")
    if scheme in ("tcp", "tls") and _is_host(name) and port.isdecimal() and len(port) <= 5 and int(port) < 2**16:
        return TcpAddress(name, int(port), scheme == "tls" or not _is_loopback(name))
    raise InputError(f"address {text!r:.200}: write unix:PATH or tcp:HOST:PORT")


def _is_host(name: str) -> bool:
    return name.isprintable() and all(0 < len(label) < 64 for label in name.removesuffix(".").split("."))


def _is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name.lower() == "localhost"
