import json
from pathlib import Path

import pytest

from giteki import Busy, Client
from giteki_cli.main import main
from giteki_sim.files import write_files
from tests.benches import giteki, simulated
from tests.instruments import bare

TRANSCRIPTS = sorted((Path(__file__).parent / "transcripts").glob("*.json"))


def run(capsys, *arguments):
    status = main(["check", *map(str, arguments), "--json"])
    printed = capsys.readouterr()
    return status, json.loads(printed.out) if printed.out else printed.err


def test_it_checks_a_whole_bench_with_nothing_switched_on_and_replays_it(tmp_path, capsys):
    file = tmp_path / "check.json"
    with simulated(rack="anritsu") as bench:
        status, rows = run(capsys, "--connect", bench.address, "--out", file)
        world, names = bench.simulator.world, set(bench.simulator.instruments)
        assert not any(source.since(0) for source in world.generators.values())
    assert status == 0
    assert {row["instrument"] for row in rows if row["verdict"] == "pass"} == names
    text = file.read_text(encoding="utf-8")
    assert not any(word in text for word in ("127.0.0.1", "OUTP ON", "OUTP 1", "OUTP1:STAT ON"))
    assert run(capsys, "--replay", file) == (0, rows)

    file.write_text(text.replace("+1.00000E+00;", "+1.50000E+00;").replace("SWE:RUL OSW", "SWE:RUL X"), "utf-8")
    status, rows = run(capsys, "--replay", file, "--only", "psu", "--only", "sa")
    notes = {row["instrument"]: row["note"] for row in rows if row["verdict"] == "fail"}
    assert (status, notes["psu"]) == (1, "voltage: expected 1, found 1.5")
    assert "where the transcript has" in notes["sa"]


def test_an_instrument_that_its_driver_cannot_open_still_leaves_a_transcript(tmp_path, capsys):
    def wrong_driver(bench):
        bench["instruments"]["sg"].update(driver="keysight-x-series", roles=["analyzer"], timeout="0.5 s")

    with simulated(edit_bench=wrong_driver) as bench:
        status, rows = run(capsys, "--connect", bench.address, "--out", tmp_path / "t.json", "--only", "sg")
    assert (status, [row["verdict"] for row in rows]) == (1, ["fail"])
    assert "Undefined header" in rows[0]["note"]
    assert run(capsys, "--replay", tmp_path / "t.json") == (1, rows)


def test_it_leaves_a_held_bench_alone(tmp_path, capsys):
    with simulated() as bench, bench.client.lease("psu"):
        bench.client["psu"].power_on(3.3, 1)
        status, message = run(capsys, "--connect", bench.address, "--out", tmp_path / "t.json")
        assert (status, "psu is held" in message, bench.simulator.left_on()) == (3, True, ["psu"])
        with Client(bench.address) as other, pytest.raises(Busy):
            other.call("instrument.check", "psu")


def test_it_needs_no_daemon(tmp_path):
    with bare(rack="rohde-schwarz") as simulator:
        write_files(simulator, tmp_path)
        done = giteki("check", "bench.toml", "--data", tmp_path, "--only", "pm", cwd=tmp_path)
    assert (done.returncode, "It zeroes" in done.stdout) == (0, True)
    assert json.loads((tmp_path / "giteki-check.json").read_text(encoding="utf-8"))["format"] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a transcript"),
        ('{"format": 2, "giteki": "9", "instruments": []}', "format"),
        ('{"format": 1, "giteki": "0", "instruments": [{"name": "sa", "driver": "kikusui"}]}', "kikusui-pmx"),
    ],
)
def test_a_bad_transcript_is_bad_input(tmp_path, capsys, text, message):
    (tmp_path / "t.json").write_text(text)
    status, printed = run(capsys, "--replay", tmp_path / "t.json")
    assert (status, message in printed) == (2, True)


@pytest.mark.parametrize("path", TRANSCRIPTS, ids=lambda path: path.stem)
def test_kept_transcripts_still_replay(path, capsys):
    status, rows = run(capsys, "--replay", path)
    assert (status, {row["verdict"] for row in rows}) == (0, {"pass"})
