"""Reads each format back as its users' programs would."""

import csv
import io
from html.parser import HTMLParser

import openpyxl
import pypdf

from giteki_cli.main import main
from giteki_methods.listing import Listing
from giteki_methods.records import Evidence, ItemRecord, Run, StepPlan, StepRecord
from giteki_methods.results import Result, margin_of, verdict_of
from giteki_reports.formats import render


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts, self.rows = set(), [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.rows += [[]] * (tag == "tr")

    def handle_data(self, text):
        if text.strip():
            self.texts.append(text.strip())
            if self.lasttag in ("td", "a") and self.rows:
                self.rows[-1] = [*self.rows[-1], text.strip()]


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def workbook(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def cells(content):
    return [cell for sheet in workbook(content) for row in sheet.iter_rows() for cell in row if cell.value is not None]


def pdf_pages(content):
    return [page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages]


def squeezed(text):
    """Without white space, which wrapping moves."""
    return "".join(text.split())


def text_of(run, file_format, lang="en"):
    content = render(run, file_format, lang)
    readers = {
        "html": lambda: Page(content).texts,
        "pdf": lambda: pdf_pages(content),
        "xlsx": lambda: [str(cell.value) for cell in cells(content)],
        "csv": lambda: [value for row in csv_rows(content) for value in row.values()],
    }
    return squeezed("".join(readers[file_format]()))


def result(value, unit, low=None, high=None, quantity="emission", **fields):
    judged = {"margin": margin_of(value, low, high), "verdict": verdict_of(value, value, low, high)}
    fields = {"conditions": {"frequency_hz": 1e9, "voltage_v": 5.0}, "confidence": "text"} | judged | fields
    return Result(item="it", quantity=quantity, clause="一", value=value, unit=unit, low=low, high=high, **fields)


def run_of(run, results, **listing):
    """The same header, with one item that has these results."""
    plan, item = StepPlan(key="it", item="it"), ItemRecord(title="It", clause="一", listing=Listing(**listing))
    header = run.header.model_copy(update={"items": {"it": item}, "plan": [plan], "only": []})
    return Run(header=header, steps=[StepRecord(plan=plan, evidence=Evidence(), results=results)])


def command(capsys, *arguments):
    """The exit status, and all that was printed."""
    status = main(list(map(str, arguments)))
    return status, "".join(capsys.readouterr())
