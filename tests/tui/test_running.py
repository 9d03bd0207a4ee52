"""Starting, steering and stopping runs."""

import asyncio
import datetime

from giteki import AsyncClient
from giteki_sim.faults import Fault
from tests.benches import simulated
from tests.tui.seat import LARGE, seated


async def test_a_run_is_chosen_planned_started_and_repeated(monkeypatch):
    with simulated(frequency_error_ppm=25) as bench:
        monkeypatch.chdir(bench.folder)
        async with seated(bench.address) as seat:
            assert "SIMULATED" in seat.lines[0]
            await seat.press("n")
            await seat.type("nothing.toml")
            await seat.press("enter")
            await seat.see("✗", "nothing.toml")
            await seat.type("eq")
            await seat.lose("bench.toml")
            await seat.press("down", "enter")
            await seat.see(f"active950: {len(bench.client.plan(bench.equipment)['steps'])} steps, about")
            await seat.press("a")
            await seat.see("Choose at least one item")
            await seat.press("ctrl+r")
            assert bench.client.runs() == []

            await seat.press("down", "space")
            await seat.see("active950: 1 steps")
            assert seat.line_with("[x] Frequency error") and seat.line_with("[ ] Occupied bandwidth")
            await seat.press("tab", "tab")
            await seat.type("試験 担当")
            await seat.press("enter")
            await seat.see("Run 1", "only frequency", "finished", "✗ FAIL")
            value, margin = (float(each.split()[-1]) for each in (await seat.see("Frequency error")).split(" ppm")[:2])
            assert abs(value - 25) < 0.2 and abs(margin + 5) < 0.2
            assert "active950" in seat.lines[0] and bench.client.runs()[0]["operator"] == "試験 担当"

            await seat.press("i")
            await seat.see("active950: 1 steps")
            await seat.click("Start ")
            await seat.see("Run 2", "only frequency", "finished")


async def test_pause_resume_queue_and_abort_while_closing_disturbs_nothing():
    with simulated(speed=1, full=True) as bench:
        clock = bench.simulator.world.clock
        for only in (["obw"], ["power"], ["acp"]):
            bench.client.run(bench.equipment, only)
        async with seated(bench.address) as seat:
            await seat.see("Occupied bandwidth", "» running")
            await seat.see("/9", " left")
            await seat.see("RF ON", "POWER ON")
            clock.set_speed(0.1)  # So that the run outlasts the test, however slow the machine.
            await seat.see(" 3 ", "active950", "Sensor node")
            await seat.press("tab", "down", "a")
            await seat.see("Abort run 3?")
            await seat.press("y")
            await seat.until(lambda: [run["id"] for run in bench.client.status()["queue"]] == [2])
            await seat.press("p")
            await seat.see("Run 1", "paus")
            clock.set_speed(20)
            await seat.see("Run 1", "paused")
            clock.set_speed(0.1)
            await seat.see("RF off", "POWER off")
            assert bench.simulator.left_on() == []
            await seat.press("r")
            await seat.see("Run 1", "running")
            await seat.press("q")
        async with seated(bench.address) as seat:
            await seat.see("Run 1", "running")
            await seat.press("a")
            await seat.see("Abort run 1?")
            await seat.press("enter")  # The harmless answer has the focus.
            await seat.lose("Abort run 1?")
            assert bench.client.status()["run"]["id"] == 1
            await seat.press("a", "y")
            await seat.see("Run 2", "running")
        assert [run["state"] for run in bench.client.runs()] == ["aborted", "running", "aborted"]


async def test_one_key_stops_everything_from_any_screen_or_dialog():
    ways_in = [["f3"], ["f4", "enter"], ["escape", "a"], ["escape", "f5", "slash"], ["f1"], ["escape", "f8"]]
    ways_in += [["escape", "f2", "n"], ["escape", "ctrl+p"]]
    with simulated() as bench:
        async with seated(bench.address) as seat:
            for keys in ways_in:
                await seat.press(*keys)
                await switch_on(bench)
                await seat.see("SIMULATED", "RF ON", "F12 STOP")
                await seat.press("f12")
                await seat.see("RF off")
                await seat.see("Stopped. Everything is off.")
                assert bench.simulator.left_on() == [], keys
                seat.app.clear_notifications()
            await seat.press("escape")
            await switch_on(bench)
            await seat.click("F12 STOP")
            await seat.until(lambda: bench.simulator.left_on() == [])


async def switch_on(bench):
    async with AsyncClient(bench.address) as script:
        await script["sg"].generate(954e6, -60)
    assert bench.simulator.left_on() == ["sg"]


async def test_a_stop_that_is_not_confirmed_says_so_and_raises_an_alarm():
    with simulated() as bench:
        async with seated(bench.address) as seat:
            await switch_on(bench)
            bench.simulator.faults.inject(Fault("unplug", "sg", duration_s=1000))
            await seat.press("f12")
            await seat.see("NOT confirmed safe")
            assert seat.line_with("sg: ") and "RF ON" in seat.lines[0] and "Everything is off" not in seat.text
            await seat.press("enter")
            await seat.see("F6 ALARM", "sg")
            assert seat.bells
            bench.simulator.faults.mend()
            await seat.see("RF off")
            await seat.press("f6")
            await seat.see("Have you checked the instrument")
            await seat.press("y")
            await seat.lose("ALARM")
            assert bench.client.status()["alarms"] == []


async def test_prompts_are_checked_as_typed_and_the_first_answer_closes_them_everywhere():
    with simulated(operator="person", switch=False) as bench:
        async with seated(bench.address) as one, seated(bench.address, language="en") as other:
            run = bench.client.run(bench.equipment, ["frequency"])
            await one.prompted("room's temperature")
            await other.see("room's temperature")
            assert one.bells == other.bells == 1
            await one.type("230")
            await one.see("✗ it cannot be above 80.00 °C")
            await one.press("enter")
            await one.type("２３，５")
            await one.see("✓ 23.50 °C")
            await one.press("enter")

            await other.prompted("relative humidity")
            assert "room's temperature" not in other.text
            await other.press("escape")
            await other.see("F6 The run is waiting for your answer")
            await other.press("f6")
            await other.prompted("relative humidity")
            await other.type("55")
            await other.press("enter")

            await one.see("Connect path")
            await other.prompted("Connect path")
            await other.press("enter")
            await one.see("Run 1", "finished", "✓ PASS")
            assert "Connect path" not in one.text and one.bells >= 3
        assert run.result()["room"] == {"temperature_celsius": 23.5, "humidity_percent": 55.0}


async def test_the_radio_is_remounted_for_each_axis():
    with simulated("sensor10g", declared_purpose="design", operator="person") as bench:
        async with seated(bench.address, language="ja") as seat:
            bench.client.run(bench.equipment, ["vibration"])
            for question, answer in (("室温", 23), ("湿度", 55)):
                await seat.see(question)
                bench.client.answer(bench.client.status()["prompts"][0]["id"], answer)
            await seat.prompted("上下方向に加振するよう固定")
            assert "電源 オフ" in seat.lines[0] and bench.simulator.left_on() == []
            await seat.click("完了")
            await seat.see("左右方向に加振するよう固定")
            await seat.press("f7")
            await seat.see("Fix the radio to the table")


async def test_keys_meant_for_the_page_do_not_answer_a_prompt(monkeypatch):
    monkeypatch.setattr("giteki_tui.dialogs.prompt.SETTLING_S", 1000)
    with simulated(operator="person", switch=False) as bench:
        bench.client.run(bench.equipment, ["frequency"])
        async with seated(bench.address) as seat:
            for question, answer in (("room's temperature", 23), ("relative humidity", 55)):
                await seat.see(question)
                bench.client.answer(bench.client.status()["prompts"][0]["id"], answer)
            await seat.see("Connect path")
            await seat.press("enter", "enter")
            await asyncio.sleep(0.2)
            assert [each["topic"] for each in bench.client.status()["prompts"]] == ["connect"]
            await seat.press("f12")
            await seat.see("Run 1", "aborted", "NO VERDICT")


async def test_a_lapsed_calibration_needs_a_reason():
    def lapse(bench):
        bench["instruments"]["counter"]["calibration"]["due"] = datetime.date.today() - datetime.timedelta(1)

    with simulated(edit_bench=lapse) as bench:
        async with seated(bench.address, size=LARGE) as seat:
            await seat.press("n")
            await seat.type(f'"{bench.equipment}"')
            await seat.press("enter")
            await seat.see("! calibration", "counter")
            await seat.press("down", "o")
            await seat.see("active950: 1 steps")
            await seat.press("ctrl+r")
            await seat.see("✗", "counter")
            assert bench.client.runs() == []
            await seat.click("why it may run uncalibrated")
            await seat.type("trial only")
            await seat.press("enter")
            await seat.see("Run 1", "finished")
        assert bench.client.call("run.result", 1)["calibration_override"] == "trial only"
