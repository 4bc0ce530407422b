"""Waste waiting to be charged."""

from random import Random

from kilnctl.simulator.streams import clamp

_LOT_KG = 60.0
# A rough fire's waste also differs from one container to the next, by these standard deviations.
_LOTS_IN_A_CONTAINER = 8
_WETTER, _FATTER = 0.03, 0.05


class Supply:
    """It varies lot by lot, so a seed gives any controller the same waste."""

    def __init__(
        self, moisture: float, fat: float, variation: float, roughness: float, seed: int, size: float
    ) -> None:
        self._lot_kg = _LOT_KG * size
        self.moisture, self.fat = moisture, fat  # of the waste as received; of its dry matter
        self._variation, self._roughness = variation, roughness
        self._random, self._containers = Random(f"waste {seed}"), Random(f"containers {seed}")
        self._lots = 0
        self._left_kg = self._wetter = self._container_wetter = self._container_fatter = 0.0

    def take(self, kg: float) -> tuple[float, float]:
        """The kg of water and of fat in this much waste."""
        water = fat = 0.0
        while kg > 0:
            if self._left_kg <= 0:
                self._next_lot()
            taken = min(kg, self._left_kg)
            moisture = clamp(self.moisture + self._wetter + self._container_wetter, 0.0, 0.95)
            water += taken * moisture
            fat += taken * (1 - moisture) * clamp(self.fat + self._container_fatter)
            self._left_kg -= taken
            kg -= taken
        return water, fat

    def _next_lot(self) -> None:
        self._left_kg = self._lot_kg
        self._wetter = 0.6 * self._wetter + self._random.gauss(0, 0.02) * self._variation
        if self._lots % _LOTS_IN_A_CONTAINER == 0:
            self._container_wetter = self._containers.gauss(0, _WETTER) * self._roughness
            self._container_fatter = self._containers.gauss(0, _FATTER) * self._roughness
        self._lots += 1
