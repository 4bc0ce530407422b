"""What a report is laid out from, whatever the format."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from typing import Any, TypeVar, cast

from kilnctl.compliance.rules import rounded
from kilnctl.controller.labels import labelled
from kilnctl.vocabulary.languages import ENGLISH, Language
from kilnctl.vocabulary.messages import say

Cell = str | int | float | date | datetime | None
Part = TypeVar("Part")
NONE = say("None.")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    alert: bool = False  # shown apart, and always backed by a word in the row


@dataclass(frozen=True)
class Table:
    """Floats have the decimals to which they are judged. A datetime is naive, in the report's zone."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    empty: str = NONE  # what stands in for no rows
    repeats_means: bool = False  # it shows days or half-hours side by side
    key: str = ""  # of a table that page one may show in part, and a later page in full

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row.cells[column], int | float) for row in self.rows)


@dataclass(frozen=True)
class Trace:
    """Values that each hold from one edge to the next. NaN leaves a hole."""

    label: str
    edges: Sequence[float]
    values: Sequence[float]


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    traces: Sequence[Trace]  # the fine one first
    limits: Sequence[Trace]
    over: Sequence[tuple[float, float]]  # the time and value of what breaks a limit
    holes: Sequence[tuple[float, float]]  # time that could not be judged
    points: bool = False  # each value belongs to the moment of its first edge
    two_sided: bool = False  # each limit holds below zero too


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Table | Chart]


@dataclass(frozen=True)
class Particular:
    name: str
    text: str
    strong: bool = False


@dataclass(frozen=True)
class Stamp:
    text: str
    alert: bool = False


@dataclass(frozen=True)
class Layout:
    title: str
    site: str
    period: str
    zone: tzinfo
    particulars: Sequence[Particular]
    stamps: Sequence[Stamp]
    watermark: str
    headline: str
    status: str
    reasons: Sequence[str]
    scope: Sequence[str]
    footer: str
    qualifications: Sequence[str] = ()
    signed: Sequence[str] = ()  # what is to be filled in by hand at the foot of page one
    front: Sequence[Table] = field(default_factory=list)  # page one
    sections: Sequence[Section] = field(default_factory=list)
    language: Language = ENGLISH
    labels: Mapping[str, str] = field(default_factory=dict)

    def worded(self, part: Part) -> Part:
        """In the layout's language, and with labels for names."""
        return worded(part, lambda text: self.language(labelled(text, self.labels)))

    def cover(self) -> list[tuple[str, str]]:
        """Page one's text, as named items."""
        groups = (
            (say("Title"), [self.title]),
            *((each.name, [each.text]) for each in self.particulars),
            (say("Stamp"), [each.text for each in self.stamps]),
            (say("Verdict"), [self.headline]),
            (say("Reason"), self.reasons),
            (say("Qualification"), self.qualifications),
            (say("Note"), self.scope),
            (say("Made by"), [self.footer]),
        )
        return [(self.worded(name), text) for name, texts in groups for text in texts]

    def tables(self) -> list[Table]:
        """Each once, at its full length. Those of page one come first."""
        later = [block for each in self.sections for block in each.blocks if isinstance(block, Table)]
        whole = {table.key: table for table in later}
        front = [whole.get(table.key, table) if table.key else table for table in self.front]
        return front + [table for table in later if not any(table is each for each in front)]


def worded(part: Part, word: Callable[[str], str]) -> Part:
    """A text, or a block with all its texts, as `word` gives them. A language will do."""
    return cast(Part, _worded(part, word))


def _worded(part: Any, word: Callable[[str], str]) -> Any:
    if isinstance(part, str):
        return word(part)
    if isinstance(part, list | tuple):
        return (list if isinstance(part, list) else tuple)(_worded(each, word) for each in part)
    if isinstance(part, Layout | Particular | Stamp | Section | Table | Row | Chart | Trace):
        return type(part)(**{name: _worded(each, word) for name, each in vars(part).items()})
    return part


def exact(number: float | None) -> Cell:
    """A limit or a setting, which is never rounded."""
    if number is None or number != int(number):
        return number if number is None or round(number, 2) == number else say("{value:g}", value=number)
    return int(number)


def printable(text: str) -> str:
    """Without what would steer a terminal or reorder the words around it."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def shown(cell: Cell, language: Language = ENGLISH) -> str:
    match cell:
        case None:
            return "–"
        case datetime():
            return language.write(cell, "%Y-%m-%d %H:%M:%S" if cell.second else "%Y-%m-%d %H:%M")
        case date():
            return language.write(cell)
        case float():
            return language.write(rounded(cell), ",.2f")
        case int():
            return language.write(cell, ",")
        case _:
            return printable(str(cell))
