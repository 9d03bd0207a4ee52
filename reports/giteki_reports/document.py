"""A report as plain blocks of text. Every format draws these, so they all say the same."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from giteki_reports.drawing import Drawing


@dataclass(frozen=True)
class Cell:
    text: str = ""
    tone: str = ""
    """A verdict, `caution`, or `repeated` for what only repeats the row above."""
    link: str = ""
    """The anchor of a section."""


@dataclass(frozen=True)
class Column:
    title: str
    kind: str = "prose"
    """Only `prose` is wrapped while there is a choice. A `figure` is set right, and a `word` left."""


@dataclass
class Table:
    columns: list[Column]
    rows: list[list[Cell]]
    """With no titles, the first cell of each row is its heading."""

    @classmethod
    def of(cls, columns: Sequence[Column], rows: Sequence[Sequence[Cell | str]]) -> "Table":
        """Columns with nothing in them are left out."""
        cells = [[each if isinstance(each, Cell) else Cell(each) for each in row] for row in rows]
        kept = [index for index in range(len(columns)) if any(row[index].text for row in cells)]
        return cls([columns[index] for index in kept], [[row[index] for index in kept] for row in cells])

    @classmethod
    def facts(cls, facts: Sequence[tuple[str, str]]) -> "Table":
        return cls([Column("", "word"), Column("")], [[Cell(name), Cell(text)] for name, text in facts if text])

    @property
    def titled(self) -> bool:
        return any(column.title for column in self.columns)


@dataclass
class Text:
    text: str
    style: str = "plain"
    """`plain`, `small`, `heading`, `notice`, or for the overall verdict a tone."""


@dataclass
class Figures:
    drawings: list[Drawing]


Block = Table | Text | Figures


@dataclass
class Section:
    title: str
    anchor: str
    blocks: list[Block] = field(default_factory=list)


@dataclass
class Document:
    lang: str
    title: str
    stamp: str
    """Stands on every page: that the run was simulated."""
    footer: str
    summary: Section
    """The first page."""
    grid: Section
    items: list[Section]
    records: list[Section]

    @property
    def sections(self) -> list[Section]:
        return [self.summary, self.grid, *self.items, *self.records]
