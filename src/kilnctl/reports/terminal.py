"""The report on a terminal."""

import re
from dataclasses import replace
from typing import Literal

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from kilnctl.reports.blocks import Layout, Table, printable, shown
from kilnctl.reports.layout import lay_out
from kilnctl.reports.model import Report
from kilnctl.vocabulary.languages import ENGLISH, Language
from kilnctl.vocabulary.messages import say

_COLOURS = {"complies": "green", "does_not_comply": "red", "not_demonstrated": "yellow"}
_MOST_ROWS = 100
_ROOMY, _LONGEST_WORD = 120, 16  # characters


def print_report(report: Report, console: Console, brief: bool = False, language: Language = ENGLISH) -> None:
    """`brief` gives page one and the means, without the rules, events and settings."""
    layout = lay_out(report, language)

    def show(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style))

    show(layout.title, "bold")
    for each in layout.particulars:
        show(f"{each.name}: {each.text}")
    for stamp in layout.stamps:
        show(stamp.text, "bold")
    show(f"\n{layout.headline}", f"bold {_COLOURS.get(layout.status, '')}")
    for reason in layout.reasons:
        show(f"- {reason}")
    for line in layout.qualifications:
        show(f"* {line}")
    for line in layout.scope:
        show(line, "dim")
    for place, table in enumerate(layout.tables()):
        if place < len(layout.front) or (table.rows and (table.repeats_means or not brief)):
            _print_table(table, layout, console)
    show(f"\n{layout.footer}", "dim")


def _print_table(table: Table, layout: Layout, console: Console) -> None:
    console.print(Text.assemble("\n", (table.title, "bold"), "" if table.rows else f": {table.empty}"))
    if not table.rows:
        return
    if (more := len(table.rows) - _MOST_ROWS) > 0:
        note = say("... and {count:,} more, which the other formats list.", count=more)
        table = replace(table, note=layout.worded(note))
    texts = [[shown(cell, layout.language) for cell in row.cells] for row in table.rows[:_MOST_ROWS]]
    headings = [each.replace("-", "- ") if console.width < _ROOMY else each for each in table.headings]
    # Words and figures are never cut, as far as the screen allows.
    least = [
        min(_LONGEST_WORD, max(map(len, re.split("[ \n]", " ".join(column)))))
        for column in zip(headings, *texts, strict=True)
    ]
    gap = int(sum(least) + 2 * len(least) <= console.width)
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, gap))
    for at, heading in enumerate(headings):
        narrow = console.width < _ROOMY and (table.is_numeric(at) or not gap)
        justify: Literal["left", "right"] = "right" if table.is_numeric(at) else "left"
        grid.add_column(Text(heading), justify=justify, overflow="fold", width=least[at] if narrow else None)
    for row, line in zip(table.rows, texts, strict=False):
        grid.add_row(*map(Text, line), style="red" if row.alert else "")
    console.print(grid)
    if table.note:
        console.print(Text(table.note, "dim"))
