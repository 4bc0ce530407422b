"""What people add to the record afterwards. Each note is an event in the audit chain; no sample changes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite

from kilnctl.compliance.laboratory import Determinand, Sample, summed
from kilnctl.config.model import Config
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import (
    AnalyserChecked,
    ImportWithdrawn,
    NoteEntered,
    NoteWithdrawn,
    SettingsApplied,
)
from kilnctl.vocabulary.messages import Message, Moment, say

PERIOD_KINDS = ("comment", "shutdown", "maintenance")
LONGEST_TEXT = 2000
_EARLIEST, _LATEST = 31_536_000, 7_258_118_400  # 1971 and 2200
_DAY_S = 86_400
_YEAR_S = 366 * _DAY_S
_OLDEST_TEST_YEARS = 10
# By kind, in days: the longest period, and how far past its entry it may reach.
_REACH = {
    "comment": (31, 31),
    "maintenance": (92, 92),
    "shutdown": (366, 92),
    "settings": (inf, 92),
    "laboratory": (62, 1),
    "notice": (31, 1),
    "substitute": (31, 1),
}
_TEXT = say("text")
_OTHERS_REACH = (366, 1)


@dataclass(frozen=True)
class Note:
    id: int
    kind: str  # one of PERIOD_KINDS, or laboratory, settings, substitute, qal2, ast, notice or return
    start: float
    end: float
    text: str
    who: str
    entered: float
    sample: Sample | None
    withdrawn: str  # by whom and why; empty while it stands

    @property
    def explains(self) -> bool:
        """Whether it is shown beside the exceedances of its time. 0.1.0 took notes of any length."""
        wordy = self.kind in ("comment", "maintenance") and not self.withdrawn
        return wordy and not _too_long(self.kind, self.start, self.end)


def add_note(store: Store, kind: str, start: float, end: float, text: str, who: str, now: float) -> None:
    """A comment, or a declared shutdown or maintenance period."""
    if kind not in PERIOD_KINDS:
        hint = suggest(kind, PERIOD_KINDS) or say(" Use one of: {kinds}.", kinds=", ".join(PERIOD_KINDS))
        raise InputError(say('"{kind}" is not a kind of note.{hint}', kind=kind[:40], hint=hint))
    if kind != "comment" and start == end:
        raise InputError(say("A {kind} period needs an end that is after its start.", kind=kind))
    note = NoteEntered(kind, *span_of(kind, start, end, now), checked_text(text))
    with store.transaction():
        if kind != "comment":  # several people may have something to say of one time
            refuse_overlap(each.id for each in notes(store, start, end) if each.kind == kind)
        enter(store, note.at(now, who))


def add_sample(
    store: Store, sample: Sample, start: float, end: float, text: str, who: str, now: float
) -> None:
    for name, number in ((say("value"), sample.value), (say("limit"), sample.limit or 0.0)):
        if not (isfinite(number) and number >= 0):
            raise InputError(say("The {field} of a laboratory result is a number, 0 or more.", field=name))
    result = {
        "substance": checked_text(sample.substance, say("substance"), 100),
        "value": sample.value,
        "unit": checked_text(sample.unit, say("unit"), 40),
        "limit": sample.limit,
    }
    if (known := sample.determinand) and sample.binding_limit is None:
        raise InputError(
            say(
                '{what}: "{unit}" does not convert to {own}, as its limit needs. Use that, or give a limit.',
                what=known.label,
                unit=sample.unit,
                own=known.unit,
            )
        )
    if sample.of_ash and sample.value > 100:
        raise InputError(say("A share of the ash cannot be above 100 %."))
    note = NoteEntered("laboratory", *span_of("laboratory", start, end, now), checked_text(text), result)
    refuse_long_ago(store, start, now)
    with store.transaction():
        refuse_overlap(
            each.id
            for each in notes(store, start, max(end, start + 1))
            if each.sample and _measured(each.sample) == _measured(sample)
        )
        enter(store, note.at(now, who))


def _measured(sample: Sample) -> str:
    return known.name if (known := sample.determinand) else sample.substance.strip().casefold()


def apply_settings(
    store: Store, config: Config, start: float, end: float, text: str, who: str, now: float
) -> None:
    """Puts the settings of `config` in force for a period, in place of those recorded for it."""
    if start == end:
        raise InputError(say("Settings need a period whose end is after its start."))
    applied = SettingsApplied(
        *span_of("settings", start, end, now), config.model_dump(mode="json"), checked_text(text)
    )
    enter(store, applied.at(now, who))


def withdraw(store: Store, number: int, text: str, who: str, now: float) -> None:
    """The note loses its effect, and stays on show as withdrawn."""
    events = store.events(kinds=(AnalyserChecked.KIND, NoteWithdrawn.KIND))
    checks = {each.id for each in events if AnalyserChecked.of(each)}
    checks -= {each.note for each in NoteWithdrawn.among(events)}
    standing = dict.fromkeys(checks, "qal3") | {each.id: each.kind for each in notes(store)}
    if number not in standing:
        raise InputError(say("There is no note {number} that still stands.", number=number))
    if standing[number] == ImportWithdrawn.SUBJECT:
        raise InputError(say("Note {number} withdrew an import. Import the log again.", number=number))
    if standing[number] == "settings":
        raise InputError(
            say(
                "Note {number} put settings in force. Put the right ones in force for that period.",
                number=number,
            )
        )
    enter(store, NoteWithdrawn(number, checked_text(text)).at(now, who))


def notes(store: Store, start: float = -inf, end: float = inf, withdrawn: bool = False) -> list[Note]:
    """Those that concern some of the time from `start` up to `end`, in the order of that time."""
    events = store.events(kinds=(NoteEntered.KIND, SettingsApplied.KIND))
    gone = {
        withdrawal.note: say("{who}: {words}", who=each.who, words=each.text)
        for each in events
        if (withdrawal := NoteWithdrawn.of(each))
    }
    found = [
        Note(
            each.id,
            each.subject,
            note.start,
            note.end,
            each.text,
            each.who,
            each.time,
            _with_limit(Sample(**note.sample)) if isinstance(note, NoteEntered) and note.sample else None,
            gone.get(each.id, ""),
        )
        for each in events
        if (note := NoteEntered.of(each) or SettingsApplied.of(each)) and (withdrawn or each.id not in gone)
    ]
    own = (_by_either_ash_test(each, found) for each in found if concerns(each, start, end))
    return sorted(own, key=lambda each: each.start)


def _with_limit(sample: Sample) -> Sample:
    return replace(sample, limit=sample.binding_limit)


def _by_either_ash_test(note: Note, others: list[Note]) -> Note:
    """Ash needs to pass only one of its two tests, so the other of the same sample has no limit."""
    if (sample := note.sample) and sample.of_ash and sample.exceeds:
        same = (each.sample for each in others if each.start == note.start and not each.withdrawn)
        if any(s and s.of_ash and not s.exceeds and s.determinand != sample.determinand for s in same):
            return replace(note, sample=replace(sample, limit=None))
    return note


def with_failed_sums(entered: Sequence[Note]) -> list[Note]:
    """Adds a result where metals of one sample each pass, and their sum fails. It has the last one's note."""
    samples: dict[tuple[float, Determinand], list[tuple[Note, Sample]]] = {}
    for note in sorted(entered, key=lambda each: each.id):
        if (sample := note.sample) and (whole := sample.member_of) and not note.withdrawn:
            samples.setdefault((note.start, whole), []).append((note, sample))
    found = list(entered)
    for (_, whole), own in samples.items():
        parts = [sample for _, sample in own]
        if (total := summed(parts, whole)).exceeds and not any(each.exceeds for each in parts):
            found.append(replace(own[-1][0], sample=total))
    return found


def concerns(note: Note, start: float, end: float) -> bool:
    return note.start < end and (note.end > start or note.start >= start)


def enter(store: Store, event: Event) -> None:
    if not event.who.strip():
        raise InputError(say("A note needs the name of who enters it."))
    store.add_event(event)


def refuse_overlap(numbers: Iterable[int]) -> None:
    for number in numbers:
        raise InputError(
            say(
                "This overlaps note {number}, which tells of the same. Correct the time, or withdraw it.",
                number=number,
            )
        )


def _too_long(kind: str, start: float, end: float) -> bool:
    return end - start > _REACH.get(kind, _OTHERS_REACH)[0] * _DAY_S + 3600  # the clocks may go back in it


def refuse_long_ago(store: Store, moment: float, now: float, years: int = _OLDEST_TEST_YEARS) -> None:
    """A test may be that many `years` older than the record. One that is older still has a wrong date."""
    span = store.span()
    earliest = min(span[0], now) - years * _YEAR_S if span else now - _OLDEST_TEST_YEARS * _YEAR_S
    if moment < earliest:
        raise InputError(
            say(
                "{time} is long before this site's record: the earliest that it takes is {earliest}. "
                "Correct the date, or import that time's log first.",
                time=Moment(moment),
                earliest=Moment(earliest),
            )
        )


def span_of(kind: str, start: float, end: float, now: float) -> tuple[float, float]:
    if not (_EARLIEST <= start < _LATEST and _EARLIEST <= end < _LATEST):
        raise InputError(say("A note's times lie between 1971 and 2199."))
    if end < start:
        raise InputError(
            say(
                "The end, {end}, is before the start, {start}. Swap them.",
                end=Moment(end),
                start=Moment(start),
            )
        )
    longest, ahead = _REACH.get(kind, _OTHERS_REACH)
    if end > now + ahead * _DAY_S:
        raise InputError(
            say(
                "{end} is too far in the future: a note of this kind may reach {furthest}. "
                "Correct the date, or enter it nearer the time.",
                end=Moment(end),
                furthest=Moment(now + ahead * _DAY_S),
            )
        )
    if _too_long(kind, start, end):
        raise InputError(
            say(
                "A note of this kind covers at most {days} days. Enter one for each shorter period.",
                days=longest,
            )
        )
    return start, end


def checked_text(text: str, what: str = _TEXT, longest: int = LONGEST_TEXT) -> str:
    if not (text := text if isinstance(text, Message) else text.strip()):
        raise InputError(say("A note's {field} cannot be empty.", field=what))
    if len(text) > longest:
        raise InputError(
            say(
                "A note's {field} has {length} characters, and the limit is {longest}.",
                field=what,
                length=len(text),
                longest=longest,
            )
        )
    return text
