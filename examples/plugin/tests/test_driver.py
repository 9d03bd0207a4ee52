"""The shipped role checks, on a stand-in. Give `assert_conforms` a real supply's address once you have one."""

import socketserver
import threading

import pytest
from giteki_example.rigol_dp800 import RigolDp800

from giteki_plugins.conformance import assert_conforms


class StandIn(socketserver.StreamRequestHandler):
    def handle(self):
        state = {"SOUR:VOLT": "0", "SOUR:CURR": "3", "OUTP:STAT": "OFF", "INST:NSEL": "1"}
        for line in self.rfile:
            for command in line.decode().strip().split(";"):
                header, _, value = command.lstrip(":").partition(" ")
                answers = {
                    "*IDN?": "RIGOL TECHNOLOGIES,DP832,SIM0000001,00.01.14",
                    "SYST:ERR?": '0,"No error"',
                    "OUTP:STAT?": state["OUTP:STAT"],
                    "MEAS:VOLT:DC?": state["SOUR:VOLT"] if state["OUTP:STAT"] == "ON" else "0.000",
                }
                if header in answers:
                    self.wfile.write(f"{answers[header]}\n".encode())
                elif header in state:
                    state[header] = value


@pytest.fixture
def address():
    with socketserver.TCPServer(("127.0.0.1", 0), StandIn) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"


def test_it_fills_the_supply_role(address):
    assert_conforms(RigolDp800, address, outputs=True)
