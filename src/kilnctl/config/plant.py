"""The plant's dimensions and its waste."""

from typing import Annotated, Literal

from pydantic import Field

from kilnctl.combustion.fuel import WASTES, Waste
from kilnctl.config.composition import Composition
from kilnctl.config.section import Section


class Plant(Section):
    afterburner_volume: Annotated[float, Field(gt=0)] = 8.4
    """m³ after the last air inlet. The residence time follows from it."""
    waste: Literal["pork-bones", "meat-remains", "municipal"] = "pork-bones"
    """The usual waste."""
    composition: Composition | None = None
    """The site's own waste, in place of `waste`."""
    moisture: Annotated[float, Field(ge=0, le=90)] = 50.0
    """Its usual moisture, per cent as received."""
    heat_share: Annotated[float, Field(ge=0.5, le=1.5)] = 0.96
    """The dry waste's real heating value over Dulong's. 0.96 gives pork bones 5.6 MJ/kg at 50 % moisture."""
    steam_demand: Annotated[float, Field(ge=0, le=20_000)] = 1670.0
    """kg/h that the works take on average. Only the simulator uses it."""

    @property
    def dry_waste(self) -> Waste:
        return self.composition.waste() if self.composition else WASTES[self.waste]
