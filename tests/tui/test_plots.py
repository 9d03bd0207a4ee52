"""What the plots show of real runs, and what thinning keeps."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki_tui.canvas import Canvas
from tests.benches import eventually, simulated
from tests.tui.seat import LARGE, seated


@given(st.integers(2, 100_001), st.floats(0, 1), st.integers(10, 200), st.booleans())
def test_a_one_point_spur_or_gap_survives_thinning(points, where, width, is_spur):
    at = round(where * (points - 1))
    x, y = np.linspace(30e6, 5e9, points), np.full(points, -50.0)
    y[at] = 0.0 if is_spur else -100.0
    canvas = Canvas(width, 11, (x[0], x[-1]), (-100.0, 0.0))
    canvas.curve(x, y, 1)
    inked = np.flatnonzero(canvas.inks[0 if is_spur else -1])
    assert np.abs(inked + 0.5 - at / (points - 1) * width).min() <= 1
    assert not canvas.inks[-1 if is_spur else 0].any()


@pytest.mark.parametrize(("spur_dbm", "column"), [(10, "⣿⣿━⣿"), (-49, "  ⣶⣿"), (-80, "  ━⣶")])
def test_a_narrow_limit_and_a_spur_never_hide_each_other(spur_dbm, column):
    canvas = Canvas(1, 4, (0.0, 1.0), (-100.0, 15.0))
    canvas.curve(np.linspace(0, 1, 5), np.array([-100, spur_dbm, -100, spur_dbm, -100.0]), 1)
    canvas.level(0.4, 0.6, -55, "━", 2)
    assert kinds(canvas.runs(row)[0][0] for row in range(4)) == kinds(column)


def kinds(characters):
    return [each if each in " ━" else "dots" for each in characters]


def figure(line, pattern):
    return float(re.search(pattern, line)[1])


async def test_spectra_show_the_limit_the_peak_and_the_bandwidth():
    with simulated(spur="3.1e9:-15", bandwidth_hz=150e3) as bench:
        async with seated(bench.address) as seat:
            await seat.press("f3", "s")
            charts, draw = [], seat.app.feed.scope.take_trace

            def note(event):
                draw(event)
                charts.append(seat.app.feed.scope.chart("spectrum"))

            seat.app.feed.scope.take_trace = note
            bench.client.run(bench.equipment, ["spurious"])
            # The last row of the table allows -30 dBm. The spur is shown as it is at the antenna port.
            live = await seat.until(lambda: [c for c in charts if c and c.limit_lines and c.limit_lines[0][1] == 5e9])
            assert live[0].limit_lines[0][2] == -30 and abs(live[0].lines[0][1].max() + 15) < 1
            await seat.until(lambda: seat.app.feed.scope.has("judged"))
            await seat.press("j")
            await seat.see("Last judged: Unwanted emissions")
            readout = await seat.see("▼", "━ limit")
            assert abs(figure(readout, r"(\S+) MHz") - 3100) < 2 and abs(figure(readout, r"▼ (\S+)") + 15) < 1
            assert "━━━━" in seat.text
            await seat.press("plus", "plus", "plus", "plus")
            await seat.see("×16")
            assert "3100 MHz" in seat.lines[-3] and "1000 MHz" not in seat.lines[-3]

            await seat.press("s", "h")
            await seat.see("HELD")
            bench.client.run(bench.equipment, ["obw"])
            await seat.until(lambda: seat.app.feed.scope.chart("spectrum").shows_bandwidth)
            assert "Spectrum: Unwanted emissions" in seat.text
            await seat.press("h")
            assert abs(figure(await seat.see("┊ 99 %"), r"% (\S+) kHz") - 150) < 8
            assert any(line.count("┊") == 2 for line in seat.lines)


async def test_zero_span_shows_the_transmit_time_and_carrier_sense():
    with simulated(transmit_time_s=0.8) as bench:
        async with seated(bench.address, size=LARGE) as seat:
            bench.client.run(bench.equipment, ["transmit-time"])
            await seat.see("Live: Transmit time")
            assert abs(figure(await seat.see("┊ Δ"), r"Δ (\S+) ms") - 800) < 5
            await seat.see("✓ PASS", "Transmit time", "pause")
            bench.client.run(bench.equipment, ["carrier-sense"])
            await seat.press("f3")
            await seat.see("Zero span: Carrier sense")
            await seat.see("Last judged: Carrier sense")


async def test_a_console_that_comes_late_shows_the_whole_soak_and_its_timer():
    with simulated("sensor10g", declared_purpose="design") as bench:
        clock, events = bench.simulator.world.clock, bench.client.subscribe("readings")
        bench.client.run(bench.equipment, ["temperature-humidity"])
        clock.set_speed(3000)
        next(each for each in events if each.payload and (each.payload["soak"] or {}).get("held_s", 0) > 600)
        clock.set_speed(1)
        events.close()
        eventually(lambda: bench.client.call("run.readings", 1))
        async with seated(bench.address) as seat:
            await seat.press("f3")
            readout = await seat.see("temperature", "°C", "humidity", "soak 0:", " of 1:00:00")
            assert "CHAMBER" in seat.lines[0]
            scope = seat.app.feed.scope
            await seat.until(lambda: len(scope.chart("chamber").lines[0][0]) > 20)
            celsius = scope.chart("chamber").lines[0][1]
            assert celsius[0] > 15 and celsius[-1] < 0 and abs(figure(readout, r"(\S+) °C") - celsius[-1]) < 1
            await seat.press("f4")
            await seat.until(lambda: seat.app.screen.query_one("#instruments").row_count)
            await seat.press(*["down"] * list(bench.simulator.instruments).index("chamber"))
            await seat.see("chamber", "run 1", "°C")
