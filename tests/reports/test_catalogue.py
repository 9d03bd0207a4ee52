"""The Japanese catalogues, and every standard's campaign from end to end."""

import ast
import re
from pathlib import Path

import pytest

import giteki_reports
from giteki_reports.compose import compose
from giteki_reports.export import export_run, fetch_run
from giteki_reports.flat import flat_rows
from giteki_reports.formats import FORMATS, render
from giteki_reports.language import catalogue
from giteki_reports.subject import Subject
from giteki_reports.verify import verify
from tests.benches import registry, simulated


def test_every_label_in_the_code_has_its_japanese():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in Path(giteki_reports.__file__).parent.rglob("*.py")]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    firsts = [call.args[0] for call in calls if ast.unparse(call.func).endswith("label") and call.args]
    used = {first.value for first in firsts if isinstance(first, ast.Constant)}
    assert len(used) > 40
    assert used - catalogue("labels").keys() == set()


@pytest.mark.parametrize("table", ["labels", "sentences"])
def test_no_translation_drops_a_figure(table):
    for english, japanese in catalogue(table).items():
        figures = [1000 + index for index in range(len(re.findall(r"\{.*?\}", english)))]
        assert all(str(each) in japanese.format(*figures) for each in figures), english


@pytest.mark.slow
@pytest.mark.timeout(900)
@pytest.mark.parametrize("planted", [{}, {"dead": "true"}], ids=["sound", "dead"])
@pytest.mark.parametrize("standard", registry().standard_ids)
def test_every_standard_verifies_and_is_reported_in_japanese(standard, planted, tmp_path):
    with simulated(standard, declared_purpose="design", **planted) as bench:
        run = fetch_run(bench.client.call, bench.client.run(bench.equipment).wait(800)["id"])
    export_run(run, tmp_path, "ja")
    assert verify(tmp_path, registry()).problems == []
    assert all(render(run, file_format, "ja") for file_format in FORMATS)
    run.header.journal = []
    subject = Subject(run, "ja", "")
    assert compose(subject).items
    assert list(flat_rows(subject))
    sources = {each.source for each in run.results}
    assert {text for text in subject.say.missing if not any(text in source for source in sources)} == set()
