"""After a crash or a pause, a run goes on where it was, on the bench that it began on."""

import json
import re
import signal
import subprocess

import pytest

from giteki import BenchError, InputError
from tests.benches import command, edited, eventually, giteki
from tests.resilience.labs import laboratory


def interrupt(lab, *items):
    """Kill the daemon while the radio is transmitting, and start another."""
    with lab.caught_with({"radio"}, *items) as run:
        lab.end()
    assert lab.start()
    return run.id


def test_a_killed_run_is_made_safe_listed_and_finished(tmp_path):
    with laboratory() as lab:
        lab.when(lambda: {"sg", "radio", "psu"} <= set(lab.simulator.left_on()), lambda: lab.send(signal.SIGKILL))
        only = ["--only", "frequency", "--only", "power", "--only", "carrier-sense"]
        running = command("run", "equipment.toml", *only, "--connect", lab.address)
        cut = subprocess.run(running, cwd=lab.folder, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        assert (cut.returncode, "`giteki resume 1`" in cut.stderr) == (3, True)
        lab.wait_for_end()
        assert lab.journalled() >= lab.left_on() >= {"sg", "radio", "psu"}
        before = lab.stored("SELECT key, record FROM steps ORDER BY rowid")
        assert before

        assert lab.start()
        assert lab.left_on() == set()
        assert "Run 1 was interrupted" in lab.stderr
        assert [(run["state"], run["verdict"]) for run in lab.client.runs()] == [("interrupted", "invalid")]
        resumed = lab.giteki("resume", "--out", tmp_path)
        assert resumed.returncode == 0, resumed.stderr
        assert (lab.left_on(), lab.client.status()["interrupted"]) == (set(), [])
        planned = [step["key"] for step in lab.client.call("run.header", 1)["header"]["plan"]]
        with pytest.raises(InputError, match="has finished"):
            lab.client.resume(1)
        lab.end()
        after = lab.stored("SELECT key, record FROM steps ORDER BY rowid")
    assert (after[: len(before)], [key for key, _ in after]) == (before, planned)
    journal = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["journal"]
    assert {"interrupted", "resumed"} <= {entry["event"] for entry in journal}


def test_a_changed_declaration_is_refused_and_a_changed_comment_is_not():
    with laboratory() as lab:
        interrupt(lab, "frequency")
        text = lab.equipment.read_text(encoding="utf-8")
        with edited(lab.equipment) as equipment:
            equipment["power"] = "0.5 mW"
        with pytest.raises(InputError, match=r"has changed since run 1 began \(power\)"):
            lab.client.resume()
        lab.equipment.write_text(f"# Checked again.\n{text}", encoding="utf-8")
        assert lab.client.resume().wait(60)["verdict"] == "pass"


def test_a_swapped_instrument_or_changed_path_is_refused():
    with laboratory() as lab:
        interrupt(lab, "frequency")
        counter, bench = lab.simulator.instruments["counter"], lab.bench.read_text(encoding="utf-8")
        counter.identity = counter.identity.replace("{serial}", "SIM999")
        lab.restart()
        with pytest.raises(BenchError, match=r"counter was swapped.*SIM999"):
            lab.client.resume()
        del counter.identity
        with edited(lab.bench) as file:
            file["paths"]["counter"]["loss"]["counter"][0][1] = "1 dB"
        lab.restart()
        with pytest.raises(BenchError, match="paths or their losses"):
            lab.client.resume()
        lab.bench.write_text(bench, encoding="utf-8")
        lab.restart()
        assert lab.client.resume().wait(60)["verdict"] == "pass"


def test_an_interrupted_run_can_be_given_up():
    with laboratory() as lab:
        run_id = interrupt(lab, "frequency")
        lab.client.abort(run_id)
        lab.restart()
        assert (lab.client.status()["interrupted"], lab.client.runs()[0]["state"]) == ([], "aborted")
        with pytest.raises(InputError, match="no run is paused, interrupted or faulted"):
            lab.client.resume()


@pytest.mark.parametrize("killed", [False, True])
def test_a_pause_waits_for_the_step_and_frees_a_safe_bench(killed):
    with laboratory() as lab:
        with lab.caught_with({"radio"}, "frequency", "obw"):
            lab.client.pause()
        eventually(lambda: lab.client.status()["run"]["state"] == "paused")
        assert (lab.client.status()["run"]["steps_done"], lab.left_on()) == (1, set())
        lab.client.write("sa", "*RST")
        if killed:
            lab.restart()
        result = lab.client.resume().wait(60)
    assert (result["verdict"], {each["item"] for each in result["results"]}) == ("pass", {"frequency", "obw"})


def test_a_resumed_run_asks_in_the_operators_language():
    with laboratory(operator="person", switch=False) as lab:
        run = lab.run("frequency")
        eventually(lambda: lab.client.status()["prompts"])
        lab.restart()
        done = giteki("resume", run.id, "--lang", "ja", "--connect", lab.address, input="２３\n50\n\n")
    assert done.returncode == 0, done.stderr
    assert "室温を入力してください。 [°C]" in done.stderr
    assert re.search(r"経路「counter」を接続してください.* \[終わったら Enter\]", done.stderr)
