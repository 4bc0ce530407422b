"""The limits at which charging stops."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from kilnctl.config.catalogue import THERMOCOUPLES
from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.config.signals import Signal

Margin = Annotated[float, Field(ge=0)]
Limit = Annotated[float, Field(gt=0)]


class LowTemperature(Section):
    limit: Limit = 850.0
    """°C in the afterburner."""
    margin: Margin = 10.0
    """°C above the limit before the permit returns."""


class ShortResidence(Section):
    limit: Limit = 2.0
    """Seconds that the gas stays in the afterburner."""
    margin: Margin = 0.1
    """Seconds above the limit before the permit returns."""
    least_flow: Limit = 300.0
    """Nm³/h. A lower net flow is taken for a blocked probe, and trips."""
    most_cooling_air: Margin = 1000.0
    """Nm³/h. No more cooling air than this is taken off the flue gas flow."""


class LowOxygen(Section):
    limit: Limit = 6.0
    """% O2, dry, in the afterburner."""
    margin: Margin = 0.5
    """% O2 above the limit before the permit returns."""


class Interlocks(Section):
    recovery: Duration = 60.0
    """How long everything must be healthy before the permit returns."""
    unrecorded: Annotated[Duration, Field(gt=0, le=3600)] = 300.0
    """How long nothing may be recorded before charging stops."""
    low_temperature: LowTemperature = Field(default_factory=LowTemperature)
    short_residence: ShortResidence = Field(default_factory=ShortResidence)
    low_oxygen: LowOxygen = Field(default_factory=LowOxygen)

    def check_against(self, signals: Mapping[str, Signal]) -> None:
        """A limit that its sensor cannot read on both sides of would never trip, or never clear."""
        watched = [("low_temperature", self.low_temperature.limit, name) for name in THERMOCOUPLES]
        for key, limit, name in [*watched, ("low_oxygen", self.low_oxygen.limit, "afterburner_o2")]:
            if name in signals:
                role = signals[name].role
                if not role.range[0] < limit < role.range[1]:
                    raise Misfit(
                        f"interlocks.{key}.limit",
                        f"{limit:g} {role.unit} is outside the range of {name}, {role.range[0]:g} to "
                        f"{role.range[1]:g}. Correct the limit or that signal's range.",
                    )
