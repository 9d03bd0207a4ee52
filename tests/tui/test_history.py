"""Searching, inspecting and exporting past runs."""

import json

from tests.benches import edited, simulated
from tests.tui.seat import LARGE, seated

AWKWARD_NAME = "[b]無線\x1b[2J[/]"


async def test_steps_are_named_by_what_tells_them_apart_and_show_their_limits():
    with simulated(full=True) as bench:
        bench.run("secondary")
        async with seated(bench.address, size=LARGE) as seat:
            await seat.see("▶ Receiver emissions", "✓ PASS")
            await seat.press("right")
            await seat.see("│├ 954.2 MHz, 2.97 V  ", "≤ -", "✓ PASS")


async def test_a_past_run_is_found_inspected_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with simulated(spur="1.9e9:-45") as bench:
        bench.run("spurious")
        with edited(bench.equipment) as equipment:
            equipment["name"] = AWKWARD_NAME
        bench.run("frequency")
        async with seated(bench.address) as seat:
            await seat.press("f5")
            await seat.see("2 of 2")
            await seat.see("✓ PASS", "SIM", r"[b]無線\x1b[2J[/]")
            await seat.press("slash")
            await seat.type("no such radio")
            await seat.see("No run matches")
            await seat.type("ｆａｉｌ sensor")
            await seat.see("1 of 2")
            await seat.see("Unwanted emissions", "✗ FAIL")

            await seat.press("enter", "enter", "right", "down", "enter")
            await seat.see("✗ FAIL", "1884.5 MHz to 1919.6 MHz")
            await seat.see("clause 4.3(3)")
            await seat.see("▼", "━ limit")
            await seat.until(lambda: abs(float(seat.line_with("▼", "━ limit").split("dBm")[1].split()[0]) - 1900) < 1)
            await seat.press("s")
            await seat.see("RBW 3 MHz")

            await seat.press("escape", "e")
            await seat.see("run-1.html")
            await seat.press("enter")
            await seat.see("Wrote")
            assert "1884.5" in (tmp_path / "run-1.html").read_text(encoding="utf-8")

            (tmp_path / "run-1.csv").write_text("precious")
            await seat.press("e", "left", "left", "enter")
            await seat.see("Replace it?")
            await seat.press("n")
            await seat.lose("Replace it?")
            assert (tmp_path / "run-1.csv").read_text() == "precious"
            await seat.click("Folder with evidence")
            await seat.press("tab", "tab")
            await seat.type("run-1.csv/within")
            await seat.press("enter")
            await seat.see("still stored")
            await seat.type("kept")
            await seat.press("enter")
            await seat.lose("Export run 1")
    assert json.loads((tmp_path / "kept/result.json").read_text(encoding="utf-8"))["verdict"] == "fail"
