"""The single faults that a site can have, and choosing among them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from kilnctl.config.model import Config
from kilnctl.plant.catalogue import EQUIPMENT, Definition
from kilnctl.scenarios.single_faults.sensors import Sensors
from kilnctl.scenarios.single_faults.upsets import Upset, upset_for
from kilnctl.simulator.changes import EQUIPMENT_FAULTS, Fault
from kilnctl.simulator.equipment import Equipment
from kilnctl.simulator.streams import clamp
from kilnctl.vocabulary.errors import InputError, suggest

_DRIFT = 0.01  # of the range, each minute
_PLAUSIBLE = 0.1  # of the range, from the true value
_OF_MOST_COOLING = 0.9
_EVERY_SITE_HAS = ("feeder", "power", "link")
# What a site declares if it has the equipment, where that is not the equipment's own name.
_KNOWN_BY = {
    "cooling_fan": "cooling",
    "gate": "ram",
    "water_pump": "hot_water",
    "water_cooler": "hot_water_cooler",
    "lining": "kiln",
    "bypass": "bypass_open",
    "emergency_stop": "emergency_stop_ok",
}


@dataclass(frozen=True)
class Case:
    part: str  # a signal or a piece of equipment
    way: str
    text: str
    fault: Fault
    upset: Upset

    @property
    def name(self) -> str:
        return f"{self.part}:{self.way}"

    def __str__(self) -> str:
        return self.name


def all_cases(config: Config, sensors: Sensors, standing: Mapping[str, float]) -> list[Case]:
    """`standing` is what each signal reads when the fault comes."""
    cases = [
        Case(name, way, text, Fault(signal=name, kind=kind, value=value), upset_for(name, config))
        for name in sensors.inputs
        for way, text, kind, value in _ways(name, config, sensors.unsafe_side.get(name), standing[name])
    ]
    cases += [
        Case(name, way, text, Fault(signal=name, kind=kind, value=value), upset_for(name, config))
        for name in config.own_outputs
        for way, text, kind, value in _ways_of_output(config.definitions[name])
    ]
    fitted = Equipment(config)
    nothing_to_jam = [*fitted.on_off, *["exhaust_fan"] * fitted.fixed_fan]
    for name, kinds in EQUIPMENT_FAULTS.items():
        if _has(config, fitted, name):
            cases += [
                Case(name, kind, kind, Fault(equipment=name, kind=kind), upset_for(name, config))
                for kind in kinds
                if kind != "jam" or name not in nothing_to_jam
            ]
    return cases


def _has(config: Config, fitted: Equipment, equipment: str) -> bool:
    if equipment in ("steam_vent", "feedwater"):
        return fitted.steam and config.has("boiler")
    mark = _KNOWN_BY.get(equipment, equipment)
    return equipment in _EVERY_SITE_HAS or config.declares(mark) or (mark in EQUIPMENT and config.has(mark))


def _ways_of_output(definition: Definition) -> Iterator[tuple[str, str, str, float | None]]:
    """What the site's own output drives does not follow it."""
    yield "open", "stops or shuts", "open", None
    if definition.kind == "contact":
        yield "stuck-1", "stays on", "stuck", 1
    else:
        yield "stuck", "stays where it is", "stuck", None


def _ways(
    name: str, config: Config, unsafe_side: int | None, now: float
) -> Iterator[tuple[str, str, str, float | None]]:
    definition = config.definitions[name]
    if definition.kind == "contact":
        yield "stuck-0", "stuck at 0, or open", "stuck", 0
        yield "stuck-1", "stuck at 1", "stuck", 1
        return
    low, high = definition.range
    unit = f" {definition.unit}".rstrip()
    yield "stuck", "stuck where it stands", "stuck", None
    if unsafe_side:
        value = now + unsafe_side * _PLAUSIBLE * (high - low)
        if (
            name == "cooling_air_flow" and definition.unit == "Nm³/h"
        ):  # the more it reads, the more is taken off the gas flow
            value = max(value, _OF_MOST_COOLING * config.interlocks.short_residence.most_cooling_air)
        value = float(f"{clamp(value, low, high):.3g}")
        yield "stuck-unsafe", f"stuck at {value:g}{unit}", "stuck", clamp(value, low, high)
    yield "open", "open", "open", None
    rate = float(f"{_DRIFT * (high - low):.2g}")
    yield "drift-up", f"drifts up {rate:g}{unit} a minute", "drift", rate
    yield "drift-down", f"drifts down {rate:g}{unit} a minute", "drift", -rate


def choose(cases: Sequence[Case], patterns: Sequence[str]) -> list[Case]:
    """Each pattern is PART or PART:WAY, and `*` stands for anything. With none, all are chosen."""
    chosen = set()
    for pattern in patterns:
        full = pattern[:200] if ":" in pattern else f"{pattern[:200]}:*"
        if not (names := {case.name for case in cases if fnmatchcase(case.name, full)}):
            part = pattern[:200].partition(":")[0]
            ways = ", ".join(case.way for case in cases if case.part == part)
            hint = f" Those of {part} are: {ways}." if ways else suggest(part, {case.part for case in cases})
            hint = hint or " --single-faults --list shows them."
            raise InputError(f"--only {pattern[:60]}: this site has no such fault.{hint}")
        chosen |= names
    return [case for case in cases if case.name in chosen or not patterns]
