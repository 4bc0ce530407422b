"""Start-up and shutdown."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from kilnctl.config.section import Duration, Misfit, Section

Rate = Annotated[float, Field(gt=0, le=10_000)]
Temperature = Annotated[float, Field(gt=0, le=1200)]


class Sequence(Section):
    purge: Annotated[Duration, Field(gt=0)] = 300.0
    """How long air sweeps the plant, with fan and draught proven, before a burner may light."""
    warm_up_rate: Rate = 100.0
    """°C an hour that the lining can bear on the way up."""
    cool_down_rate: Rate = 100.0
    """Likewise on the way down."""
    hot: Temperature = 650.0
    """°C in the afterburner from which `start` skips purge and warm-up. The cool-down fires down to it."""
    cold: Temperature = 200.0
    """°C in both chambers below which the cool-down ends."""
    shutdown_after: Annotated[Duration, Field(gt=0)] = 7200.0
    """How long interlocks may stop charging, or a start-up may stall, before the plant shuts down."""

    @model_validator(mode="after")
    def _cold_is_below_hot(self) -> Self:
        if self.cold >= self.hot:
            raise Misfit("cold", f"should be below hot, which is {self.hot:g} °C.")
        return self
