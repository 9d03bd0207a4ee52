"""What people use instead: pyvisa-py alone, or shared by `peers pyro|rpyc default|tuned PORT SOCKET`."""

import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import Pyro5.api
import pyvisa
import rpyc
import serpent

from benchmarks.rig.processes import resource, serve_until_parent_ends, started


@Pyro5.api.expose
class Visa:
    def __init__(self, port: int, tuned: bool, patched: bool = False) -> None:
        """Tuned is `read_bytes`, with Nagle's algorithm off. Patched also raises a private limit of 4 KiB a read."""
        ends = {"read_termination": "\n", "write_termination": "\n"}
        self._instrument, self._tuned = pyvisa.ResourceManager("@py").open_resource(resource(port), **ends), tuned
        session = self._instrument.visalib.sessions[self._instrument.session]
        if tuned:
            session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Its VISA attribute is refused.
            self._instrument.chunk_size = 2**20
        if patched:
            session.max_recv_size = 2**20

    def write(self, text: str) -> None:
        self._instrument.write(text)

    def query(self, text: str) -> str:
        return self._instrument.query(text)

    def levels(self, text: str) -> np.ndarray:
        if self._tuned:
            return np.frombuffer(self.block(text), "<f4")
        return self._instrument.query_binary_values(text, container=np.array)

    def block(self, text: str) -> bytes:
        if not self._tuned:
            return self.levels(text).tobytes()
        instrument = self._instrument
        instrument.write(text)
        instrument.read_termination = None  # Or each line feed in the block would end a read.
        length = int(instrument.read_bytes(int(instrument.read_bytes(2)[1:])))
        block = instrument.read_bytes(length + 1)[:length]
        instrument.read_termination = "\n"
        return block


class Remote:
    """The same calls as `Visa`, with each remote method looked up only once."""

    def __init__(self, proxy: Any) -> None:
        self.query, self.write, self._block = proxy.query, proxy.write, proxy.block

    def levels(self, text: str) -> np.ndarray:
        return np.frombuffer(serpent.tobytes(self._block(text)), "<f4")


@contextmanager
def shared_by(library: str, tuned: bool, port: int, folder: Path) -> Iterator[Remote]:
    """Tuned is a unix socket and a patched pyvisa-py, with msgpack for Pyro5 and no compression for rpyc."""
    path = str(folder / library)
    with started("benchmarks.rig.peers", library, "tuned" if tuned else "default", port, path) as child:
        if library == "pyro":
            with Pyro5.api.Proxy(child.said[0]) as proxy:
                proxy._pyroSerializer = "msgpack" if tuned else None
                yield Remote(proxy)
        else:
            connect = _tuned_rpyc if tuned else lambda _: rpyc.connect("127.0.0.1", int(child.said[0]))
            with connect(path) as connection:
                yield Remote(connection.root)


def _tuned_rpyc(path: str) -> rpyc.Connection:
    return rpyc.connect_channel(rpyc.Channel(rpyc.SocketStream.unix_connect(path), compress=False))


def main(library: str, tuned: bool, port: int, path: str) -> None:
    visa = Visa(port, tuned, patched=tuned)
    if library == "pyro":
        server = Pyro5.api.Daemon(unixsocket=path) if tuned else Pyro5.api.Daemon("127.0.0.1")
        serve_until_parent_ends(server.register(visa))
        server.requestLoop()
        return

    class Service(rpyc.Service):
        exposed_query, exposed_write, exposed_block = visa.query, visa.write, visa.block

        def on_connect(self, connection: rpyc.Connection) -> None:
            connection._channel.compress = not tuned

    threaded = rpyc.ThreadedServer(Service, **({"socket_path": path} if tuned else {"hostname": "127.0.0.1"}))
    threaded.listener.listen()
    serve_until_parent_ends(threaded.port or 0)
    threaded.start()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2] == "tuned", int(sys.argv[3]), sys.argv[4])
