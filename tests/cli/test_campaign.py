"""The commands, as real processes."""

import json
import signal
import subprocess
from contextlib import contextmanager

import pytest

from tests.benches import command, edited, eventually, giteki, left_on, simulated, started


@contextmanager
def processes(folder, *sim_options):
    address = f"unix:{folder}/s"
    with (
        started("sim", "--dir", folder, "--set", "declared_purpose=unit", *sim_options),
        started("serve", folder / "bench.toml", "--listen", address, "--data", folder),
    ):
        yield folder / "equipment.toml", "--connect", address


def test_the_demo_fails_a_short_pause(tmp_path):
    done = giteki("demo", "--only", "transmit-time", "--set", "pause_s=0.092", "--out", tmp_path)
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert (done.returncode, result["format"], result["verdict"], result["simulated"]) == (1, 1, "fail", True)
    pause = next(each for each in result["results"] if each["quantity"] == "pause")
    assert (pause["clause"], pause["low"], pause["margin"]) == ("4.3(6)", 0.1, pytest.approx(-0.008, abs=3e-4))
    assert "FAIL [SIMULATED]" in done.stdout
    assert "SIMULATED" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_ctrl_c_aborts_and_leaves_nothing_on(tmp_path):
    with processes(tmp_path, "--speed", "20") as target:
        run = subprocess.Popen(
            command("run", *target, "--only", "carrier-sense"), stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
        eventually(lambda: "sg" in left_on(tmp_path))
        run.send_signal(signal.SIGINT)
        assert b"NO VERDICT" in run.communicate(timeout=60)[0]
        assert (run.returncode, left_on(tmp_path)) == (3, [])


def test_prompts_are_answered_on_standard_input():
    with simulated(operator="person", switch=False) as bench:
        done = giteki(
            "run", bench.equipment, "--connect", bench.address, "--only", "frequency", input="hot\n23\n50\n\n"
        )
    assert (done.returncode, "try again" in done.stderr, "Connect path 'counter'" in done.stderr) == (0, True, True)


def test_a_dry_run_lists_the_plan_and_refuses_a_bench_that_cannot_do_it():
    with simulated(without="pg") as bench:
        able = giteki("run", bench.equipment, "--connect", bench.address, "--dry-run", "--only", "power")
        unable = giteki("run", bench.equipment, "--connect", bench.address, "--dry-run")
    assert (able.returncode, "power-meter (pm)" in able.stdout, "on the bench" in able.stdout) == (0, True, True)
    assert (unable.returncode, "no pulse-generator" in unable.stderr) == (3, True)


@pytest.mark.parametrize("changes", [{"powr": "1 mW"}, {"power": "1 V"}, {"frequencies": ["920 MHz"]}])
def test_bad_input_gives_one_line_and_status_2(changes):
    with simulated(edit_equipment=lambda file: file.update(changes)) as bench:
        done = giteki("run", bench.equipment, "--connect", bench.address)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "equipment.toml" in line, next(iter(changes)) in line) == (2, True, True)


def test_an_unreachable_instrument_gives_one_line_and_status_3():
    def unplug(file):
        file["instruments"]["sa"]["address"] = "TCPIP::127.0.0.1::1::SOCKET"

    with simulated(edit_bench=unplug) as bench:
        done = giteki("run", bench.equipment, "--connect", bench.address)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "sa is unreachable" in line) == (3, True)


def test_a_bad_bench_file_is_refused(tmp_path):
    (tmp_path / "bench.toml").touch()
    with edited(tmp_path / "bench.toml") as file:
        file["instruments"] = {"sa": {"adress": "x"}}
    done = giteki("serve", tmp_path / "bench.toml", "--data", tmp_path, "--listen", f"unix:{tmp_path}/s")
    assert (done.returncode, "instruments.sa: unknown key 'adress'" in done.stderr) == (2, True)
