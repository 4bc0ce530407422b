"""Least squares on a restless signal, and how far each answer would move with another such history.

A fire wanders, so only its changes from step to step are fitted. The history is cut into blocks, and each
fit is repeated on blocks drawn at random. The first of the draws is the history as it is.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from kilnctl.commissioning.tuning.fire.history import STEP_S
from kilnctl.plant.columns import Floats, Mask

DRAWS = 200
_BLOCK_S, _FEWEST_BLOCKS, _MOST_BLOCKS = 1200.0, 6, 24
_LONGEST_JUMP_S = 90.0  # a change is still taken across a hole this long, such as a stroke


def lag(values: Floats, lag_s: float) -> Floats:
    """A first-order lag that begins at rest. Unknown values are bridged."""
    known, steps = np.flatnonzero(np.isfinite(values)), np.arange(len(values))
    if not len(known):
        return np.zeros(len(values))
    values = np.interp(steps, known, values[known])
    answer = np.diff(-np.expm1(-(steps + 0.5) * STEP_S / lag_s), prepend=0.0)  # by the middle of each step
    size = 1 << (2 * len(values)).bit_length()
    spectrum = np.fft.rfft(values - values[0], size) * np.fft.rfft(answer, size)
    lagged: Floats = values[0] + np.fft.irfft(spectrum, size)[: len(values)]
    return lagged


def lately(happened: Mask, seconds: float) -> Mask:
    """The steps in which it happened, and those so long after."""
    steps = np.arange(len(happened))
    found: Mask = (steps - np.maximum.accumulate(np.where(happened, steps, -np.inf))) * STEP_S <= seconds
    return found


class Blocks:
    def __init__(self, usable: Mask) -> None:
        steps = np.flatnonzero(usable)
        count = int(np.clip(len(steps) * STEP_S / _BLOCK_S, _FEWEST_BLOCKS, _MOST_BLOCKS))
        length = (len(steps) - 1) // count
        self._before, self._steps = (steps[n : n + count * length].reshape(count, -1) for n in (0, 1))
        jump = self._steps - self._before
        self._weights = (jump * STEP_S <= _LONGEST_JUMP_S) / np.sqrt(jump)
        self.random = np.random.default_rng(0)
        self._draws = self.random.multinomial(count, np.full(count, 1 / count), DRAWS).astype(float)
        self._draws[0] = 1.0

    def mean(self, values: Floats) -> Floats:
        """For each draw."""
        means: Floats = self._draws @ values[self._steps].mean(axis=1) / len(self._steps)
        return means

    def products(self, candidates: Iterable[Sequence[Floats]], others: Sequence[Floats]) -> Floats:
        """By candidate and draw: the sums of products of its columns, less all that `others` explain."""
        rest = self._changes(others)
        rest /= np.sqrt((rest**2).sum(axis=(0, 2), keepdims=True)) + 1e-6
        inverse = np.linalg.inv(self._drawn(rest, rest) + 1e-8 * np.eye(len(others)))
        found = []
        for columns in candidates:
            own = self._changes(columns)
            shared = self._drawn(own, rest)
            found.append(self._drawn(own, own) - shared @ inverse @ shared.transpose(0, 2, 1))
        return np.array(found)

    def _changes(self, columns: Sequence[Floats]) -> Floats:
        return np.stack([(each[self._steps] - each[self._before]) * self._weights for each in columns], 1)

    def _drawn(self, left: Floats, right: Floats) -> Floats:
        return np.tensordot(self._draws, left @ right.transpose(0, 2, 1), 1)


def chosen(values: Floats, best: NDArray[np.intp]) -> Floats:
    """From values by candidate and draw, those of each draw's best candidate."""
    return values[best, np.arange(DRAWS)]
