"""The kiln and the afterburner: where fuel burns, between a fast gas and a slow lining."""

from typing import NamedTuple

from kilnctl.combustion.fuel import BURNER_AIR, METHANE_BURNT, METHANE_KJ_KMOL, Waste
from kilnctl.simulator.streams import AIR, AMBIENT_AIR_KJ_KMOL, AMBIENT_C, Lump, Stream, kilograms, mixed

BURNER_FLUE = mixed(METHANE_BURNT, AIR, BURNER_AIR)  # for each kmol of methane
BURNER_KJ_KMOL = METHANE_KJ_KMOL + BURNER_AIR * AMBIENT_AIR_KJ_KMOL

_FAT = Waste(carbon=0.765, hydrogen=0.12, oxygen=0.115, nitrogen=0.0)
_USUAL_FAT = 0.3  # of the combustible matter
_GAS_KJ_K = 60.0
_TO_LINING_KW_K = 2.0
_THROUGH_WALL_KW_K = 0.059
_WORN = 2.5  # how much more heat a worn lining lets through


class Matter(NamedTuple):
    """One kg of combustible matter."""

    kj_kg: float
    burnt: Stream

    @classmethod
    def of(cls, waste: Waste, heat_share: float) -> "Matter":
        share = 1 - waste.ash
        burnt = mixed((0.0, 0.0, 0.0, 0.0), waste.burnt(0.0), 1 / share)
        return cls(waste.lhv(0.0) * 1000 * heat_share / share, burnt)

    @property
    def traces_kg(self) -> float:
        """Sulphur and chlorine, which no stream carries."""
        return 1 - kilograms(self.burnt)


class Fuel:
    """A waste's combustible matter as analysed, and with more or less fat than that."""

    def __init__(self, waste: Waste, heat_share: float) -> None:
        self.ash_share = waste.ash
        # Of the dry matter. Without its fat, a waste must have some of each element left.
        self.usual_fat = min(
            _USUAL_FAT * (1 - waste.ash),
            waste.carbon / _FAT.carbon / 2,
            waste.hydrogen / _FAT.hydrogen / 2,
            waste.oxygen / _FAT.oxygen,
        )
        self.usual, fat = Matter.of(waste, heat_share), Matter.of(_FAT, heat_share)
        self.fat_adds_kj_kg = fat.kj_kg - self.usual.kj_kg
        self._fat_adds = mixed(fat.burnt, self.usual.burnt, -1.0)

    def with_fat(self, extra_share: float) -> Matter:
        usual = self.usual
        if -1e-12 < extra_share < 1e-12:
            return usual
        return Matter(
            usual.kj_kg + extra_share * self.fat_adds_kj_kg, mixed(usual.burnt, self._fat_adds, extra_share)
        )


class Chamber:
    def __init__(self, lining_kj_k: float, temp_c: float) -> None:
        self._lining_kj_k = lining_kj_k
        self.gas = Lump(_GAS_KJ_K, temp_c)
        self.lining_c = temp_c - (temp_c - AMBIENT_C) * _THROUGH_WALL_KW_K / _TO_LINING_KW_K
        self.loss_kw = 0.0
        self.worn = False

    def step(
        self, gas: Stream, heat_kw: float, fuel: Matter, fuel_kg_s: float, methane: float, dt: float
    ) -> tuple[Stream, float, float]:
        """Burns as much of the fuel as there is oxygen for. Returns the gas, its heat, and the kg/s burnt."""
        gas = mixed(gas, BURNER_FLUE, methane)
        burnt = min(fuel_kg_s, max(0.0, gas[3] / -fuel.burnt[3]))
        gas = mixed(gas, fuel.burnt, burnt)
        to_lining = _TO_LINING_KW_K * (self.gas.temp_c - self.lining_c)
        self.loss_kw = _THROUGH_WALL_KW_K * (_WORN if self.worn else 1) * (self.lining_c - AMBIENT_C)
        self.lining_c += (to_lining - self.loss_kw) * dt / self._lining_kj_k
        heat_kw += burnt * fuel.kj_kg + methane * BURNER_KJ_KMOL - to_lining
        return gas, self.gas.step(gas, heat_kw, dt), burnt

    @property
    def stored_kj(self) -> float:
        return self.gas.stored_kj + self._lining_kj_k * self.lining_c
