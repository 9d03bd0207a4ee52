"""Judging again, and comparing. The planted spur is at -32 dBm, under a limit of -30 dBm."""

import json

import pytest

from giteki_methods.standard_files import read_standard
from giteki_reports.evidence import load_run
from giteki_reports.export import export_run
from tests.benches import edited, registry
from tests.reports.reading import command


def add_loss(bench_file, more_db):
    with edited(bench_file) as bench:
        for path in bench["paths"].values():
            if "sa" in path["loss"]:
                path["loss"]["sa"] = [[hz, f"{float(db.split()[0]) + more_db} dB"] for hz, db in path["loss"]["sa"]]


def spur(folder):
    results = json.loads((folder / "result.json").read_bytes())["results"]
    return next(each for each in results if abs(each["at_hz"] - 2.5e9) < 1e6)


def contents(folder, pattern="*.*"):
    return {path.name: path.read_bytes() for path in folder.rglob(pattern)}


@pytest.mark.parametrize(("more_db", "status", "verdict"), [(1.5, 0, "pass"), (2.5, 1, "fail")])
def test_a_corrected_loss_moves_the_level_by_as_much(capsys, folder, bench_file, more_db, status, verdict):
    add_loss(bench_file, more_db)
    before, revised = contents(folder), folder.with_name("run-rev1")
    done, printed = command(capsys, "rejudge", folder, "--bench", bench_file, "--reason", "pad", "--operator", "Sato")
    assert (done, spur(revised)["verdict"]) == (status, verdict)
    assert spur(revised)["value"] == pytest.approx(spur(folder)["value"] + more_db, abs=1e-4)
    assert f"to sa: changed by up to +{more_db:.2f} dB" in printed
    assert (contents(folder), contents(revised, "*.f32")) == (before, contents(folder, "*.f32"))
    (revision,) = load_run(revised)[0].header.revisions
    assert (revision.who, revision.previous_verdict, revision.previous_digest) == ("Sato", "pass", load_run(folder)[1])
    assert "Judged again by Sato. The verdict before was PASS" in (revised / "report.html").read_text(encoding="utf-8")
    assert command(capsys, "verify", revised)[0] == 0
    assert command(capsys, "compare", folder, revised)[0] == status


def test_other_limits_are_marked_as_the_users_and_revisions_follow_each_other(capsys, folder):
    limits = folder.with_name("limits.toml")
    for source, high, status in (("run", "3.9", 1), ("run-rev1", "4.1", 0)):
        limits.write_text(f'# 社内基準\n[limits.frequency]\ntolerance.high = "{high} ppm"\n', encoding="cp932")
        done, printed = command(capsys, "rejudge", folder.with_name(source), "--limits", limits, "--reason", "house")
        assert done == status
    assert "limit frequency.tolerance.high: 3.9 → 4.1" in printed
    assert "fail (user's limit) -> pass (user's limit)" in printed
    last = folder.with_name("run-rev2")
    assert [each.previous_verdict for each in load_run(last)[0].header.revisions] == ["pass", "fail"]
    assert command(capsys, "verify", last)[0] == 0


def test_the_installed_standard_replaces_the_runs_copy(capsys, folder, run):
    run.header.standard_data["items"]["acp"]["limit"]["high"] = "-20 dBm"
    export_run(run, folder)
    assert "is not the installed one" in command(capsys, "verify", folder)[1]
    assert "limit acp.limit.high: -20 → -26" in command(capsys, "rejudge", folder, "--installed", "--reason", "typo")[1]
    assert load_run(folder.with_name("run-rev1"))[0].header.standard_data == read_standard("active950", registry())


def test_a_guard_band_can_be_applied_afterwards(capsys, folder, bench_file):
    with edited(bench_file) as bench:
        bench["uncertainty"].update(rule="guard-band", guard_factor=3)
    assert command(capsys, "rejudge", folder, "--bench", bench_file, "--reason", "policy")[0] == 3
    assert spur(folder.with_name("run-rev1"))["note"] == "within the guard band of 3.00 dB"


def test_a_table_that_no_longer_covers_the_search_leaves_no_verdict(capsys, folder, bench_file):
    with edited(bench_file) as bench:
        for path in bench["paths"].values():
            if "sa" in path["loss"]:
                path["loss"]["sa"] = [["9 MHz", "11 dB"], ["2 GHz", "11 dB"]]
    assert command(capsys, "rejudge", folder, "--bench", bench_file, "--reason", "short")[0] == 3
    assert "is outside the loss table" in (folder.with_name("run-rev1") / "result.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        (
            'limits.spurious.rows = [{above = "9 kHz", upto = "9 GHz", high = "0 dBm", per = "1 MHz"}]',
            "needs a new run",
        ),
        ('limits.spurious.excluded_beyond_edge = "5 MHz"', "spurious.excluded_beyond_edge: this changes what must be"),
        ("limits.spurios.rows = []", "did you mean 'spurious'"),
        ('limits.frequency.tolerance.high = "4 Hz"', "wrong unit"),
        ("tolerance = 3", "limits: this is required"),
        ("[limits]", "nothing differs"),
    ],
)
def test_limits_that_cannot_be_applied_are_refused(capsys, folder, limits, cause):
    (file := folder.with_name("limits.toml")).write_text(limits)
    status, printed = command(capsys, "rejudge", folder, "--limits", file, "--reason", "x")
    assert (status, cause in printed, folder.with_name("run-rev1").exists()) == (2, True, False)


def test_a_revision_needs_every_used_path_and_replaces_nothing(capsys, folder, bench_file):
    add_loss(bench_file, 1)
    before, arguments = contents(folder), ["rejudge", folder, "--bench", bench_file, "--reason", "x"]
    status, printed = command(capsys, *arguments, "--out", folder)
    assert (status, "replaces nothing" in printed, contents(folder)) == (2, True, before)
    with edited(bench_file) as bench:
        del bench["paths"]["meter"]
    status, printed = command(capsys, *arguments)
    assert (status, "paths.meter.loss.pm: run 1 used it" in printed) == (2, True)


def test_two_runs_are_paired_by_what_was_measured(capsys, folder, run):
    run.steps = [step for step in reversed(run.steps) if step.plan.item != "obw"]
    next(step for step in run.steps if step.plan.item == "frequency").results[0].value += 1.5
    export_run(run, other := folder.with_name("other"))
    status, printed = command(capsys, "compare", folder, other, "--json")
    changes = {each["first"]["item"]: each["change"] for each in json.loads(printed)["results"] if each["change"] != 0}
    assert (status, changes) == (1, {"frequency": pytest.approx(1.5), "obw": None})
    printed = command(capsys, "compare", folder, other)[1]
    assert all(each in printed for each in ("+1.50 ppm", "pass -> absent", "PASS (simulated", "1 of 13 verdicts"))
