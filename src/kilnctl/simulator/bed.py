"""The waste in the drum: it dries, lies buried, is exposed, and burns."""

from collections import deque
from random import Random

from kilnctl.simulator.chambers import Fuel
from kilnctl.simulator.changes import Constants
from kilnctl.simulator.streams import clamp, lagged
from kilnctl.simulator.upsets import Upsets

_DRYING_S = 720.0
_UNCOVERING_S = 480.0  # while the drum rests
_TURN_GAIN = 0.7  # how much faster a turning drum uncovers waste
_BURNING_S = 45.0
_SLIDE_DELAY_S = 22.0  # the bed rides up the wall before it slides
_FLASH_SHARE = 0.02  # fat on the surface of a 60 kg charge, which burns at once
_FATTEST = 5.0  # times the usual fat, beyond which no more of it lies on the surface
_ASH_S = 1800.0
_SMALL_CHARGE_KG = 60.0


class Bed:
    """All amounts are kg. `wet`, `buried` and `exposed` are the stages of the combustible matter.

    Each stage's extra fat is the part of it that is fat beyond the waste's analysis: negative for lean waste.
    """

    def __init__(self, fuel: Fuel, constants: Constants, seed: int, size: float = 1.0) -> None:
        self._fuel = fuel
        self._small_charge_kg = _SMALL_CHARGE_KG * size
        self._rate = constants.release_rate
        self._variation = constants.variation
        self._random = Random(f"turns {seed}")
        self._upsets = Upsets(constants.roughness, seed) if constants.roughness else None
        self._slides: deque[tuple[float, float]] = deque()
        self._time = self._sliding = self._stirred = 0.0
        self._turning, self._pace = False, 1.0
        self.water = self.wet = self.buried = self.exposed = self.ash = 0.0
        self._wet_fat = self._buried_fat = self._exposed_fat = 0.0
        self.plume = 0.0  # the share of the release that comes from a collapse, all in one place

    def settle(self, feed_kg_s: float, moisture: float) -> None:
        """Fills the bed as a long run at this feed would."""
        dry, ash_share = feed_kg_s * (1 - moisture), self._fuel.ash_share
        fuel = dry * (1 - ash_share) / self._rate
        self.water = feed_kg_s * moisture * _DRYING_S / self._rate
        self.wet, self.buried, self.exposed = fuel * _DRYING_S, fuel * _UNCOVERING_S, fuel * _BURNING_S
        self.ash = dry * ash_share * _ASH_S
        self._wet_fat = self._buried_fat = self._exposed_fat = 0.0

    def charge(self, kg: float, water_kg: float, fat_kg: float, whole_charge_kg: float) -> None:
        dry, usual = kg - water_kg, self._fuel.usual_fat
        extra_fat = (fat_kg - usual * dry) / (1 - usual)
        fuel = (dry - extra_fat) * (1 - self._fuel.ash_share) + extra_fat
        on_top = _FLASH_SHARE * (self._small_charge_kg / max(whole_charge_kg, self._small_charge_kg)) ** (
            1 / 3
        )
        flash = on_top * clamp(fat_kg / (usual * dry), 0.0, _FATTEST) if usual * dry else on_top
        self.water += water_kg
        self.ash += dry - fuel
        self.wet += fuel * (1 - flash)
        self.exposed += fuel * flash
        self._wet_fat += extra_fat * (1 - flash)
        self._exposed_fat += extra_fat * flash

    def step(self, temp_c: float, pace: float, dt: float) -> tuple[float, float, float, float]:
        """kg/s of vapour, of combustibles, of the extra fat among them, and of ash that leave the bed.

        `pace` is the drum's speed, as a multiple of the usual.
        """
        self._stir(pace, dt)
        drying = clamp((temp_c - 100) / 800, 0.0, 1.3) * self._rate / _DRYING_S
        alight = clamp((temp_c - 350) / 300) * self._rate
        stirring = 1 + _TURN_GAIN * self._stirred
        if upsets := self._upsets:
            upsets.step(dt)
            alight *= upsets.surface
            stirring += upsets.falling
            self.plume = lagged(self.plume, upsets.falling, _BURNING_S / self._rate, dt)
        uncovering, burning = alight * stirring / _UNCOVERING_S, alight / _BURNING_S
        vapour, dried = self.water * drying, self.wet * drying
        uncovered, released = self.buried * uncovering, self.exposed * burning
        ash = self.ash / _ASH_S
        self.water -= vapour * dt
        self.wet -= dried * dt
        self.buried += (dried - uncovered) * dt
        self.exposed += (uncovered - released) * dt
        self.ash -= ash * dt
        dried, uncovered = self._wet_fat * drying, self._buried_fat * uncovering
        fat = self._exposed_fat * burning
        self._wet_fat -= dried * dt
        self._buried_fat += (dried - uncovered) * dt
        self._exposed_fat += (uncovered - fat) * dt
        return vapour, released, fat, ash

    def _stir(self, pace: float, dt: float) -> None:
        self._pace = pace or self._pace
        if (turning := pace > 0) != self._turning:
            self._turning = turning
            strength = self._random.lognormvariate(0, 0.3 * self._variation) if turning else 0.0
            self._slides.append((self._time + _SLIDE_DELAY_S, strength))
        while self._slides and self._slides[0][0] <= self._time:
            self._sliding = self._slides.popleft()[1]
        self._stirred = lagged(self._stirred, self._sliding * self._pace, 2.0, dt)
        self._time += dt

    @property
    def combustible_kg(self) -> float:
        return self.wet + self.buried + self.exposed

    @property
    def combustible_kj(self) -> float:
        extra_fat = self._wet_fat + self._buried_fat + self._exposed_fat
        return self.combustible_kg * self._fuel.usual.kj_kg + extra_fat * self._fuel.fat_adds_kj_kg
