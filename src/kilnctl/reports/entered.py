"""The notes and checks in the record as one list, each with what came of it."""

from collections.abc import Iterator
from dataclasses import dataclass

from kilnctl.compliance.calibration import Calibration
from kilnctl.compliance.qal3 import POINTS, GasCheck, charted
from kilnctl.historian.notes import Note, notes
from kilnctl.historian.quality import FIGURE_LABELS, calibrations_in, checks_in
from kilnctl.historian.store import Store
from kilnctl.reports.tables.events import NOTE_KINDS
from kilnctl.reports.tables.quality import check_outcome
from kilnctl.vocabulary.happenings import NoteWithdrawn
from kilnctl.vocabulary.messages import capitalised, joined, say
from kilnctl.vocabulary.pollutants import pollutant_label


@dataclass(frozen=True)
class EnteredRecord:
    number: int
    kind: str
    start: float
    what: str
    outcome: str
    failed: bool
    text: str
    who: str  # empty for a check that the controller took
    withdrawn: str  # by whom and why


def entered_records(store: Store) -> list[EnteredRecord]:
    """The newest first."""
    with store.snapshot():
        standing = calibrations_in(store)
        records = {each.note: each for each in (*standing, *calibrations_in(store, withdrawn=True))}
        found = [
            EnteredRecord(
                it.id, it.kind, it.start, *_described(it, records.get(it.id)), it.text, it.who, it.withdrawn
            )
            for it in notes(store, withdrawn=True)
        ]
        return sorted([*found, *_checks(store, standing)], key=lambda each: -each.number)


def _described(note: Note, record: Calibration | None) -> tuple[str, str, bool]:
    kind = capitalised(NOTE_KINDS.get(note.kind, note.kind))
    if record:
        figures = (
            say("{figure} {value:g}", figure=FIGURE_LABELS[k], value=v) for k, v in record.figures.items()
        )
        what = joined([kind, pollutant_label(record.analyser), *figures])
        return what, "" if record.passed else say("not passed"), not record.passed
    if not (sample := note.sample):
        return kind, "", False
    what = say(
        "{substance}: {value:g} {unit}", substance=sample.substance, value=sample.value, unit=sample.unit
    )
    if sample.limit is None:
        return what, say("not judged"), False
    if sample.exceeds:
        return what, say("fails its limit of {limit:g}", limit=sample.limit), True
    return what, say("within its limit of {limit:g}", limit=sample.limit), False


def _checks(store: Store, records: list[Calibration]) -> Iterator[EnteredRecord]:
    def listed(check: GasCheck, outcome: str, failed: bool, withdrawn: str) -> EnteredRecord:
        what = say(
            "{analyser} read {reading:g} on a {point} gas of {reference:g}.",
            analyser=pollutant_label(check.analyser),
            reading=check.reading,
            point=POINTS[check.point],
            reference=check.reference,
        )
        return EnteredRecord(
            check.note, "qal3", check.start, what, outcome, failed, check.text, check.who, withdrawn
        )

    for each in charted(checks_in(store), records):
        yield listed(each.check, check_outcome(each), bool(each.broken), "")
    gone = {
        it.note: each for each in store.events(kinds=(NoteWithdrawn.KIND,)) if (it := NoteWithdrawn.of(each))
    }
    for check in checks_in(store, withdrawn=True):
        by = gone[check.note]
        yield listed(check, "", False, say("{who}: {words}", who=by.who, words=by.text))
