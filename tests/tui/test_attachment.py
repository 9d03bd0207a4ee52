"""Daemons that vanish, freeze, come back, or are not the only one."""

import signal

import pytest

from giteki import Client
from tests.benches import left_on, simulated, started
from tests.tui.seat import seated


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="it freezes a process")
async def test_data_is_marked_stale_until_the_daemon_is_back(tmp_path_factory, monkeypatch):
    monkeypatch.setattr("giteki_tui.feed.SILENCE_S", 2.0)
    folder = tmp_path_factory.mktemp("b")
    address = f"unix:{folder}/s"
    serve = ("serve", folder / "bench.toml", "--listen", address, "--data", folder)
    with started("sim", "--speed=1", "--dir", folder):
        async with seated(address, attached=False) as seat:
            await seat.see("Waiting for a daemon")
            with started(*serve) as daemon:
                with Client(address) as client:
                    client.run(folder / "equipment.toml", ["power"])
                await seat.see("POWER ON")
                daemon.send_signal(signal.SIGSTOP)
                try:
                    await seat.see("STALE since")
                finally:
                    daemon.send_signal(signal.SIGCONT)
                await seat.see("POWER ON")
                await seat.until(lambda: left_on(folder))
                daemon.kill()
                await seat.see("STALE since")
            assert "RF and power unknown" in seat.lines[0] and "Run 1" in seat.text and seat.bells
            await seat.press("f12")
            await seat.see("NOT confirmed safe")
            assert left_on(folder)
            await seat.press("escape")
            with started(*serve):
                await seat.see("Run 1", "interrupted", "NO VERDICT")
                await seat.lose("STALE")
                await seat.press("r")
                await seat.see("Run 1", "running")


async def test_switching_between_daemons(monkeypatch):
    def named(name):
        return lambda bench: bench.update(name=name)

    with simulated(edit_bench=named("east")) as east, simulated("tag950-low", edit_bench=named("west")) as west:
        west.run("frequency")
        async with seated(east.address) as seat:
            await seat.press("f8")
            await seat.see("»", "east: idle")
            await seat.press("tab")
            await seat.type("nowhere")
            await seat.press("enter")
            await seat.see("✗", "write unix:PATH")
            await seat.type(west.address)
            await seat.press("enter")
            await seat.see("tag950-low", "west", "F12")
            await seat.see("Frequency error", "✓ PASS")
            east.client["sg"].generate(954e6, -60)
            await seat.press("f12")
            await seat.see("Stopped.")
            assert east.simulator.left_on() == ["sg"]
            await seat.press("f8")
            await seat.see("east: idle")
            await seat.press("enter")
            await seat.see("east", "RF ON")
            await seat.see("No run yet")
        async with seated(east.address) as seat:
            await seat.press("f8")
            await seat.see("west: idle")
            await seat.press("down", "delete")
            await seat.lose("west: idle")

            async def announced():
                return [{"name": "far bench", "address": west.address}]

            monkeypatch.setattr("giteki_protocols.mdns.find_daemons", announced)
            await seat.press("ctrl+r")
            await seat.see("+ far bench")
            await seat.press("down", "enter")
            await seat.see("tag950-low", "west", "F12")
