"""A report as one self-contained page."""

import jinja2

from giteki_protocols.quantities import printable
from giteki_reports.compose import compose
from giteki_reports.document import Figures, Table
from giteki_reports.subject import Subject
from giteki_reports.svg import inline_svg


def render_html(subject: Subject) -> bytes:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("giteki_reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"plain": printable, "svg": inline_svg}
    templates.tests |= {
        "table": lambda block: isinstance(block, Table),
        "figures": lambda block: isinstance(block, Figures),
    }
    return templates.get_template("report.html").render(document=compose(subject)).encode()
