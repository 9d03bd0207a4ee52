"""`giteki verify` on an export that is edited in each way, with and without new hashes."""

import hashlib
import json
from contextlib import contextmanager

import numpy as np
import pytest

from giteki_reports.export import export_run
from giteki_reports.verify import verify
from tests.benches import registry
from tests.reports.reading import command


def step_file(folder, item):
    steps = {path: json.loads(path.read_bytes()) for path in sorted(folder.glob("evidence/step-*.json"))}
    return next(path for path, step in steps.items() if step["plan"]["item"] == item and step["results"])


@contextmanager
def edited(path):
    content = json.loads(path.read_bytes())
    yield content
    path.write_text(json.dumps(content), encoding="utf-8")


def rehash(folder):
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))
    lines = [f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}\n" for name in names]
    (folder / "SHA256SUMS").write_text("".join(lines), encoding="utf-8", newline="")
    return lines


def problems(folder):
    return "\n".join(verify(folder, registry()).problems)


def test_an_untouched_export_verifies_and_says_what_that_cannot_show(capsys, folder, run):
    manifest = (folder / "SHA256SUMS").read_bytes()
    digest = hashlib.sha256("".join(line for line in rehash(folder) if "evidence/" in line).encode()).hexdigest()
    assert manifest == (folder / "SHA256SUMS").read_bytes()
    (folder / "signed.pdf").touch()
    status, printed = command(capsys, "verify", folder, "--digest", digest[:16].upper())
    assert status == 0
    for each in (digest, f"{len(run.results)} results", "PASS [SIMULATED]", "does not show", "export: signed.pdf"):
        assert each in printed
    assert digest in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("hashes", ["kept", "of the files", "of the files and the trace"])
def test_an_edited_trace_is_named(folder, hashes):
    path = step_file(folder, "spurious")
    levels = np.fromfile(path.with_suffix(".f32"), "<f4")
    with edited(path) as step:
        name, capture = [each for each in step["evidence"]["captures"].items() if "close" in each[0]][-1]
        place = capture["trace"]["levels_dbm"]
        (trace := levels[place["start"] :][: place["points"]])[:] += 3
        if "trace" in hashes:
            place["sha256"] = hashlib.sha256(trace.tobytes()).hexdigest()
    levels.tofile(path.with_suffix(".f32"))
    if hashes != "kept":
        rehash(folder)
    found = problems(folder)
    assert (".f32: the file does not match its hash" in found) == (hashes == "kept")
    assert (f"the trace {name!r} has been changed" in found) == ("trace" not in hashes)
    assert "emission above 1919.6 MHz: verdict is 'pass', but the evidence gives 'fail'" in found


@pytest.mark.parametrize("where", ["result.json", "step"])
@pytest.mark.parametrize(("field", "value"), [("value", 3.99), ("verdict", "fail"), ("high", 25.0), ("note", "fine")])
def test_an_edited_result_is_named_even_with_new_hashes(folder, where, field, value):
    with edited(step_file(folder, "frequency") if where == "step" else folder / where) as content:
        content["results"][0][field] = value
    rehash(folder)
    assert f"frequency error: {field} is {value!r}, but the evidence gives" in problems(folder)


def _reading(folder):
    with edited(step_file(folder, "power")) as step:
        step["evidence"]["values"]["reading_dbm"] += 0.1


def _no_reading(folder):
    with edited(step_file(folder, "power")) as step:
        step["evidence"]["values"] = {}


def _header(**changes):
    def edit(folder):
        with edited(folder / "evidence/run.json") as header:
            header.update({key: change(header[key]) for key, change in changes.items()})

    return edit


def _summary(**changes):
    def edit(folder):
        with edited(folder / "result.json") as summary:
            summary.update({key: change(summary[key]) for key, change in changes.items()})

    return edit


def _page(folder):
    page = folder / "report.html"
    page.write_bytes(page.read_bytes().replace(b"+4.00 ppm", b"+1.00 ppm"))


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (_reading, "power deviation: value is"),
        (_no_reading, "its evidence cannot be judged"),
        (_page, "report.html: it is not the report that this evidence gives"),
        (_summary(verdict=lambda _: "fail"), "result.json: verdict is 'fail', but the evidence gives 'pass'"),
        (_summary(results=lambda results: results[1:]), "frequency error: this result (pass) is missing"),
        (_summary(results=lambda results: [*results, results[0], 7]), "frequency error: the evidence gives no such"),
        (_header(simulated=lambda _: False), "an instrument was simulated"),
        (_header(only=lambda _: []), "the plan has no step of carrier-sense"),
        (_header(equipment=lambda was: was | {"serial": "1"}), "equipment.serial is '1'"),
        (_header(plan=lambda plan: plan[1:]), "it is not a step of the run's plan"),
        (_header(plan=lambda _: 7), "evidence/run.json: plan"),
        (lambda folder: step_file(folder, "frequency").unlink(), "the run is finished, but this step is missing"),
        (lambda folder: step_file(folder, "obw").with_suffix(".f32").unlink(), ".f32: the file is missing"),
        (lambda folder: step_file(folder, "obw").with_suffix(".f32").write_bytes(b"abcde"), "has been changed"),
        (lambda folder: step_file(folder, "obw").write_text("{"), "not a JSON object"),
        (lambda folder: step_file(folder, "obw").write_text("{}"), "not a step with its traces"),
    ],
)
def test_other_edits_are_named_even_with_new_hashes(capsys, folder, edit, named):
    edit(folder)
    rehash(folder)
    status, printed = command(capsys, "verify", folder)
    assert (status, named in printed, "NOT VERIFIED" in printed) == (1, True, True)


def test_only_the_signed_digest_shows_a_forgery_that_is_consistent(capsys, folder, run):
    signed = verify(folder, registry()).digest
    run.header.operator = "someone else"
    export_run(run, folder)
    assert command(capsys, "verify", folder)[0] == 0
    status, printed = command(capsys, "verify", folder, "--digest", signed, "--json")
    assert (status, json.loads(printed)["intact"], f"not {signed}" in printed) == (1, False, True)


def test_the_list_of_hashes_cannot_name_a_file_outside_the_folder(folder):
    with (folder / "SHA256SUMS").open("a") as manifest:
        manifest.write(f"{'0' * 64}  evidence/../../bench.toml\n")
    assert "is not a hash and the name of a file in this folder" in problems(folder)


def test_a_later_format_is_refused_by_name(capsys, folder):
    _header(format=lambda _: 2)(folder)
    status, printed = command(capsys, "verify", folder)
    assert (status, "format: it is 2, and this Giteki reads format 1" in printed) == (2, True)


def test_an_export_from_an_older_version_may_be_worded_differently(folder, run):
    run.header.versions["giteki"] = "0.0.1"
    next(step for step in run.steps if step.results).results[0].note = "as it was worded then"
    export_run(run, folder)
    with edited(folder / "result.json") as summary:
        summary["export"]["software"] = "0.0.1"
        del summary["confidences"], summary["results"][0]["emissions"]
    rehash(folder)
    found = verify(folder, registry())
    assert (found.problems, "Giteki 0.0.1 judged the run" in " ".join(found.remarks)) == ([], True)


@pytest.mark.parametrize("arguments", [["report"], ["rejudge", "--installed", "--reason", "x"]])
def test_edited_evidence_gets_no_new_report(capsys, monkeypatch, folder, arguments):
    monkeypatch.chdir(folder.parent)
    _reading(folder)
    status, printed = command(capsys, *arguments, folder)
    assert (status, "does not match its hash" in printed, list(folder.parent.iterdir())) == (2, True, [folder])
