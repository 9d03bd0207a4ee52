import json

import pytest

from tests.benches import giteki


def analyze(*arguments):
    return json.loads(giteki("analyze", *arguments, "--json").stdout)


def test_an_x_series_export(samples):
    path = samples / "keysight_n9038a_one_trace.csv"
    assert analyze("peak", path) == {"frequency_hz": 160.95e6, "level_dbm": pytest.approx(-50.08, abs=0.005)}
    assert analyze("obw", path) == {"lower_hz": 90.48e6, "upper_hz": 184.44e6, "obw_hz": 93.96e6}


def test_an_esa_export_with_no_level_unit(samples):
    path = samples / "agilent_e4411b_trace.csv"
    assert analyze("obw", path) == {"lower_hz": 505e6, "upper_hz": 995e6, "obw_hz": 490e6}
    refused = giteki("analyze", "peak", path)
    assert (refused.returncode, "--unit" in refused.stderr) == (2, True)
    found = analyze("peak", path, "--unit", "dBm")
    assert found == {"frequency_hz": 882.5e6, "level_dbm": pytest.approx(21.17, abs=0.005)}
