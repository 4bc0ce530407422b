"""The report on a terminal."""

from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from kilnctl.reports.blocks import Table, printable, shown
from kilnctl.reports.layout import lay_out
from kilnctl.reports.model import Report

_COLOURS = {"complies": "green", "does_not_comply": "red", "not_demonstrated": "yellow"}
_MOST_ROWS = 100


def print_report(report: Report, console: Console, brief: bool = False) -> None:
    """`brief` gives page one and the means, without the rules, events and settings."""
    layout = lay_out(report)

    def say(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style))

    say(layout.title, "bold")
    for heading, text in layout.particulars:
        say(f"{heading}: {text}")
    for stamp in layout.stamps:
        say(stamp, "bold")
    say(f"\n{layout.headline}", f"bold {_COLOURS.get(layout.status, '')}")
    for reason in layout.reasons:
        say(f"- {reason}")
    for line in layout.scope:
        say(line, "dim")
    front = {each.title for each in layout.front}
    for table in layout.tables():
        if table.title in front or (table.rows and (table.repeats_means or not brief)):
            print_table(table, console)
    say(f"\n{layout.footer}", "dim")


def print_table(table: Table, console: Console) -> None:
    console.print(Text.assemble("\n", (table.title, "bold"), "" if table.rows else f": {table.empty}"))
    if not table.rows:
        return
    if (more := len(table.rows) - _MOST_ROWS) > 0:
        table = replace(table, note=f"... and {more:,} more, which the other formats list.")
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for at, heading in enumerate(table.headings):
        grid.add_column(Text(heading), justify="right" if table.is_numeric(at) else "left", overflow="fold")
    for row in table.rows[:_MOST_ROWS]:
        grid.add_row(*(Text(shown(cell)) for cell in row.cells), style="red" if row.alert else "")
    console.print(grid)
    if table.note:
        console.print(Text(table.note, "dim"))
