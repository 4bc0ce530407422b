"""Wastes and support gas: heating value, and the air and flue gas of complete combustion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from kilnctl.combustion import checks
from kilnctl.combustion.checks import Number, Shown
from kilnctl.combustion.gases import AIR, MOLAR_MASS, O2_IN_AIR, Gas
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.units import NM3_PER_KMOL

BASES = ("dry", "dry-ash-free", "as-received")
EVAPORATION_MJ_KG = 2.45
METHANE_KJ_KMOL = 35_800 * NM3_PER_KMOL
METHANE_BURNT = Gas(co2=1.0, h2o=2.0, o2=-2.0)  # what burning one kmol adds to the gas around it
BURNER_AIR = 1.1 * 2 / O2_IN_AIR  # kmol for each kmol of methane
BURNER_FLUE = METHANE_BURNT.plus(AIR, BURNER_AIR)
_WATER_PER_HYDROGEN = MOLAR_MASS["H2O"] / MOLAR_MASS["H"] / 2
_SHARES = ("carbon", "hydrogen", "oxygen", "nitrogen", "sulphur", "chlorine", "ash")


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
    dry_lhv_mj_kg: float | None = None  # if measured; it then replaces Dulong's

    def __post_init__(self) -> None:
        shares = [getattr(self, name) for name in _SHARES]
        if not (min(shares) >= 0 and self.ash < 1 and abs(sum(shares) - 1) <= 0.01):
            raise InputError(f"a waste's mass fractions are 0 or more and add up to 1, not {sum(shares):g}.")
        if self.dry_lhv_mj_kg is not None:
            checks.within("dry heating value", self.dry_lhv_mj_kg, 0.01, 60, "MJ/kg")
        if self.lhv(0.0) <= 0 or self.burnt(0.0).o2 >= 0:
            raise InputError(
                "this waste takes no oxygen or gives no heat. Check its carbon, hydrogen and oxygen."
            )

    def lhv(self, moisture: Number) -> Number:
        """MJ/kg as received, by Dulong's formula unless the dry matter's was measured."""
        dry = self.dry_lhv_mj_kg
        if dry is None:
            dry = 33.91 * self.carbon + 121.42 * self.hydrogen - 15.18 * self.oxygen + 10.47 * self.sulphur
        return dry * (1 - moisture) - EVAPORATION_MJ_KG * moisture

    def latent_heat(self, moisture: Number) -> Number:
        """MJ/kg as received by which the HHV exceeds the LHV."""
        return EVAPORATION_MJ_KG * (moisture + (1 - moisture) * self.hydrogen * _WATER_PER_HYDROGEN)

    def with_ash(self, ash_percent: float) -> "Waste":
        """The same combustible matter with another share of ash in the dry matter."""
        checks.percent("ash", ash_percent, 99)
        scale = (1 - ash_percent / 100) / (1 - self.ash)
        elements = {name: getattr(self, name) * scale for name in _SHARES[:-1]}
        return Waste(
            **elements, ash=ash_percent / 100, dry_lhv_mj_kg=self.dry_lhv_mj_kg and self.dry_lhv_mj_kg * scale
        )

    def with_lhv(self, dry_lhv_mj_kg: float) -> "Waste":
        """The same waste with a measured LHV of its dry matter."""
        return replace(self, dry_lhv_mj_kg=dry_lhv_mj_kg)

    def with_hhv(self, dry_hhv_mj_kg: float) -> "Waste":
        """The same waste with a measured HHV of its dry matter, as a bomb calorimeter gives it."""
        checks.within("dry HHV", dry_hhv_mj_kg, round(self.latent_heat(0.0) + 0.02, 2), 60, "MJ/kg")
        return self.with_lhv(dry_hhv_mj_kg - self.latent_heat(0.0))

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
        hint = "Give per cent, not fractions." if abs(total - 1) < 0.05 else "Check them and their basis."
        raise InputError(f"the {basis} shares add up to {total:g} %, not 100 %. {hint}")
    if basis == "dry-ash-free":
        shares = [share / total * (100 - ash) for share in elements] + [ash]
    else:
        shares = [*elements, ash]
    dry = sum(shares)
    if dry == shares[-1]:
        raise InputError("this waste is all ash and water: nothing in it burns.")
    return Waste(*(share / dry for share in shares))


def blend(parts: Sequence[tuple[Waste, float, float]]) -> tuple[Waste, float]:
    """Mixes (waste, mass as received, moisture in per cent). Gives the mixture and its moisture."""
    for _, mass, moisture in parts:
        checks.amount("share of the blend", mass)
        checks.moisture(moisture)
    total = sum(mass for _, mass, _ in parts)
    checks.positive("mass of the blend", total)
    solids = [(waste, mass * (1 - moisture / 100)) for waste, mass, moisture in parts]
    dry = sum(kg for _, kg in solids)
    mixed = Waste(*(sum(getattr(waste, name) * kg for waste, kg in solids) / dry for name in _SHARES))
    return mixed.with_lhv(sum(waste.lhv(0.0) * kg for waste, kg in solids) / dry), 100 * (1 - dry / total)


def heating_value(waste: Waste, moisture_percent: Number, lhv_mj_kg: Number | None) -> Number:
    """The LHV as received: the one given, or else the waste's own at this moisture."""
    checks.moisture(moisture_percent)
    if lhv_mj_kg is None:
        return waste.lhv(moisture_percent / 100)
    checks.within("heating value", lhv_mj_kg, -EVAPORATION_MJ_KG, 60, "MJ/kg")
    return lhv_mj_kg


@dataclass(frozen=True)
class Fuel:
    """Per kg as received, unless the name says otherwise. `analysis` is per cent, by basis and element."""

    lhv_mj_kg: Annotated[Number, Shown("LHV, as received", "MJ/kg", 2)]
    hhv_mj_kg: Annotated[Number, Shown("HHV, as received", "MJ/kg", 2)]
    dry_lhv_mj_kg: Annotated[Number, Shown("LHV, dry", "MJ/kg", 2)]
    dry_hhv_mj_kg: Annotated[Number, Shown("HHV, dry", "MJ/kg", 2)]
    dry_ash_free_lhv_mj_kg: Annotated[Number, Shown("LHV, dry and ash-free", "MJ/kg", 2)]
    dry_ash_free_hhv_mj_kg: Annotated[Number, Shown("HHV, dry and ash-free", "MJ/kg", 2)]
    least_air_nm3_kg: Annotated[Number, Shown("Air, stoichiometric", "Nm³/kg", 3)]
    air_nm3_kg: Annotated[Number, Shown("Air", "Nm³/kg", 3)]
    excess_air: Annotated[Number, Shown("Excess air ratio", "", 2)]
    flue_nm3_kg: Annotated[Number, Shown("Flue gas, wet", "Nm³/kg", 3)]
    dry_flue_nm3_kg: Annotated[Number, Shown("Flue gas, dry", "Nm³/kg", 3)]
    flue_kg_kg: Annotated[Number, Shown("Flue gas, by mass", "kg/kg", 3)]
    flue_h2o_percent: Annotated[Number, Shown("Water vapour in the flue gas", "% wet")]
    flue_co2_percent: Annotated[Number, Shown("CO2 in the flue gas", "% dry")]
    analysis: dict[str, dict[str, Number]]


def fuel(
    waste: Waste, moisture_percent: Number, o2_percent: Number = 8.0, *, lhv_mj_kg: Number | None = None
) -> Fuel:
    """Heating values and analysis on each basis, and the air and flue gas that leave this dry O2."""
    lhv, moisture = heating_value(waste, moisture_percent, lhv_mj_kg), moisture_percent / 100
    checks.oxygen(o2_percent)
    dry_lhv = (lhv + EVAPORATION_MJ_KG * moisture) / (1 - moisture)
    dry_hhv = dry_lhv + waste.latent_heat(0.0)
    least, air = waste.air(moisture, 0.0), waste.air(moisture, o2_percent / 100)
    flue = waste.flue_gas(moisture, o2_percent / 100)
    dry = {name: 100 * getattr(waste, name) for name in _SHARES}
    return Fuel(
        lhv_mj_kg=lhv,
        hhv_mj_kg=lhv + waste.latent_heat(moisture),
        dry_lhv_mj_kg=dry_lhv,
        dry_hhv_mj_kg=dry_hhv,
        dry_ash_free_lhv_mj_kg=dry_lhv / (1 - waste.ash),
        dry_ash_free_hhv_mj_kg=dry_hhv / (1 - waste.ash),
        least_air_nm3_kg=least * NM3_PER_KMOL,
        air_nm3_kg=air * NM3_PER_KMOL,
        excess_air=air / least,
        flue_nm3_kg=flue.kmol * NM3_PER_KMOL,
        dry_flue_nm3_kg=(flue.kmol - flue.h2o) * NM3_PER_KMOL,
        flue_kg_kg=flue.kg,
        flue_h2o_percent=100 * flue.h2o / flue.kmol,
        flue_co2_percent=100 * flue.co2 / (flue.kmol - flue.h2o),
        analysis={
            "as-received": {name: share * (1 - moisture) for name, share in dry.items()}
            | {"water": moisture_percent},
            "dry": dry,
            "dry-ash-free": {name: share / (1 - waste.ash) for name, share in dry.items() if name != "ash"},
        },
    )


WASTES = {
    "pork-bones": Waste(0.3238, 0.0454, 0.1519, 0.0497, 0.0013, 0.0007, 0.4272),
    "meat-remains": Waste(0.60, 0.175, 0.075, 0.025, ash=0.125),
    "municipal": analysed(
        carbon=52, hydrogen=7, oxygen=40.1, nitrogen=0.6, sulphur=0.3, ash=62.5, basis="dry-ash-free"
    ),
}
USUAL_MOISTURE = {"pork-bones": 50.0, "meat-remains": 60.0, "municipal": 15.0}  # per cent
