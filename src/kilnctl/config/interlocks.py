"""The limits at which charging stops."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Annotated, Any

from pydantic import AfterValidator, Field, model_validator

from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.config.signals import Signal
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.plant.conditions import CONDITIONS, MEASURED_BY, OXYGEN, RESIDENCE, TEMPERATURE

Margin = Annotated[float, Field(ge=0)]
Limit = Annotated[float, Field(gt=0)]
LegalDelay = Annotated[Duration, Field(le=600)]


def _in_words(reason: str) -> str:
    if sum(map(str.isalpha, reason)) < 3 or reason.strip().lower() in ("yes", "true", "false", "off", "none"):
        raise ValueError("should say in words why it is not measured: each report prints this.")
    return " ".join("".join(each if each.isprintable() else " " for each in reason).split())


Reason = Annotated[str, Field(max_length=300), AfterValidator(_in_words)]

_SENSORS = {
    "low_temperature.limit": TEMPERATURE.sensors,
    "low_oxygen.limit": OXYGEN.sensors,
    "kiln_cold.limit": ("kiln_temp",),
    "over_temperature.limit": (*THERMOCOUPLES, "kiln_temp"),
    "draught.limit": ("kiln_draught",),
    "boiler.level": ("boiler_level",),
    "boiler.pressure": ("steam_pressure",),
    "boiler.water_temperature": ("hot_water_supply_temp",),
    "boiler.water_pressure": ("hot_water_pressure",),
    "boiler.water_flow": ("hot_water_flow",),
    "filter.temperature": ("filter_temp",),
    "filter.pressure_drop": ("filter_dp",),
}


class LowTemperature(Section):
    limit: Limit = TEMPERATURE.limit
    """°C in the afterburner."""
    margin: Margin = 10.0
    """°C above the limit before the permit returns."""
    delay: LegalDelay = 0.0
    """How long it may be below the limit before it trips. Only if the licence grants one."""

    @model_validator(mode="before")
    @classmethod
    def _always_measured(cls, data: Any) -> Any:
        if isinstance(data, dict) and "not_measured" in data:
            raise Misfit("not_measured", "the temperature must always be measured. Remove this.")
        return data


class ShortResidence(Section):
    limit: Limit = RESIDENCE.limit
    """Seconds that the gas stays in the afterburner."""
    margin: Margin = 0.1
    """Seconds above the limit before the permit returns."""
    delay: LegalDelay = 0.0
    """How long it may be below the limit before it trips. Only if the licence grants one."""
    least_flow: Limit = 300.0
    """Nm³/h. A lower net flow is taken for a blocked probe, and trips."""
    most_cooling_air: Margin = 1000.0
    """Nm³/h. No more cooling air than this is taken off the flue gas flow."""
    not_measured: Reason | None = None
    """Why the site has no `flue_flow`, and so lacks this interlock. The status and each report show it."""


class LowOxygen(Section):
    limit: Limit = OXYGEN.limit
    """% O2, dry, in the afterburner."""
    margin: Margin = 0.5
    """% O2 above the limit before the permit returns."""
    delay: LegalDelay = 0.0
    """How long it may be below the limit before it trips. Only if the licence grants one."""
    not_measured: Reason | None = None
    """Why the site has no `afterburner_o2`, and so lacks this interlock. Shown likewise."""
    probe_spread: Limit = 2.0
    """% O2 by which a probe may differ from its peers."""


class Emissions(Section):
    not_measured: Reason | None = None
    """Why the site has no `stack_co`. The status and each report show it."""


class KilnCold(Section):
    limit: Limit = 650.0
    """°C in the kiln, below which waste does not ignite."""
    margin: Margin = 10.0
    """°C above the limit before the permit returns."""


class OverTemperature(Section):
    limit: Limit = 1200.0
    """°C in either chamber."""


class Draught(Section):
    limit: float = 5.0
    """Pa of suction in the kiln."""
    delay: Annotated[Duration, Field(le=120)] = 20.0
    """How long it may be below the limit before it trips. The gate does not open meanwhile."""


class Boiler(Section):
    level: Limit = 20.0
    """The low-low level, per cent."""
    pressure: Limit = 13.0
    """The highest steam pressure, bar gauge."""
    delay: Annotated[Duration, Field(le=60)] = 3.0
    """How long any of its limits may be passed before it trips."""
    water_temperature: Limit = 105.0
    """The highest °C of a hot-water boiler's supply."""
    water_pressure: Limit = 0.5
    """Its least pressure, bar gauge."""
    water_flow: Limit | None = None
    """Its least flow in m³/h. Unless given, a tenth of the top of the meter's range."""


class Filter(Section):
    temperature: Limit = 240.0
    """°C at the inlet that the bags can bear."""
    pressure_drop: Limit = 2500.0
    """Pa at which the bags count as blocked."""
    delay: Annotated[Duration, Field(le=120)] = 10.0
    """How long either may be passed before it trips."""


class Feeder(Section):
    stroke: Annotated[Duration, Field(gt=0)] = 30.0
    """The longest that a move of the gate or ram may take, or that the screw may deliver nothing."""
    weighing: Annotated[Duration, Field(gt=0)] = 300.0
    """The longest that filling the weigher may take."""
    heaviest: Limit = 380.0
    """kg. A heavier load is not pushed in."""


class Interlocks(Section):
    recovery: Duration = 60.0
    """How long everything must be healthy before the permit returns."""
    unrecorded: Annotated[Duration, Field(gt=0, le=3600)] = 300.0
    """How long nothing may be recorded before charging stops."""
    low_temperature: LowTemperature = Field(default_factory=LowTemperature)
    short_residence: ShortResidence = Field(default_factory=ShortResidence)
    low_oxygen: LowOxygen = Field(default_factory=LowOxygen)
    kiln_cold: KilnCold = Field(default_factory=KilnCold)
    over_temperature: OverTemperature = Field(default_factory=OverTemperature)
    draught: Draught = Field(default_factory=Draught)
    boiler: Boiler = Field(default_factory=Boiler)
    filter: Filter = Field(default_factory=Filter)
    feeder: Feeder = Field(default_factory=Feeder)
    emissions: Emissions = Field(default_factory=Emissions)

    def unmeasured(self) -> dict[str, str]:
        """By interlock, the reason for each thing that the site does not measure."""
        return {name: reason for name in MEASURED_BY if (reason := getattr(self, name).not_measured)}

    def legal(self) -> dict[str, LowTemperature | ShortResidence | LowOxygen]:
        """The site's rule for each legal condition, by the condition's signal."""
        return {each.signal: getattr(self, each.interlock) for each in CONDITIONS}

    def check_against(self, signals: Mapping[str, Signal]) -> None:
        """A limit that its sensor cannot read on both sides of would never trip, or never clear."""
        for key, names in _SENSORS.items():
            limit = attrgetter(key)(self)
            for name in filter(signals.__contains__, names):
                definition = signals[name].definition
                if (
                    limit is not None
                    and signals[name].catalogued
                    and not definition.range[0] < limit < definition.range[1]
                ):
                    raise Misfit(
                        f"interlocks.{key}",
                        f"{limit:g} {definition.unit} is outside the range of {name}, "
                        f"{definition.range[0]:g} to "
                        f"{definition.range[1]:g}. Correct the limit or that signal's range.",
                    )
        for name, rule in (("low_temperature", self.low_temperature), ("kiln_cold", self.kiln_cold)):
            if rule.limit + rule.margin >= self.over_temperature.limit:
                raise Misfit(
                    f"interlocks.{name}.limit",
                    f"with its margin, should be below over_temperature, {self.over_temperature.limit:g} °C.",
                )
