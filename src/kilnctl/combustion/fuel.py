"""Wastes and support gas: heating value, and the air and flue gas of complete combustion."""

from dataclasses import dataclass

from kilnctl.combustion.gases import AIR, MOLAR_MASS, O2_IN_AIR, Gas, Number
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.units import NM3_PER_KMOL

BASES = ("dry", "dry-ash-free", "as-received")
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


def analysed(
    *,
    carbon: float,
    hydrogen: float,
    oxygen: float = 0.0,
    nitrogen: float = 0.0,
    sulphur: float = 0.0,
    chlorine: float = 0.0,
    ash: float = 0.0,
    water: float = 0.0,
    basis: str = "dry",
) -> Waste:
    """A waste from its ultimate analysis in per cent, on a dry, dry-ash-free or as-received basis.

    On a dry, ash-free basis `ash` is a share of the dry matter. A sum within 1 of 100 is scaled to 100.
    """
    elements = (carbon, hydrogen, oxygen, nitrogen, sulphur, chlorine)
    if basis not in BASES:
        raise InputError(f'the basis "{basis[:40]}" is none of {", ".join(BASES)}.')
    if not all(0 <= share <= 100 for share in (*elements, ash, water)):
        raise InputError("each share of an analysis is from 0 to 100 %.")
    if water and basis != "as-received":
        raise InputError(f"a {basis} analysis holds no water. Leave it out, or make the basis as-received.")
    total = sum(elements) + (0 if basis == "dry-ash-free" else ash + water)
    if abs(total - 100) > 1:
        hint = (
            "Give per cent, not fractions." if abs(total - 1) < 0.05 else "Check the figures and the basis."
        )
        raise InputError(f"on a {basis} basis the shares add up to {total:g} %, not 100 %. {hint}")
    if basis == "dry-ash-free":
        shares = [share / total * (100 - ash) for share in elements] + [ash]
    else:
        shares = [*elements, ash]
    dry = sum(shares) or 1.0
    waste = Waste(*(share / dry for share in shares))
    if waste.lhv(0.0) <= 0 or waste.burnt(0.0).o2 >= 0:
        raise InputError(
            "this waste takes no oxygen or gives no heat. Check its carbon, hydrogen and oxygen."
        )
    return waste


def municipal(ash: float) -> Waste:
    """Municipal waste with this fraction of ash in its dry matter."""
    fuel = 1 - ash
    return Waste(0.52 * fuel, 0.07 * fuel, 0.401 * fuel, 0.006 * fuel, 0.003 * fuel, ash=ash)


WASTES = {
    "pork-bones": Waste(0.3238, 0.0454, 0.1519, 0.0497, 0.0013, 0.0007, 0.4272),
    "meat-remains": Waste(0.60, 0.175, 0.075, 0.025, ash=0.125),
    "municipal": municipal(0.625),
}
