"""A plugin's bug, installed as a stranger's package would be, ends neither the daemon nor the safe state."""

import contextlib
import textwrap

import pytest

from tests.benches import edited, eventually
from tests.resilience.labs import laboratory

PLUGIN = """
import asyncio, contextlib, sys
from pathlib import Path
from giteki_methods.procedures.carrier_sense import CarrierSense
from giteki_plugins.drivers.keysight_mxg import KeysightMxg
from giteki_plugins.hooks import hookimpl

class Procedure(CarrierSense):
    name = "buggy"

    async def measure(self, step):
        await step.set_radio("traffic")
        await step.rig.generate("sg", 954e6, -50)
{measure}

    def judge(self, case):
        yield case.stated("anything", "pass", "")

class Generator(KeysightMxg):
    name = "buggy"
    safe_within_s = 1.0
{driver}

@hookimpl
def giteki_procedures():
    return [Procedure]

@hookimpl
def giteki_drivers():
    return [Generator]

@hookimpl
def giteki_standards():
    return [Path(__file__).with_name("buggy.toml")]
"""
STANDARD = """
extends = "active950"
items.buggy = { procedure = "buggy", title = "Buggy", clause = "1" }
"""


@contextlib.contextmanager
def bugged(measure="", driver="", **planted):
    with laboratory(start=False, **planted) as lab:
        indented = {"measure": textwrap.indent(measure, " " * 8), "driver": textwrap.indent(driver, " " * 4)}
        (lab.folder / "buggy.py").write_text(PLUGIN.format(**indented), encoding="utf-8")
        (installed := lab.folder / "buggy-1.dist-info").mkdir()
        (installed / "METADATA").write_text("Name: buggy\nVersion: 1\n", encoding="utf-8")
        (installed / "entry_points.txt").write_text("[giteki]\nbuggy = buggy\n", encoding="utf-8")
        (lab.folder / "buggy.toml").write_text(STANDARD, encoding="utf-8")
        with edited(lab.bench) as bench, edited(lab.equipment) as equipment:
            bench["instruments"]["sg"]["driver"] = equipment["standard"] = "buggy"
        assert lab.start(), lab.stderr
        yield lab


@pytest.mark.parametrize(
    ("bug", "told"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("sys.exit(0)", "SystemExit"),
        ("raise KeyboardInterrupt", "KeyboardInterrupt"),
        ("raise asyncio.CancelledError", "a plugin cancelled the run"),
        ("step.values['x'] = object()", "TypeError"),
        ("await step.rig.power(3.7)", "3.7 V is outside the radio's rating, which allows up to 3.63 V"),
    ],
)
def test_a_procedure_that_goes_wrong_ends_safe_with_no_verdict(bug, told):
    with bugged(bug) as lab:
        result = lab.run("buggy").wait(60)
        assert (result["state"], result["verdict"], lab.left_on()) == ("faulted", "invalid", set())
        assert told in result["message"]
        assert lab.run("frequency").wait(60)["verdict"] == "pass"


@pytest.mark.parametrize(("level_dbm", "verdict"), [(-5.0, "pass"), (-4.9, "invalid")])
def test_a_generator_is_held_within_the_safe_input_of_whatever_shares_its_path(level_dbm, verdict):
    with bugged(f"await step.rig.generate('sg', 954e6, {level_dbm})") as lab:
        with edited(lab.bench) as bench:
            bench["instruments"]["sa"]["max_input"] = "-5 dBm"
        lab.restart()
        (result,) = lab.run("buggy").wait(60)["results"]
        assert (result["verdict"], lab.simulator.instruments["sg"].level_dbm <= -5) == (verdict, True)


def test_a_procedure_that_swallows_every_abort_cannot_switch_anything_on_again():
    stubborn = """
for turn in range(10**6):
    with contextlib.suppress(BaseException):
        await asyncio.sleep(0.05)
        Path(__file__).with_name("turns").write_text(str(turn))
        await step.rig.generate("sg", 954e6, -50)
"""
    with bugged(stubborn) as lab:
        run, turns = lab.run("buggy"), lab.folder / "turns"
        eventually(turns.exists)
        run.abort()
        assert run.wait(60)["state"] == "aborted"
        ended = eventually(turns.read_text)
        eventually(lambda: int(turns.read_text() or 0) > int(ended) + 3)
        assert (lab.left_on(), run.result()["results"]) == (set(), [])


@pytest.mark.parametrize(
    "bug",
    [
        "1 / 0",
        "sys.exit(1)",
        "raise asyncio.CancelledError",
        "while True:\n            with contextlib.suppress(BaseException): await asyncio.sleep(9)",
    ],
)
def test_a_driver_that_cannot_switch_off_raises_an_alarm_and_skips_no_other(bug):
    driver = f"async def make_safe(self):\n    if await self.ask_number('OUTP?'):\n        {bug}"
    with bugged("1 / 0", driver) as lab:
        result = lab.run("buggy").wait(60)
        assert "sg was NOT confirmed safe" in result["message"]
        assert ([alarm["instrument"] for alarm in lab.client.status()["alarms"]], lab.left_on()) == (["sg"], {"sg"})


def test_a_driver_that_breaks_at_start_up_does_not_keep_the_rest_on():
    driver = "async def open(self):\n    assert not await self.ask_number('OUTP?')\n    await super().open()"
    with bugged("await asyncio.sleep(500)", driver) as lab:
        lab.run("buggy")
        eventually(lambda: "sg" in lab.left_on())
        lab.restart()
        assert lab.left_on() == set()
