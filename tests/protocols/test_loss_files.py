"""A cable that loses 1 dB at 100 MHz and 3 dB at 1 GHz, in each format."""

import math

import pytest

from giteki_protocols.files.losses import OutsideTable, load_loss

ROWS = "100,1.0\n1000,3.0\n"
CORRECTION = 'Amplitude Correction\n"Cable"\n""\nA.01.00,N9020A\nP13,01\nFrequency Unit, MHz\n'
CABLE = (
    "[Header]\nVersion,1.1.0.1\nName,Cable\n\n[Tx]\nFrequency[MHz],Level[dB]\n{}\n[Rx]\nFrequency[MHz],Level[dB]\n{}"
)
ONE, THREE = 10 ** (-1 / 20), 10 ** (-3 / 20)
TOUCHSTONE = "! A cable\n# MHZ S DB R 50\n100 -30 0 -1 10 -50 10 -30 0\n1000 -30 0 -3 90 -50 90 -30 0\n"
FILES = {
    "db.s2p": TOUCHSTONE,
    "misnamed.txt": TOUCHSTONE.encode("utf-16"),
    "noise.s2p": TOUCHSTONE + "100 1 0.1 20 0.2\n1000 2 0.1 20 0.2\n",
    "defaults.s2p": f"#\n.1 0 0 {ONE} 45 0.001 0 0 0\n1 0 0 {THREE} 45 0.001 0 0 0\n",
    "ri.s2p": f"# hz s ri r 50\n1e8 0 0 0 {ONE} 0 0 0 0\n1e9 0 0 -{THREE} 0 0 0 0 0\n",
    "two.ts": "[Version] 2.0\n# MHZ S DB R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    "[Number of Frequencies] 2\n[Network Data]\n100 -30 0 -50 0 -1 0 -30 0\n1000 -30 0 -50 0 -3 0 -30 0\n[End]\n",
    "correction.csv": f"{CORRECTION}Antenna Unit,None\nDATA\n{ROWS}",
    "cable.cbl": CABLE.format(ROWS, ROWS),
    "loss.csv": f"2026/01/05\nFrequency [MHz],Insertion loss [dB]\n{ROWS}",
    "gain.csv": "Frequency (GHz);S21 (dB)\n1,0;-3,0\n0,1;-1,0\n",
    "japanese.csv": f"周波数（MHz）,損失（dB）\n{ROWS}".encode("cp932"),
}


@pytest.fixture
def load(tmp_path):
    def load(written, **files):
        for name, content in (FILES | files).items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_loss(written, tmp_path)

    return load


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_loss_and_no_more(load, name):
    table = load(name)
    assert table.over([100e6, 550e6, 1e9]).tolist() == pytest.approx([1, 2, 3])
    for outside_hz in (99.99e6, 1000.01e6):
        with pytest.raises(OutsideTable):
            table.at(outside_hz)


def test_a_chain_adds_up_where_all_its_parts_are_known(load):
    table = load(["db.s2p", "20 dB", {"gain": "30 dB"}, [["550 MHz", "0.5 dB"], ["2 GHz", "0.5 dB"]]])
    assert (table.frequencies_hz, table.losses_db) == ([550e6, 1e9], pytest.approx([-7.5, -6.5]))


def test_logarithmic_interpolation(load):
    table = load("c", c=f"{CORRECTION}Frequency Interpolation,Logarithmic\nDATA\n{ROWS}")
    assert table.at(math.sqrt(100e6 * 1e9)) == pytest.approx(2, abs=0.003)


@pytest.mark.parametrize(
    "antenna",
    [
        "Frequency (MHz),Antenna Factor (dB/m)\n100,10\n1000,30\n",
        f"{CORRECTION}Antenna Unit,dBuV/m\nDATA\n100,10\n1000,30\n",
    ],
)
def test_an_antenna_factor_and_a_distance_lead_from_eirp(load, antenna):
    # 1 mW EIRP gives sqrt(30 mW) / 3 m. The antenna factor turns that into volts, across 50 ohms.
    volts = math.sqrt(30 * 1e-3) / 3 / 10 ** (20 / 20)
    assert load([{"free_space": "3 m"}, "a"], a=antenna).at(550e6) == pytest.approx(
        -10 * math.log10(volts**2 / 50 / 1e-3), abs=0.01
    )


def test_gain_over_a_dipole(load):
    assert load("a", a=f"MHz,Gain (dBd)\n{ROWS}").at(1e9) == pytest.approx(-5.15)


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        (f"Frequency (MHz),Correction (dB)\n{ROWS}", "values", "loss"),
        ("Frequency (MHz),Loss (dB)\n100,-1\n1000,-3\n", "values", "gain"),
        (f"Frequency,Loss (dB)\n{ROWS}", "frequency_unit", "MHz"),
        (CABLE.format("100,2\n1000,4\n", ROWS), "column", "Rx"),
        ("Frequency (MHz),Loss A (dB),Loss B (dB)\n100,2,1\n1000,4,3\n", "column", "Loss B (dB)"),
    ],
)
def test_what_is_open_is_asked_and_then_settled(load, content, key, value):
    with pytest.raises(ValueError, match=f"give {key} = ") as refusal:
        load("open", open=content)
    assert f'"{value}"' in str(refusal.value)
    assert load({"file": "open", key: value}).losses_db == [1, 3]


@pytest.mark.parametrize(
    ("written", "content", "cause"),
    [
        ("20 dB", "", "says nothing of the frequencies"),
        (["db.s2p", "-20 dB"], "", "could be a loss or a gain"),
        (["db.s2p", 20], "", "needs a unit"),
        (["db.s2p", [["2 GHz", "1 dB"], ["3 GHz", "1 dB"]]], "", "no range of frequencies in common"),
        ({"file": "db.s2p", "values": "loss"}, "", "gives gain"),
        ({"file": "db.s2p", "colum": "S12"}, "", "did you mean 'column'"),
        ("absent.csv", "", "absent.csv: No such file"),
        ("bad", TOUCHSTONE.replace("R 50", "R 75"), "50 Ω"),
        ("bad", TOUCHSTONE[:-12], "not a valid Touchstone"),
        ("bad", "# MHZ S DB R 50\n" + "".join(TOUCHSTONE.splitlines(True)[:1:-1]), "must rise"),
        ("bad", f"Frequency (MHz),Cable loss (dB/m)\n{ROWS}", "for each metre"),
        ("bad", f"Frequency (MHz),Return loss (dB)\n{ROWS}", "does not say"),
        ("bad", f"Frequency (MHz),Level (dBm)\n{ROWS}", "not dB"),
    ],
)
def test_a_doubtful_loss_is_refused(load, written, content, cause):
    with pytest.raises(ValueError, match=cause):
        load(written, bad=content)


def test_real_files(samples):
    assert load_loss("minicircuits_lfcn2352_db.s2p", samples).at(1e9) == pytest.approx(0.081, abs=0.0005)
    antenna = load_loss("antenna_factor.csv", samples)
    assert -antenna.at(362.5e6) == pytest.approx(20 * math.log10(362.5) - 29.77 - 14.7, abs=0.01)
    with pytest.raises(OutsideTable):
        antenna.at(450e6)
