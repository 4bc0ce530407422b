"""The plant as its configuration describes it: all that a page needs and that does not change as it runs."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, ConfigDict

import kilnctl
from kilnctl.config.logic import NO_RANGE
from kilnctl.config.loops import measured_definition
from kilnctl.config.model import Config
from kilnctl.console.api.shapes import Text
from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT, O2_PROBES, THERMOCOUPLES, VOTED_O2, Definition, Kind
from kilnctl.plant.conditions import OXYGEN, TEMPERATURE
from kilnctl.plant.figures import ZONES, sized
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.pollutants import per_mg, pollutant_label

Span = tuple[float, float]

# Where a kiln of this kind usually runs. The band only guides the eye: no alarm or interlock rests on it.
_NORMAL: dict[str, Span] = {
    "afterburner_temp": (870, 1050),
    "afterburner_o2": (7, 12),
    "residence_time": (2.15, 3.5),
    "kiln_temp": (720, 1050),
    "kiln_draught": (20, 100),
    "steam_pressure": (9, 11),
    "boiler_level": (35, 65),
    "boiler_outlet_temp": (220, 280),
    "filter_temp": (140, 210),
    "filter_dp": (600, 1800),
}
_MARGIN = 0.2  # of the band and limits, shown on either side of them


class Limit(BaseModel):
    label: Text
    value: float
    trips: Literal["below", "above"] | None = None


class SignalDescription(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    label: Text
    group: Text
    unit: str
    decimals: int
    kind: Kind
    direction: str
    scale: Span
    """What a bar should span."""
    normal: Span | None
    limits: list[Limit]


class LoopDescription(BaseModel):
    measurement: str
    output: str


class PollutantDescription(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    label: Text
    unit: str
    """Of its limits, in which people read it."""
    per_mg: float
    """What 1 mg/Nm³ is in that unit."""


class PanelDescription(BaseModel):
    title: str
    shows: list[str]  # loops, and otherwise signals


class Plant(BaseModel):
    name: str
    version: str
    timezone: str
    demo: bool
    drives: bool  # kilnctl starts and stops the equipment, and does not only give the permit
    burners: bool  # among what it drives
    pollutants: dict[str, PollutantDescription]
    equipment: list[str]
    reference_o2: float
    charge_kg: float
    longest_shelving_s: float
    envelope_zones: list[str]
    loops: dict[str, LoopDescription]
    signals: dict[str, SignalDescription]
    panels: list[PanelDescription]
    gas_path: list[str]
    fuel: str


def describe(config: Config, recorded: Iterable[str], demo: bool) -> Plant:
    """`recorded` adds the signals that only the history still has."""
    groups = {name: equipment for equipment, definitions in EQUIPMENT.items() for name in definitions}
    groups |= dict.fromkeys((*config.logic.values, *config.own_outputs), say("own logic"))
    definitions = {
        name: (groups.get(name, say("other")), definition) for name, definition in config.definitions.items()
    }
    definitions |= {
        name: (say("worked out by the controller"), definition) for name, definition in config.derived.items()
    }
    for name, definition in config.definitions.items():
        if definition.kind == "meter" and name in config.signals:
            definitions[f"{name}_total"] = (
                definitions[name][0],
                replace(definition, label=say("{meter}, in all", meter=definition.label)),
            )
    definitions |= {
        name: (say("performance"), definition) for name, definition in sized(config.plant.size).items()
    }
    loops = {}
    for loop in config.loops():
        wiring, measured = config.wiring_of(loop), measured_definition(config, loop)
        loops[loop] = LoopDescription(measurement=wiring.measurement, output=wiring.output)
        definitions.setdefault(loops[loop].measurement, (say("not fitted"), measured))
        setpoint = replace(measured, label=say("{loop}: setpoint", loop=wiring.label))
        output = Definition(say("{loop}: output", loop=wiring.label), "%", (0, 100), 1, "analog", "out")
        definitions |= {
            f"{loop}_setpoint": (say("loops"), setpoint),
            f"{loop}_output": (say("loops"), output),
        }
        if measured.range == NO_RANGE:
            reach = 2 * config.tuning(loop).setpoint or 1.0
            for name in (wiring.measurement, f"{loop}_setpoint"):
                group, definition = definitions[name]
                definitions[name] = group, replace(definition, range=(min(reach, 0), max(reach, 0)))
    for name in recorded:
        definitions.setdefault(
            name,
            (say("in the history only"), CATALOGUE.get(name, Definition(name, decimals=2, kind="analog"))),
        )
    limits = _limits(config)
    return Plant(
        name=config.site.name,
        version=kilnctl.__version__,
        timezone=config.site.timezone,
        demo=demo,
        drives=config.control.mode == "full" and "control_request" in config.signals,
        burners=any(name.endswith("_burner_run") for name in config.signals),
        pollutants={
            name: PollutantDescription(
                label=pollutant_label(name), unit=each.unit, per_mg=per_mg(name, each.unit)
            )
            for name, each in config.compliance.limits.items()
        },
        equipment=[name for name in EQUIPMENT if config.has(name)],
        reference_o2=config.compliance.reference_o2,
        charge_kg=config.control.charge,
        longest_shelving_s=config.alarms.shelve_at_most,
        envelope_zones=list(ZONES),
        loops=loops,
        panels=[
            PanelDescription(title=title, shows=list(shows)) for title, shows in config.console.panels.items()
        ],
        gas_path=list(config.console.gas_path),
        fuel=config.plant.fuel,
        signals={
            name: _signal(_normal(config, name), *entry, limits.get(name, []))
            for name, entry in definitions.items()
        },
    )


def _normal(config: Config, name: str) -> Span | None:
    if name in (*THERMOCOUPLES, "afterburner_temp"):
        (low, high), rules = _NORMAL["afterburner_temp"], config.interlocks
        shift = max(rules.low_temperature.limit - TEMPERATURE.limit, 0)
        return low + shift, min(high + shift, max(rules.over_temperature.limit - 30, high))
    return _NORMAL.get("afterburner_o2" if name in (*O2_PROBES, VOTED_O2) else name)


def _signal(
    normal: Span | None, group: str, definition: Definition, limits: list[Limit]
) -> SignalDescription:
    scale = (0, 100) if definition.range == NO_RANGE else definition.range
    if normal:
        marks = [*normal, *(limit.value for limit in limits)]
        spare = _MARGIN * (max(marks) - min(marks))
        scale = (max(min(marks) - spare, scale[0]), max(marks) + spare)
    elif any(limit.trips != "below" for limit in limits):
        scale = (scale[0], max(limit.value for limit in limits) * (1 + _MARGIN))
    return SignalDescription(
        label=definition.label,
        group=group,
        unit=definition.unit,
        decimals=definition.decimals,
        kind=definition.kind,
        direction=definition.direction,
        scale=scale,
        normal=normal,
        limits=limits,
    )


def _limits(config: Config) -> dict[str, list[Limit]]:
    rules = config.interlocks

    def below(value: float) -> Limit:
        return Limit(label=say("Trips below"), value=value, trips="below")

    def above(value: float) -> Limit:
        return Limit(label=say("Trips above"), value=value, trips="above")

    too_hot = above(rules.over_temperature.limit)
    limits = {signal: [below(rule.limit)] for signal, rule in rules.legal().items()}
    limits[TEMPERATURE.signal].append(too_hot)
    limits |= {name: limits[each.signal] for each in (TEMPERATURE, OXYGEN) for name in each.sensors}
    limits[VOTED_O2] = limits[OXYGEN.signal]
    # The limit is for dry gas, and for what is measured.
    limits |= {name: [] for name, signal in config.signals.items() if signal.wet}
    limits |= {} if "flue_flow" in config.signals else {"residence_time": []}
    limits |= {
        "hot_water_supply_temp": [above(rules.boiler.water_temperature)],
        "hot_water_pressure": [below(rules.boiler.water_pressure)],
        "kiln_temp": [below(rules.kiln_cold.limit), too_hot],
        "kiln_draught": [below(rules.draught.limit)],
        "boiler_level": [below(rules.boiler.level)],
        "steam_pressure": [above(rules.boiler.pressure)],
        "filter_temp": [above(rules.filter.temperature)],
        "filter_dp": [above(rules.filter.pressure_drop)],
    }
    for pollutant, permit in config.compliance.limits.items():
        if permit.half_hour:
            limits[f"stack_{pollutant}"] = [
                Limit(
                    label=say("Limit of the corrected half-hour"),
                    value=permit.half_hour / per_mg(pollutant, permit.unit),
                )
            ]
    return limits
