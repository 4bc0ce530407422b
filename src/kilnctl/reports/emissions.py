"""A period's means, statistics and exceedances for each pollutant."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from textwrap import shorten
from typing import Any, Literal

import numpy as np

from kilnctl.compliance.added_limits import held
from kilnctl.compliance.calendar import DAY, HALF_HOUR_S
from kilnctl.compliance.excess import excess_kg
from kilnctl.compliance.mass import Mass, Masses
from kilnctl.compliance.means import TEN_MINUTES_S, Averages
from kilnctl.compliance.rules import Fine, decimals_of, exceeds, fine_kg
from kilnctl.historian.notes import Note, concerns
from kilnctl.plant.conditions import CONDITIONS
from kilnctl.reports.model import Emission, Exceedance, Statistics
from kilnctl.reports.periods import Period
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.messages import joined, say, without_full_stop
from kilnctl.vocabulary.pollutants import STANDARD_UNIT, pollutant_label
from kilnctl.vocabulary.recalling import with_recalled_texts

Kind = Literal["half_hour", "day"]
_FIGURES = ("mean", "percentile_97", "highest", "highest_day", "mass_kg", "mass_substituted_kg")
_CAUSES_NAMED = 3
_COMMENT_SHOWN = 240  # characters; the notes have the rest


def emission(averages: Averages, name: str, period: Period, masses: Masses | None = None) -> Emission:
    mass = (masses or Masses(averages)).of(name)
    start, end, calendar = period.start, period.end, averages.calendar
    rows = {at: averages.half_hours[name][at] for at in range(start, end, HALF_HOUR_S)}
    shorts = averages.ten_minutes.get(name)
    days = {
        day: row
        for day, row in averages.days[name].items()
        if period.first <= day and start <= calendar.day_start(day) and calendar.day_start(day + DAY) <= end
    }
    values = sorted(row.validated for row in rows.values() if row.validated is not None)
    discarded = sum(row.status == "discarded" for row in rows.values())
    statistics = Statistics(
        valid=len(values),
        discarded=discarded,
        availability=100 * len(values) / (len(values) + discarded) if values or discarded else None,
        mean=float(np.mean(values)) if values else None,
        percentile_97=values[-(-97 * len(values) // 100) - 1] if values else None,
        highest=values[-1] if values else None,
        highest_day=max((day.mean for day in days.values() if day.mean is not None), default=None),
        half_hours_over=sum(bool(row.exceeds) for row in rows.values()),
        days_over=sum(bool(day.exceeds) for day in days.values()),
        invalid_days=sum(day.status == "invalid" for day in days.values()),
        over_range=sum(row.over_range for row in rows.values()),
        outside_calibration=sum(row.outside_calibration for row in rows.values()),
        **_mass(mass, slice(*((at - averages.starts.start) // HALF_HOUR_S for at in (start, end)))),
    )
    ten_minutes = {at: shorts[at] for at in range(start, end, TEN_MINUTES_S)} if shorts else {}
    limits = averages.timeline.limits(name, end)
    decimals = max(
        decimals_of(averages.timeline.limits(name, at)) for _, at, _ in averages.timeline.pieces(start, end)
    )
    if decimals > 2:
        rows, ten_minutes, days = (
            _finer(rows, decimals),
            _finer(ten_minutes, decimals),
            _finer(days, decimals),
        )
        statistics = replace(
            statistics, **{key: Fine.of(getattr(statistics, key), decimals) for key in _FIGURES}
        )
    if limits.unit != STANDARD_UNIT or averages.timeline.until(end).sources.small:  # the mass is in grams
        kg, substituted_kg = fine_kg(statistics.mass_kg), fine_kg(statistics.mass_substituted_kg)
        statistics = replace(statistics, mass_kg=kg, mass_substituted_kg=substituted_kg)
    return Emission(pollutant_label(name), limits, statistics, rows, ten_minutes, days)


def _finer(rows: dict[Any, Any], decimals: int) -> dict[Any, Any]:
    def finer(row: Any) -> Any:
        if not isinstance(row, tuple):
            return Fine.of(row, decimals)
        fields = row._asdict().items()  # type: ignore[attr-defined]
        return type(row)(*(it if name in ("o2", "seconds") else finer(it) for name, it in fields))

    return {key: finer(row) for key, row in rows.items()}


def _mass(mass: Mass, own: slice) -> dict[str, Any]:
    seconds = [float(each[own].sum()) for each in (mass.measured_s, mass.substituted_s, mass.missing_s)]
    measured, substituted, missing = (100 * each / sum(seconds) if any(seconds) else None for each in seconds)
    kg, known = mass.kg[own], any(seconds[:2])
    return {
        "mass_kg": float(np.nansum(kg)) if known else None,
        "mass_substituted_kg": float(kg[mass.substituted_s[own] > 0].sum()) if known else None,
        "mass_measured_percent": measured,
        "mass_substituted_percent": substituted,
        "mass_missing_percent": missing,
    }


def exceedances(
    averages: Averages, emissions: dict[str, Emission], upsets: Sequence[Event], notes: Sequence[Note]
) -> list[Exceedance]:
    """`upsets` are the period's trips and alarms, in the order of time."""
    found, masses = [], Masses(averages)
    for name, each in emissions.items():
        over = [(it, False) for it in _over(averages, name, each)]
        over += [(it, True) for it in _over_in_normal(averages, name, each, masses)]
        for (period, start, end, highest, limit, judged), normal_only in over:
            comments = (
                say(
                    "{text} ({who}, note {note})",
                    text=shorten(note.text, _COMMENT_SHOWN, placeholder=" …"),
                    who=note.who,
                    note=note.id,
                )
                for note in notes
                if note.explains and concerns(note, start, end)
            )
            cause = _cause(averages, upsets, start, end)
            one = Exceedance(
                name, period, start, end, highest, limit, judged, cause, joined(comments, " "), normal_only
            )
            found.append(replace(one, excess_kg=_excess(averages, masses, one)))
    return sorted(found, key=lambda each: each.start)


def _excess(averages: Averages, masses: Masses, each: Exceedance) -> float | None:
    if not averages.timeline.until(each.end).rules.exceedance_mass:
        return None
    starts = range(each.start, each.end, HALF_HOUR_S)
    counted = [at for at in starts if not each.normal_only or averages.modes[at] == "normal"]
    means = [counted] if each.period == "day" else [[at] for at in counted]
    kg = [excess_kg(averages, masses, each.pollutant, own, each.limit) for own in means]
    return None if None in kg else fine_kg(sum(filter(None, kg)))


def _over_in_normal(
    averages: Averages, name: str, each: Emission, masses: Masses
) -> Iterator[tuple[Kind, int, int, float, float, bool]]:
    start, end = min(each.half_hours), max(each.half_hours) + HALF_HOUR_S
    over = [
        it for it in held(averages, name, "normal_half_hour", start, end, masses) if it.outcome == "not_met"
    ]
    for (_, limit), pairs in groupby(
        enumerate(over), lambda it: (it[1].start - it[0] * HALF_HOUR_S, it[1].limit)
    ):
        run = [it for _, it in pairs]
        yield "half_hour", run[0].start, run[-1].end, max(it.value for it in run), limit, True
    for it in held(averages, name, "normal_daily", start, end, masses):
        if it.outcome in ("not_met", "not_demonstrated"):
            yield "day", it.start, it.end, it.value, it.limit, it.outcome == "not_met"


def _over(
    averages: Averages, name: str, each: Emission
) -> Iterator[tuple[Kind, int, int, float, float, bool]]:
    def limit_broken(at: int) -> float | None:
        over = each.half_hours[at].exceeds
        return averages.timeline.limits(name, at + HALF_HOUR_S).half_hour if over else None

    for limit, run in groupby(each.half_hours, limit_broken):
        if limit:
            starts = list(run)
            highest = max(each.half_hours[at].judged or 0 for at in starts)
            yield "half_hour", starts[0], starts[-1] + HALF_HOUR_S, highest, limit, True
    for day, row in each.days.items():
        start, end = averages.calendar.day_start(day), averages.calendar.day_start(day + DAY)
        if row.mean and (limit := averages.timeline.limits(name, end).daily) and exceeds(row.mean, limit):
            yield "day", start, end, row.mean, limit, bool(row.exceeds)


def _cause(averages: Averages, upsets: Sequence[Event], start: float, end: float) -> str:
    """What else the record holds for that time and the half-hour before. A person gives the true cause."""
    start -= HALF_HOUR_S
    texts = {
        f"below.{each.signal}": say("{condition} below its limit", condition=each.label)
        for each in CONDITIONS
    }
    causes: list[str] = []
    for key, text in ({"bypass": say("Emergency stack open")} | texts).items():
        episodes = averages.digest.episodes.get(key, [])
        before = bisect_left(episodes, end, key=lambda episode: episode[0])
        causes += [text] if before and episodes[before - 1][1] > start else []
    low, high = (bisect_left(upsets, moment, key=lambda event: event.time) for moment in (start, end))
    legal = {each.interlock for each in CONDITIONS} | {"bypass_open"}
    firsts = {event.subject: event for event in reversed(upsets[low:high]) if event.subject not in legal}
    causes += [
        without_full_stop(with_recalled_texts(event).text)
        for event in sorted(firsts.values(), key=lambda event: event.time)
    ]
    return joined(causes[:_CAUSES_NAMED], "; ")
