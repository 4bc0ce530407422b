"""Whether the rest of the plant denies a heat that only one thermocouple shows.

This needs no gas to flow and nothing to be learnt, so it holds in the first scan, before a burner may light.
"""

from collections.abc import Mapping

from kilnctl.vocabulary.readings import Reading, known

NEIGHBOURS = ("kiln_temp", "boiler_inlet_temp")
_NEARLY_HOT_C = 100.0  # below `sequence.hot`
_APART_C = 250.0
_NO_FIRE = 19.0  # per cent O2


def is_near(temp_c: float, readings: Mapping[str, Reading]) -> bool:
    """Whether a neighbour is about as hot."""
    return any(temp_c - other <= _APART_C for other in _neighbours(readings).values())


def deniers(temp_c: float, hot_c: float, readings: Mapping[str, Reading]) -> list[str]:
    """The signals that show a cold plant. It takes two, so one that is wrong cannot put a fire out."""
    temps = _neighbours(readings)
    if temp_c < hot_c or is_near(temp_c, readings) or any(t >= hot_c - _NEARLY_HOT_C for t in temps.values()):
        return []
    o2 = known(readings, "afterburner_o2")
    names = [*temps, "afterburner_o2"] if o2 is not None and o2 >= _NO_FIRE else [*temps]
    return names if len(names) > 1 else []


def _neighbours(readings: Mapping[str, Reading]) -> dict[str, float]:
    return {name: temp for name in NEIGHBOURS if (temp := known(readings, name)) is not None}
