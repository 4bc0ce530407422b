"""What a meter has counted, from one good reading to the next.

- A step forward counts, across the top of the dial too, and however long the meter went unread.
- A step that no plant of this kind could have used, up or down, is a replaced meter and counts nothing.
- A meter whose next move brings it back to where it was had only dropped out. What it counted meanwhile
  is not lost.
- A flicker of the last digit is no step back, and is not counted again when it returns.

`kilnctl.plant.columns` has the same rules for whole columns.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from kilnctl.plant.catalogue import Definition
from kilnctl.vocabulary.memory import kept

# By standard unit: several times what the reference plant can use in an hour.
_MOST_AN_HOUR = {"Nm³": 2000.0, "kWh": 5000.0, "m³": 100.0, "kg": 50_000.0, "l": 3000.0}
_PULSE_S = 300.0  # a meter may count this much of its fastest use at once
JITTER = 1e-6  # of the reading: a float32's last digit


@dataclass(slots=True)
class Tally:
    reading: float = kept("reading")
    read_at: float = kept("read_at")
    total: float = kept("total", 0.0)
    former: float | None = kept("former", None)  # the reading before a jump, until the next move
    former_at: float = kept("former_at", 0.0)


class Dial(NamedTuple):
    width: float
    most_an_hour: float

    @classmethod
    def of(cls, meter: Definition, size: float = 1.0) -> "Dial":
        """`size` is the plant's, in reference plants. A small one's works may share its meters."""
        return cls(meter.range[1] - meter.range[0], _MOST_AN_HOUR[meter.unit] * max(size, 1.0))

    def could_count(self, used: Any, seconds: Any) -> Any:
        """For numbers or arrays. Half a turn of the dial could as well be a step back."""
        most = self.most_an_hour * (abs(seconds) + _PULSE_S) / 3600
        return (used >= 0) & (used <= most) & (used <= self.width / 2)

    def advance(self, tally: Tally, reading: float, time: float) -> float | None:
        """Moves the tally on, and gives what that added. None if the meter is taken for replaced."""
        if -JITTER * abs(reading) <= reading - tally.reading <= 0:
            tally.read_at = time
            return 0.0
        used = self._step(tally.reading, reading, time - tally.read_at)
        back = None if tally.former is None else self._step(tally.former, reading, time - tally.former_at)
        if back is not None and (used is None or back < used):
            used = back
        if used is not None:
            tally.total, tally.former = tally.total + used, None
        elif tally.former is None:
            tally.former, tally.former_at = tally.reading, tally.read_at
        tally.reading, tally.read_at = reading, time
        return used

    def _step(self, before: float, reading: float, seconds: float) -> float | None:
        used = reading - before + self.width * (reading < before)
        return used if self.could_count(used, seconds) else None
