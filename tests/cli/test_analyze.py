import json
import math
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from giteki_cli.main import main
from giteki_methods.equipment_text import new_equipment_text
from tests.benches import giteki, registry, simulated


def analyze(*arguments):
    return json.loads(giteki("analyze", *arguments, "--json").stdout)


@pytest.fixture
def study(tmp_path, capsys):
    """Saves a trace, and analyzes it in this process."""

    def study(what, x, levels_dbm, *options, rbw="100 kHz", detector="peak", axis="Frequency (Hz)", name="t.csv"):
        path = tmp_path / name
        heading = f"RBW,{rbw}\nDetector,{detector}\n{axis},Level (dBm)"
        np.savetxt(path, np.column_stack([x, levels_dbm]), delimiter=",", header=heading, comments="")
        status = main(["analyze", what, str(path), "--json", *map(str, options)])
        out, errors = capsys.readouterr()
        return SimpleNamespace(**json.loads(out or "{}"), status=status, errors=errors)

    return study


def start_job(standard, folder):
    (folder / "equipment.toml").write_text(new_equipment_text(standard, registry()), encoding="utf-8")


def tone_dbm(frequencies_hz, at_hz, level_dbm, rbw_hz):
    """Through a Gaussian filter, over a floor of -110 dBm."""
    return 10 * np.log10(10 ** (level_dbm / 10) * 2.0 ** (-4 * ((frequencies_hz - at_hz) / rbw_hz) ** 2) + 1e-11)


def gaussian(sigma_hz):
    frequencies_hz = 954.2e6 + np.linspace(-6, 6, 1201) * sigma_hz
    return frequencies_hz, -10 * math.log10(math.e) * ((frequencies_hz - 954.2e6) / sigma_hz) ** 2 / 2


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


def test_bandwidths_of_a_gaussian_spectrum(study):
    assert study("obw", *gaussian(100e3)).obw_hz == pytest.approx(515.2e3, abs=1e3)
    down = study("bandwidth", *gaussian(100e3), "--down", "23dB")
    assert down.bandwidth_hz == pytest.approx(200e3 * math.sqrt(2 * math.log(10**2.3)), rel=1e-4)


@pytest.mark.parametrize(
    ("width_hz", "settings", "status", "warning"),
    [
        (199e3, {}, 0, ""),
        (201e3, {}, 1, ""),
        (150e3, {"rbw": "10 kHz"}, 3, "the RBW was 10 kHz, and active950 4.3(1) needs at most 6 kHz"),
        (150e3, {"detector": "sample"}, 3, "the detector was sample, and active950 4.3(1) needs peak"),
    ],
)
def test_occupied_bandwidth_against_a_clause(study, width_hz, settings, status, warning):
    found = study("obw", *gaussian(width_hz / 5.152), "--standard", "active950", **({"rbw": "3 kHz"} | settings))
    assert (found.status, found.errors) == (status, f"warning: {warning}\n" if warning else "")


def test_channel_power_is_the_worked_power_sum(study):
    flat = np.linspace(953.7e6, 954.7e6, 1001), np.full(1001, -60.0)
    assert study("power", *flat, rbw="30 kHz", detector="rms").power_dbm == pytest.approx(-45.04, abs=0.005)
    options = "--width", "100kHz", "--duty", "50%", "--loss", "20dB"
    assert study("power", *flat, *options, rbw="30 kHz").power_dbm == pytest.approx(-45.04 - 10 + 3.01 + 20, abs=0.005)
    assert "does not cover" in study("power", *flat, "--width", "2MHz").errors
    assert "is a row missing" in study("power", *(np.delete(each, 500) for each in flat)).errors


@pytest.fixture(scope="module")
def equipment(tmp_path_factory):
    with simulated() as bench:
        path = tmp_path_factory.mktemp("analyze") / "equipment.toml"
        path.write_bytes(bench.equipment.read_bytes())
    return path


@pytest.mark.parametrize(("upper_dbm", "status"), [(-26.1, 0), (-25.9, 1)])
def test_adjacent_channels(study, equipment, upper_dbm, status):
    at_hz = np.linspace(953.8e6, 954.6e6, 1001)
    levels_dbm = np.maximum(tone_dbm(at_hz, 954.2e6, 0, 3e3), tone_dbm(at_hz, 954.45e6, upper_dbm, 3e3))
    found = study("acp", at_hz, levels_dbm, "--equipment", equipment, rbw="3 kHz", detector="rms")
    assert (found.upper_dbc, found.status) == (pytest.approx(upper_dbm, abs=0.01), status)
    assert "give --equipment" in study("acp", at_hz, levels_dbm, "--standard", "active950").errors


@pytest.mark.parametrize("rbw_hz", [1e6, 300e3])
@pytest.mark.parametrize(
    ("at_hz", "level_dbm", "status"), [(1908e6, -55.1, 0), (1908e6, -54.9, 1), (1930e6, -30.1, 0), (1930e6, -29.9, 1)]
)
def test_spurious_against_the_table(study, rbw_hz, at_hz, level_dbm, status):
    frequencies_hz = np.linspace(1850e6, 1950e6, 1001)
    trace = frequencies_hz, tone_dbm(frequencies_hz, at_hz, level_dbm - 20, rbw_hz)
    found = study("spurious", *trace, "--standard", "active950", "--loss", "20 dB", rbw=f"{rbw_hz} Hz")
    worst = min(found.results, key=lambda each: each["margin"])
    assert (found.status, worst["at_hz"], worst["value"]) == (status, at_hz, pytest.approx(level_dbm, abs=0.02))
    assert "only part of the table" in found.errors


def test_spurious_leaves_out_the_channel_and_passes_nothing_in_doubt(study):
    at_hz = np.linspace(950e6, 958e6, 1001)
    carrier, standard = tone_dbm(at_hz, 954.2e6, 0, 100e3), ("--standard", "active950")
    assert "--center" in study("spurious", at_hz, carrier, *standard).errors
    assert study("spurious", at_hz, carrier, *standard, "--center", "954.2MHz").status == 0
    assert study("spurious", at_hz, carrier, *standard, "--center", "955.2MHz").status == 1
    assert study("spurious", at_hz, carrier, *standard, "--item", "secondary").status == 1
    assert study("spurious", at_hz, carrier, *standard, "--center", "954.2MHz", detector="rms").status == 3
    sparse = at_hz, np.full(1001, -45.0)  # In 100 kHz this could be anything from -45 to -25 dBm.
    assert study("spurious", *sparse, *standard, "--center", "954.2MHz", rbw="1 kHz").status == 3


@pytest.mark.parametrize(
    ("spans_s", "status"), [([(0, 0.4), (0.45, 0.9), (1.1, 1.5)], 0), ([(0, 0.4), (0.45, 1.05)], 1)]
)
def test_the_worked_burst_patterns(study, equipment, spans_s, status):
    times_s = np.linspace(-0.1, 1.9, 2001) + 0.0005
    levels_dbm = np.where(sum((start < times_s) & (times_s < end) for start, end in spans_s), -5.0, -70.0)
    found = study("bursts", times_s, levels_dbm, "--equipment", equipment, rbw="1 MHz", axis="Time (s)")
    assert [each["length_s"] for each in found.bursts] == pytest.approx([end - start for start, end in spans_s])
    assert (found.shortest_pause_s, found.burst_dbm, found.status) == (pytest.approx(0.05), pytest.approx(-5), status)


def test_a_plot_keeps_a_file_name_as_text(study, tmp_path):
    study("obw", *gaussian(100e3), "--plot", tmp_path / "plot.svg", name="<script>.csv")
    assert "<script>.csv" in ElementTree.parse(tmp_path / "plot.svg").getroot().itertext()


def test_a_loss_table_is_shown_and_never_extrapolated(study, tmp_path):
    table = tmp_path / "cable.csv"
    table.write_text("Frequency (MHz),Loss (dB)\n900,1\n954.4,2\n")
    assert analyze("loss", table, "--at", "927.2MHz") == [{"frequency_hz": 927.2e6, "loss_db": 1.5}]
    assert "954.8 MHz is outside the loss table" in study("peak", *gaussian(100e3), "--loss", table).errors


@pytest.mark.parametrize(("level_dbm", "status"), [(-29.6, 0), (-29.4, 1)])
def test_limits_that_lie_around_a_cordless_carrier(study, tmp_path, level_dbm, status):
    start_job("dect", tmp_path)
    at_hz = np.linspace(1896e6, 1904e6, 1601)
    trace, item = (at_hz, tone_dbm(at_hz, 1902.5e6, level_dbm, 10e3)), "--item=out-of-band"
    found = study(
        "spurious", *trace, item, "--equipment", tmp_path / "equipment.toml", "--center=1899.072MHz", rbw="10 kHz"
    )
    assert found.status == status
    assert "1898.208 MHz to 1899.936 MHz is not judged" in found.errors
    assert "give --equipment" in study("spurious", *trace, item, "--standard=dect", rbw="10 kHz").errors


@pytest.mark.parametrize(("center_hz", "status"), [(10.5025e9, 1), (10.5027e9, 0), (10.5473e9, 0), (10.5475e9, 1)])
def test_edges_against_a_designated_band(study, tmp_path, center_hz, status):
    """A Gaussian's 0.5 % points lie 2.576 sigma out, and the band is 10.5 to 10.55 GHz."""
    start_job("sensor10g", tmp_path)
    at_hz, levels_dbm = gaussian(1e6)
    options = "--equipment", tmp_path / "equipment.toml", "--item=frequency"
    assert study("obw", at_hz - 954.2e6 + center_hz, levels_dbm, *options).status == status
