"""The instruments, the SCPI prompt, the traffic log and discovery."""

import asyncio
import datetime

import pytest

from giteki_protocols.links import serial_device
from giteki_sim.faults import Fault
from giteki_tui.pages.bench import calibration_cell
from tests.benches import simulated
from tests.tui.seat import LARGE, seated


@pytest.mark.parametrize(("days_left", "sign"), [(-1, "✗"), (0, "!"), (30, "!"), (31, "✓")])
def test_calibration_is_marked_with_a_sign(days_left, sign):
    today = datetime.date(2030, 1, 1)
    due = today + datetime.timedelta(days_left)
    assert calibration_cell({"due": str(due)}, today).plain == f"{sign} {due}"


async def test_instruments_show_their_health_holder_and_readings():
    with simulated() as bench:
        due = str(datetime.date.today() + datetime.timedelta(305))
        async with seated(bench.address, size=LARGE) as seat:
            await seat.press("f4")
            await seat.see("sa", "N9030B", "✓ online", due, "analyzer", "tcp", "errors 0")
            bench.client["psu"].power_on(3.0, 1.0)
            await seat.see("psu", "● 3.00 V")
            with bench.client.lease("counter"):
                await seat.see("counter", "(process ")
            await seat.lose("(process ")
            bench.client["psu"].power_off()
            await seat.lose("3.00 V")

            bench.simulator.faults.inject(Fault("unplug", "sa", duration_s=1000))
            await seat.press("enter")
            await seat.type("*IDN?")
            await seat.press("enter")
            await seat.see("sa", "N9030B", "✗ offline")
            await seat.see("sa> *IDN?  ✗")
            bench.simulator.faults.mend()
            await seat.see("sa", "N9030B", "✓ online", "reconnects 1")


async def test_the_scpi_prompt_keeps_a_history_and_its_traffic_is_logged():
    with simulated() as bench:
        async with seated(bench.address) as seat:
            await seat.press("f4")
            await seat.see("sa>")
            await seat.press("enter")
            for command in ("ＦＲＥＱ：ＣＥＮＴ 123e6", "FREQ:CENT?"):
                await seat.type(command)
                await seat.press("enter")
            assert float((await seat.see("sa< ")).split()[1]) == 123e6
            await seat.press("escape")
            await seat.see("sa> FREQ:CENT?  → ")
            await seat.press("down", "f")
            await seat.see("Traffic: counter")
            await seat.lose("FREQ:CENT?")
        async with seated(bench.address) as seat:
            await seat.press("f4")
            await seat.see("sa>")
            await seat.press("enter", "up", "up", "up")
            await seat.see("sa>", "FREQ:CENT 123e6")
            await seat.press("down")
            with bench.client.lease("sa"):
                await seat.press("enter")
                await seat.see("✗ sa is held by")


async def test_a_reply_that_comes_as_the_page_closes_is_dropped():
    async def draw_until_gone(page):
        while True:
            page.query_one("#detail")
            await asyncio.sleep(0)

    with simulated() as bench:
        async with seated(bench.address) as seat:
            await seat.press("f4")
            await seat.see("N9030B")
            seat.app.screen.load(draw_until_gone, seat.app.screen)
            await seat.press("f7")
            await seat.see("較正期限")


async def test_an_instrument_is_discovered_and_added():
    def without_counter(bench):
        port = serial_device(bench["instruments"].pop("counter")["address"])
        del bench["paths"]
        bench["discovery"] = {"lan": False, "usb": False, "serial_ports": [port]}

    with simulated(link="serial", edit_bench=without_counter) as bench:
        async with seated(bench.address) as seat:
            await seat.press("f4", "d")
            await seat.see("+ new", "53230A")
            await seat.press("enter")
            await seat.type("sa")
            await seat.press("enter")
            await seat.see("✗", "sa")
            await seat.type("fc")
            await seat.press("enter")
            await seat.see("fc", "53230A", "✓ online", "- unknown")
        assert "[instruments.fc]" in (bench.folder / "bench.toml").read_text(encoding="utf-8")
