"""`fake COUNT` serves instruments that answer at once. Like most real ones, they leave Nagle's algorithm on."""

import selectors
import socket
import sys
import time

import numpy as np

from benchmarks.rig.processes import serve_until_parent_ends

POINTS = 100_001
SHORT_QUERY, SHORT_REPLY, TRACE_QUERY = "FREQ?", "+9.54200000000E+08", "TRAC? TRACE1"
LEVELS = np.random.default_rng(0).normal(-90, 5, POINTS).astype("<f4")
_REPLIES = {
    b"*IDN?": b"Nobody,Fake,1,1\n",
    SHORT_QUERY.encode(): f"{SHORT_REPLY}\n".encode(),
    TRACE_QUERY.encode(): b"#6%d%s\n" % (LEVELS.nbytes, LEVELS.tobytes()),
    # What a generator's driver asks as it opens, and as it switches off.
    b":FREQ? MIN;:FREQ? MAX": b"9E3;6E9\n",
    b":OUTP?": b"0\n",
}


def main() -> None:
    selector = selectors.DefaultSelector()
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(int(sys.argv[1]))]
    for listener in listeners:
        selector.register(listener, selectors.EVENT_READ)
    serve_until_parent_ends(*(listener.getsockname()[1] for listener in listeners))
    while True:
        for key, _ in selector.select():
            if key.data is None:
                selector.register(key.fileobj.accept()[0], selectors.EVENT_READ, bytearray())
            elif not _answer(key.fileobj, key.data):
                selector.unregister(key.fileobj).fileobj.close()


def _answer(connection: socket.socket, unended: bytearray) -> bool:
    try:
        data = connection.recv(4096)
        *lines, unended[:] = (bytes(unended) + data).split(b"\n")
        for line in lines:
            if line in _REPLIES:
                connection.sendall(_REPLIES[line])
            elif line.endswith(b"OUTP OFF"):  # The monotonic clock is the same in every process.
                _REPLIES[b"OFF:TIME?"] = b"%.9f\n" % time.monotonic()
    except OSError:
        return False
    return bool(data)


if __name__ == "__main__":
    main()
