"""Judged means from the store, for reports, the console and InfluxDB."""

from dataclasses import replace
from datetime import date
from math import inf

from kilnctl.compliance.calendar import DAY, Calendar
from kilnctl.compliance.means import Averages, excuse, judge
from kilnctl.compliance.settings import Settings
from kilnctl.compliance.substitutes import entered
from kilnctl.compliance.timeline import SETTING_EVENTS, Timeline
from kilnctl.config.model import Config
from kilnctl.historian.digests import false_sums, read_digest
from kilnctl.historian.imports import withdrawn_imports
from kilnctl.historian.notes import notes
from kilnctl.historian.quality import calibrations_in
from kilnctl.historian.settings_in_force import sparing_the_past
from kilnctl.historian.shutdowns import shutdowns
from kilnctl.historian.store import Store
from kilnctl.vocabulary.happenings import NoteEntered


def averages(store: Store, config: Config, start: float, end: float) -> Averages:
    """The site's whole days that `start` to `end` touches, each judged by the settings of its time."""
    timeline = timeline_of(store, config)
    calendar = Calendar(timeline.until(end))
    first, last = calendar.day_of(start), calendar.day_of(max(start, end - 0.001))
    own = judge_days(store, timeline, calendar, first, last)
    if not rests_on_earlier_days(own):
        return own
    year = judge_year_to_date(store, timeline, calendar, first, last)
    return replace(
        own,
        half_hours={name: {at: year.half_hours[name][at] for at in own.starts} for name in own.half_hours},
        days={name: {day: year.days[name][day] for day in days} for name, days in own.days.items()},
    )


def rests_on_earlier_days(own: Averages) -> bool:
    """Whether its means need the year's allowance, or the time before a gap."""
    pieces = own.timeline.pieces(own.starts.start, own.starts.stop)
    gaps = any(day.discarded for days in own.days.values() for day in days.values())
    return bool(own.failures) or (gaps and any(each.rules.substitutes == "preceding" for *_, each in pieces))


def judge_year_to_date(
    store: Store, timeline: Timeline, calendar: Calendar, first: date, last: date, fresh: bool = False
) -> Averages:
    return judge_days(store, timeline, calendar, year_begun(store, calendar, first), last, fresh)


def year_begun(store: Store, calendar: Calendar, day: date) -> date:
    """New Year's Eve, as a stretch or 24 hours may reach back into it, or the day of the first record."""
    span = store.span()
    return min(day, max(date(day.year, 1, 1) - DAY, calendar.day_of(span[0]) if span else day))


def check_kept_sums(store: Store, config: Config) -> list[str]:
    """Which of the sums that reports keep are not those of the samples. It reads them all."""
    return list(false_sums(store, timeline_of(store, config)))


def timeline_of(store: Store, config: Config, what_if: bool = False) -> Timeline:
    """A what-if keeps the QAL2 and AST records, but for an analyser whose own settings it changes."""
    gone, present = withdrawn_imports(store), Settings.of(config)
    standing = [each for each in store.events(kinds=SETTING_EVENTS) if each.id not in gone]
    events = list(sparing_the_past(store, standing))
    records = [each.dated for each in calibrations_in(store)]
    if not what_if:
        return Timeline(events, present, records)
    written = Timeline(events, present).until(inf) if records else present
    kept = [each for each in records if written.analyser(each[0]) == present.analyser(each[0])]
    return Timeline([], present, kept)


def judge_days(
    store: Store,
    timeline: Timeline,
    calendar: Calendar,
    first: date,
    last: date,
    fresh: bool = False,
) -> Averages:
    start, end = calendar.day_start(first), calendar.day_start(last + DAY)
    digest = read_digest(store, timeline, start, end, fresh)
    gaps = [gap[:2] for gap in digest.episodes.get("gap", [])]
    excuse(digest, shutdowns(store, notes(store, start, end), gaps).excused)
    by_note = entered(store.events(kinds=(NoteEntered.KIND,)))
    return judge(digest, timeline, calendar, first, last, by_note, store.span() or (start, start))
