"""Entering and reading calibrations, zero and span checks, and what was sent to the authority."""

from dataclasses import replace
from math import inf

from kilnctl.compliance.calendar import Calendar
from kilnctl.compliance.calibration import Calibration, calibrations
from kilnctl.compliance.duties import Dispatch
from kilnctl.compliance.qal3 import POINTS, GasCheck
from kilnctl.compliance.settings import Settings
from kilnctl.config.model import Config
from kilnctl.config.quality import analysers_of
from kilnctl.historian.notes import checked_text, enter, refuse_long_ago, refuse_overlap, span_of
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.happenings import (
    AnalyserChecked,
    Imported,
    NoteEntered,
    NoteWithdrawn,
    SettingsApplied,
)
from kilnctl.vocabulary.messages import Moment, say

FIGURE_LABELS = {
    "slope": say("slope"),
    "intercept": say("intercept"),
    "valid_to": say("top of the valid range"),
    "uncertainty": say("uncertainty"),
}
_SLOPES = (0.1, 10.0)
_ABOVE_ZERO = 1e-6
_CLOCKS_DIFFER_S = 300.0
_WATCHED_SINCE = "due since"


def add_calibration(
    store: Store, config: Config, record: Calibration, text: str, who: str, now: float
) -> None:
    """It holds from the start of the half-hour that its time lies in."""
    name, figures = _analyser(config, record.analyser), record.figures
    top = config.definitions[f"stack_{name}"].range[1]
    ranges = {
        "slope": _SLOPES,
        "intercept": (-top, top),
        "valid_to": (_ABOVE_ZERO, 10 * top),
        "uncertainty": (0, top),
    }
    for key, value in figures.items():
        _within(FIGURE_LABELS[key], value, *ranges[key])
    if name == "o2" and figures.keys() & {"valid_to", "uncertainty"}:
        raise InputError(say("O2 has a calibration line, but no valid range or uncertainty. Leave them out."))
    if figures and not record.passed:
        raise InputError(say("A failed test sets no calibration. Leave its figures out."))
    if record.kind == "qal2" and not figures.keys() >= {"slope", "intercept"}:
        raise InputError(say("A QAL2 needs its slope and its intercept."))
    span_of(record.kind, record.start, record.start, now)
    refuse_long_ago(store, record.start, now)
    calendar = Calendar(Settings.of(config))
    start = calendar.half_hour_start(record.start)
    details = {
        "analyser": name,
        "figures": dict(figures),
        "laboratory": checked_text(record.laboratory, say("laboratory"), 100),
        "passed": record.passed,
    }
    with store.transaction():
        refuse_overlap(
            each.note
            for each in calibrations_in(store)
            if each.analyser == name and calendar.day_of(each.start) == calendar.day_of(start)
        )
        enter(store, NoteEntered(record.kind, start, start, checked_text(text), details=details).at(now, who))


def calibrations_in(store: Store, withdrawn: bool = False) -> list[Calibration]:
    return calibrations(store.events(kinds=(NoteEntered.KIND,)), withdrawn)


def add_check(
    store: Store,
    config: Config,
    analyser: str,
    point: str,
    moment: float,
    reading: float,
    text: str,
    who: str,
    now: float,
    *,
    reference: float | None = None,
    deviation: float | None = None,
    adjusted: bool = False,
) -> None:
    """The gas's value and the standard deviation are plant.yaml's, unless given."""
    name = _analyser(config, analyser)
    if point not in POINTS:
        raise InputError(say("A check is of zero or of span."))
    if own := config.qal3.get(name):
        reference = getattr(own, point) if reference is None else reference
        deviation = own.deviation if deviation is None else deviation
    if reference is None or deviation is None:
        raise InputError(
            say(
                "A check needs its gas's value and the analyser's standard deviation. "
                "Give both as its reference and deviation, or set qal3.{name} in plant.yaml.",
                name=name,
            )
        )
    top = config.definitions[f"stack_{name}"].range[1]
    _within(say("the reading"), reading, -top, 2 * top)
    _within(say("the test gas"), reference, 0, top)
    _within(say("the standard deviation"), deviation, _ABOVE_ZERO, top)
    span_of("qal3", moment, moment, now)
    _refuse_future(moment, now)
    refuse_long_ago(store, moment, now, years=1)
    checked = AnalyserChecked(
        name, point, moment, reading, reference, deviation, adjusted, checked_text(text)
    )
    with store.transaction():
        refuse_overlap(
            c.note for c in checks_in(store) if (c.analyser, c.point, c.start) == (name, point, moment)
        )
        enter(store, checked.at(now, who))


def checks_in(store: Store, withdrawn: bool = False) -> list[GasCheck]:
    """Those that still stand, or else those withdrawn."""
    events = store.events(kinds=(AnalyserChecked.KIND, NoteWithdrawn.KIND))
    gone = {each.note for each in NoteWithdrawn.among(events)}
    return [
        GasCheck(
            c.analyser,
            c.point,
            c.start,
            c.reading,
            c.reference,
            c.deviation,
            c.adjusted,
            e.id,
            e.who,
            c.words,
        )
        for e in events
        if (c := AnalyserChecked.of(e)) and (e.id in gone) == withdrawn
    ]


def add_dispatch(store: Store, dispatch: Dispatch, text: str, who: str, now: float) -> None:
    """A period may have a second notice, for what became known after the first, but only one return."""
    kind, sent = dispatch.kind, dispatch.sent
    _refuse_future(sent, now)
    if not sent >= (earliest := dispatch.end if kind == "return" else dispatch.start):
        raise InputError(
            say(
                "It cannot have been sent at {sent}, before {earliest}.",
                sent=Moment(sent),
                earliest=Moment(earliest),
            )
        )
    start, end = span_of(kind, dispatch.start, dispatch.end, now)
    with store.transaction():
        refuse_overlap(
            each.note
            for each in dispatches_in(store)
            if replace(each, note=0, sent=sent if kind == "return" else each.sent) == dispatch
        )
        enter(store, NoteEntered(kind, start, end, checked_text(text), details={"sent": sent}).at(now, who))


def dispatches_in(store: Store) -> list[Dispatch]:
    events = store.events(kinds=(NoteEntered.KIND,))
    gone = {each.note for each in NoteWithdrawn.among(events)}
    return [
        Dispatch(note.about, note.start, note.end, note.details["sent"], each.id)
        for each in events
        if (note := NoteEntered.of(each)) and note.details and "sent" in note.details and each.id not in gone
    ]


def newest_entry(store: Store) -> int:
    """The number of the last note or import, either of which may change what is due."""
    return newest(store, NoteEntered.KIND, Imported.KIND, SettingsApplied.KIND)


def newest(store: Store, *kinds: str) -> int:
    return max(
        (each.id for kind in kinds for each in store.events(kinds=(kind,), limit=1, newest_first=True)),
        default=0,
    )


def watched_since(store: Store, config: Config) -> float:
    """What fell due before this may have been sent with no record here, and raises no advisory."""
    if config.due.since:
        return Calendar(Settings.of(config)).day_start(config.due.since)
    return float(store.get(_WATCHED_SINCE) or inf)


def begin_watching(store: Store, now: float) -> None:
    if now < (store.get(_WATCHED_SINCE) or inf):
        with store.transaction():
            store.put(_WATCHED_SINCE, now)


def _analyser(config: Config, given: str) -> str:
    known = analysers_of(config)
    if (name := given.strip().lower().removeprefix("stack_")) not in known:
        raise InputError(
            say(
                '"{name}" is not among the analysers here: {known}.{hint}',
                name=given[:40],
                known=", ".join(known),
                hint=suggest(name[:40], known),
            )
        )
    return name


def _within(figure: str, value: float, low: float, high: float) -> None:
    if low == _ABOVE_ZERO and not low <= value <= high:
        raise InputError(
            say(
                "{figure} {value:g} is out of range: it should be above 0 and at most {high:g}.",
                figure=figure,
                value=value,
                high=high,
            )
        )
    if not low <= value <= high:
        raise InputError(
            say(
                "{figure} {value:g} is out of range: it should be from {low:g} to {high:g}.",
                figure=figure,
                value=value,
                low=low,
                high=high,
            )
        )


def _refuse_future(moment: float, now: float) -> None:
    if moment > now + _CLOCKS_DIFFER_S:
        raise InputError(say("{time} is in the future. Enter it once it is done.", time=Moment(moment)))
