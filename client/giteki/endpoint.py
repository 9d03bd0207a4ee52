"""What both kinds of connection need to know: where the daemon is, how to greet it, and how to word a failure."""

import contextlib
import getpass
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giteki_protocols import host, rpc
from giteki_protocols.address import TcpAddress, parse_address
from giteki_protocols.errors import DaemonUnavailable, InputError

if TYPE_CHECKING:
    import ssl

CONNECT_TIMEOUT_S = 10.0
CALL_IDS = 2**32
PING = rpc.pack([rpc.NOTIFICATION, "ping", []])
GOODBYE = rpc.pack([rpc.NOTIFICATION, "goodbye", []])


def cancellation(call_id: int) -> bytes:
    return rpc.pack([rpc.NOTIFICATION, "cancel", [call_id]])


def request(pack: Callable[[Any], bytes], call_id: int, method: str, params: Sequence[Any]) -> bytes:
    """Refused here, a bad request costs the caller neither its connection nor its leases."""
    try:
        packed = pack([rpc.REQUEST, call_id, method, params])
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{method}: {error}") from None
    if len(packed) > rpc.MAX_REQUEST_BYTES:
        raise InputError(f"{method}: the request is over {rpc.MAX_REQUEST_BYTES} bytes")
    return packed


class Endpoint:
    def __init__(self, address: str | None, name: str | None, token: str | None, ca_file: str | Path | None) -> None:
        self.address = parse_address(address)
        self._name = name or f"{_user()} (process {os.getpid()})"
        self._token = token or os.environ.get("GITEKI_TOKEN")
        self._ca_file = ca_file or os.environ.get("GITEKI_CA_FILE")

    def greeting(self) -> list[Any]:
        """The parameters of `daemon.hello`."""
        if not isinstance(self.address, TcpAddress):
            return [self._name]
        token = self._token
        if not token and not self.address.tls and (file := host.own_token_file(self.address.port)):
            with contextlib.suppress(OSError):
                token = file.read_text(encoding="ascii")
        return [self._name, token]

    def tls(self) -> "ssl.SSLContext | None":
        if not (isinstance(self.address, TcpAddress) and self.address.tls):
            return None
        import ssl

        try:
            return ssl.create_default_context(cafile=self._ca_file)
        except OSError as error:
            raise InputError(f"{self._ca_file}: cannot read a certificate from it: {error.strerror}") from None

    def unreachable(self, error: OSError) -> DaemonUnavailable:
        if doubt := getattr(error, "verify_message", None):
            hint = "name its certificate in GITEKI_CA_FILE, and use a host name that it lists"
            return DaemonUnavailable(f"the daemon at {self.address} is not trusted ({doubt}): {hint}")
        cause = error.strerror or str(error) or "timed out"
        return DaemonUnavailable(f"no daemon at {self.address} ({cause}): start one with `giteki serve`")

    def ungreeted(self, error: BaseException) -> BaseException:
        """A daemon that expects TLS hangs up on a plain greeting without a word."""
        if isinstance(error, DaemonUnavailable) and isinstance(self.address, TcpAddress) and not self.address.tls:
            return DaemonUnavailable(f"{error}; if it listens beyond loopback, write tls: in place of tcp:")
        return error

    def lost(self, cause: object) -> DaemonUnavailable:
        return DaemonUnavailable(f"lost the daemon at {self.address}: {cause}")


def _user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # A container's user may have no name.
        return "a script"
