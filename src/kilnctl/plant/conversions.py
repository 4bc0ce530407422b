"""From what an instrument reads to what the rules need: O2 in dry gas, and flow at 0 °C and 101.325 kPa.

- The record holds each reading as its instrument gave it. Whoever judges it converts it, by these rules.
- A conversion rests on other signals. While one is not good, or is impossible, the result is unknown.
- A number may stand in for such a signal. It is the least water vapour, the least temperature or the most
  pressure, so that the O2 can only come out too low, and a flow too high.

`kilnctl.plant.columns` has the same rules for whole columns.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality, Reading

KELVIN, NORMAL_KPA = 273.15, 101.325
_AIR_O2 = 21.0
_ABSENT = Reading.bad(say("not in the log"))


class State(NamedTuple):
    """One property of the gas at an instrument."""

    key: str  # of a signal in plant.yaml: it names the signal that measures this
    stated_key: str  # or this one states a number
    unit: str
    low: float
    high: float


WATER = State("water_vapour", "least_water_vapour", "%", 0.0, 60.0)
GAS_TEMP = State("temperature", "least_temperature", "°C", -50.0, 1600.0)
PRESSURE = State("pressure", "most_pressure", "kPa", 50.0, 200.0)
HIGHEST_WEATHER_KPA = 105.0


class Conversion(NamedTuple):
    signal: str
    given: tuple[tuple[State, str | float], ...]  # each by a signal's name or as a number
    m3_h: float | None = None  # for each unit of a flow's reading; None for O2

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(source for _, source in self.given if isinstance(source, str))

    @property
    def stated(self) -> list[tuple[State, float]]:
        return [(state, source) for state, source in self.given if not isinstance(source, str)]

    def of(self, value: Any, state: list[Any], lower: Callable[[Any, Any], Any] = min) -> Any:
        """For numbers or arrays."""
        if self.m3_h is None:
            return lower(value * 100 / (100 - state[0]), _AIR_O2)
        return value * self.m3_h * KELVIN / (state[0] + KELVIN) * state[1] / NORMAL_KPA

    def reading(self, readings: Mapping[str, Reading]) -> Reading:
        own, values = readings[self.signal], []
        if own.good is None:
            return own
        for state, source in self.given:
            if not isinstance(source, str):
                values.append(source)
                continue
            other = readings.get(source, _ABSENT)
            if other.good is None:
                why = say("{signal}: {reason}", signal=source, reason=other.reason)
                return (
                    Reading.stale(why, own.age)
                    if other.quality is Quality.STALE
                    else Reading.bad(why, own.age)
                )
            if not state.low <= other.good <= state.high:
                why = say(
                    "{signal}: no flue gas has {value:g} {unit}",
                    signal=source,
                    value=other.good,
                    unit=state.unit,
                )
                return Reading.bad(why, own.age)
            values.append(other.good)
        return Reading(self.of(own.good, values), age=own.age)


def declared(name: str, unit: str, keys: Mapping[str, Any]) -> Conversion | None:
    """From a signal's keys in a plant.yaml of today or of the past. `unit` is that of its record."""

    def given(state: State, otherwise: float | None = None) -> tuple[State, Any]:
        stated = keys.get(state.stated_key)
        return state, keys.get(state.key) or (otherwise if stated is None else stated)

    if keys.get("wet"):
        return Conversion(name, (given(WATER, 0.0),))
    if unit in ("m³/h", "m/s"):
        m3_h = 3600 * keys["duct_area"] if unit == "m/s" else 1.0
        return Conversion(name, (given(GAS_TEMP), given(PRESSURE, HIGHEST_WEATHER_KPA)), m3_h)
    return None


def converted(conversions: Iterable[Conversion], readings: Mapping[str, Reading]) -> dict[str, Reading]:
    return {
        **readings,
        **{each.signal: each.reading(readings) for each in conversions if each.signal in readings},
    }
