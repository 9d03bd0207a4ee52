"""`python plain_msgpack.py SOCKET` makes a call with nothing but msgpack, as any language can."""

import socket
import sys

import msgpack

with socket.socket(socket.AF_UNIX) as daemon:
    daemon.connect(sys.argv[1])
    daemon.sendall(msgpack.packb([0, 1, "instrument.query", ["sa", "*IDN?"]]))
    with daemon.makefile("rb", buffering=0) as stream:
        _, _, error, result = next(msgpack.Unpacker(stream))
print(error["message"] if error else result)
