"""One witness's view of one measurement: smoothed, with room for lags, and with the site's ratio learnt.

The ratio is learnt once and then kept. One that went on adapting would follow a slow drift.
"""

from dataclasses import dataclass

from kilnctl.controller.witnesses.listing import Witness
from kilnctl.vocabulary.memory import kept

LEARNING_S = 600.0
SETTLING_S = 20.0
_SETTLED_S = 120.0  # means that began in a swing of the fire hold it for this long
_DEAD_TIME = 2.0  # a dead time keeps two signals further apart than a lag of the same length


@dataclass(slots=True, eq=False)
class View:
    """The reading less the estimate, as a range: the ratio may not be known yet."""

    witness: Witness
    estimate: "Estimate"
    low: float
    high: float
    risen: float  # how far the reading has risen within a lag
    witness_risen: float  # and the estimate
    settled: bool  # its means are long enough to show a small error

    def off_by(self, side: int) -> float:
        """By how much, at the least, the reading is off to this side."""
        return self.low if side > 0 else -self.high

    def beyond(self, side: int) -> float:
        """The same, less what is explained if either of the two is late."""
        return self.off_by(side) - _DEAD_TIME * max(side * self.risen, -side * self.witness_risen, 0.0)

    def contradicts(self, side: int, tolerance: float) -> bool:
        return self.off_by(side) > tolerance and self.beyond(side) > max(tolerance, self.witness.least_error)

    def distance(self, error: float) -> float:
        """How far this witness is from saying that the reading is off by `error`."""
        return max(self.low - error, error - self.high, 0.0)


@dataclass(slots=True)
class Estimate:
    seen_s: float = kept("seen_s", 0.0)
    means: list[float] = kept("means", list)  # of the reading, the base and the scale
    earlier: list[float] = kept("earlier", list)  # the same, a lag ago
    learnt_s: float = kept("learnt_s", 0.0)
    product: float = kept("product", 0.0)  # the sums of a least-squares fit of `k`
    square: float = kept("square", 0.0)

    def follow(self, now: tuple[float, float, float], mean_s: float, lag_s: float, dt: float) -> None:
        if not self.seen_s or not len(self.means) == len(self.earlier) == len(now):
            self.means, self.earlier = list(now), list(now)
        share, later = dt / ((self.seen_s if self.seen_s < mean_s else mean_s) + dt), dt / (lag_s + dt)
        self.seen_s += dt
        (reading, base, scale), (reading_was, base_was, scale_was) = self.means, self.earlier
        reading += (now[0] - reading) * share
        base += (now[1] - base) * share
        scale += (now[2] - scale) * share
        self.means = [reading, base, scale]
        self.earlier = [
            reading_was + (reading - reading_was) * later,
            base_was + (base - base_was) * later,
            scale_was + (scale - scale_was) * later,
        ]

    def learn(self, witness: Witness, dt: float) -> None:
        reading, base, scale = self.means
        if witness.learns and self.learnt_s < LEARNING_S and abs(scale) >= witness.least_scale:
            self.learnt_s += dt
            self.product += (reading - base) * scale * dt
            self.square += scale * scale * dt

    def forget(self) -> None:
        self.learnt_s = self.product = self.square = 0.0

    def ratio(self, witness: Witness) -> float:
        least, most = witness.bounds
        k = self.product / self.square if self.square else most
        return least if k < least else most if k > most else k

    def view(self, witness: Witness) -> View:
        """The range of `k` closes in from its bounds as it is learnt."""
        least, most = witness.bounds
        k = self.ratio(witness)
        unlearnt = 1 - self.learnt_s / LEARNING_S if self.square else 1.0
        unknown = (most - least) * unlearnt**8 if unlearnt > 0 else 0.0
        (reading, base, scale), (reading_was, base_was, scale_was) = self.means, self.earlier
        low = reading - base - (least if k - unknown < least else k - unknown) * scale
        high = reading - base - (most if k + unknown > most else k + unknown) * scale
        if high < low:
            low, high = high, low
        witness_risen = base - base_was + k * (scale - scale_was)
        return View(witness, self, low, high, reading - reading_was, witness_risen, self.seen_s >= _SETTLED_S)
