"""Entering a file's rows: all of them or none, and none that the register has already."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime

from kilnctl.compliance.calendar import Calendar
from kilnctl.historian.store import Store
from kilnctl.vocabulary.messages import say
from kilnctl.waste.entering import Signature, is_like, paper_of
from kilnctl.waste.register import Entry, Register
from kilnctl.waste.sheets import Sheet, SheetRow, refusal

_NEAR_S = 3600.0  # by which the gate's time and the operator's may differ


@dataclass(frozen=True)
class Merged:
    new: list[SheetRow]  # with their numbers
    known: list[tuple[SheetRow, Entry]]


def merged(register: Register, sheet: Sheet, calendar: Calendar) -> Merged:
    """A row is known even if its entry was since corrected or withdrawn, or was typed in about then."""
    under = defaultdict(list)
    for entry in register.entries.values():
        for version in entry.versions:
            under[paper_of(version)].append((version, entry))
    exact = {(paper, it.time, it.mass_kg, it.category): e for paper, own in under.items() for it, e in own}
    known, others, faults = [], [], []
    seen: dict[object, int] = {}
    for row in sheet.rows:
        key = paper_of(row.load), row.load.time, row.load.mass_kg, row.load.category
        if (first := seen.setdefault(key, row.line)) != row.line:
            text = say("repeats line {line}. Remove it, or give each load its own time.", line=first)
            faults.append((row.line, text))
        elif key in exact:
            known.append((row, exact[key]))
        else:
            others.append(row)
    matched = {entry.number for _, entry in known}
    under = defaultdict(
        list, {k: [it for it in own if it[1].number not in matched] for k, own in under.items()}
    )

    def near(row: SheetRow) -> list[Entry]:
        own = (entry for _, entry in under[paper_of(row.load)])
        return [
            it for it in own if it.number not in matched and not it.withdrawn and _is_near(row, it, calendar)
        ]

    unknown = []
    for row in others:
        if same := next((it for it in near(row) if is_like(it.load, row.load)), None):
            known.append((row, same))
            matched.add(same.number)
        else:
            unknown.append(row)
    for row in unknown:
        if rivals := near(row):
            text = say(
                "has the document and time of entry {number}, with another mass or category. Correct the"
                " entry or the row. If it is another load, add it by hand and read the file again.",
                number=rivals[0].number,
            )
            faults.append((row.line, text))
    if faults:
        raise refusal(sheet.path, sorted(faults))
    unknown.sort(key=lambda row: row.load.time or 0.0)
    name = sheet.path.name.encode(errors="replace").decode()
    return Merged(
        [
            replace(row, load=replace(row.load, number=number, file=name))
            for number, row in enumerate(unknown, register.last_number + 1)
        ],
        known,
    )


def _is_near(row: SheetRow, entry: Entry, calendar: Calendar) -> bool:
    own, other = (
        datetime.fromtimestamp(each or 0.0, calendar.clocks) for each in (row.load.time, entry.time)
    )
    if (
        not row.timed
        or (other.hour, other.minute) == (0, 0)
        or entry.time == calendar.day_start(other.date())
    ):
        return own.date() == other.date()
    return abs(own.timestamp() - entry.time) < (60 if entry.load.file else _NEAR_S)


def enter_sheet(store: Store, sheet: Sheet, calendar: Calendar, signed: Signature) -> Merged:
    register = Register().read(store)
    with store.transaction():
        found = merged(register.read(store), sheet, calendar)
        for row in found.new:
            store.add_event(row.load.at(signed.now, signed.who))
    return found
