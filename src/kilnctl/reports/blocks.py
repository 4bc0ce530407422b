"""What a report is laid out from, whatever the format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, tzinfo

from kilnctl.compliance.rules import rounded

Cell = str | int | float | date | datetime | None
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    alert: bool = False  # shown apart, and always backed by a word in the row


@dataclass(frozen=True)
class Table:
    """Floats have two decimals, as they are judged. A datetime is naive, in the report's zone."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    empty: str = "None."  # what stands in for no rows
    repeats_means: bool = False  # it shows days or half-hours side by side

    def shortened(self, most: int) -> "Table":
        if len(self.rows) <= most:
            return self
        note = f"The first {most} of {len(self.rows):,}; all follow under the same heading. {self.note}"
        return replace(self, rows=self.rows[:most], note=note.strip())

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


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Table | Chart]


@dataclass(frozen=True)
class Layout:
    title: str
    site: str
    period: str
    zone: tzinfo
    particulars: Sequence[tuple[str, str]]
    stamps: Sequence[str]
    watermark: str
    headline: str
    status: str
    reasons: Sequence[str]
    scope: Sequence[str]
    footer: str
    front: Sequence[Table] = field(default_factory=list)  # page one
    sections: Sequence[Section] = field(default_factory=list)

    def cover(self) -> list[tuple[str, str]]:
        """Page one's text, as named items."""
        groups = {
            "Stamp": self.stamps,
            "Verdict": [self.headline],
            "Reason": self.reasons,
            "Note": self.scope,
        }
        items = [(name, text) for name, texts in groups.items() for text in texts]
        return [("Title", self.title), *self.particulars, *items, ("Made by", self.footer)]

    def tables(self) -> list[Table]:
        """Each once, at its full length."""
        later = [block for each in self.sections for block in each.blocks if isinstance(block, Table)]
        return list({table.title: table for table in (*self.front, *later)}.values())


def printable(text: str) -> str:
    """Without what would steer a terminal or reorder the words around it."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def shown(cell: Cell) -> str:
    match cell:
        case None:
            return "–"
        case datetime():
            return cell.isoformat(" ", "seconds" if cell.second else "minutes")
        case float():
            return f"{rounded(cell):,.2f}"
        case int():
            return f"{cell:,}"
        case _:
            return printable(str(cell))
