"""Wastes and support gas: heating value, and the air and flue gas of complete combustion."""

from dataclasses import dataclass

from kilnctl.combustion.gases import AIR, MOLAR_MASS, O2_IN_AIR, Gas, Number
from kilnctl.vocabulary.units import NM3_PER_KMOL

EVAPORATION_MJ_KG = 2.45
METHANE_KJ_KMOL = 35_800 * NM3_PER_KMOL
METHANE_BURNT = Gas(co2=1.0, h2o=2.0, o2=-2.0)  # what burning one kmol adds to the gas around it
BURNER_AIR = 1.1 * 2 / O2_IN_AIR  # kmol for each kmol of methane


@dataclass(frozen=True)
class Waste:
    """Mass fractions of the dry matter. Moisture is a fraction of the waste as received."""

    carbon: float
    hydrogen: float
    oxygen: float
    nitrogen: float
    sulphur: float = 0.0
    chlorine: float = 0.0
    ash: float = 0.0

    def lhv(self, moisture: Number) -> Number:
        """MJ/kg as received, by Dulong's formula."""
        dry = 33.91 * self.carbon + 121.42 * self.hydrogen - 15.18 * self.oxygen + 10.47 * self.sulphur
        return dry * (1 - moisture) - EVAPORATION_MJ_KG * moisture

    def burnt(self, moisture: Number) -> Gas:
        """kmol that one kg adds to the gas around it; the O2 is negative. SO2 is counted with the CO2."""
        dry = 1 - moisture
        oxides = dry * (self.carbon / MOLAR_MASS["C"] + self.sulphur / MOLAR_MASS["S"])
        water = dry * self.hydrogen / MOLAR_MASS["H"] / 2
        return Gas(
            co2=oxides,
            h2o=water + moisture / MOLAR_MASS["H2O"],
            n2=dry * self.nitrogen / MOLAR_MASS["N2"],
            o2=dry * self.oxygen / MOLAR_MASS["O2"] - oxides - water / 2,
        )

    def air(self, moisture: Number, o2: Number) -> Number:
        """kmol of air for each kg that leave this fraction of O2 in the dry flue gas."""
        burnt = self.burnt(moisture)
        return (o2 * (burnt.kmol - burnt.h2o) - burnt.o2) / (O2_IN_AIR - o2)

    def flue_gas(self, moisture: Number, o2: Number) -> Gas:
        """kmol for each kg."""
        return self.burnt(moisture).plus(AIR, self.air(moisture, o2))


def municipal(ash: float) -> Waste:
    """Municipal waste with this fraction of ash in its dry matter."""
    fuel = 1 - ash
    return Waste(0.52 * fuel, 0.07 * fuel, 0.401 * fuel, 0.006 * fuel, 0.003 * fuel, ash=ash)


WASTES = {
    "pork-bones": Waste(0.3238, 0.0454, 0.1519, 0.0497, 0.0013, 0.0007, 0.4272),
    "meat-remains": Waste(0.60, 0.175, 0.075, 0.025, ash=0.125),
    "municipal": municipal(0.625),
}
