"""The limit of combustibility: the poorest waste that reaches the legal temperature unaided."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from kilnctl.combustion import checks
from kilnctl.combustion.balance import LEGAL_TEMP_C, check_least_temperature
from kilnctl.combustion.checks import Number, Shown
from kilnctl.combustion.fuel import BURNER_AIR, BURNER_FLUE, EVAPORATION_MJ_KG, METHANE_KJ_KMOL, Waste
from kilnctl.combustion.gases import AIR, MOLAR_MASS, Gas, check_temperature
from kilnctl.vocabulary.units import NM3_PER_KMOL

_FUEL_HEAT_KJ_KG = 30.0  # the waste's own warmth at 20 °C


@dataclass(frozen=True)
class Limit:
    """The first four are of the waste as given.

    NaN means that there is none: no flame from a waste that gives no heat, no limit for one that stays too
    cold even without ash, or without water.
    """

    lhv_mj_kg: Annotated[Number, Shown("Heating value of this waste", "MJ/kg", 2)]
    ash_percent: Annotated[Number, Shown("Its ash", "% dry")]
    flame_temp_c: Annotated[Number, Shown("Its temperature, unaided", "°C", 0)]
    gas_nm3_kg: Annotated[Number, Shown("Support gas that it needs", "Nm³/kg", 4)]
    least_lhv_mj_kg: Annotated[Number, Shown("Lowest heating value, at this moisture", "MJ/kg", 2)]
    most_ash_percent: Annotated[Number, Shown("Most ash, at this moisture", "% dry")]
    most_moisture_percent: Annotated[Number, Shown("Most moisture, at this ash", "%")]


def limit(
    waste: Waste,
    moisture_percent: Number,
    o2_percent: Number = 11.0,
    *,
    ash_percent: Number | None = None,
    air_temp_c: Number = 25.0,
    loss_percent: Number = 0.0,
    ash_loss_mj_kg: Number = 5.6,
    least_temp_c: Number = LEGAL_TEMP_C,
) -> Limit:
    """Keeps the waste's combustible matter, and varies its ash or its water until `least_temp_c` is just met.

    `ash_percent` of the dry matter replaces the waste's own. `loss_percent` of the heat released goes
    through the walls. Each kg of ash takes `ash_loss_mj_kg` with it, as its heat and as unburnt carbon.
    """
    checks.moisture(moisture_percent)
    checks.oxygen(o2_percent)
    if ash_percent is not None:
        checks.percent("ash", ash_percent, 99)
    check_temperature("air temperature", air_temp_c)
    checks.within("heat loss", loss_percent, 0, 15, "%")
    checks.within("loss with the ash", ash_loss_mj_kg, 0, 35, "MJ/kg")
    check_least_temperature(least_temp_c)
    moisture, ash = moisture_percent / 100, waste.ash if ash_percent is None else ash_percent / 100
    kept, warm_air = 1 - loss_percent / 100, AIR.enthalpy(air_temp_c)

    # A kg each of combustible matter, ash and water: its flue gas, and the heat it has to spare.
    share = 1 - waste.ash
    fuel_mj = waste.lhv(0.0) / share
    flue, vapour = waste.flue_gas(0.0, o2_percent / 100).times(1 / share), Gas(h2o=1 / MOLAR_MASS["H2O"])
    released = 1000 * fuel_mj + waste.air(0.0, o2_percent / 100) / share * warm_air
    of_fuel = kept * (released + _FUEL_HEAT_KJ_KG) - flue.enthalpy(least_temp_c)
    of_ash = kept * (_FUEL_HEAT_KJ_KG - 1000 * ash_loss_mj_kg)
    of_water = kept * (_FUEL_HEAT_KJ_KG - 1000 * EVAPORATION_MJ_KG) - vapour.enthalpy(least_temp_c)

    of_dry = of_fuel * (1 - ash) + of_ash * ash
    spare = of_dry * (1 - moisture) + of_water * moisture
    gas = flue.times((1 - moisture) * (1 - ash)).plus(vapour, moisture)
    heat = np.maximum(spare + gas.enthalpy(least_temp_c), 0.0)
    burner = kept * (METHANE_KJ_KMOL + BURNER_AIR * warm_air) - BURNER_FLUE.enthalpy(least_temp_c)
    ashless = of_fuel + of_water * moisture / (1 - moisture)
    most_ash = np.minimum(np.where(ashless > 0, ashless, np.nan) / (of_fuel - of_ash), 1.0)[()]
    return Limit(
        lhv_mj_kg=fuel_mj * (1 - ash) * (1 - moisture) - EVAPORATION_MJ_KG * moisture,
        ash_percent=100 * ash,
        flame_temp_c=np.where(heat > 0, gas.temperature(heat), np.nan)[()],
        gas_nm3_kg=np.maximum(-spare, 0.0) / burner * NM3_PER_KMOL,
        least_lhv_mj_kg=fuel_mj * (1 - most_ash) * (1 - moisture) - EVAPORATION_MJ_KG * moisture,
        most_ash_percent=100 * most_ash,
        most_moisture_percent=(100 * np.where(of_dry > 0, of_dry, np.nan) / (of_dry - of_water))[()],
    )
