"""The kiln and the afterburner: where fuel burns, between a fast gas and a slow lining."""

from typing import NamedTuple

from kilnctl.combustion.fuel import BURNER_AIR, METHANE_BURNT, METHANE_KJ_KMOL, Waste
from kilnctl.combustion.gases import MOLAR_MASS
from kilnctl.combustion.support_fuels import SupportFuel
from kilnctl.simulator.streams import AIR, AMBIENT_AIR_KJ_KMOL, AMBIENT_C, Lump, Stream, kilograms, mixed

_FAT = Waste(carbon=0.765, hydrogen=0.12, oxygen=0.115, nitrogen=0.0)
_USUAL_FAT = 0.3  # of the combustible matter
_GAS_KJ_K = 60.0
_TO_LINING_KW_K = 2.0
_THROUGH_WALL_KW_K = 0.059
_WORN = 2.5  # how much more heat a worn lining lets through


class Flame(NamedTuple):
    """One kmol of natural gas, or one kg of oil or LPG, burnt with its burner's own air."""

    fuel_kg: float
    lhv_kj: float
    flue: Stream
    kj: float  # with the air's heat
    kg: float

    @classmethod
    def of(cls, fuel: SupportFuel) -> "Flame":
        kg, kj, air, burnt = (
            (1.0, 1000 * fuel.mj, fuel.burner_air_kmol, fuel.burnt)
            if fuel.unit == "kg"
            else (MOLAR_MASS["CH4"], METHANE_KJ_KMOL, BURNER_AIR, METHANE_BURNT)
        )
        return cls(kg, kj, mixed(burnt, AIR, air), kj + air * AMBIENT_AIR_KJ_KMOL, kg + air * kilograms(AIR))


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
    def __init__(self, lining_kj_k: float, temp_c: float, size: float = 1.0, surface: float = 1.0) -> None:
        self._lining_kj_k = lining_kj_k * surface
        self._to_lining_kw_k, self._wall_kw_k = _TO_LINING_KW_K * surface, _THROUGH_WALL_KW_K * surface
        self.gas = Lump(_GAS_KJ_K * max(size, surface), temp_c)  # the lining's face follows the gas too
        self.lining_c = temp_c - (temp_c - AMBIENT_C) * _THROUGH_WALL_KW_K / _TO_LINING_KW_K
        self.loss_kw = 0.0
        self.worn = False

    def step(
        self,
        gas: Stream,
        heat_kw: float,
        fuel: Matter,
        fuel_kg_s: float,
        flame: Flame,
        fired: float,
        dt: float,
    ) -> tuple[Stream, float, float]:
        """Burns as much of the fuel as there is oxygen for. Returns the gas, its heat, and the kg/s burnt."""
        gas = mixed(gas, flame.flue, fired)
        burnt = min(fuel_kg_s, max(0.0, gas[3] / -fuel.burnt[3]))
        gas = mixed(gas, fuel.burnt, burnt)
        to_lining = self._to_lining_kw_k * (self.gas.temp_c - self.lining_c)
        self.loss_kw = self._wall_kw_k * (_WORN if self.worn else 1) * (self.lining_c - AMBIENT_C)
        self.lining_c += (to_lining - self.loss_kw) * dt / self._lining_kj_k
        heat_kw += burnt * fuel.kj_kg + fired * flame.kj - to_lining
        return gas, self.gas.step(gas, heat_kw, dt), burnt

    @property
    def stored_kj(self) -> float:
        return self.gas.stored_kj + self._lining_kj_k * self.lining_c
