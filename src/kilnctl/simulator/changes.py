"""What can be done to the simulated plant."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import Field, model_validator

from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.vocabulary.errors import suggest
from kilnctl.vocabulary.messages import joined, say

SIGNAL_FAULTS = ("stuck", "drift", "open", "noisy")
_MOVING = ("trip", "jam")
EQUIPMENT_FAULTS = {
    **dict.fromkeys(("exhaust_fan", "air_fan", "cooling_fan", "kiln_burner", "afterburner_burner"), _MOVING),
    **dict.fromkeys(("drum", "feeder", "gate", "ram", "primary_air", "secondary_air", "damper"), _MOVING),
    **dict.fromkeys(("steam_vent", "feedwater", "water_cooler", "urea", "sorbent"), _MOVING),
    **dict.fromkeys(("water_pump", "bypass", "emergency_stop", "power"), ("trip",)),
    "lining": ("worn",),
    "filter": ("blocked", "torn"),
    "analyser": ("trip", "calibrate"),
    "link": ("cut",),
}

_MOST_LISTED = 30

Multiple = Annotated[float, Field(ge=0.2, le=5)]


def one_of(key: str, word: str, known: Collection[str], what: str) -> None:
    if word not in known:
        hint = suggest(word, known) or f" Choose from: {', '.join(known)}." * (len(known) <= _MOST_LISTED)
        raise Misfit(key, f'"{word[:60]}" is not {what}.{hint}')


class Constants(Section):
    """Multiples of the model's nominal values."""

    release_rate: Multiple = 1.0
    """How fast the bed dries and burns."""
    fan_lag: Multiple = 1.0
    """How slowly the fans and air valves follow."""
    wall_mass: Multiple = 1.0
    """The linings' heat capacity."""
    fouling_rate: Annotated[float, Field(ge=0, le=1000)] = 1.0
    """How fast the boiler fouls."""
    variation: Annotated[float, Field(ge=0, le=3)] = 1.0
    """How much charges, turns of the drum and the steam demand differ at random."""
    roughness: Annotated[float, Field(ge=0, le=3)] = 0.0
    """How much the fire does unannounced, and its waste differs by the container. 1 is as a real fire."""
    sensor_lag: Annotated[float, Field(ge=0.2, le=10)] = 1.0
    """How slowly the thermocouples and the O2 probes follow."""


REAL_FIRE = Constants(roughness=1, sensor_lag=4)


class Fault(Section):
    signal: str | None = None
    """The input that reads wrongly, or the own output that acts wrongly."""
    equipment: str | None = None
    """The equipment that fails."""
    kind: str
    """How it fails."""
    value: float | None = None
    """stuck: where (else where it is); drift: how far each minute; noisy: the standard deviation."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.signal is None) == (self.equipment is None):
            raise Misfit("kind", "a fault needs either a signal or an equipment.")
        if self.equipment is None:
            one_of("kind", self.kind, SIGNAL_FAULTS, "a fault of a signal")
        else:
            one_of("equipment", self.equipment, EQUIPMENT_FAULTS, "equipment that can fail")
            one_of("kind", self.kind, EQUIPMENT_FAULTS[self.equipment], f"a fault of the {self.equipment}")
        if self.value is not None and (self.equipment or self.kind == "open"):
            raise Misfit("value", "only a stuck, drifting or noisy signal takes a value.")
        return self

    def signals(self, declared: Collection[str]) -> list[str]:
        if self.signal == "afterburner_temp":
            return [name for name in THERMOCOUPLES if name in declared]
        return [self.signal] if self.signal else []

    def __str__(self) -> str:
        fault = say("{part}: {kind}", part=self.signal or self.equipment, kind=self.kind)
        return fault if self.value is None else say("{fault} ({value:g})", fault=fault, value=self.value)


class WasteChange(Section):
    moisture: Annotated[float, Field(ge=0, le=90)] | None = None
    """Per cent of what is charged from now on."""
    fat: Annotated[float, Field(ge=0, le=90)] | None = None
    """Per cent of the dry matter of what is charged from now on."""
    sulphur: Annotated[float, Field(ge=0, le=10)] | None = None
    """Per cent of the dry matter."""
    chlorine: Annotated[float, Field(ge=0, le=10)] | None = None
    """Per cent of the dry matter."""

    @model_validator(mode="after")
    def _is_not_a_fraction(self) -> Self:
        for key, value in (("moisture", self.moisture), ("fat", self.fat)):
            if value is not None and 0 < value < 1:
                raise Misfit(key, f"is in per cent. Write {100 * value:g}, not {value:g}.")
        return self


class Change(Section):
    fault: Fault | None = None
    """Something fails."""
    waste: WasteChange | None = None
    """The waste changes."""
    steam_demand: Annotated[float, Field(ge=0, le=200_000)] | None = None
    """kg/h that the works take."""
    lasting: Duration | None = Field(None, alias="for")
    """How long until it is undone. Without it, the change stays."""

    def describe(self) -> str:
        parts = [str(self.fault)] if self.fault else []
        if self.waste:
            shares = ((name, value) for name, value in self.waste if value is not None)
            parts += [say("waste {share} {value:g} %", share=name, value=value) for name, value in shares]
        if self.steam_demand is not None:
            parts.append(say("steam demand {flow:g} kg/h", flow=self.steam_demand))
        return joined(parts)

    def check_signal(self, signals: Collection[str], key: str = "fault.signal") -> None:
        """`signals` are those that can fail: the inputs, and the site's own outputs."""
        if self.fault and self.fault.signal is not None:
            one_of(key, self.fault.signal, ["afterburner_temp", *signals], "an input signal of this site")
