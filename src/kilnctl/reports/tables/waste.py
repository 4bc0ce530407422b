"""The tables of the waste register."""

from collections.abc import Iterator
from datetime import datetime

from kilnctl.reports.blocks import Cell, Row, Section, Table
from kilnctl.reports.model import Report
from kilnctl.vocabulary.messages import joined, say
from kilnctl.waste.account import Account, ConsignmentLine, Line
from kilnctl.waste.loads import LABELS


def register_section(report: Report, only_if_kept: bool = False) -> list[Section]:
    """Also where no consignment was ever entered, for then it says that the waste came from none."""
    if (found := report.waste) is None or (only_if_kept and not (found.consignments or found.ash)):
        return []
    return [Section(say("Waste register"), list(_tables(report, found)))]


def _tables(report: Report, found: Account) -> Iterator[Table]:
    if found.warnings:
        rows = [Row((text,), True) for text in found.warnings]
        yield Table(say("Waste not accounted for"), (say("Finding"),), rows)
    yield _balance(found)
    yield _consignments(report, found)
    if found.consignments:
        yield from (_origins(report, found), _stock(found))
    yield _draws(report, found)
    yield _ash(report, found)
    if found.changes:
        rows = [
            Row((report.local(it.entered), it.who, it.text, None if it.at is None else report.local(it.at)))
            for it in found.changes
        ]
        headings = (say("Entered"), say("By"), say("Text"), say("Holds from"))
        yield Table(say("Changes to the register"), headings, rows)


def _balance(found: Account) -> Table:
    it = found.balance
    rows = [
        Row((say("In stock at the start"), it.opening_kg)),
        Row((say("Received"), it.received_kg)),
        Row((say("Charged from consignments"), it.charged_kg)),
        Row((say("Declared used up, and not weighed as charges"), it.written_off_kg)),
        Row((say("In stock at the end"), it.closing_kg)),
        *[Row((say("In stock at the end, at most"), it.closing_at_most_kg))] * (it.closing_kg is None),
        Row(
            (say("Charged with no consignment"), it.without_consignment_kg),
            bool(it.charges_without_consignment),
        ),
        Row((say("Ash sent away"), it.ash_kg)),
    ]
    unknown = any(row.cells[1] is None for row in rows)
    note = say("A dash is a mass that is not known, as charges were not weighed.") if unknown else ""
    return Table(say("Waste and ash"), (say("Quantity"), "kg"), rows, note)


def _consignments(report: Report, found: Account) -> Table:
    rows = [
        Row(
            (
                *(_number(it), _minute(report, it.at), it.category, it.description),
                *(it.supplier, it.document, it.mass_kg, _remarks(it)),
            )
        )
        for it in found.consignments
    ]
    headings = (
        *(say("No."), say("Arrived"), say("Cat."), LABELS["description"]),
        *(LABELS["supplier"], LABELS["document"], "kg", say("Remarks")),
    )
    return Table(say("Consignments"), headings, rows, say("Those that arrived or waited in the period."))


def _origins(report: Report, found: Account) -> Table:
    rows = [
        Row((_number(it), it.code, it.origin, it.carrier, it.who, _minute(report, it.entered)))
        for it in found.consignments
    ]
    headings = (say("No."), LABELS["code"], LABELS["origin"], LABELS["carrier"], say("By"), say("Entered"))
    return Table(say("Origin and carrier"), headings, rows)


def _stock(found: Account) -> Table:
    def charged(line: ConsignmentLine) -> float | None:
        return None if line.unweighed_charges and not line.charged_kg else line.charged_kg

    rows = [
        Row((*(_number(it), it.mass_kg, charged(it), it.unweighed_charges, it.written_off_kg, it.left_kg),))
        for it in found.consignments
        if not it.withdrawn
    ]
    headings = (
        *(say("No."), say("Received, kg"), say("Charged, kg"), say("Charges not weighed")),
        *(say("Declared used up, kg"), say("Left, kg")),
    )
    return Table(
        say("Stock by consignment"), headings, rows, say("From its arrival to the end of the period.")
    )


def _draws(report: Report, found: Account) -> Table:
    documents = {each.number: each.document for each in found.consignments}
    rows = [
        Row(
            (
                *(report.local(it.start), report.local(it.end)),
                say("no consignment") if it.consignment is None else str(it.consignment),
                *(documents.get(it.consignment or 0, ""), it.charges, it.unweighed_charges, it.kg),
            ),
            it.consignment is None,
        )
        for it in found.draws
    ]
    headings = (
        *(say("First charge"), say("Last charge"), say("Consignment"), LABELS["document"]),
        *(say("Charges"), say("Not weighed"), "kg"),
    )
    note = say("Oldest first, unless an operator chose. A charge that spans two consignments counts in both.")
    return Table(say("Charges by consignment"), headings, rows, note)


def _ash(report: Report, found: Account) -> Table:
    rows = [
        Row(
            (
                *(
                    _number(it),
                    _minute(report, it.at),
                    joined(filter(None, (it.code, it.description))),
                    it.recipient,
                ),
                *(it.carrier, it.document, it.mass_kg, _remarks(it)),
            )
        )
        for it in found.ash
    ]
    headings = (
        *(say("No."), say("Sent"), say("Material"), LABELS["recipient"]),
        *(LABELS["carrier"], LABELS["document"], "kg", say("Remarks")),
    )
    return Table(say("Ash sent away"), headings, rows)


def _number(line: Line) -> Cell:
    """A name, which takes no thousands separator."""
    return str(line.number)


def _minute(report: Report, time: float) -> datetime:
    return report.local(time).replace(second=0)


def _remarks(line: Line) -> str:
    marks = {
        say("withdrawn"): line.withdrawn,
        say("corrected"): line.corrected,
        say("simulated"): line.simulated,
    }
    return joined(mark for mark, holds in marks.items() if holds)
