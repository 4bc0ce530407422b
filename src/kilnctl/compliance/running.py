"""The running CO half-hour and day, and the rule by which they stop charging."""

from collections import deque
from collections.abc import Mapping
from dataclasses import astuple
from datetime import timedelta
from typing import Any

from kilnctl.compliance.calendar import HALF_HOUR_S, Calendar
from kilnctl.compliance.rules import O2_RANGE, HalfHour, Sums, exceeds, judge_day, judge_half_hour
from kilnctl.config.model import Config
from kilnctl.vocabulary.readings import Quality
from kilnctl.vocabulary.scans import Record
from kilnctl.vocabulary.status import EmissionStatus

_RETURN_S = 600  # good seconds whose mean must be within the limit after an exceedance
_DAY_JUDGED_AFTER = 12  # valid half-hours


class RunningAverages:
    def __init__(self, config: Config, saved: Mapping[str, Any] | None = None) -> None:
        self._rules = config.compliance
        self._calendar = Calendar(config)
        saved = saved or {"sums": [], "last": None, "burning": False, "exceeded": ""}
        self._sums = {int(start): Sums(*values) for start, values in saved["sums"]}  # the day's half-hours
        self._last: int | None = saved["last"]
        self._burning: bool = saved["burning"]
        self._exceeded: str = saved["exceeded"]
        self._since_exceeded: deque[tuple[float, float]] = deque(maxlen=_RETURN_S)
        self._start = None if self._last is None else self._calendar.half_hour_start(self._last)
        self._judge_day()

    def add(self, record: Record) -> None:
        if self._last is not None and self._burning:  # across a gap, the waste goes on burning
            moment = max(self._last + 1, record.time - 86_400)
            while moment < record.time:
                sums = self._sums_at(moment)
                until = min(record.time, self._calendar.half_hour_start(moment) + HALF_HOUR_S)
                sums.burning_s += until - moment
                moment = until
        sums = self._sums_at(record.time)
        self._last = record.time
        co, o2, burning = (record.names.index(name) for name in ("stack_co", "stack_o2", "waste_burning"))
        values, qualities = record.values, record.qualities
        co_good = qualities[co] <= Quality.OVER_RANGE
        o2_good = qualities[o2] == Quality.GOOD and O2_RANGE[0] <= values[o2] <= O2_RANGE[1]
        if qualities[burning] == Quality.GOOD:
            self._burning = values[burning] != 0
        if self._burning:
            sums.burning_s += 1
            if co_good:
                sums.co_s += 1
                sums.co += values[co]
                sums.over_range_s += qualities[co] == Quality.OVER_RANGE
            if o2_good:
                sums.o2_s += 1
                sums.o2 += values[o2]
        if self._exceeded and co_good and o2_good:
            self._watch_return(values[co], values[o2])

    def _watch_return(self, co: float, o2: float) -> None:
        window = self._since_exceeded
        window.append((co, o2))
        if (n := len(window)) == _RETURN_S:
            sums = Sums(n, n, sum(co for co, _ in window), n, sum(o2 for _, o2 in window))
            if judge_half_hour(sums, self._rules, n).exceeds is False:
                self._exceeded = ""

    def _sums_at(self, moment: int) -> Sums:
        if self._start is None or not self._start <= moment < self._start + HALF_HOUR_S:
            if (
                self._start in self._sums
                and (ended := judge_half_hour(self._sums[self._start], self._rules)).exceeds
            ):
                limit = self._rules.limits.co.half_hour
                self._exceeded = f"A half-hour of CO ended at {ended.validated:.2f} mg/Nm³, above {limit:g}"
                self._since_exceeded.clear()
            self._start = self._calendar.half_hour_start(moment)
            day = self._calendar.day_of(moment)
            first, end = (self._calendar.day_start(each) for each in (day, day + timedelta(days=1)))
            self._sums = {start: sums for start, sums in self._sums.items() if first <= start < end}
            self._judge_day()
        return self._sums.setdefault(self._start, Sums())

    def _judge_day(self) -> None:
        self._day = judge_day(list(self.finished().values()), self._rules)

    def finished(self) -> dict[int, HalfHour]:
        """The day's half-hours before the running one, by their start."""
        return {
            start: judge_half_hour(sums, self._rules)
            for start, sums in self._sums.items()
            if start != self._start
        }

    def fault(self) -> str:
        """Why charging must stop; empty if it need not."""
        day, limit = self._day, self._rules.limits.co.daily
        if day.mean is not None and day.valid >= _DAY_JUDGED_AFTER and exceeds(day.mean, limit):
            return f"The day's CO mean is {day.mean:.2f} mg/Nm³, above {limit:g}"
        return self._exceeded

    def status(self) -> dict[str, EmissionStatus]:
        running = judge_half_hour(self._sums.get(self._start or 0, Sums()), self._rules, 1).validated
        limits = self._rules.limits.co
        return {
            "co": {
                "label": "CO",
                "now": None,
                "half_hour": running,
                "half_hour_forecast": running,
                "day_forecast": self._day.mean,
                "half_hour_limit": limits.half_hour,
                "day": self._day.mean,
                "day_limit": limits.daily,
            }
        }

    def save(self) -> dict[str, Any]:
        sums = [[start, astuple(each)] for start, each in self._sums.items()]
        return {"sums": sums, "last": self._last, "burning": self._burning, "exceeded": self._exceeded}
