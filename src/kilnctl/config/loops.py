"""The default of each key of `control.loops`, and the bounds of a setpoint."""

from typing import Any

from kilnctl.plant.catalogue import CATALOGUE, Definition
from kilnctl.vocabulary.messages import say

_Guard = tuple[float, str] | None
_MOST_O2 = 15.0  # no fire is held hot in more air than this

# A site overrides any key of any loop.
LOOPS: dict[str, dict[str, Any]] = {
    "draught": {"setpoint": 50, "gain": 0.14, "integral": "5.5s", "low": 10},
    "damper": {"setpoint": 1400, "gain": 0.0032, "integral": "11s", "low": 40, "rate": 1},
    "primary_air": {"setpoint": 900, "gain": 0.03, "integral": "21s", "low": 25, "high": 60},
    "secondary_air": {"setpoint": 1080, "gain": 0.82, "integral": "25s", "low": 10, "high": 85},
    "oxygen": {"setpoint": 9.0, "gain": 17, "integral": "300s", "low": 10, "high": 85},
    "kiln_burner": {"setpoint": 760, "gain": 1.4, "integral": "16s"},
    "afterburner_burner": {"setpoint": 872, "gain": 0.89, "integral": "21s"},
    "cooling": {"setpoint": 870, "gain": 0.26, "integral": "31s"},
    "steam_vent": {"setpoint": 10.5, "gain": 72, "integral": "125s"},
    "feedwater": {"setpoint": 50, "gain": 13, "integral": "840s"},
    "urea": {"setpoint": 140, "gain": 0.083, "integral": "13s", "low": 10},
    "sorbent": {"setpoint": 5, "gain": 1.5, "integral": "97s", "low": 20},
    "sorbent_so2": {"setpoint": 30, "gain": 0.45, "integral": "99s", "low": 20},
    "hot_water": {"setpoint": 90, "gain": 8, "integral": "200s"},
}


def measured_definition(config: Any, loop: str) -> Definition:
    name = config.wiring_of(loop).measurement
    definition: Definition = config.definitions.get(name) or CATALOGUE[name]
    return definition


def _guards(config: Any, loop: str) -> tuple[_Guard, _Guard]:
    """The values that a setpoint must stay above and below, each with the interlock that would trip."""
    rules = config.interlocks
    cold = (rules.low_temperature.limit + rules.low_temperature.margin, "low_temperature")
    unlit = (rules.kiln_cold.limit + rules.kiln_cold.margin, "kiln_cold")
    hot = (rules.over_temperature.limit, "over_temperature")
    guards: dict[str, tuple[_Guard, _Guard]] = {
        "draught": ((round(rules.draught.limit * 100 / config.control.charging_draught, 1), "draught"), None),
        "primary_air": (unlit, hot),
        "secondary_air": (cold, hot),
        "oxygen": ((rules.low_oxygen.limit + rules.low_oxygen.margin, "low_oxygen"), None),
        "kiln_burner": (unlit, hot),
        "afterburner_burner": (cold, hot),
        "steam_vent": (None, (rules.boiler.pressure, "boiler")),
        "hot_water": (None, (rules.boiler.water_temperature, "boiler")),
        "feedwater": ((rules.boiler.level, "boiler"), None),
    }
    return guards.get(loop, (None, None))


def setpoint_range(config: Any, loop: str) -> tuple[float, float]:
    low, high = measured_definition(config, loop).range
    if loop in config.logic.loops:
        return low, high
    above, below = _guards(config, loop)
    if loop == "oxygen":
        high = min(high, _MOST_O2)
    return max(low, above[0]) if above else max(low, 0), min(high, below[0]) if below else high


def setpoint_refusal(config: Any, loop: str, value: float) -> str | None:
    """Why the loop may not have this setpoint, if it may not."""
    unit = measured_definition(config, loop).unit
    above, below = _guards(config, loop)
    if above and value <= above[0]:
        return say(
            "should be above {least:g} {unit}, or the interlock {name} would stop charging.",
            least=above[0],
            unit=unit,
            name=above[1],
        )
    if below and value >= below[0]:
        return say(
            "should be below {most:g} {unit}, or the interlock {name} would stop charging.",
            most=below[0],
            unit=unit,
            name=below[1],
        )
    low, high = setpoint_range(config, loop)
    return (
        None
        if low <= value <= high
        else say("should be from {low:g} to {high:g} {unit}.", low=low, high=high, unit=unit)
    )
