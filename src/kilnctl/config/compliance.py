"""The permit's limits and averaging rules."""

from typing import Annotated, Any, Literal

from pydantic import Field

from kilnctl.config.section import Misfit, Section

Limit = Annotated[float, Field(gt=0)]


class CoLimits(Section):
    daily: Limit = 50.0
    """mg/Nm³, dry, at the reference O2."""
    half_hour: Limit = 100.0
    """Likewise."""
    confidence: Annotated[float, Field(ge=0, le=100)] = 10.0
    """The confidence interval, per cent."""


class Limits(Section):
    co: CoLimits = Field(default_factory=CoLimits)


class Compliance(Section):
    deduction: Literal["none", "fixed", "proportional", "smaller"] = "none"
    """The confidence interval as a share of the daily limit, of the value, or the smaller of the two."""
    reference_o2: Annotated[float, Field(ge=0, lt=20)] = 11.0
    """% dry."""
    least_minutes: Annotated[float, Field(gt=0, le=30)] = 20.0
    """Of burning, and of good readings, in a valid half-hour."""
    most_discarded: Annotated[int, Field(ge=0)] = 5
    """Half-hours; a day with more is invalid."""
    least_valid: Annotated[int, Field(ge=1)] = 12
    """Half-hours; a day with fewer is short."""
    days: Literal["standard", "civil"] = "standard"
    """Whether days follow the site's standard time all year, or its clocks."""
    limits: Limits = Field(default_factory=Limits)

    def check_site(self, config: Any) -> None:
        role = config.roles["stack_co"]
        if self.limits.co.half_hour >= role.range[1]:
            raise Misfit(
                "compliance.limits.co.half_hour",
                f"is outside the range of stack_co, which ends at {role.range[1]:g} {role.unit}. "
                "Correct the limit or that signal's range.",
            )
