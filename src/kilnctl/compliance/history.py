"""The sums of each half-hour from recorded rows, which may be uneven and have gaps."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kilnctl.compliance.calendar import HALF_HOUR_S
from kilnctl.compliance.rules import O2_RANGE, Sums
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Origin, Quality

SIGNALS = ("stack_co", "stack_o2", "waste_burning")
_HALF_HOUR_MS = HALF_HOUR_S * 1000
Times = NDArray[np.int64]


@dataclass(frozen=True)
class Summary:
    sums: list[Sums]
    gaps: list[tuple[float, float]]
    origins: Origin


def summarise(
    frames: Iterable[Frame], start: int, count: int, burning: bool, recorded: tuple[float, float]
) -> Summary:
    """`count` half-hours from `start`. `burning` is the state before; `recorded`, the site's span."""
    totals = np.zeros((6, count))
    gaps: list[tuple[float, float]] = []
    origins = Origin(0)
    zero, end = start * 1000, (start + count * HALF_HOUR_S) * 1000
    covered = max(zero, round(recorded[0] * 1000))

    def bridge(begins: Times, ends: Times, state: NDArray[np.bool_]) -> None:
        real = ends > begins
        gaps.extend(zip((begins[real] / 1000).tolist(), (ends[real] / 1000).tolist(), strict=True))
        _spread(
            totals[:1], begins[real] - zero, ends[real] - zero, state[real][np.newaxis].astype(np.float64)
        )

    for frame in frames:
        begins, ends = frame.time_ms, frame.time_ms + frame.hold_ms
        flags, quality = frame.values["waste_burning"], frame.qualities["waste_burning"]
        # A log without the signal burns throughout; a bad value keeps the last good one.
        states = np.concatenate([[burning], (flags != 0) | (quality == Quality.MISSING)])
        known = np.concatenate([[True], (quality == Quality.GOOD) | (quality == Quality.MISSING)])
        states = states[np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))]
        reach = np.maximum.accumulate(np.concatenate([[covered], ends]))
        bridge(reach[:-1], begins, states[:-1])
        burning, covered, on = bool(states[-1]), int(reach[-1]), states[1:]
        co, o2 = frame.values["stack_co"], frame.values["stack_o2"]
        co_good = on & (frame.qualities["stack_co"] <= Quality.OVER_RANGE)
        o2_good = (
            on & (frame.qualities["stack_o2"] == Quality.GOOD) & (o2 >= O2_RANGE[0]) & (o2 <= O2_RANGE[1])
        )
        over = on & (frame.qualities["stack_co"] == Quality.OVER_RANGE)
        rates = np.array([on, co_good, np.where(co_good, co, 0), o2_good, np.where(o2_good, o2, 0), over])
        _spread(totals, begins - zero, ends - zero, rates)
        origins |= Origin(int(np.bitwise_or.reduce(frame.origin)))
    bridge(np.array([covered]), np.array([min(end, round(recorded[1] * 1000))]), np.array([burning]))
    return Summary([Sums(*column) for column in totals.T.tolist()], gaps, origins)


def _spread(totals: NDArray[np.float64], begins: Times, ends: Times, rates: NDArray[np.float64]) -> None:
    """Adds each rate, times its seconds, to the half-hours that its row lies in."""
    while len(begins):
        slots = begins // _HALF_HOUR_MS
        until = np.minimum(ends, (slots + 1) * _HALF_HOUR_MS)
        for total, rate in zip(totals, rates, strict=True):
            total += np.bincount(slots, rate * ((until - begins) / 1000), len(total))
        more = until < ends
        begins, ends, rates = until[more], ends[more], rates[:, more]
