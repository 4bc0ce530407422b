"""How the fire answers a turn of the drum: after a delay it rises, and dies down with the same lag."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from kilnctl.commissioning.tuning.fire.history import STEP_S, CannotTell
from kilnctl.commissioning.tuning.fire.need import PROBE_S, SLOWEST_S, Need
from kilnctl.commissioning.tuning.fire.resampling import Blocks, chosen, lag, lately
from kilnctl.plant.columns import Floats

FEWEST = 8
_LAGS_S = tuple(10 * 2 ** (step / 3) for step in range(14))
_LONGEST_DELAY_S, _DELAY_STEP_S = 180.0, 2.5
_CLEAR = 4.0  # standard deviations by which a surge must stand out
_NEAR_S, _ALIKE_S, _NEARLY_ALL = 150.0, 15.0, 0.8


class Inseparable(CannotTell):
    """The turns' surges cannot be told from the charges'."""


@dataclass(frozen=True)
class Turns:
    """The arrays but `starts` and `course` have a value for each draw."""

    starts: NDArray[np.intp]
    turn_s: float
    delay_s: Floats
    lag_s: Floats
    size: Floats  # the share by which the fire's air would rise if the drum turned on and on
    course: Floats  # what the turns add to the need

    def surge(self, turn_s: float) -> Floats:
        return self.size * -np.expm1(-turn_s / self.lag_s)


def fit_turns(need: Need) -> Turns:
    turning = need.history.turning
    if np.isnan(turning).all():
        raise CannotTell("there is no good drum_turning, so nothing shows when a drum turned")
    usable = need.usable & ~lately(np.isnan(turning), _LONGEST_DELAY_S)
    turning = np.nan_to_num(turning)
    began = np.diff(turning > 0, prepend=True) & (turning > 0)
    starts = np.flatnonzero(began & need.burning & ~lately(np.isnan(need.history.turning), STEP_S))
    if len(starts) < FEWEST or usable.sum() < need.usable.sum() / 4:
        raise CannotTell(f"the drum is seen to start {len(starts)} times, and it takes {FEWEST} without gaps")
    # A timer's turns are all alike. Uneven ones that begin and end on a coarse beat were sampled by it.
    beat_s = STEP_S * np.gcd.reduce(np.diff(np.flatnonzero(np.diff(turning > 0))))
    rests_s = STEP_S * np.diff(starts)
    if beat_s > SLOWEST_S and (rests_s != np.median(rests_s)).mean() > 1 - _NEARLY_ALL:
        raise CannotTell(f"drum_turning has a new value only every {beat_s:.0f} s")
    _require_apart(starts, need)
    turn_s = float(np.median(np.bincount(np.cumsum(began), turning)[np.cumsum(began)[starts]])) * STEP_S
    longest_s = min(_LONGEST_DELAY_S, 0.75 * float(np.median(rests_s)))
    # What a turn burns, the bed then lacks.
    shapes = {lag_s: lag(lag(turning, lag_s), PROBE_S) for lag_s in _LAGS_S}
    shapes = {lag_s: shape - lag(shape, need.stage_s) for lag_s, shape in shapes.items()}
    steps, waste = np.arange(len(turning)), need.waste

    def course(delay_s: float, lag_s: float) -> Floats:
        late: Floats = np.interp(steps - delay_s / STEP_S, steps, shapes[lag_s])
        return need.level * late

    tried = np.array(list(product(np.arange(0, longest_s, _DELAY_STEP_S), _LAGS_S)))
    drying = lag(need.fed, need.stage_s)
    charges = [lag(need.fed, 20.0), lag(need.fed, 60.0), drying, lag(drying, need.stage_s)]
    others = [*(lag(each, PROBE_S) for each in (*charges, *need.history.firing)), need.burners]
    sums = Blocks(usable).products(((course(*each), waste) for each in tried), others)
    sizes = np.maximum(sums[..., 0, 1], 0) / (sums[..., 0, 0] + 1e-9)
    best = np.argmax(sizes * sums[..., 0, 1], axis=0)
    (delay_s, lag_s), size = tried[best].T, chosen(sizes, best)
    found = Turns(starts, turn_s, delay_s, lag_s, size, size[0] * course(*tried[best[0]]))
    surge, (early, late) = found.surge(turn_s), np.percentile(delay_s, (5, 95))
    if surge[0] <= _CLEAR * surge.std() or late - early > max(15, delay_s[0] / 2) or late >= tried[-1, 0]:
        raise CannotTell(f"the fire shows no clear answer within {longest_s:.0f} s of the drum's start")
    if not delay_s[0]:
        raise CannotTell(
            "the fire rises before the drum is seen to start. Check that its contact is not late"
        )
    return found


def _require_apart(starts: NDArray[np.intp], need: Need) -> None:
    history = need.history
    charges = np.flatnonzero(history.strokes > 0 if history.unweighed else history.charged_kg > 0)
    if history.screw or not len(charges):
        return
    after = np.searchsorted(charges, starts)
    for nearest in (np.maximum(after - 1, 0), np.minimum(after, len(charges) - 1)):
        apart_s = (charges[nearest] - starts) * STEP_S
        usual_s = np.median(apart_s)
        if abs(usual_s) < _NEAR_S and (abs(apart_s - usual_s) <= _ALIKE_S).mean() >= _NEARLY_ALL:
            raise Inseparable(
                "the drum turns in step with the charges, so their surges cannot be told apart. "
                "Run it on a timer of its own for some hours"
            )
