"""A run as one self-contained page."""

from collections import Counter

import jinja2

from giteki_methods.records import Run
from giteki_protocols.quantities import format_duration, format_quantity
from giteki_reports import svg, wording
from giteki_reports.drawing import draw
from giteki_reports.plots import curves_of


def render_html(run: Run) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("giteki_reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    results = run.results
    figures = [
        (step.plan, plot.title, svg.inline_svg(draw(curves_of(plot, step.evidence, run.header.paths))))
        for step in run.steps
        for plot in step.plots
    ]
    return templates.get_template("report.html").render(
        header=run.header,
        verdict=run.verdict,
        results=results,
        counts=Counter(result.verdict for result in results),
        figures=figures,
        wording=wording,
        svg=svg,
        quantity=format_quantity,
        duration=format_duration,
    )
