"""A site's own waste, from a laboratory's ultimate analysis."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from kilnctl.combustion.fuel import Waste, analysed
from kilnctl.config.section import Section

Percent = Annotated[float, Field(ge=0, le=100)]


class Composition(Section):
    """Per cent by mass. They add up to 100, within 1."""

    basis: Literal["dry", "dry-ash-free", "as-received"] = "dry"
    """What the elements are a share of. On a dry, ash-free basis `ash` is a share of the dry matter."""
    carbon: Percent
    """Per cent."""
    hydrogen: Percent
    """Per cent, without that of the moisture."""
    oxygen: Percent = 0.0
    """Per cent, without that of the moisture."""
    nitrogen: Percent = 0.0
    """Per cent."""
    sulphur: Percent = 0.0
    """Per cent."""
    chlorine: Percent = 0.0
    """Per cent."""
    ash: Percent = 0.0
    """Per cent."""
    water: Percent = 0.0
    """Per cent of the sample, on the as-received basis only."""

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        self.waste()
        return self

    def waste(self) -> Waste:
        return analysed(**self.model_dump())
