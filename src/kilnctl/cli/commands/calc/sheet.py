"""A calculation's inputs and results, as tables or as JSON."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isfinite
from typing import Any, NamedTuple, get_type_hints

from kilnctl.cli.options import print_json, terminal


class Row(NamedTuple):
    key: str
    label: str
    value: Any
    unit: str = ""
    decimals: int | None = None  # None shows an input as it was given


class Grid(NamedTuple):
    """A table for the terminal alone. Its first column is text, and the others are aligned as numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def rows_of(result: Any) -> list[Row]:
    """The fields of a result whose annotations say how they are shown."""
    hints = get_type_hints(type(result), include_extras=True)
    shown = {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}
    return [
        Row(name, how.label, getattr(result, name), how.unit, how.decimals) for name, how in shown.items()
    ]


def figure(value: Any, decimals: int | None = None) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or not isfinite(value):
        return "none"
    return f"{value:z.8g}" if decimals is None else f"{value:z.{decimals}f}"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:z.10g}") if isfinite(value) else None
    return value


@dataclass(frozen=True)
class Sheet:
    """`grids` and `more` say the same: to the terminal, and in JSON. `tabled` results are in a grid."""

    title: str
    inputs: Sequence[Row]
    results: Sequence[Row]
    grids: Sequence[Grid] = ()
    more: dict[str, Any] = field(default_factory=dict)
    tabled: Sequence[Row] = ()

    def show(self, warnings: Sequence[str], as_json: bool) -> None:
        inputs = [row for row in self.inputs if row.value is not None]
        if as_json:
            results = [*self.tabled, *self.results]
            document = {row.key: row.value for row in results} | {
                "inputs": {row.key: row.value for row in inputs},
                "units": {row.key: row.unit for row in (*inputs, *results) if row.unit},
                "warnings": warnings,
            }
            print_json(_plain(document | self.more))
        else:
            self._print(inputs)
        for warning in warnings:
            print(f"Warning: {warning}", file=sys.stderr)

    def _print(self, inputs: Sequence[Row]) -> None:
        from rich import box
        from rich.table import Table

        console = terminal()
        console.print(self.title, style="bold")
        table = Table(box=None, show_header=False, padding=(0, 1))
        for justify in ("left", "right", "left"):
            table.add_column(justify=justify)
        for heading, rows in (("Given", inputs), ("Results", self.results)):
            if rows:
                table.add_row()
                table.add_row(heading, style="bold")
            for row in rows:
                shown = figure(row.value, row.decimals)
                table.add_row(f"  {row.label}", shown, "" if shown == "none" else row.unit)
        console.print(table)
        for grid in self.grids:
            table = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
            for place, heading in enumerate(grid.header):
                table.add_column(heading, justify="right" if place else "left")
            for cells in grid.rows:
                table.add_row(*cells)
            console.print(f"\n {grid.title}", style="bold")
            console.print(table)
