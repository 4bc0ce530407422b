"""Analysers in maintenance: their readings are withheld from the record, as while they calibrate.

Withholding a reading could hide an exceedance, so:

1. It cannot begin while a pollutant that it would blind is over a limit, or heading there.
2. The withheld readings are still watched while waste burns. Ten minutes over the half-hour limit are
   recorded and alarmed. Twenty in a row are more than a span gas takes, and end the maintenance.
3. It is an outage like any other, and cannot be given more time than a stretch of outage has left.
4. It ends by the time that has passed or by the clock, whichever comes first.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import nan
from typing import Any

from kilnctl.compliance.rules import GAS_STATE, MOST_O2, O2_RANGE, Pollutant, exceeds, normalise
from kilnctl.compliance.running import RunningAverages
from kilnctl.compliance.settings import Settings
from kilnctl.config.model import Config
from kilnctl.config.quality import analysers_of
from kilnctl.controller.journal import Journal, Refused
from kilnctl.controller.part import Absence, Part
from kilnctl.vocabulary.errors import suggest
from kilnctl.vocabulary.happenings import MaintenanceChanged, WithheldReadingHigh
from kilnctl.vocabulary.memory import kept
from kilnctl.vocabulary.messages import Duration, joined, plural, say
from kilnctl.vocabulary.pollutants import STANDARD_UNIT, pollutant_label
from kilnctl.vocabulary.readings import Quality, Reading, known
from kilnctl.vocabulary.status import MaintenanceStatus
from kilnctl.vocabulary.times import format_time

ALL = "all"
_SHORTEST_S, _WINDOW_S, _WARNING_S = 60.0, 600.0, 1800.0
_WITHHELD = Reading(quality=Quality.CALIBRATING, reason=say("in maintenance"))


@dataclass(slots=True)
class Work:
    since: float = kept("since")
    until: float = kept("until")
    left_s: float = kept("left_s")
    lasted_s: float = kept("lasted_s")
    who: str = kept("who")
    reason: str = kept("reason")


@dataclass(slots=True)
class Window:
    """A pollutant's withheld readings while waste burns, in mg/Nm³ dry."""

    start: float = kept("start")
    after_high: bool = kept("after_high", False)
    seconds: float = kept("seconds", 0.0)
    total: float = kept("total", 0.0)
    o2_total: float = kept("o2_total", 0.0)


@dataclass(slots=True)
class MaintenanceMemory:
    under_way: dict[str, Work] = kept("under_way", dict)  # by analyser
    windows: dict[str, Window] = kept("windows", dict)  # by pollutant


class Maintenance(Part[MaintenanceMemory]):
    def __init__(self, config: Config, journal: Journal) -> None:
        self._memory, self._journal = MaintenanceMemory(), journal
        self._analysers = analysers_of(config)
        self._pollutants = [name for name in self._analysers if name != "o2"]
        self._rules = config.compliance

    def load(self, saved: Any, restart: bool) -> None:
        super().load(saved, restart)
        for by_name in (self._memory.under_way, self._memory.windows):
            for name in by_name.keys() - set(self._analysers):
                del by_name[name]

    def wake(self, absence: Absence) -> None:
        for work in self._memory.under_way.values():
            work.left_s -= absence.seconds
            work.lasted_s += absence.seconds

    def withhold(
        self, readings: dict[str, Reading], averages: RunningAverages, burning: bool, dt: float
    ) -> None:
        memory = self._memory
        if not (memory.under_way or memory.windows):
            return
        for name, work in list(memory.under_way.items()):
            work.left_s, work.lasted_s = work.left_s - dt, work.lasted_s + dt
            if work.left_s <= 0 or self._journal.time >= work.until:
                self._end(name, "expired")
        for name in self._pollutants:
            self._watch(name, readings, averages.settings, dt * burning)
        for name in memory.under_way:
            if readings[f"stack_{name}"].measured is not None:
                readings[f"stack_{name}"] = _WITHHELD

    def _blinded(self, analysers: Mapping[str, object] | list[str]) -> list[str]:
        """No pollutant has a valid mean without O2."""
        return [name for name in self._pollutants if name in analysers or "o2" in analysers]

    def _watch(self, name: str, readings: Mapping[str, Reading], settings: Settings, dt: float) -> None:
        under_way, windows = self._memory.under_way, self._memory.windows
        if name not in under_way and "o2" not in under_way:
            if name in windows:
                self._is_high(name, windows.pop(name), settings)
            return
        if not dt or (level := _level(name, readings, settings)) is None:
            return
        window = windows.setdefault(name, Window(self._journal.time))
        window.seconds += dt
        window.total += level[0] * dt
        window.o2_total += level[1] * dt
        if window.seconds >= _WINDOW_S:
            high = self._is_high(name, window, settings)
            windows[name] = Window(self._journal.time, high)
            if high and window.after_high:
                for analyser in (name, "o2"):
                    if analyser in under_way:
                        self._end(analyser, "broken_off")

    def _is_high(self, name: str, window: Window, settings: Settings) -> bool:
        """And if it is, records that."""
        if not window.seconds:
            return False
        mean, o2 = window.total / window.seconds, window.o2_total / window.seconds
        if (over := _over_limit(name, mean, o2, settings)) is not None:
            self._journal.tell(WithheldReadingHigh(name, window.start, round(window.seconds, 1), *over))
        return over is not None

    def begin(
        self,
        target: str,
        seconds: float,
        who: str,
        reason: str,
        readings: Mapping[str, Reading],
        averages: RunningAverages,
        burning: bool,
    ) -> str:
        """Or gives one that is under way another end. Returns the answer."""
        names, under_way, now = self._named(target), self._memory.under_way, self._journal.time
        if not seconds >= _SHORTEST_S:
            raise Refused(say("maintenance lasts at least a minute. Give the time its unit, as in 30m."))
        if not reason.strip():
            raise Refused(say("maintenance needs its reason, for the record."))
        if breach := averages.breach():
            raise Refused(say("{breach}. No reading is withheld while that stands.", breach=breach.text))
        for name in self._blinded([each for each in names if each not in under_way]):
            self._refuse_if_high(name, readings, averages, burning)
        if seconds > (left_s := self._allowed_s(averages)):
            raise Refused(
                say(
                    "an outage may last {stretch} at a stretch, which leaves {minutes:.0f} min for this.",
                    stretch=Duration(self._rules.abnormal.stretch - self._rules.abnormal.stop_before),
                    minutes=max(left_s, 0) // 60,
                )
            )
        for name in names:
            was = under_way.get(name)
            since, lasted_s = (was.since, was.lasted_s) if was else (now, 0.0)
            under_way[name] = Work(since, now + seconds, seconds, lasted_s, who, reason)
            told = MaintenanceChanged(
                name, "changed" if was else "begun", since, now + seconds, reason, seconds
            )
            self._journal.tell(told, who)
        return say(
            "in maintenance for {time}: {analysers}. While waste burns, that counts as an outage.",
            analysers=joined(map(pollutant_label, names)),
            time=Duration(seconds),
        )

    def end(self, target: str, who: str) -> str:
        names = [name for name in self._named(target) if name in self._memory.under_way]
        for name in names:
            self._end(name, "ended", who)
        if not names:
            return say("there was no maintenance to end.")
        return say("measuring again: {analysers}.", analysers=joined(map(pollutant_label, names)))

    def _end(self, name: str, change: str, who: str = "") -> None:
        work = self._memory.under_way.pop(name)
        end = min(self._journal.time, work.until)
        self._journal.tell(MaintenanceChanged(name, change, work.since, end, work.reason), who)

    def _named(self, target: str) -> list[str]:
        name = target.lower().removeprefix("stack_")
        if not self._analysers:
            raise Refused(say("this site has no stack analyser."))
        if name != ALL and name not in self._analysers:
            known_names = [*self._analysers, ALL]
            hint = suggest(name, known_names) or say(" This site has: {names}.", names=joined(known_names))
            raise Refused(say('there is no analyser "{name}".{hint}', name=target[:60], hint=hint))
        return self._analysers if name == ALL else [name]

    def _allowed_s(self, averages: RunningAverages) -> float:
        lasted_s = max((work.lasted_s for work in self._memory.under_way.values()), default=0.0)
        abnormal = self._rules.abnormal
        return (
            abnormal.stretch
            - abnormal.stop_before
            - max(lasted_s, averages.counters()["stretch_hours"] * 3600)
        )

    def _refuse_if_high(
        self, name: str, readings: Mapping[str, Reading], averages: RunningAverages, burning: bool
    ) -> None:
        running, label = averages.status()[name], pollutant_label(name)
        means = [(running["half_hour"], running["half_hour_limit"]), (running["day"], running["day_limit"])]
        if burning:
            means += [(running["now"], running["half_hour_limit"])]
        found = [(value, limit, STANDARD_UNIT) for value, limit in means if value and limit and value > limit]
        if burning and (level := _level(name, readings, averages.settings)):
            found += filter(None, [_over_limit(name, *level, averages.settings)])
        if found:
            value, limit, unit = found[0]
            raise Refused(
                say(
                    "{pollutant} is at {value:.4g} {unit}, above its limit of {limit:g}. "
                    "Maintenance now could hide an exceedance.",
                    pollutant=label,
                    value=value,
                    unit=unit,
                    limit=limit,
                )
            )

    def causes(self, averages: RunningAverages, burning: bool) -> Iterator[tuple[str, str]]:
        """Of its alarms."""
        memory = self._memory
        if not (memory.under_way and burning):
            return
        if high := [pollutant_label(name) for name, window in memory.windows.items() if window.after_high]:
            yield (
                "maintenance_high",
                say("Over the limit for 10 minutes: {pollutants}", pollutants=joined(high)),
            )
        finished, counters = averages.finished().values(), averages.counters()
        discarded = max(
            (sum(each.get(name, 0) is None for each in finished) for name in self._blinded(memory.under_way)),
            default=0,
        )
        if discarded >= self._rules.most_discarded:
            text = plural(
                "{count} half-hour is discarded today, and over {most} make the day invalid",
                "{count} half-hours are discarded today, and over {most} make the day invalid",
                discarded,
                most=self._rules.most_discarded,
            )
        elif self._allowed_s(averages) <= _WARNING_S:
            text = say("Under half an hour is left of the time that an outage may last")
        elif (counters["year_limit"] - counters["year_hours"]) * 3600 <= 2 * _WARNING_S:
            text = say("Under an hour is left of the year's abnormal operation")
        else:
            return
        yield "maintenance_long", text

    def withholds(self, reading: Reading) -> bool:
        return reading is _WITHHELD

    def status(self) -> dict[str, MaintenanceStatus]:
        return {
            name: {
                "label": pollutant_label(name),
                "since": format_time(work.since),
                "until": format_time(min(work.until, self._journal.time + work.left_s + 0.5)),
                "who": work.who,
                "reason": work.reason,
            }
            for name, work in self._memory.under_way.items()
        }


def _level(name: str, readings: Mapping[str, Reading], settings: Settings) -> tuple[float, float] | None:
    """The pollutant and the O2, dry. What is not known of the gas corrects nothing."""

    def dry(gas: str) -> float | None:
        if (value := readings[f"stack_{gas}"].measured if f"stack_{gas}" in readings else None) is None:
            return None
        state = (nan if (each := known(readings, signal)) is None else each for signal in GAS_STATE)
        try:
            normalised = float(normalise(value, settings.analyser(gas), *state))
        except ZeroDivisionError:
            return value
        return normalised if normalised - normalised == 0 else value

    if (value := dry(name)) is None:
        return None
    o2 = dry("o2")
    return value, o2 if o2 is not None and O2_RANGE[0] <= o2 < MOST_O2 - 0.01 else settings.rules.reference_o2


def _over_limit(name: str, value: float, o2: float, settings: Settings) -> tuple[float, float, str] | None:
    """As a half-hour would be judged, with its limit and unit. One with no such limit has the day's."""
    pollutant = Pollutant(name, settings)
    judged, limits = pollutant.validated(value, o2), pollutant.limits
    if judged is not None and (limit := limits.half_hour or limits.daily) and exceeds(judged, limit):
        return round(judged, pollutant.decimals), limit, limits.unit
    return None
