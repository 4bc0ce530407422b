"""From the status and the store to a shift's summary.

It goes on from the last handover by the events' numbers and not by their times, so that nothing falls
between two summaries, whatever the clock did. What is not known is a section's doubt, and never "none".
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC
from math import ceil
from typing import Any

from kilnctl.compliance.means import Averages
from kilnctl.config.model import Config
from kilnctl.controller.interlocks import interlocks
from kilnctl.historian.averages import averages
from kilnctl.historian.logbook import entries, handovers
from kilnctl.historian.notes import notes
from kilnctl.historian.store import Store
from kilnctl.reports import operation
from kilnctl.reports.model import Interval
from kilnctl.reports.periods import Period
from kilnctl.reports.shift import past
from kilnctl.reports.shift.model import Line, Section, Summary, section
from kilnctl.reports.shift.present import present
from kilnctl.reports.wording import length
from kilnctl.vocabulary.happenings import Charged, ClockStepped, CommandAnswered, ConfigLoaded
from kilnctl.vocabulary.messages import joined, plural, say
from kilnctl.vocabulary.status import Status
from kilnctl.vocabulary.times import parse_time

_DAY_S = 86_400
_LONGEST_DAYS, _DUE_WITHIN_DAYS = 7, 30
_ON_ITS_WAY_S = 30.0  # the newest records may not be stored yet
_COMMANDS_RECALLED = 2000
_KINDS = (CommandAnswered.KIND, ConfigLoaded.KIND, Charged.KIND, ClockStepped.KIND)

Due = Sequence[Mapping[str, Any]] | str  # as `kilnctl due --json` lists it, or why that is not known


def summary(store: Store, config: Config, status: Status | None, due: Due, now: float) -> Summary:
    last_event, span = store.issued("events"), store.span()
    signed, taken = next(iter(handovers(store, 1)), (None, None))
    after = taken.last_event if taken else 0
    since = taken.end if taken else max(now - _DAY_S, span[0] if span else 0)
    start = min(max(since, now - _LONGEST_DAYS * _DAY_S), now)
    events = store.events(
        None if taken and start <= since else start, None, _KINDS, after=after, before=last_event + 1
    )
    commands = store.events(kinds=(CommandAnswered.KIND,), limit=_COMMANDS_RECALLED, newest_first=True)

    judged = averages(store, config, start, now)
    days = judged.calendar.day_of(start), judged.calendar.day_of(max(start, now - 0.001))
    period = Period("shift", *days, int(start), ceil(now))
    gaps = _gaps(judged, period, span)
    record = [
        Line(
            "gap",
            say("Not recorded"),
            say("For {time}.", time=length(it.end - it.start)),
            True,
            it.start,
            it.end,
        )
        for it in gaps
    ]
    record += [Line("clock_step", it.text, "", True, it.time) for it in events if ClockStepped.of(it)]
    doubts = [
        say("{time} is not recorded, so this may not be all.", time=length(operation.seconds(gaps)))
    ] * bool(gaps)
    if start > since:
        doubts.append(say("The last handover is older: this covers only {days} days.", days=_LONGEST_DAYS))
        record.append(Line("not_covered", say("Not covered here"), doubts[-1], True, since, start))
    doubt = joined(doubts, " ")

    labels = {each.name: each.label for each in interlocks(config)}
    labels |= {name: each["label"] for name, each in status["interlocks"].items()} if status else {}
    recorded_to = min(period.end, span[1]) if span else period.start
    stops = operation.stops(store, period, recorded_to)
    sections = [
        *present(status, config, list(reversed(commands))),
        section(
            "exceedances",
            say("Exceedances"),
            past.exceedance_lines(judged, period, notes(store)),
            say("No mean was over its limit."),
            joined(filter(None, [doubt, past.unmeasured(judged, period)]), " "),
        ),
        section(
            "stops",
            say("Stops of charging"),
            past.stop_lines(stops, labels, recorded_to),
            say("No stop is recorded."),
            doubt,
        ),
        section(
            "settings",
            say("Changed setpoints and settings"),
            past.changed_settings(events, status["settings"] if status else {}),
            say("Nothing was changed."),
            doubt,
        ),
        section("tonnes", say("Waste charged"), past.charged(events), say("No charge is recorded."), doubt),
        _due(due, now),
        section("record", say("Gaps in the record"), record, say("The record is whole.")),
        section(
            "logbook",
            say("The logbook since the last handover"),
            past.logbook_lines(entries(store, after, last_event + 1)),
            say("Nothing was written."),
        ),
    ]
    simulated = bool(status and status["simulated"]) or bool(
        judged.digest.between("simulated", judged.starts.start, judged.starts.stop).any()
    )
    return Summary(
        start,
        now,
        last_event,
        signed.id if signed else None,
        signed.who if signed else "",
        simulated,
        sections,
    )


def _gaps(judged: Averages, period: Period, span: tuple[float, float] | None) -> list[Interval]:
    """Also the time before the first record and after the last, which a report takes for a plant at rest."""
    if span is None:
        return [Interval(period.start, period.end)]
    before, since = (
        Interval(period.start, min(span[0], period.end)),
        Interval(max(span[1], period.start), period.end),
    )
    found = [before] * (before.end - before.start > 1) + operation.episodes(judged.digest, "gap", period)
    return found + [since] * (period.end - span[1] > _ON_ITS_WAY_S)


def _due(due: Due, now: float) -> Section:
    title = say("What is due")
    if isinstance(due, str):
        return section("due", title, [], doubt=say("Not known: {reason}", reason=due))

    def lines() -> Iterator[Line]:
        for each in due:
            if each["state"] in ("due", "overdue"):
                deadline, late = parse_time(each["deadline"], UTC), each["state"] == "overdue"
                if deadline <= now + _DUE_WITHIN_DAYS * _DAY_S:
                    text = say("Overdue.") if late else ""
                    yield Line(
                        each["kind"], each["text"], text, late or each["kind"] == "notice", end=deadline
                    )

    doubt = ""
    if undated := sum(each["state"] == "not_entered" for each in due):
        doubt = plural(
            "{count} test has no date, since the last one is not entered.",
            "{count} tests have no date, since the last ones are not entered.",
            undated,
        )
    return section(
        "due", title, lines(), say("Nothing is due within {days} days.", days=_DUE_WITHIN_DAYS), doubt
    )
