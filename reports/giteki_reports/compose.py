"""A run as a document."""

from giteki_reports.document import Document
from giteki_reports.sections.grid import grid
from giteki_reports.sections.items import item_section
from giteki_reports.sections.records import record_sections
from giteki_reports.sections.summary import overall_text, summary
from giteki_reports.subject import Subject

_SHORT_DIGEST = 16


def compose(subject: Subject, with_plots: bool = True) -> Document:
    header = subject.header
    return Document(
        lang=subject.say.code,
        title=f"{header.equipment['name']}: {overall_text(subject)}",
        stamp=subject.stamp,
        footer=f"{subject.run_name} · {header.standard} · SHA-256 {subject.digest[:_SHORT_DIGEST]}…",
        summary=summary(subject),
        grid=grid(subject),
        items=[item_section(subject, item, with_plots) for item in subject.by_item],
        records=list(record_sections(subject)),
    )
