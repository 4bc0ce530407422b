"""The running half-hour and day of each pollutant, and the rules by which they stop charging.

What stops charging, the gravest first, and what ends the stop:

1. The year's hours of abnormal operation are used up. Only the authority can allow more, so it takes an
   engineer's release, which lasts until further hours are added.
2. One stretch of abnormal operation nears its limit. The stop comes `stop_before` early, since the waste in
   the kiln burns on. Someone must mend the plant, so it takes a reset, refused while the outage lasts.
3. The day's mean is over its limit, once it has enough half-hours to be judged. It ends with the day, or
   when the mean is back.
4. A half-hour ended over its limit. It ends when `return_after` of good minutes are within the limit, so
   that charging need not wait for a whole half-hour more.

How the figures are kept, and why:

- They are fed the records that are stored, and judged by `rules`, so a report says the same afterwards.
- Only finished half-hours stop charging; a forecast only warns. An unbroken outage is timed by the second
  as well, because half-hours would miss its first minutes.
- Across a gap in the record the waste goes on burning or not. A gap is unrecorded time, not an outage.
- Setting the clock must not lift a stop or lose hours. A half-hour that is passed twice keeps its sums, and a
  day or year that a step cut short binds until it would have ended (`clock_steps`, `hours`).
- Time with abatement out may be left out of the day's mean, but a half-hour over its limit stops charging
  all the same. Substitutes come from the day's own half-hours.
- All of it is saved, so neither does a restart.
"""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from datetime import date
from itertools import product
from math import nan
from statistics import fmean
from typing import Any, Literal, NamedTuple

from kilnctl.compliance.calendar import DAY, HALF_HOUR_S, Calendar
from kilnctl.compliance.calibration import Dated, calibrated, on_another_line
from kilnctl.compliance.clock_steps import SLACK_S, BelievedClock, Left, Move
from kilnctl.compliance.hours import Tally, Years
from kilnctl.compliance.rules import (
    GAS_STATE,
    HIGHEST_READING,
    LEFT_OUT,
    O2_RANGE,
    Counters,
    Day,
    Failed,
    Fine,
    Mean,
    Pollutant,
    Sums,
    Upset,
    exceeds,
    is_unrecorded,
    judge_day,
    normalise,
    preceding,
    upset,
)
from kilnctl.compliance.running_memory import AveragesMemory
from kilnctl.compliance.settings import Settings
from kilnctl.config.compliance import Analyser
from kilnctl.config.model import Config
from kilnctl.plant.burning import burns
from kilnctl.vocabulary.memory import dump, load
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality
from kilnctl.vocabulary.scans import Record
from kilnctl.vocabulary.status import EmissionStatus

_GOOD, _OVER_RANGE = int(Quality.GOOD), int(Quality.OVER_RANGE)
_RECENT_S = 60.0  # the time constant of the level that forecasts carry forward
_LONGEST_GAP_S = 2 * 86_400  # enough to close the day of the last record and to fill today
_OTHER_DAYS_KEPT = 3
# A half-hour's sums are a list of seconds under _TIMES, and [good s, total, over-range s] for each gas.
_TIMES = ""
_BYPASS = "Bypass"  # and under this, which no gas can be named, the seconds with the emergency stack open
_FAILED = "Failed "  # and under this and a gas, the part of its sums with its abatement out
_BURNING, _BRIDGED, _GAP, _CLEANING_OUT = range(4)
_Sums = dict[str, list[float]]


@dataclass(frozen=True)
class Breach:
    text: str
    remedy: str
    returns: Literal["by_itself", "reset", "release"]


class _Finished(NamedTuple):
    sums: _Sums  # kept in case the clock is set back into this half-hour
    values: dict[str, float | None]  # validated; None if discarded; absent if not operating
    upset: tuple[float, float]  # as counted so far


_HalfHours = dict[int, _Finished]  # by their start


def _half_hours(saved: Mapping[str, Any]) -> _HalfHours:
    return {int(at): _Finished(*each) for at, each in saved.items()}


def _sums_of(sums: _Sums, name: str) -> Sums:
    burning_s, (o2_s, o2_total, _) = sums[_TIMES][_BURNING] + sums[_TIMES][_BRIDGED], sums["o2"]
    (bypass_s,) = sums.get(_BYPASS, (0,))
    return Sums(burning_s, sums[name][0], sums[name][1], o2_s, o2_total, sums[name][2], bypass_s)


def _means(sums: _Sums, pollutants: Mapping[str, Pollutant]) -> dict[str, Mean]:
    """With nothing left out."""
    return {name: each.half_hour(_sums_of(sums, name)) for name, each in pollutants.items()}


def _judged(sums: _Sums, name: str, pollutant: Pollutant) -> Mean:
    own, failed = _sums_of(sums, name), Failed(*sums.get(_FAILED + name, (0, 0, 0)))
    return pollutant.without(failed, own, pollutant.half_hour(own), pollutant.half_hour)


def _values(sums: _Sums, pollutants: Mapping[str, Pollutant]) -> dict[str, float | None]:
    means = {name: _judged(sums, name, each) for name, each in pollutants.items()}
    return {name: m.validated for name, m in means.items() if m.status not in ("not_operating", LEFT_OUT)}


class RunningAverages:
    """Fed the same one-second records that are stored, so that it agrees with the reports."""

    def __init__(self, config: Config, saved: Mapping[str, Any] | None = None) -> None:
        self._settings = settings = Settings.of(config)
        self._rules, self._calendar = settings.rules, Calendar(settings)
        self._pollutants = {name: Pollutant(name, settings) for name in settings.pollutants}
        self._names: tuple[str, ...] = ()
        first_release = saved if saved and "before_today" in saved else None
        state = (
            _NEW
            if saved is None
            else load(AveragesMemory, dump(_NEW) | {**saved} if first_release else saved)
        )
        self._written, self.calibrations = settings, state.calibrations
        self._record: Record | None = None
        self._last: int | None = state.last
        self._burning = state.burning
        self._sums = self._filled(state.sums)
        self._place(self._last or 0)
        self._finished = _half_hours(json.loads(state.finished))
        if first_release:
            state = replace(state, **self._counters_of_first_release(first_release))
        self._other_days = {
            date.fromordinal(day): (Left(*left), _half_hours(finished))
            for day, left, finished in json.loads(state.other_days)
        }
        self._ran, self._entered = state.ran  # seconds recorded: by now, and by this half-hour
        self._years = Years(state.years)
        self._clock = BelievedClock.of(state.clock)
        # A gap in the record ends a stretch. Its length is kept in case the gap was a step of the clock.
        self._stretch_s, self._before_gap_s, self._rejoined_in = state.stretch
        self._recent, self._failed_s = dict(state.recent), dict(state.failed_s)
        # For each pollutant whose half-hour ended over its limit: that value, and since then the
        # [seconds, total, O2 total] of each of the last good minutes.
        self._over: dict[str, tuple[float, list[list[float]]]] = {
            name: (value, [list(minute) for minute in minutes])
            for name, (value, minutes) in state.over.items()
            if name in self._pollutants
        }
        self._blind_s, self._out_now = state.blind_s, state.out_now
        self._latched, self._reset_in = state.latched, state.reset_in
        self._take_stock()

    def add(self, record: Record, stepped: bool = False) -> None:
        """`stepped` says that the clock was set since the last record, so that no time is missing."""
        if record.names is not self._names:
            self._find(record.names)
        self._ran, self._record = self._ran + 1, record
        if (
            record.time - 1 == self._last
            and record.time < self._start + HALF_HOUR_S
            and not self._clock.offset
        ):
            self._last = record.time
        else:
            self._follow(record.time, stepped)
        values, qualities, sums, recent = record.values, record.qualities, self._sums, self._recent
        flag = self._burning_at
        self._burning = flag is None or burns(values[flag], qualities[flag], self._burning)
        burning, blind, o2 = self._burning, False, nan
        bypass = (at := self._bypass_at) is not None and qualities[at] == _GOOD and values[at] != 0
        failed = self._count_failures(record) if burning and self._abatement_at else ()
        for name, at, analyser in self._gases:  # O2 comes first
            value = values[at]
            if qualities[at]:
                value = min(value, HIGHEST_READING) if qualities[at] == _OVER_RANGE else nan
            if analyser:
                value = self._normalised(value, analyser, record)
            if name == "o2":
                value = o2 = value if qualities[at] == _GOOD and O2_RANGE[0] <= value <= O2_RANGE[1] else nan
            if bypass or value - value != 0:  # NaN or infinite
                blind = True
                recent.pop(name, None)
                continue
            level = recent.get(name, value)
            recent[name] = level + (value - level) / _RECENT_S
            if burning:
                own = sums[name]
                own[0] += 1
                own[1] += value
                own[2] += qualities[at]  # 1 when over range
                if name in failed:
                    sums[_FAILED + name][1] += 1
                    sums[_FAILED + name][2] += value
            if name in self._over and o2 == o2:
                self._watch_return(name, value, o2)
        cleaning_out = False
        for at in self._cleaning_at:
            cleaning_out |= qualities[at] == _GOOD and values[at] != 0
        if burning:
            sums[_TIMES][_BURNING] += 1
            sums[_TIMES][_CLEANING_OUT] += cleaning_out
            sums[_BYPASS][0] += bypass
        outages_count = self._rules.abnormal.counts == "all"
        self._out_now = cleaning_out or (blind and outages_count)
        # Half-hours would miss the first minutes of an outage, so one without a break is timed as well.
        self._blind_s = self._blind_s + 1 if self._out_now and burning and (blind or outages_count) else 0
        if self._blind_s >= self._stop_after_s and not self._latched:
            self._latched = True
            self._breach = self._find_breach()

    def _count_failures(self, record: Record) -> set[str]:
        """Returns the pollutants whose abatement is out."""
        failed = {
            name
            for at, name in self._abatement_at
            if record.qualities[at] == _GOOD and record.values[at] != 0
        }
        for name in failed:
            self._sums.setdefault(_FAILED + name, [0, 0, 0.0])[0] += 1
        return failed

    def calibrate(self, records: list[Dated]) -> None:
        """Judges today again by these QAL2 and AST records. It lifts no stop but the day's mean's."""
        before, self.calibrations = self.calibrations, records
        halves = {at: each.sums for at, each in self._finished.items()} | {self._start: self._sums}
        for at, sums in sorted(halves.items()):
            old, new = (calibrated(self._written, each, at) for each in (before, records))
            if old == new:
                continue
            for name in sums.keys() & {"o2", *new.pollutants}:
                weight = sums[name][0] * self._gas_factor(new.analyser(name))
                sums[name][1] = on_another_line(sums[name][1], weight, old.analyser(name), new.analyser(name))
                if part := sums.get(_FAILED + name):
                    weight = part[1] * self._gas_factor(new.analyser(name))
                    part[2] = on_another_line(part[2], weight, old.analyser(name), new.analyser(name))
            if at != self._start:
                self._judge_again(at, new)
        self._recent.clear()
        self._take_stock()

    def _gas_factor(self, analyser: Analyser) -> float:
        """For moisture and gas state. The sums do not keep theirs, so the latest stands in."""
        unit = analyser.model_copy(update={"slope": 1.0, "intercept": 0.0})
        factor = self._normalised(1.0, unit, self._record) if self._record else nan
        return factor if factor - factor == 0 else 1.0

    def _judge_again(self, at: int, settings: Settings) -> None:
        done = self._finished[at]
        pollutants = {name: Pollutant(name, settings) for name in done.values if name in settings.pollutants}
        means = _means(done.sums, pollutants)
        times, was = done.sums[_TIMES], Upset(*done.upset)
        recorded = () if is_unrecorded(times[_GAP], self._rules) else means.values()
        now = Upset(*map(max, was, upset(recorded, times[_BURNING], times[_CLEANING_OUT], self._rules)))
        self._years.count(Upset(now.seconds - was.seconds, now.outage_s - was.outage_s))
        self._finished[at] = _Finished(done.sums, done.values | _values(done.sums, pollutants), now)
        for name, mean in means.items():
            if mean.exceeds and mean.validated is not None and at + HALF_HOUR_S == self._start:
                self._over.setdefault(name, (mean.validated, []))

    @property
    def settings(self) -> Settings:
        """With the calibrations in force."""
        return self._settings

    @property
    def labels(self) -> dict[str, str]:
        """By pollutant, as a breach names them."""
        return {name: each.label for name, each in self._pollutants.items()}

    def breach(self) -> Breach | None:
        """Why charging must stop, if it must."""
        return self._breach

    def reset(self) -> str:
        """Ends a stop for a whole stretch of abnormal operation. Returns why it cannot, or nothing."""
        if self._latched and self._out_now:
            return say("An analyser or the gas cleaning is still out.")
        if self._latched:
            self._latched, self._reset_in = False, self._start
        self._breach = self._find_breach()
        return ""

    def release(self) -> str:
        """Ends a stop for the year's hours, until more are added. Returns why it cannot, or nothing."""
        if not self._year_used_up():
            return say("The year's hours of abnormal operation are not stopping charging.")
        for tally in self._tallies:
            tally.released_s = tally.seconds
        self._breach = self._find_breach()
        return ""

    def counters(self) -> dict[str, float]:
        tally, allowed = max(self._tallies, key=lambda each: each.seconds), self._rules.abnormal
        return {
            "stretch_hours": max(self._stretch_s, self._blind_s) / 3600,
            "stretch_limit": allowed.stretch / 3600,
            "year_hours": tally.seconds / 3600,
            "year_limit": allowed.year / 3600,
            "outage_year_hours": tally.outage_s / 3600,
        }

    def status(self) -> dict[str, EmissionStatus]:
        return {name: self._status(name, pollutant) for name, pollutant in self._pollutants.items()}

    def finished(self) -> dict[int, dict[str, float | None]]:
        """Today's finished half-hours by their start: each validated mean, or None where discarded."""
        return {start: each.values for start, each in self._finished.items()}

    def save(self) -> dict[str, Any]:
        memory = AveragesMemory(
            last=self._last,
            burning=self._burning,
            sums=self._sums,
            finished=self._finished_text,
            other_days=self._other_days_text,
            ran=[self._ran, self._entered],
            years=self._years.save(),
            clock=self._clock.save(),
            stretch=[self._stretch_s, self._before_gap_s, self._rejoined_in],
            recent=self._recent,
            over={name: [value, [list(m) for m in past]] for name, (value, past) in self._over.items()},
            blind_s=self._blind_s,
            out_now=self._out_now,
            latched=self._latched,
            reset_in=self._reset_in,
            calibrations=self.calibrations,
            failed_s=dict(self._failed_s),
        )
        return dump(memory)

    def _counters_of_first_release(self, state: Mapping[str, Any]) -> dict[str, Any]:
        """0.1.0 saved the counters as of midnight, and added the day's half-hours to them."""
        counters, year = Counters(*state["before_today"]), self._today.year
        counters.enter(year)
        for start in sorted(self._finished):
            counters.count(start, year, Upset(*self._finished[start].upset))
        tally = [counters.year_s, counters.outage_year_s, state["released_s"]]
        return {
            "ran": [(self._last or 0) - self._start, 0],
            "years": {"year": year, "tally": tally, "others": []},
            "stretch": [counters.stretch_s * (counters.until == self._start), 0.0, 0],
        }

    def _find(self, names: tuple[str, ...]) -> None:
        places = {name: at for at, name in enumerate(names)}
        self._names = names
        self._gases = [
            (name, places[f"stack_{name}"], self._rules.analysers.get(name))
            for name in ("o2", *self._pollutants)
            if f"stack_{name}" in places
        ]
        self._burning_at = places.get("waste_burning")
        self._bypass_at = places.get("bypass_open")
        self._state_at = [places.get(name) for name in GAS_STATE]
        self._cleaning_at = [places[name] for name in self._settings.cleaning_contacts if name in places]
        abnormal = self._rules.abnormal
        self._abatement_at = [
            (places[contact], name)
            for name in self._pollutants
            for contact in abnormal.contacts_of(name)
            if abnormal.left_out and contact in places
        ]

    def _normalised(self, value: float, analyser: Analyser, record: Record) -> float:
        state = (nan if at is None or record.qualities[at] else record.values[at] for at in self._state_at)
        try:
            return float(normalise(value, analyser, *state))
        except ZeroDivisionError:
            return nan

    def _filled(self, sums: Mapping[str, list[float]]) -> _Sums:
        gases = {name: list(sums.get(name, (0, 0.0, 0))) for name in ("o2", *self._pollutants)}
        gases |= {key: list(each) for key, each in sums.items() if key.startswith(_FAILED)}
        return {_TIMES: list(sums.get(_TIMES, (0, 0, 0, 0))), _BYPASS: list(sums.get(_BYPASS, (0,)))} | gases

    def _follow(self, clock: int, stepped: bool) -> None:
        """Goes to the half-hour of the next record, wherever the clock has gone."""
        if (last := self._last) is None:
            self._place(clock)
            self._years.year, self._last = self._today.year, clock
            self._take_stock()
            return
        moment, move = self._clock.read(clock, last, self._ran, stepped)
        lead = last + 1 - self._ran
        if move in ("gap", "return"):
            self._bridge(last + 1, moment, lead)
        if not self._start <= moment < self._start + HALF_HOUR_S:
            self._move_to(moment, lead, move)
            times, to_come_s = self._sums[_TIMES], self._start + HALF_HOUR_S - moment
            for each in (_GAP, _BRIDGED):  # if the clock had skipped this time, it is no gap after all
                times[each] = max(0, times[each] - to_come_s)
        if moment < last or move == "return":
            self._stretch_s, self._before_gap_s = self._stretch_s + self._before_gap_s, 0.0
            self._rejoined_in = self._start
        self._last = moment

    def _bridge(self, moment: int, end: int, lead: int) -> None:
        """Across a gap in the record, the waste goes on burning or not."""
        moment = max(moment, end - _LONGEST_GAP_S)
        while moment < end:
            if not self._start <= moment < self._start + HALF_HOUR_S:
                self._move_to(moment, lead)
            seconds = min(end, self._start + HALF_HOUR_S) - moment
            if self._start not in self._finished:
                self._sums[_TIMES][_GAP] += seconds
                self._sums[_TIMES][_BRIDGED] += seconds * self._burning
            moment += seconds
        self._recent.clear()

    def _place(self, moment: int) -> None:
        self._start = self._calendar.half_hour_start(moment)
        self._today = self._calendar.day_of(moment)

    def _move_to(self, moment: int, lead: int, move: Move = "gap") -> None:
        """`lead` is `moment - ran` by the clock before it jumped, if it did."""
        self._finish()
        calendar, old = self._calendar, self._today
        stepped, carry = move == "step", move == "accepted"
        self._place(moment)
        if self._today != old:
            if any(each.sums[_TIMES][_BURNING] for each in self._finished.values()):
                self._other_days[old] = (
                    Left(lead, calendar.day_start(old + DAY), stepped or carry),
                    self._finished,
                )
            _, self._finished = self._other_days.pop(self._today, (None, {}))
        if self._today.year != old.year:
            left = Left(lead, calendar.day_start(date(old.year + 1, 1, 1)), stepped)
            self._years.enter(self._today.year, moment - self._ran, left, carry)
        again = self._finished.get(self._start)
        self._sums = self._filled(again.sums if again else {})
        self._take_stock()

    def _finish(self) -> None:
        sums = self._sums
        burning_s, _, gap_s, cleaning_out_s = sums[_TIMES]
        pollutants = {name: self._pollutants[name] for name, _, _ in self._gases[1:]}
        means = _means(sums, pollutants)
        for name, mean in means.items():
            if mean.exceeds and mean.validated is not None:
                self._over[name] = (mean.validated, [])
        self._spend_allowance()
        values = _values(sums, pollutants)
        abnormal = upset(
            () if is_unrecorded(gap_s, self._rules) else means.values(),
            burning_s,
            cleaning_out_s,
            self._rules,
        )
        self._count(sums, values, abnormal)
        if abnormal.seconds and self._stretch_s >= self._stop_after_s:
            # The half-hour in which a repair was made and reset may still be discarded, and must not trip.
            repaired = self._reset_in == self._start and not self._out_now
            self._latched |= not repaired or any(mean.exceeds for mean in means.values())

    def _spend_allowance(self) -> None:
        """Once the year's is used up, nothing more is left out."""

        def failed_s(sums: _Sums) -> float:
            return max((each[0] for key, each in sums.items() if key.startswith(_FAILED)), default=0)

        if seconds := failed_s(self._sums):
            year, again = str(self._today.year), self._finished.get(self._start)
            self._failed_s[year] = (
                self._failed_s.get(year, 0) + seconds - failed_s(again.sums if again else {})
            )
            if self._failed_s[year] > self._rules.abnormal.left_out:
                for name in self._pollutants:
                    self._sums.pop(_FAILED + name, None)

    def _count(self, sums: _Sums, values: dict[str, float | None], abnormal: Upset) -> None:
        """A half-hour that the clock goes through twice loses nothing, and counts twice in the stretch."""
        before = Upset(*again.upset) if (again := self._finished.get(self._start)) else Upset()
        counted, lasted_s = Upset(*map(max, before, abnormal)), self._ran - self._entered
        self._finished[self._start] = _Finished(sums, values, counted)
        self._years.count(Upset(counted.seconds - before.seconds, counted.outage_s - before.outage_s))
        if abnormal.seconds:
            self._stretch_s += min(abnormal.seconds, lasted_s) if before.seconds else abnormal.seconds
        elif is_unrecorded(sums[_TIMES][_GAP], self._rules):
            if self._start != self._rejoined_in:
                self._stretch_s, self._before_gap_s = 0.0, self._before_gap_s + self._stretch_s
        elif lasted_s >= self._rules.least_minutes * 60:  # else a step cut it short
            self._stretch_s = self._before_gap_s = 0.0
        self._entered = self._ran

    def _take_stock(self) -> None:
        """Works out, once a half-hour, all that rests on finished half-hours."""
        if (settings := calibrated(self._written, self.calibrations, self._start)) != self._settings:
            self._settings, self._rules = settings, settings.rules
            self._pollutants = {name: Pollutant(name, settings) for name in settings.pollutants}
            self._find(self._names)
        self._stop_after_s = self._rules.abnormal.stretch - self._rules.abnormal.stop_before
        self._tallies, self._days = self._years.binding(self._entered), self._judge(self._finished)
        others = [
            (day, left, finished)
            for day, (left, finished) in self._other_days.items()
            if left.lead + self._entered < left.end + SLACK_S
        ][-_OTHER_DAYS_KEPT:]
        self._other_days = {day: (left, finished) for day, left, finished in others}
        self._cut_short = [self._judge(finished) for _, left, finished in others if left.binds(self._entered)]
        self._finished_text = json.dumps(self._finished, separators=(",", ":"))
        self._other_days_text = json.dumps(
            [(day.toordinal(), astuple(left), finished) for day, left, finished in others],
            separators=(",", ":"),
        )
        self._breach = self._find_breach()

    def _judge(self, finished: _HalfHours) -> dict[str, Day]:
        days = {}
        for name, pollutant in self._pollutants.items():
            judged = [each.values[name] for each in finished.values() if name in each.values]
            values = [value for value in judged if value is not None]
            filled = self._substitutes(finished, name) if self._rules.substitutes == "preceding" else []
            days[name] = judge_day(
                values, len(judged) - len(values), pollutant.limits.daily, self._rules, substitutes=filled
            )
        return days

    def _substitutes(self, finished: _HalfHours, name: str) -> list[float]:
        known, gaps = list[float](), Counter[int]()
        for each in (finished[at] for at in sorted(finished) if name in finished[at].values):
            if (value := each.values[name]) is not None:
                known.append(value)
            elif known and not (
                (mean := _judged(each.sums, name, self._pollutants[name])).bypassed or mean.left_out
            ):
                gaps[len(known)] += 1
        return [it for before, gap in gaps.items() for it in [fmean(known[preceding(before, gap)])] * gap]

    def _watch_return(self, name: str, value: float, o2: float) -> None:
        minutes = self._over[name][1]
        if not minutes or minutes[-1][0] == 60:
            minutes.append([0, 0.0, 0.0])
            del minutes[: -round(self._rules.return_after / 60)]
        minute = minutes[-1]
        minute[:] = minute[0] + 1, minute[1] + value, minute[2] + o2
        if minute[0] == 60 and len(minutes) * 60 >= self._rules.return_after:
            seconds, total, o2_total = map(sum, zip(*minutes, strict=True))
            pollutant = self._pollutants[name]
            mean = pollutant.validated(total / seconds, o2_total / seconds)
            if mean is not None and not exceeds(mean, pollutant.limits.half_hour):
                del self._over[name]
                self._breach = self._find_breach()

    def _year_used_up(self) -> Tally | None:
        allowed_s = self._rules.abnormal.year
        return next((each for each in self._tallies if each.released_s < each.seconds >= allowed_s), None)

    def _find_breach(self) -> Breach | None:
        rules = self._rules
        if year := self._year_used_up():
            return Breach(
                say(
                    "Abnormal operation has reached {hours:.1f} h this year, of {allowed:g} allowed",
                    hours=year.seconds / 3600,
                    allowed=rules.abnormal.year / 3600,
                ),
                say("An engineer must agree with the authority how to go on, and record a release"),
                "release",
            )
        if self._latched:
            return Breach(
                say(
                    "Abnormal operation or an analyser outage has lasted {hours:g} h",
                    hours=self._stop_after_s / 3600,
                ),
                say("Restore the analysers and the gas cleaning, then reset"),
                "reset",
            )
        for days, (name, pollutant) in product((self._days, *self._cut_short), self._pollutants.items()):
            day, limit = days[name], pollutant.limits.daily
            if day.valid + day.substituted >= rules.least_valid and exceeds(day.mean, limit):
                return Breach(
                    say(
                        "The day's {pollutant} mean is {mean:.2f} {unit}, above {limit:g}",
                        unit=pollutant.limits.unit,
                        pollutant=pollutant.label,
                        mean=Fine.of(day.mean, pollutant.decimals),
                        limit=limit,
                    ),
                    say("Wait until the day's mean is back within its limit, or the day ends"),
                    "by_itself",
                )
        for name, pollutant in self._pollutants.items():
            if name in self._over:
                return Breach(
                    say(
                        "A half-hour of {pollutant} ended at {mean:.2f} {unit}, above its limit",
                        unit=pollutant.limits.unit,
                        pollutant=pollutant.label,
                        mean=Fine.of(self._over[name][0], pollutant.decimals),
                    ),
                    say(
                        "{pollutant} must be within it for {minutes:g} good minutes",
                        pollutant=pollutant.label,
                        minutes=rules.return_after / 60,
                    ),
                    "by_itself",
                )
        return None

    def _status(self, name: str, pollutant: Pollutant) -> EmissionStatus:
        (good_s, total, _), (o2_s, o2_total, _) = self._sums[name], self._sums["o2"]
        so_far = pollutant.validated(total / good_s, o2_total / o2_s) if good_s and o2_s else None
        now, forecast, day = None, so_far, self._days[name]
        level, o2 = self._recent.get(name), self._recent.get("o2")
        if level is not None and o2 is not None and self._last is not None:
            now = pollutant.validated(level, o2)
            if self._burning and (left_s := self._start + HALF_HOUR_S - self._last - 1):
                forecast = pollutant.validated(
                    (total + level * left_s) / (good_s + left_s), (o2_total + o2 * left_s) / (o2_s + left_s)
                )
        day_forecast = day.mean
        if forecast is not None:
            count = day.valid + day.substituted
            day_forecast = ((day.mean or 0.0) * count + forecast) / (count + 1)

        def mg(value: float | None) -> float | None:
            return value and value / pollutant.per_mg

        return {
            "label": pollutant.label,
            "now": mg(now),
            "half_hour": mg(so_far),
            "half_hour_forecast": mg(forecast),
            "half_hour_limit": mg(pollutant.limits.half_hour),
            "day": mg(day.mean),
            "day_forecast": mg(day_forecast),
            "day_limit": mg(pollutant.limits.daily),
        }


_NEW = AveragesMemory(
    last=None,
    burning=False,
    sums={},
    finished="{}",
    other_days="[]",
    ran=[0, 0],
    years={"year": 0, "tally": [], "others": []},
    clock=BelievedClock().save(),
    stretch=[0.0, 0.0, 0],
    recent={},
    over={},
    blind_s=0,
    out_now=False,
    latched=False,
    reset_in=0,
)
