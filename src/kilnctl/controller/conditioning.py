"""Withdraws trust from readings that look good and are not."""

from collections.abc import Mapping
from math import inf

from kilnctl.config.model import Config
from kilnctl.vocabulary.readings import Quality, Reading

WATCHDOG_S = 1.0
_UNREAD = Reading.stale("not read")


class Conditioning:
    def __init__(self, config: Config) -> None:
        signals = config.signals
        self._scan = config.scan
        self._names = tuple(signals)
        self._on_plc = [name for name, s in signals.items() if s.device == signals["plc_counter"].device]
        self._gates = [
            (name, contact, quality)
            for name, signal in signals.items()
            for contact, quality in (
                (signal.calibrating_when, Quality.CALIBRATING),
                (signal.bad_when, Quality.BAD),
            )
            if contact
        ]
        self._counter: float | None = None
        self._still_s = inf  # a counter proves nothing until it has been seen to move

    def apply(self, raw: Mapping[str, Reading], dt: float) -> dict[str, Reading]:
        readings = {name: raw.get(name, _UNREAD) for name in self._names}
        for name, reading in readings.items():
            if not reading.age <= WATCHDOG_S and reading.measured is not None:
                readings[name] = Reading.stale("older than a second", reading.age)
        counter = readings["plc_counter"].good
        moved = counter is not None and self._counter is not None and counter != self._counter
        self._still_s = 0.0 if moved else self._still_s + dt
        self._counter = counter
        if self._still_s + self._scan > WATCHDOG_S:  # the second would be over before the next scan
            frozen = Reading.stale("the PLC's counter stands still")
            readings |= {name: frozen for name in self._on_plc if readings[name].measured is not None}
        for name, contact, quality in self._gates:
            if (on := readings[contact].good) != 0 and readings[name].measured is not None:
                why = f"{contact} is {'unknown' if on is None else 'on'}"
                readings[name] = Reading(quality=Quality.BAD if on is None else quality, reason=why)
        return readings
