"""What a fire does by itself, with nothing to announce it: its surface wanders, and heaps collapse."""

from math import exp, sqrt
from random import Random

from kilnctl.simulator.streams import lagged

_TICK_S = 2.0  # chance is drawn at this pace, so a seed gives the same fire at any step
_WANDER, _WANDER_S = 0.10, 1200.0  # the burning surface's standard deviation, and how long it lasts
_COLLAPSE_EVERY_S = 2400.0
_COLLAPSE, _COLLAPSE_SPREAD = 0.42, 0.4  # how much faster the usual one uncovers waste at first
_FALLING_S = 35.0


class Upsets:
    def __init__(self, roughness: float, seed: int) -> None:
        self._roughness = roughness
        self._random = Random(f"upsets {seed}")
        self._wander = self._due_s = 0.0
        self.surface = 1.0  # multiplies the uncovering and the burning
        self.falling = 0.0  # the share by which a collapse speeds the uncovering

    def step(self, dt: float) -> None:
        self.falling = lagged(self.falling, 0.0, _FALLING_S, dt)
        self._due_s -= dt
        while self._due_s < 0:
            self._due_s += _TICK_S
            random, fading = self._random, _TICK_S / _WANDER_S
            self._wander += random.gauss(0, _WANDER * sqrt(2 * fading)) - self._wander * fading
            self.surface = exp(self._roughness * self._wander)
            if random.random() < _TICK_S / _COLLAPSE_EVERY_S:
                self.falling += self._roughness * _COLLAPSE * random.lognormvariate(0, _COLLAPSE_SPREAD)
