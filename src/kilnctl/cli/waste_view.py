"""The waste register on a terminal. Times are on the site's clocks."""

from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo

from rich.table import Column, Table

from kilnctl.cli.options import terminal
from kilnctl.reports.blocks import printable
from kilnctl.waste.account import AshLine, Change, Charge, ConsignmentLine, Line, Waiting
from kilnctl.waste.merging import Merged
from kilnctl.waste.sheets import Sheet

_NUMBERS = {"No.", "Line", "kg", "Left, kg"}
_MOST_LAID_OUT = 300  # rows; more are printed with tabs between the cells, which is far quicker


def print_consignments(lines: Sequence[ConsignmentLine], zone: tzinfo) -> None:
    rows = (
        (
            *(
                str(it.number),
                _local(it.at, zone),
                str(it.category),
                it.supplier,
                it.document,
                it.description,
            ),
            *(_kg(it.mass_kg), _left(it), _remarks(it)),
        )
        for it in lines
    )
    headings = ("No.", "Arrived", "Cat.", "Supplier", "Document", "Description", "kg", "Left, kg", "Remarks")
    _print(headings, rows, "No consignments.")


def print_waiting(stock: Waiting, zone: tzinfo) -> None:
    if not stock.consignments:
        print("Nothing waits. Any charge now comes from no consignment.")
        return
    print_consignments(stock.consignments, zone)
    total = f"{'At most ' if stock.kg is None else ''}{_kg(stock.at_most_kg)} kg in stock."
    why = "as chosen" if stock.chosen else "the oldest"
    print(f"{total} Charges come from consignment {stock.consignments[0].number}, {why}.")


def print_ash(lines: Sequence[AshLine], zone: tzinfo) -> None:
    rows = (
        (
            str(it.number),
            _local(it.at, zone),
            it.recipient,
            it.document,
            it.code,
            _kg(it.mass_kg),
            _remarks(it),
        )
        for it in lines
    )
    _print(("No.", "Sent", "Recipient", "Document", "Code", "kg", "Remarks"), rows, "No ash was sent away.")


def print_changes(changes: Sequence[Change], warnings: Sequence[str], zone: tzinfo) -> None:
    for each in changes:
        print(printable(f"{_local(each.entered, zone)} {each.who}: {each.text}"))
    for text in warnings:
        print(text)


def print_charges(charges: Sequence[Charge], zone: tzinfo) -> None:
    def shares(charge: Charge) -> str:
        named = ((it.consignment or "no consignment", it.kg) for it in charge.shares)
        return ", ".join(f"{name} ({_kg(kg)} kg)" if charge.shares[1:] else str(name) for name, kg in named)

    rows = ((f"{datetime.fromtimestamp(it.at, zone):%F %T}", _kg(it.kg), shares(it)) for it in charges)
    _print(("Charged", "kg", "From consignment"), rows, "No charges.")


def print_merged(sheet: Sheet, found: Merged, zone: tzinfo, dry_run: bool) -> None:
    print(
        printable("Columns: " + ", ".join(f'{key} from "{header}"' for key, header in sheet.headers.items()))
    )
    if sheet.unread:
        print(printable("Not read: " + ", ".join(f'"{header[:60]}"' for header in sheet.unread)))
    rows = (
        (
            *(
                str(it.number),
                _local(it.time or 0, zone),
                str(it.category or ""),
                it.supplier or it.recipient,
            ),
            *(it.document, it.description, it.code, _kg(it.mass_kg)),
        )
        for it in (row.load for row in found.new)
    )
    _print(("No.", "Time", "Cat.", "From or to", "Document", "Description", "Code", "kg"), rows, "")
    kg = _kg(sum(row.load.mass_kg for row in found.new))
    print(
        f"{'Would enter' if dry_run else 'Entered'} {len(found.new)} of {len(sheet.rows)} rows, {kg} kg."
        + f" The register had {len(found.known)} already." * bool(found.known)
    )
    for row, entry in found.known:
        if entry.withdrawn:
            print(f"Line {row.line} is entry {entry.number}, which stays withdrawn.")
        elif names := row.differences(entry.versions):
            print(
                f"Line {row.line} differs from entry {entry.number} in: {', '.join(names)}. The entry stands."
            )
    if not all(row.timed for row in found.new):
        print("A row with no time of day counts from the start of its day.")


def _print(headings: Sequence[str], cells: Iterable[Sequence[str]], empty: str) -> None:
    rows = [[printable(cell) for cell in row] for row in cells]
    if not rows:
        print(empty, end="\n" * bool(empty))
    elif len(rows) > _MOST_LAID_OUT:
        print("\n".join("\t".join(row) for row in (headings, *rows)))
    else:
        used = [at for at in range(len(headings)) if any(row[at] for row in rows)]
        columns = (
            Column(headings[at], justify="right" if headings[at] in _NUMBERS else "left", overflow="fold")
            for at in used
        )
        table = Table(*columns, box=None, pad_edge=False)
        for row in rows:
            table.add_row(*(row[at] for at in used))
        terminal().print(table)


def _local(time: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M}"


def _kg(kg: float | None) -> str:
    return "not weighed" if kg is None else f"{kg:.3f}".rstrip("0").rstrip(".")


def _left(line: ConsignmentLine) -> str:
    return f"{'at most ' if line.left_kg is None else ''}{_kg(line.left_at_most_kg)}"


def _remarks(line: Line) -> str:
    return ", ".join(name for name in ("withdrawn", "corrected", "simulated") if getattr(line, name))
