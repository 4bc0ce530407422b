"""The plant as its configuration describes it: all that a page needs and that does not change as it runs."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, ConfigDict

import kilnctl
from kilnctl.config.catalogue import DERIVED, EQUIPMENT, ROLES, THERMOCOUPLES, Kind, Role
from kilnctl.config.figures import FIGURES, ZONES
from kilnctl.config.loops import WIRING, measured_role
from kilnctl.config.model import Config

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
    label: str
    value: float
    trips: Literal["below", "above"] | None = None


class SignalDescription(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    label: str
    group: str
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


class Plant(BaseModel):
    name: str
    version: str
    timezone: str
    demo: bool
    equipment: list[str]
    reference_o2: float
    charge_kg: float
    longest_shelving_s: float
    envelope_zones: list[str]
    loops: dict[str, LoopDescription]
    signals: dict[str, SignalDescription]


def describe(config: Config, recorded: Iterable[str], demo: bool) -> Plant:
    """`recorded` adds the signals that only the history still has."""
    groups = {name: equipment for equipment, roles in EQUIPMENT.items() for name in roles}
    roles = {name: (groups.get(name, "other"), role) for name, role in config.roles.items()}
    roles |= {name: ("worked out by the controller", role) for name, role in DERIVED.items()}
    for name, role in config.roles.items():
        if role.kind == "meter" and name in config.signals:
            roles[f"{name}_total"] = roles[name][0], replace(role, label=f"{role.label}, in all")
    roles |= {name: ("performance", role) for name, role in FIGURES.items()}
    loops = {}
    for loop in config.control.fitted(config):
        wiring, measured = WIRING[loop], measured_role(config, loop)
        loops[loop] = LoopDescription(measurement=config.control.measurement(loop), output=wiring.output)
        roles.setdefault(loops[loop].measurement, ("not fitted", measured))
        setpoint = replace(measured, label=f"{wiring.label}: setpoint")
        output = replace(ROLES[wiring.output], label=f"{wiring.label}: output")
        roles |= {f"{loop}_setpoint": ("loops", setpoint), f"{loop}_output": ("loops", output)}
    for name in recorded:
        roles.setdefault(
            name, ("in the history only", ROLES.get(name, Role(name, decimals=2, kind="analog")))
        )
    limits = _limits(config)
    return Plant(
        name=config.site.name,
        version=kilnctl.__version__,
        timezone=config.site.timezone,
        demo=demo,
        equipment=[name for name in EQUIPMENT if config.has(name)],
        reference_o2=config.compliance.reference_o2,
        charge_kg=config.control.charge,
        longest_shelving_s=config.alarms.shelve_at_most,
        envelope_zones=list(ZONES),
        loops=loops,
        signals={name: _signal(name, *entry, limits.get(name, [])) for name, entry in roles.items()},
    )


def _signal(name: str, group: str, role: Role, limits: list[Limit]) -> SignalDescription:
    normal = _NORMAL.get("afterburner_temp" if name in THERMOCOUPLES else name)
    scale = role.range
    if normal:
        marks = [*normal, *(limit.value for limit in limits)]
        spare = _MARGIN * (max(marks) - min(marks))
        scale = (max(min(marks) - spare, scale[0]), max(marks) + spare)
    elif limits:
        scale = (scale[0], max(limit.value for limit in limits) * (1 + _MARGIN))
    return SignalDescription(
        label=role.label,
        group=group,
        unit=role.unit,
        decimals=role.decimals,
        kind=role.kind,
        direction=role.direction,
        scale=scale,
        normal=normal,
        limits=limits,
    )


def _limits(config: Config) -> dict[str, list[Limit]]:
    rules = config.interlocks

    def below(value: float) -> Limit:
        return Limit(label="Trips below", value=value, trips="below")

    def above(value: float) -> Limit:
        return Limit(label="Trips above", value=value, trips="above")

    too_hot = above(rules.over_temperature.limit)
    afterburner = [below(rules.low_temperature.limit), too_hot]
    limits = dict.fromkeys(("afterburner_temp", *THERMOCOUPLES), afterburner) | {
        "residence_time": [below(rules.short_residence.limit)],
        "afterburner_o2": [below(rules.low_oxygen.limit)],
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
                Limit(label="Limit of the corrected half-hour", value=permit.half_hour)
            ]
    return limits
