"""What every format must say, in both languages."""

import io
import json

import pypdf
import pytest

from giteki_methods.records import JournalEntry
from giteki_methods.results import Result
from giteki_reports.evidence import digest_of
from giteki_reports.export import export_run
from giteki_reports.formats import FORMATS, render
from tests.benches import simulated
from tests.reports.reading import Page, cells, command, csv_rows, pdf_pages, result, run_of, squeezed, text_of, workbook

every_format = pytest.mark.parametrize("file_format", FORMATS)


@every_format
@pytest.mark.parametrize(
    ("lang", "expected"),
    [
        ("en", ["PASS (simulated, some items only)", "Unwanted emissions", "Simple acceptance", "not asked for"]),
        (
            "ja",
            ["良（シミュレーション、一部の項目のみ）", "不要発射の強度", "単純受入れ", "雑音レベルを超える発射なし"],
        ),
    ],
)
def test_each_format_gives_the_verdict_and_the_digest(run, file_format, lang, expected):
    text = text_of(run, file_format, lang)
    assert [each for each in [*expected, digest_of(run)] if squeezed(each) not in text] == []


def test_the_first_page_of_a_pdf_stands_alone_and_every_page_is_marked(run):
    content = render(run, "pdf", "ja")
    first, *others = pages = list(map(squeezed, pdf_pages(content)))
    for each in ("Sensornode", "active950", "一部答申", "総合判定", "+4.00ppm", "-30.00dBm/MHz以下", "未実施"):
        assert each in first
    assert "試験周波数及び電源電圧ごとの結果" in others[0]
    assert all("シミュレーション" in page and digest_of(run)[:16] in page for page in pages)
    fonts = [
        font.get_object()
        for page in pypdf.PdfReader(io.BytesIO(content)).pages
        for font in page["/Resources"]["/Font"].values()
    ]
    assert all("/FontFile2" in font["/FontDescriptor"] for font in fonts)


def test_the_page_records_the_bench_and_needs_no_other_file(run):
    page, analyzer = Page(render(run, "html", "en")), run.header.instruments[0]
    (row,) = [" ".join(row) for row in page.rows if analyzer.identity.serial in " ".join(row)]
    for each in (analyzer.identity.maker, analyzer.identity.model, analyzer.driver, *analyzer.calibration.values()):
        assert each in row
    assert ["Room", "23 °C, 55 %RH"] in page.rows
    assert ["Operator", run.header.operator] in page.rows
    assert any(row[:1] == ["Software and drivers"] and "giteki 0." in row[1] for row in page.rows)
    assert "svg" in page.tags
    assert not page.tags & {"script", "link", "img", "iframe"}


def test_settings_show_what_was_required_beside_what_was_read_back(run):
    capture = next(step for step in run.steps if step.plan.item == "obw").evidence.captures["sweep-1"]
    capture.asked = capture.asked.model_copy(update={"rbw_hz": 1e3})
    settings = capture.trace.settings.model_copy(update={"rbw_hz": 30e3})
    capture.trace = capture.trace.model_copy(update={"settings": settings})
    (row,) = [row for row in Page(render(run, "html", "en")).rows if "1 kHz → 30 kHz" in row]
    assert row[-1] == "the analyzer's rbw_hz read back as 30000, not 1000"


def test_tables_hold_numbers_as_numbers(run):
    rows = csv_rows(render(run, "csv", "en"))
    (spur,) = [row for row in rows if row["Frequency"] and abs(float(row["Frequency"]) - 2500) < 1]
    assert float(spur["Value"]) == pytest.approx(-32, abs=0.3)
    assert [spur[key] for key in ("Upper limit", "Unit", "U (k = 2)", "Verdict")] == ["-30.0", "dBm/MHz", "1.0", "pass"]
    assert len(rows) == 1 + len(run.results)
    titles, *lines = workbook(render(run, "xlsx", "en"))["Results"].values
    assert [line[titles.index("Value")] for line in lines] == [
        float(row["Value"]) if row["Value"] else None for row in rows
    ]


@every_format
@pytest.mark.parametrize(
    ("confidence", "high", "english", "japanese"),
    [
        ("draft", 0.0, "pass (provisional)", "良（暫定）"),
        ("user", 0.0, "pass (user's limit)", "良（利用者指定の許容値）"),
        ("unconfirmed", None, "measured (limit unconfirmed)", "判定なし（許容値未確認）"),
        ("secondary", 0.0, "Second-hand limits (1)", "二次資料による許容値（1 件）"),
    ],
)
def test_a_doubtful_limit_is_marked(run, file_format, confidence, high, english, japanese):
    marked = run_of(run, [result(-5.0, "dBm", high=high, confidence=confidence)])
    assert squeezed(english) in text_of(marked, file_format)
    assert squeezed(japanese) in text_of(marked, file_format, "ja")


def test_a_firm_pass_on_a_real_bench_carries_no_mark(run):
    firm = run_of(run, [result(-5.0, "dBm", high=0.0)])
    firm.header.simulated, firm.header.uncertainty = False, {}
    overall = csv_rows(render(firm, "csv", "en"))[0]
    assert (overall["Verdict"], overall["Simulated"]) == ("PASS", "")
    assert overall["Note"].startswith("Simple acceptance")
    assert "No uncertainty budget was given" in overall["Note"]


def test_the_first_page_names_everything_that_stands_in_the_way_of_a_pass(run):
    doubt = Result(item="it", quantity="it", clause="一", verdict="invalid", note="the analyzer was overloaded")
    stopped = run_of(run, [result(1.0, "dBm", high=0.0), doubt, result(3.0, "dBm")])
    header = stopped.header
    header.state, header.message, header.not_run = "aborted", "aborted by Sato", {"obw": "the bench has no analyzer"}
    header.journal.append(
        JournalEntry(time="", event="calibration overridden", who="Sato", text="sa was due on 2020-01-01: rush")
    )
    header.instruments[0].calibration["due"], header.instruments[1].calibration = "2020-01-01", {}
    first, *others = map(squeezed, pdf_pages(render(stopped, "pdf", "en")))
    for each in (
        *("FAIL", "Failed (1)", "The run is aborted", "aborted by Sato", "Not judged (1)", "the bench has no analyzer"),
        *(
            "Invalid (1): It. First cause: the analyzer was overloaded",
            "overridden by Sato: sa was due on 2020-01-01: rush",
        ),
        f"No calibration due date is recorded for: {header.instruments[1].name}",
    ):
        assert squeezed(each) in first
    assert "2020-01-01overdue" in "".join(others)


@every_format
def test_a_run_with_no_steps_has_no_verdict(run, file_format):
    run.steps, run.header.state, run.header.room, run.header.started, run.header.ended = [], "queued", {}, "", ""
    assert "NOVERDICT" in text_of(run, file_format)


@pytest.mark.parametrize(
    "name", ["=1+1", "<script>alert(1)</script>", "@SUM(A1)", "-2+3", "＝1+1", "{0} {x} <b>&amp;", ") Tj ("]
)
def test_a_name_stays_text(run, name, tmp_path):
    named = run_of(run, [result(-5.0, "dBm", high=0.0, quantity=name, note=name, source=name)])
    header = named.header
    header.equipment["name"] = header.operator = header.instruments[0].identity.model = header.items["it"].title = name
    page = Page(render(named, "html", "ja"))
    assert name in page.texts
    assert not page.tags & {"script", "b"}
    assert squeezed(name) in text_of(named, "pdf", "ja")
    sheet = cells(render(named, "xlsx", "ja"))
    assert {cell.data_type for cell in sheet} == {"s", "n"}
    formula = name[0] in "=@-＝"
    assert {cell.quotePrefix for cell in sheet if cell.value == name} == {formula}
    row = csv_rows(render(named, "csv", "en"))[1]
    assert {row[key] for key in ("Equipment", "Item", "Quantity", "Note", "Limit source")} == {"'" * formula + name}
    export_run(named, tmp_path)
    assert json.loads((tmp_path / "result.json").read_bytes())["equipment"]["name"] == name


@every_format
def test_control_characters_long_text_and_rare_glyphs_are_shown(run, file_format):
    odd = run_of(run, [result(-5.0, "dBm", high=0.0, note="word " * 3000 + "end")])
    odd.header.equipment["name"] = "a\x1b[2J\x00😀" + "長" * 9000
    text = text_of(odd, file_format)
    assert "a\\x1b[2J\\x00" + ("[U+1F600]" if file_format == "pdf" else "😀") in text
    assert "wordend" in text


def test_result_json_is_strict_json(run, tmp_path):
    export_run(run_of(run, [result(1.0, "s", low=0.1, between=(1.0, float("inf")))]), tmp_path)
    written = json.loads((tmp_path / "result.json").read_bytes(), parse_constant=pytest.fail)
    assert (written["format"], written["confidences"], written["results"][0]["between"]) == (
        1,
        {"text": 1},
        [1.0, None],
    )


def test_the_commands_read_a_run_from_the_daemon_or_from_a_folder(capsys, tmp_path):
    with simulated() as bench:
        number, target = bench.run("frequency")["id"], ("--connect", bench.address)
        assert command(capsys, "report", number, *target, "--lang", "ja", "--out", tmp_path / "a.csv")[0] == 0
        assert command(capsys, "export", number, *target, "--out", tmp_path / "run")[0] == 0
        assert command(capsys, "report", 99, *target) == (2, "giteki: there is no run 99\n")
    assert (
        command(capsys, "report", tmp_path / "run", "--format", "csv", "--lang", "ja", "--out", tmp_path / "b")[0] == 0
    )
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b").read_bytes()
    assert csv_rows((tmp_path / "b").read_bytes())[1]["判定"] == "良"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "--format", "pdf", "--out", "a.csv"], "not a name for --format pdf"),
        (["run", "--lang", "ja", "--out", "run/report.html"], "would no longer verify"),
        (["run", "--format", "csv", "--out", "run/evidence"], "run/evidence: Is a directory"),
        (["run/evidence"], "it has no SHA256SUMS"),
        (["nowhere"], "it is not a folder"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(capsys, monkeypatch, folder, arguments, cause):
    monkeypatch.chdir(folder.parent)
    before = sorted(folder.parent.rglob("*"))
    status, printed = command(capsys, "report", *arguments)
    assert (status, cause in printed, sorted(folder.parent.rglob("*"))) == (2, True, before)
