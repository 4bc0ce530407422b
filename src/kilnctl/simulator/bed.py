"""The waste in the drum: it dries, lies buried, is exposed, and burns."""

from collections import deque
from random import Random

from kilnctl.simulator.streams import clamp, lagged

_DRYING_S = 720.0
_UNCOVERING_S = 480.0  # while the drum rests
_TURN_GAIN = 0.7  # how much faster a turning drum uncovers waste
_BURNING_S = 45.0
_SLIDE_DELAY_S = 22.0  # the bed rides up the wall before it slides
_FLASH_SHARE = 0.02  # fat on the surface of a 60 kg charge, which burns at once
_ASH_S = 1800.0
_LOT_KG = 60.0


class Supply:
    """Waste waiting to be charged. It varies lot by lot, so a seed gives any controller the same waste."""

    def __init__(self, moisture: float, variation: float, seed: int) -> None:
        self.moisture = moisture
        self._variation = variation
        self._random = Random(f"waste {seed}")
        self._left_kg = 0.0
        self._wetter = 0.0

    def water_in(self, kg: float) -> float:
        water = 0.0
        while kg > 0:
            if self._left_kg <= 0:
                self._left_kg = _LOT_KG
                self._wetter = 0.6 * self._wetter + self._random.gauss(0, 0.02) * self._variation
            taken = min(kg, self._left_kg)
            water += taken * clamp(self.moisture + self._wetter, 0.0, 0.95)
            self._left_kg -= taken
            kg -= taken
        return water


class Bed:
    """All amounts are kg. `wet`, `buried` and `exposed` are the stages of the combustible matter."""

    def __init__(self, ash_share: float, release_rate: float, variation: float, seed: int) -> None:
        self._ash_share = ash_share
        self._rate = release_rate
        self._variation = variation
        self._random = Random(f"turns {seed}")
        self._slides: deque[tuple[float, float]] = deque()
        self._time = self._sliding = self._stirred = 0.0
        self._turning = False
        self.water = self.wet = self.buried = self.exposed = self.ash = 0.0

    def settle(self, feed_kg_s: float, moisture: float) -> None:
        """Fills the bed as a long run at this feed would."""
        dry = feed_kg_s * (1 - moisture)
        fuel = dry * (1 - self._ash_share) / self._rate
        self.water = feed_kg_s * moisture * _DRYING_S / self._rate
        self.wet, self.buried, self.exposed = fuel * _DRYING_S, fuel * _UNCOVERING_S, fuel * _BURNING_S
        self.ash = dry * self._ash_share * _ASH_S

    def charge(self, kg: float, water_kg: float, whole_charge_kg: float) -> None:
        dry = kg - water_kg
        fuel = dry * (1 - self._ash_share)
        flash = fuel * _FLASH_SHARE * (_LOT_KG / max(whole_charge_kg, _LOT_KG)) ** (1 / 3)
        self.water += water_kg
        self.ash += dry - fuel
        self.wet += fuel - flash
        self.exposed += flash

    def step(self, temp_c: float, turning: bool, dt: float) -> tuple[float, float, float]:
        """kg/s of vapour, combustibles and ash that leave the bed."""
        self._stir(turning, dt)
        heat = clamp((temp_c - 100) / 800, 0.0, 1.3) * self._rate
        alight = clamp((temp_c - 350) / 300) * self._rate
        drying = heat / _DRYING_S
        vapour, dried = self.water * drying, self.wet * drying
        uncovered = self.buried * alight * (1 + _TURN_GAIN * self._stirred) / _UNCOVERING_S
        released = self.exposed * alight / _BURNING_S
        ash = self.ash / _ASH_S
        self.water -= vapour * dt
        self.wet -= dried * dt
        self.buried += (dried - uncovered) * dt
        self.exposed += (uncovered - released) * dt
        self.ash -= ash * dt
        return vapour, released, ash

    def _stir(self, turning: bool, dt: float) -> None:
        if turning != self._turning:
            self._turning = turning
            strength = self._random.lognormvariate(0, 0.3 * self._variation) if turning else 0.0
            self._slides.append((self._time + _SLIDE_DELAY_S, strength))
        while self._slides and self._slides[0][0] <= self._time:
            self._sliding = self._slides.popleft()[1]
        self._stirred = lagged(self._stirred, self._sliding, 2.0, dt)
        self._time += dt

    @property
    def combustible_kg(self) -> float:
        return self.wet + self.buried + self.exposed
