"""What a burner may burn. Natural gas counts in Nm³, as methane; oil and LPG count in kg."""

from dataclasses import dataclass

from kilnctl.combustion.fuel import METHANE_BURNT, METHANE_KJ_KMOL
from kilnctl.combustion.gases import MOLAR_MASS, O2_IN_AIR, Gas
from kilnctl.vocabulary.units import NM3_PER_KMOL

_BURNER_EXCESS = 1.1


@dataclass(frozen=True)
class SupportFuel:
    """All for one `unit` of it."""

    unit: str
    mj: float  # the lower heating value
    burnt: Gas  # the kmol that burning adds to the gas around it
    kg_per_litre: float = 1.0

    @property
    def burner_air_kmol(self) -> float:
        return float(-_BURNER_EXCESS * self.burnt.o2 / O2_IN_AIR)

    @property
    def dry_flue_nm3(self) -> float:
        """With its burner's own air."""
        return float((self.burnt.kmol - self.burnt.h2o + self.burner_air_kmol) * NM3_PER_KMOL)

    def per(self, unit: str) -> float:
        """How much of it there is in what a meter counts."""
        return self.kg_per_litre if unit in ("l", "l/h") else 1.0


def _liquid(carbon: float, mj: float, kg_per_litre: float) -> SupportFuel:
    """A hydrocarbon with this share of carbon by mass."""
    co2, h2o = carbon / MOLAR_MASS["C"], (1 - carbon) / MOLAR_MASS["H"] / 2
    return SupportFuel("kg", mj, Gas(co2=co2, h2o=h2o, o2=-co2 - h2o / 2), kg_per_litre)


FUELS = {
    "natural-gas": SupportFuel(
        "Nm³", METHANE_KJ_KMOL / NM3_PER_KMOL / 1000, METHANE_BURNT.times(1 / NM3_PER_KMOL)
    ),
    "oil": _liquid(0.865, 42.6, 0.845),  # light heating oil
    "lpg": _liquid(0.817, 46.3, 0.51),  # propane
}
