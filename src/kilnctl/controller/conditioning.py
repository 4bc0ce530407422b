"""Withdraws trust from readings that look good and are not."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.hazards import INTERLOCK_AGE_S, urgent_signals
from kilnctl.controller.part import Part
from kilnctl.plant.conditions import TEMPERATURE
from kilnctl.vocabulary.memory import fleeting
from kilnctl.vocabulary.messages import Duration, say
from kilnctl.vocabulary.readings import Quality, Reading, known

WATCHDOG_S = 1.0
_HOT_C = 200.0
_STILL_HOT_S, _STILL_COLD_S = 20.0, 6 * 3600.0  # a cold plant does rest, to the last digit
_ALIVE = Reading(0.0)
_UNREAD = Reading.stale(say("not read"))
_FROZEN = Reading.stale(say("the PLC's counter stands still"))


@dataclass(slots=True)
class ConditioningMemory:
    counter: float | None = fleeting("counter", None)
    # A counter proves nothing until it has been seen to move.
    still_s: float = fleeting("still_s", WATCHDOG_S)


class Conditioning(Part[ConditioningMemory]):
    def __init__(self, config: Config) -> None:
        self._memory = ConditioningMemory()
        signals = config.signals
        self._scan = config.scan
        urgent = urgent_signals(config)
        periods = {name: config.devices[signal.device].period or 0 for name, signal in signals.items()}
        self._oldest_s = {
            name: min(max(WATCHDOG_S, 3 * period), INTERLOCK_AGE_S)
            if name in urgent
            else max(INTERLOCK_AGE_S, 3 * period)  # on a slow device it waits its turn
            for name, period in periods.items()
        }
        self._unread = dict.fromkeys(signals, _UNREAD)
        self._on_plc = config.on_the_plc()
        self.counter = _UNREAD  # in the last scan
        self._lively: list[str] | None = None  # the measurements that stand in for a counter
        if "plc_counter" not in signals:
            self._lively = [
                name
                for name in self._on_plc
                if signals[name].catalogued
                and signals[name].direction == "in"
                and signals[name].type != "bool"
            ] or self._on_plc
        self._gates = [
            (name, contact, quality)
            for name, signal in signals.items()
            for contact, quality in (
                (signal.bad_when, Quality.BAD),
                (signal.calibrating_when, Quality.CALIBRATING),
            )
            if contact
        ]

    @property
    def still_s(self) -> float:
        """How long the PLC's counter has not moved."""
        return 0.0 if self.counter is _ALIVE else self._memory.still_s

    def apply(self, raw: Mapping[str, Reading], dt: float) -> dict[str, Reading]:
        readings = self._unread.copy()
        readings.update(raw)
        if len(readings) > len(self._unread):  # what is not declared is left out
            readings = {name: readings[name] for name in self._unread}
        for name, each in readings.items():
            if each.age and not each.age <= self._oldest_s[name]:
                readings[name] = _aged(each, self._oldest_s[name])
        if self._lively is None:
            self._watch_counter(readings, dt)
        else:
            self._watch_stillness(readings, self._lively, dt)
        self.counter = readings["plc_counter"]
        for name, contact, quality in self._gates:
            if (on := readings[contact].good) != 0 and readings[name].measured is not None:
                why = (
                    say("{contact} is unknown", contact=contact)
                    if on is None
                    else say("{contact} is on", contact=contact)
                )
                readings[name] = Reading(quality=Quality.BAD if on is None else quality, reason=why)
        return readings

    def _watch_counter(self, readings: dict[str, Reading], dt: float) -> None:
        memory, counter = self._memory, readings["plc_counter"].good
        moved = counter is not None and memory.counter is not None and counter != memory.counter
        memory.still_s = 0.0 if moved else memory.still_s + dt
        if (
            counter is not None or memory.still_s >= WATCHDOG_S
        ):  # a count from before an outage proves nothing
            memory.counter = counter
        if memory.still_s + self._scan > WATCHDOG_S:  # the second would be over before the next scan
            readings |= {name: _FROZEN for name in self._on_plc if readings[name].measured is not None}

    def _watch_stillness(self, readings: dict[str, Reading], names: list[str], dt: float) -> None:
        """A PLC with no counter is frozen when none of its measurements moves. This makes it a counter."""
        memory = self._memory
        memory.still_s += dt
        values = tuple(value for name in names if (value := readings[name].measured) is not None)
        if not values:
            readings["plc_counter"] = readings[names[0]]
            return
        if (digest := float(hash(values) % 2**48)) != memory.counter:
            memory.counter, memory.still_s = digest, 0.0
        hot = any((known(readings, name) or 0) > _HOT_C for name in TEMPERATURE.sensors)
        if memory.still_s < (longest_s := _STILL_HOT_S if hot else _STILL_COLD_S):
            readings["plc_counter"] = _ALIVE
            return
        frozen = Reading.stale(
            say("none of the PLC's measurements has moved for {time}", time=Duration(longest_s))
        )
        readings |= {name: frozen for name in self._on_plc if readings[name].measured is not None}
        readings["plc_counter"] = frozen


def _aged(reading: Reading, oldest_s: float) -> Reading:
    return (
        reading
        if reading.measured is None
        else Reading.stale(say("older than {seconds:g} s", seconds=oldest_s), reading.age)
    )
