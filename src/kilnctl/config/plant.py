"""The plant's dimensions and its waste."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from kilnctl.combustion.fuel import WASTES, Waste
from kilnctl.combustion.support_fuels import FUELS, SupportFuel
from kilnctl.config.composition import Composition
from kilnctl.config.section import Misfit, Section

REFERENCE_KG_H = 1000.0
SMALL = 0.5  # of the reference plant; a smaller one's figures need more decimals
CAPACITIES = (20.0, 15_000.0)
_MOST_BURNER_KW = 10_000.0  # on the reference plant


class Plant(Section):
    capacity: Annotated[float, Field(ge=CAPACITIES[0], le=CAPACITIES[1])] = REFERENCE_KG_H
    """The most kg/h of waste that it is built for. Defaults in kg, kg/h, Nm³/h and kW scale with it."""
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
    steam_demand: Annotated[float, Field(ge=0, le=200_000)] = 1670.0
    """kg/h that the works take on average, or as much heat in hot water. Only the simulator uses it."""
    kiln_burner_power: Annotated[float, Field(gt=0, le=100_000)] | None = None
    """kW at full fire. Only the simulator uses it, and unless given chooses one that suits the plant."""
    afterburner_burner_power: Annotated[float, Field(gt=0, le=100_000)] | None = None
    """Likewise."""
    fuel: Literal["natural-gas", "oil", "lpg"] = "natural-gas"
    """What the burners burn."""
    fuel_density: Annotated[float, Field(ge=0.4, le=1.1)] | None = None
    """kg in a litre of the liquid. Unless given, 0.845 for oil and 0.51 for LPG."""
    fuel_heating_value: Annotated[float, Field(ge=15, le=55)] | None = None
    """Its lower heating value in MJ/kg. Unless given, 42.6 for oil and 46.3 for LPG."""

    @model_validator(mode="after")
    def _volume_is_its_own(self) -> Self:
        if self.capacity != REFERENCE_KG_H and "afterburner_volume" not in self.model_fields_set:
            raise Misfit(
                "capacity", "needs afterburner_volume beside it: the residence time is never guessed."
            )
        return self

    @model_validator(mode="after")
    def _burners_fit(self) -> Self:
        for key in ("kiln_burner_power", "afterburner_burner_power"):
            if (getattr(self, key) or 0) > (most := _MOST_BURNER_KW * self.size):
                raise Misfit(key, f"should be at most {most:g} kW, at a capacity of {self.capacity:g} kg/h.")
        return self

    @property
    def size(self) -> float:
        """In reference plants."""
        return self.capacity / REFERENCE_KG_H

    @property
    def charges_kg(self) -> tuple[float, float]:
        """The lightest and the heaviest. A small batch unit may take two hours' waste at once."""
        return self.capacity / 100, max(0.35 * self.capacity, min(2 * self.capacity, 350.0))

    @property
    def support_fuel(self) -> SupportFuel:
        usual = FUELS[self.fuel]
        return replace(
            usual,
            mj=self.fuel_heating_value or usual.mj,
            kg_per_litre=self.fuel_density or usual.kg_per_litre,
        )

    @property
    def dry_waste(self) -> Waste:
        return self.composition.waste() if self.composition else WASTES[self.waste]
