"""What the tests of DECT share."""

from dataclasses import dataclass

import pytest

from tests.benches import simulated

SIDES = pytest.mark.parametrize(("side", "verdict"), [(-1, "pass"), (1, "fail")], ids=["inside", "outside"])
CHANNELS_MHZ = [1895.616, 1897.344, 1899.072, 1900.8, 1902.528]
MIDDLE_MHZ = CHANNELS_MHZ[2]
WIDE = {"declared_slot_type": "wide"}
GUARD_TIMES = {"declared_burst_s": 368e-6}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def on(*channels_mhz):
    return {"declared_frequency_hz": [round(mhz * 1e6) for mhz in channels_mhz]}


def lines(levels_dbm):
    return [f"{mhz * 1e6:.0f}:{dbm}" for mhz, dbm in levels_dbm.items()]


@dataclass
class Outcome:
    results: list
    traces: list
    """The name of each, with its settings as the analyzer read them back."""

    def at(self, mhz):
        bands = [each for each in self.results if "upto_hz" in each["details"]]
        (found,) = [each for each in bands if each["details"]["above_hz"] < mhz * 1e6 <= each["details"]["upto_hz"]]
        return found

    def settings(self, stage):
        return [settings for name, settings in self.traces if stage in name]

    def looks(self):
        """Centre in MHz and span in kHz of each second-stage trace."""
        return {(round(each["center_hz"] / 1e6, 3), round(each["span_hz"] / 1e3)) for each in self.settings("-close-")}


def run(*items, tamper=None, **planted):
    """One slot count, unless others are planted. `tamper` gets the simulator before the run."""
    with simulated("dect", **{"declared_slots": [1]} | planted) as bench:
        if tamper:
            tamper(bench.simulator)
        result = bench.run(*items)
        assert result["state"] == "finished", result["message"]
        keys = [key for key in bench.client.call("run.header", result["id"])["steps"] if key.split(",")[0] in items]
        steps = [bench.client.call("run.step", result["id"], key) for key in keys]
    captures = [each for step in steps for each in step["evidence"]["captures"].items()]
    traces = [(name, capture["trace"]["settings"]) for name, capture in captures]
    return Outcome([each for each in result["results"] if each["item"] in items], traces)


def judged(result):
    return result["verdict"], result["value"], result["details"]["route"]


def near(value, tolerance=0.4):
    return pytest.approx(value, abs=tolerance)
