"""A report as A4 pages. Text is only ever drawn, never parsed as markup."""

import io
from collections.abc import Iterator
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, CondPageBreak, Flowable, Frame, PageBreak, PageTemplate, Spacer
from reportlab.platypus import Table as Grid

from giteki_reports import drawing
from giteki_reports.compose import compose
from giteki_reports.document import Document, Figures, Table, Text
from giteki_reports.subject import Subject
from giteki_reports.typesetting import FONT, drawable, least_width, load_font, share_out, width_of, wrap

_MARGIN, _LEADING, _PADDING = 40.0, 1.3, 3.0
_WIDTH = A4[0] - 2 * _MARGIN
_CELL_SIZE, _CAPTION_SIZE = 7.0, 6.5
_ROWS_AT_ONCE = 400
"""Splitting a table over pages copies what is left of it, so a long one is set in parts."""
_INK, _MUTED, _RULE, _SHADE, _NOTICE = map(HexColor, ("#1c2430", "#4a5565", "#c8cfd8", "#eef1f5", "#fff6df"))
_AMBER = HexColor("#8a5300")
_TONES = {"pass": HexColor("#146c2e"), "fail": HexColor("#b3261e"), "skipped": _MUTED, "repeated": HexColor("#7b8594")}
_SIZES = {"title": 17.0, "section": 12.0, "heading": 8.5, "plain": 8.0, "notice": 8.0, "small": 7.0}
_VERDICT_SIZE = 13.0
_TOTAL = "total-pages"


def render_pdf(subject: Subject) -> bytes:
    load_font()
    document, file = compose(subject), io.BytesIO()
    frame = Frame(_MARGIN, _MARGIN, _WIDTH, A4[1] - 2 * _MARGIN, 0, 0, 0, 0)
    BaseDocTemplate(
        file,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[frame], onPageEnd=lambda canvas, _: _margins(canvas, document))],
        title=drawable(document.title),
        author=drawable(subject.header.operator),
        subject=drawable(document.footer),
        creator="Giteki",
        lang=document.lang,
        initialFontName=FONT,
    ).build(list(_story(document)), canvasmaker=_CountingCanvas)
    return file.getvalue()


class _CountingCanvas(Canvas):
    """Every page shows the number of pages, so that a missing one is noticed."""

    section = ""
    """The title of the one that the page ends in."""

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        self.beginForm(_TOTAL)
        self.setFont(FONT, _CELL_SIZE)
        self.drawString(A4[0] - _MARGIN - 14, _MARGIN - 18, str(pages))
        self.endForm()
        super().save()


def _margins(canvas: Any, document: Document) -> None:
    canvas.setFont(FONT, _CELL_SIZE)
    canvas.setFillColor(_MUTED)
    canvas.drawString(_MARGIN, _MARGIN - 18, drawable(document.footer))
    canvas.drawRightString(
        A4[0] - _MARGIN - 16,
        _MARGIN - 18,
        f"{wrap(canvas.section, _CELL_SIZE, _WIDTH / 2 - 50)[0]}　　{canvas.getPageNumber()} /",
    )
    canvas.doForm(_TOTAL)
    canvas.drawString(_MARGIN, A4[1] - _MARGIN + 12, wrap(drawable(document.title), _CELL_SIZE, _WIDTH - 100)[0])
    canvas.setFont(FONT, 10)
    canvas.setFillColor(_AMBER)
    canvas.drawRightString(A4[0] - _MARGIN, A4[1] - _MARGIN + 12, document.stamp)


def _story(document: Document) -> Iterator[Flowable]:
    for section in document.sections:
        first = section is document.summary
        yield from [] if first else [PageBreak()] if section is document.grid else [Spacer(0, 14), CondPageBreak(110)]
        yield _Bookmark(section.anchor, drawable(section.title))
        yield from _text(Text(section.title, "title" if first else "section"))
        for block in section.blocks:
            if isinstance(block, Table):
                yield from _table(block)
            elif isinstance(block, Figures):
                yield from (_Plots(block.drawings[at : at + 2]) for at in range(0, len(block.drawings), 2))
            else:
                yield from _text(block)


def _text(block: Text) -> Iterator[Flowable]:
    """A row for each line, so that a long text can go on to the next page."""
    size, style = _SIZES.get(block.style, _VERDICT_SIZE), block.style
    boxed = style not in _SIZES
    colour = _TONES.get(style, _AMBER) if boxed else _MUTED if style == "small" else _INK
    indent = 6.0 if boxed or style == "notice" else 0.0
    lines = wrap(drawable(block.text), size, _WIDTH - 2 * indent)
    rules = [*_rules(size, indent, 5 if boxed else 1.5 if indent else 0.5), ("TEXTCOLOR", (0, 0), (-1, -1), colour)]
    rules += [("BOX", (0, 0), (-1, -1), 1.2, colour)] * boxed
    rules += [("BACKGROUND", (0, 0), (-1, -1), _NOTICE)] * (style == "notice")
    rules += [("LINEBELOW", (0, -1), (-1, -1), 0.8, _INK)] * (style == "section")
    if style == "heading":
        yield from (Spacer(0, 6), CondPageBreak(50))
    yield Grid(
        [[line] for line in lines], [_WIDTH], style=rules, spaceAfter=1 if style == "small" else 6 if boxed else 3
    )


def _rules(size: float, across: float, down: float) -> list[Any]:
    whole = (0, 0), (-1, -1)
    paddings = {"LEFTPADDING": across, "RIGHTPADDING": across, "TOPPADDING": down, "BOTTOMPADDING": down}
    return [("FONT", *whole, FONT, size, size * _LEADING), ("VALIGN", *whole, "TOP")] + [
        (name, *whole, amount) for name, amount in paddings.items()
    ]


def _table(table: Table) -> Iterator[Flowable]:
    if not table.rows:
        return
    titles = [drawable(column.title) for column in table.columns]
    texts = [[drawable(cell.text) for cell in row] for row in table.rows]
    widths = _widths(table, titles, texts)

    def wrapped(row: list[str]) -> list[str]:
        fitted = zip(row, widths, strict=True)
        return ["\n".join(wrap(text, _CELL_SIZE, width - 2 * _PADDING + 0.01)) for text, width in fitted]

    head = [wrapped(titles)] if table.titled else []
    shared = [*_rules(_CELL_SIZE, _PADDING, 1.5), ("LINEBELOW", (0, 0), (-1, -1), 0.3, _RULE)]
    shared += [("TEXTCOLOR", (0, 0), (-1, -1), _INK), ("BACKGROUND", (0, 0), (-1, 0) if head else (0, -1), _SHADE)]
    shared += [("ALIGN", (x, 0), (x, -1), "RIGHT") for x, each in enumerate(table.columns) if each.kind == "figure"]
    for start in range(0, len(texts), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        tones = [
            ("TEXTCOLOR", (x, y), (x, y), _TONES.get(cell.tone, _AMBER))
            for y, row in enumerate(table.rows[part], len(head))
            for x, cell in enumerate(row)
            if cell.tone
        ]
        rows = head + [wrapped(row) for row in texts[part]]
        # Only a row that is taller than a page is ever split.
        tall = any(text.count("\n") > 40 for row in rows for text in row)
        yield Grid(
            rows, widths, style=shared + tones, repeatRows=len(head), splitInRow=tall, spaceBefore=3, spaceAfter=5
        )


def _widths(table: Table, titles: list[str], texts: list[list[str]]) -> list[float]:
    columns = [set(column) for column in zip(*texts, strict=True)]
    least, unbroken, whole = [], [], []
    for column, title, cells in zip(table.columns, titles, columns, strict=True):
        widest = max(width_of(each, _CELL_SIZE) for each in cells) + 2 * _PADDING
        least.append(min(_WIDTH / 4, max(least_width(each, _CELL_SIZE) for each in {title, *cells}) + 2 * _PADDING))
        unbroken.append(min(widest, 50) if column.kind == "prose" else widest)
        whole.append(max(widest, width_of(title, _CELL_SIZE) + 2 * _PADDING))
    if not table.titled:
        return [whole[0] + 10, _WIDTH - whole[0] - 10]
    return share_out(_WIDTH, [least, unbroken, whole])


class _Bookmark(Flowable):
    def __init__(self, anchor: str, title: str) -> None:
        super().__init__()
        self._anchor, self._title = anchor, title

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self._anchor, 0, 0)
        self.canv.addOutlineEntry(self._title, self._anchor)
        assert isinstance(self.canv, _CountingCanvas)
        self.canv.section = self._title


class _Plots(Flowable):
    """Two drawings side by side, each above its caption."""

    _SCALE = _WIDTH / 2 / drawing.WIDTH

    def __init__(self, drawings: list[drawing.Drawing]) -> None:
        super().__init__()
        self._drawings = drawings
        self._captions = [wrap(drawable(each.title), _CAPTION_SIZE, _WIDTH / 2 - 30)[:4] for each in drawings]
        self.width = _WIDTH
        self.height = drawing.HEIGHT * self._SCALE + max(map(len, self._captions)) * _CAPTION_SIZE * _LEADING + 8

    def draw(self) -> None:
        for place, (each, caption) in enumerate(zip(self._drawings, self._captions, strict=True)):
            self.canv.saveState()
            self.canv.translate(place * _WIDTH / 2, self.height - 4)
            self.canv.setFont(FONT, _CAPTION_SIZE)
            self.canv.setFillColor(_MUTED)
            for number, line in enumerate(caption, 1):
                self.canv.drawString(19, -drawing.HEIGHT * self._SCALE - number * _CAPTION_SIZE * _LEADING + 2, line)
            self.canv.scale(self._SCALE, self._SCALE)
            _paint(self.canv, each)
            self.canv.restoreState()


def _paint(canvas: Canvas, picture: drawing.Drawing) -> None:
    canvas.setLineJoin(1)
    for stroke in picture.strokes:
        canvas.setStrokeColor(HexColor(stroke.colour))
        canvas.setLineWidth(stroke.width)
        canvas.setDash([4, 3] if stroke.dashed else [])
        # Written as one string, since the library's own path calls cost several times the rest of the report.
        first, *rest = (f"{x:g} {-y:g}" for x, y in stroke.points)
        canvas.addLiteral(f"{first} m {''.join(f'{point} l ' for point in rest)}S")
    canvas.setFont(FONT, drawing.FONT_SIZE)
    write = {"start": canvas.drawString, "middle": canvas.drawCentredString, "end": canvas.drawRightString}
    for label in picture.labels:
        canvas.setFillColor(HexColor(label.colour))
        write[label.anchor](label.x, -label.y, drawable(label.text))
