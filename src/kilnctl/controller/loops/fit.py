"""Whether a charge or a turn of the drum fits: the flue gas that it will make, against the room for it."""

from collections.abc import Callable
from math import exp, sqrt

from kilnctl.controller.loops.fire import FIRST_STEAM, O2_IN_AIR, Fire

_LINGERS = 1.5  # stages, for which a draw that the bed does not explain is taken to last
_UNREST = 1.1  # standard deviations of the unannounced draw that are left free
_STRONG_TURN = 1.3  # times the usual one
_SOON_S = 60.0
_LONGEST_STAGES = 8.0


class Fit:
    """Flows are Nm³/h with the O2 on its floor. `capacity` is the flow that just keeps the residence time."""

    def __init__(self, fire: Fire, capacity: float, least_o2: float, reserve: float) -> None:
        self._fire, self._bed, self.capacity = fire, fire.bed, capacity
        self._per_air = O2_IN_AIR / (O2_IN_AIR - least_o2)
        self.reserve = capacity * (reserve + _UNREST * sqrt(fire.unrest))
        self.allowed = capacity - self.reserve

    def peak(self, kg: float, in_s: float = 0.0) -> float:
        """The most that the fire will need while the drum rests, if this much goes in then."""
        fire, bed = self._fire, self._bed
        wet_kg, dry_kg = bed.later(in_s)
        flow, stages = bed.peak(wet_kg + kg, dry_kg, self._per_air)
        lingering = exp(-(stages + in_s / bed.stage_s) / _LINGERS)
        return flow + self._per_air * (fire.unexplained + fire.mean_burners) * lingering

    def alone(self, kg: float) -> float:
        """The peak of a charge on an empty bed."""
        return self._bed.peak(kg, 0.0, self._per_air)[0]

    def in_a_row(self, kg: float, kg_h: float) -> float:
        """The peak of each of a long row of such charges."""
        wet_kg, dry_kg = self._bed.before_each(kg, 3600 * kg / kg_h)
        return self._bed.peak(wet_kg + kg, dry_kg, self._per_air)[0]

    def heaviest(self, kg_h: float) -> float | None:
        """The heaviest charge that fits at this feed. None if the feed itself is too much."""
        lightest, heaviest = kg_h / 3600, self.allowed / self.alone(1.0)
        if self.in_a_row(lightest, kg_h) > self.allowed:
            return None
        return _first(lambda kg: self.in_a_row(kg, kg_h) > self.allowed, lightest, max(lightest, heaviest))

    def wait_s(self, kg: float, most: float) -> float:
        """Until a charge's peak would be no more than `most`."""
        if self.peak(kg) <= most:
            return 0.0
        return _first(lambda in_s: self.peak(kg, in_s) <= most, 0.0, _LONGEST_STAGES * self._bed.stage_s)

    def turn(self, turn_s: float) -> float:
        """What a turn of this length adds."""
        return self._fire.turn_peak(turn_s) * self._bed.air * self._per_air

    def soon(self, turn_s: float, kg: float) -> float:
        """What the fire will need within a minute, if the drum turns this much longer and `kg` go in."""
        fire, bed = self._fire, self._bed
        wet_kg, dry_kg = bed.later(_SOON_S)
        quiet = ((fire.draw or 0.0) - fire.burners) / (1 + fire.turn.size * fire.turn.seen)
        if dry_kg > bed.dry_kg:
            quiet += (dry_kg - bed.dry_kg) * bed.air_nm3_kg * 3600 / bed.stage_s
        draw = quiet * (1 + _STRONG_TURN * fire.turned_on(turn_s)) + fire.flare(kg)
        draw += fire.mean_burners if kg else fire.burners  # firing ahead of a charge must not hold it back
        return draw * self._per_air + bed.puff(wet_kg + FIRST_STEAM * kg)


def _first(holds: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
