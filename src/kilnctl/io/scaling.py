"""Between the number that a device holds and a signal's value in its standard unit."""

from math import copysign, inf, isfinite

from kilnctl.config.signals import Signal
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality, Reading

STRUCT_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q"}
STRUCT_CODES |= {"int8": "b", "uint8": "B", "float32": "f", "float64": "d"}

IEC_TYPES = {"bool": "BOOL", "int16": "INT", "uint16": "UINT", "int32": "DINT", "uint32": "UDINT"}
IEC_TYPES |= {"int64": "LINT", "uint64": "ULINT", "float32": "REAL", "float64": "LREAL"}
IEC_TYPES |= {"int8": "SINT", "uint8": "USINT"}

TINY = 1e-6  # a float with its bytes mixed up is mostly huge or tiny, and tiny is within most ranges
_BROKEN_MA, _SATURATED_MA = 3.6, 21.0  # NAMUR NE 43
_ROUNDING = 1e-6  # of the span: what float32 and scaling may add to a value at the end of its range
_LARGEST_FLOAT32 = 3.4028234e38
_GOOD = Quality.GOOD


class Scaling:
    def __init__(self, signal: Signal) -> None:
        self._signal, self._definition = signal, signal.definition
        scale, offset = signal.scale, signal.offset
        if signal.raw_4_20 and signal.range:
            scale = (signal.range[1] - signal.range[0]) / (signal.raw_4_20[1] - signal.raw_4_20[0])
            offset = signal.range[0] - signal.raw_4_20[0] * scale
        if signal.invert:
            scale, offset = -scale, 1 - offset
        gain, shift = signal.to_standard
        self._gain, self._shift = float(scale * gain), float(offset * gain + shift)
        self._low, self._high = self._definition.range
        _, self._most = self._definition.good_range
        self._ends: tuple[int, int] | None = None
        self.sentinels = signal.sentinels or ()
        if "int" in signal.type:
            count = 1 << signal.bits
            signed = signal.type.startswith("int")
            self._ends = (-count // 2, count // 2 - 1) if signed else (0, count - 1)
            measurement = self._definition.kind in ("analog", "pollutant") and signal.direction == "in"
            if signal.sentinels is None and measurement:
                self.sentinels = self._ends if signed else self._ends[1:]

    def value(self, raw: float) -> float:
        return raw * self._gain + self._shift

    def raw(self, value: float) -> float:
        """An integer saturates at the ends of its type. NaN becomes what a broken sensor would give."""
        signal = self._signal
        raw = (value - self._shift) / self._gain
        if signal.type == "bool":
            return raw > 0.5
        if not self._ends:
            return copysign(inf, raw) if abs(raw) > _LARGEST_FLOAT32 else raw
        low, high = self._ends
        if not isfinite(raw):
            raw = self.sentinels[0] if self.sentinels else high
        return min(max(round(raw), low), high)

    def reading(self, raw: float, age: float) -> Reading:
        value = raw * self._gain + self._shift
        if self._low <= value <= self._most and raw not in self.sentinels:
            return Reading(value, _GOOD, age)
        return self._unusual(raw, value, age)

    def _unusual(self, raw: float, value: float, age: float) -> Reading:
        signal, low, high = self._signal, self._low, self._high
        pollutant = self._definition.kind == "pollutant"
        if not isfinite(value):
            return Reading.bad(say("no valid value"), age)
        if raw in self.sentinels:
            if pollutant and value > high:
                return Reading(
                    high, Quality.OVER_RANGE, age, say("saturated: the device sends {raw:.10g}", raw=raw)
                )
            return Reading.bad(say("the device sends {raw:.10g}, its mark for a fault", raw=raw), age)
        if signal.raw_4_20:
            at_4, at_20 = signal.raw_4_20
            current = round(4 + 16 * (raw - at_4) / (at_20 - at_4), 6)
            if current <= _BROKEN_MA:
                return Reading.bad(
                    say(
                        "{current:.1f} mA: the loop is broken, or its transmitter has failed", current=current
                    ),
                    age,
                )
            if current >= _SATURATED_MA:
                if pollutant:
                    return Reading(
                        high, Quality.OVER_RANGE, age, say("saturated at {current:.1f} mA", current=current)
                    )
                return Reading.bad(
                    say(
                        "{current:.1f} mA: the loop is shorted, or its transmitter has failed",
                        current=current,
                    ),
                    age,
                )
            if not pollutant or value < low:
                return Reading(value, _GOOD, age)
        nearest = min(max(value, low), high)
        rounded = self._definition.kind != "counter" and abs(value - nearest) <= _ROUNDING * (high - low)
        return signal.judge(nearest if rounded else value, age)
