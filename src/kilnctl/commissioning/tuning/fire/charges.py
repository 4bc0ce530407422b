"""How the waste burns: the two stages of the controller's bed, fitted to the whole history at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kilnctl.commissioning.tuning.fire.history import STEP_S, CannotTell
from kilnctl.commissioning.tuning.fire.need import LEAST_S, PROBE_S, Need
from kilnctl.commissioning.tuning.fire.resampling import DRAWS, Blocks, chosen, lag, lately
from kilnctl.commissioning.tuning.fire.turns import FEWEST, Turns
from kilnctl.controller.loops.bed import LEAST_AIR, MOST_AIR
from kilnctl.plant.columns import Floats, Mask

_PACES = 2 ** (np.arange(-16, 15) / 8)
_UNSURE = 3.0  # stages, until waste that nobody weighed has burnt
_LOW_FIRE = 0.3  # of the mean feed
_MOISTURE_DOUBT = 0.15  # the standard deviation of plant.moisture, as a share of it
_MOST_UNEXPLAINED = 0.25
_FIRST_S = 15.0  # after a charge, from when its surge can be seen
_RECENT_S = 120.0


@dataclass(frozen=True)
class Charges:
    """The arrays from `stage_s` to `unrest` have a value for each draw. Gas is Nm³ for each kg of waste."""

    starts: NDArray[np.intp]  # none, of a screw
    kg: float  # the usual one
    heaviest_kg: float
    feed: float  # kg/h
    most_feed: float  # in an hour
    usable: Mask
    stage_s: Floats
    steam: Floats
    rest: Floats  # of the need
    flare: Floats
    burners: Floats
    unrest: Floats  # mean square of the share of the fire's air that comes unannounced
    flare_s: float
    course: Floats  # the need that the charges, the turns and the burners explain

    def flaring(self, draw: int, kg: float) -> float:
        """Nm³/h of a charge's flare. It is the surface that flares, so twice the weight is not twice that."""
        if not self.kg:
            return 0.0
        usual = 3600 * self.kg * self.flare[draw] * np.exp(-_FIRST_S / self.flare_s) / self.flare_s
        return float(usual * (kg / self.kg) ** (2 / 3))

    def surge(self) -> Floats:
        """Nm³/h by which one of a row of the usual charges raises the need, while the drum rests."""
        every_s = 3600 * self.kg / self.feed
        seconds = np.linspace(min(_FIRST_S, every_s), every_s, 100)[:, None]
        stages, left = seconds / self.stage_s, np.exp(-every_s / self.stage_s)
        bed = (self.steam + self.rest * (stages + every_s / self.stage_s * left / (1 - left))) / (1 - left)
        flare = self.flare * np.exp(-seconds / self.flare_s) / self.flare_s
        flow = 3600 * self.kg * (bed * np.exp(-stages) / self.stage_s + flare)
        surge: Floats = flow.max(axis=0) - flow[-1]
        return surge


def fit_charges(need: Need, turns: Turns | None, flare_s: float) -> Charges:
    history, fed, waste = need.history, need.fed, need.waste
    if history.unweighed:
        raise CannotTell(history.unweighed)
    unknown = need.unweighed
    unknown[0] = True
    burnt = lag(lag(fed, need.stage_s), need.stage_s)
    known = ~lately(unknown, _UNSURE * need.stage_s) & (burnt > _LOW_FIRE * fed[0]) & (fed[0] > 0)
    usable, burning = need.usable & known, need.burning & known
    if (seconds := burning.sum() * STEP_S) < 1.5 * LEAST_S or usable.sum() * STEP_S < LEAST_S / 2:
        raise CannotTell(
            f"only {seconds // 60:.0f} minutes show a fire whose waste was all weighed, and it takes "
            f"{1.5 * LEAST_S / 60:.0f}. The first {_UNSURE * need.stage_s / 60:.0f} minutes do not count, "
            "nor as many after each gap or bad weight"
        )
    starts = np.flatnonzero((history.charged_kg > 0) & burning & (not history.screw))
    if not history.screw and len(starts) < FEWEST - 2:
        raise CannotTell(f"only {len(starts)} charges were weighed, and it takes {FEWEST - 2}")

    blocks, flaring = Blocks(usable), lag(lag(fed, flare_s), PROBE_S)
    stages_s, turned = need.stage_s * _PACES, turns.course if turns else 0 * waste
    drying = [lag(lag(fed, stage_s), PROBE_S) for stage_s in stages_s]
    burning_out = [lag(each, stage_s) for each, stage_s in zip(drying, stages_s, strict=True)]
    # All that a kilogram makes is known from the means. The changes show when it makes it.
    totals = np.array([blocks.mean(waste - turned) / blocks.mean(each) for each in burning_out])
    columns = (
        (first - second, flaring - second, waste - turned - total[0] * second)
        for first, second, total in zip(drying, burning_out, totals, strict=True)
    )
    sums = blocks.products(columns, [turned, need.burners, *(lag(it, PROBE_S) for it in history.firing)])
    best, steam, flare = _best(sums, need, blocks, len(starts))
    total = chosen(totals, best)
    first, second = drying[best[0]], burning_out[best[0]]
    course = total[0] * second + steam[0] * (first - second) + flare[0] * (flaring - second) + turned
    if not LEAST_AIR <= (air := (total[0] - steam[0]) / need.per_air) <= MOST_AIR:
        raise CannotTell(
            f"a kilogram would take {air:.2g} Nm³ of air, which no waste does. "
            "Check the units of the weigher and of the flow"
        )
    missed = np.where(usable, waste - course, np.nan)
    if (share := np.nanstd(missed) / waste[usable].mean()) > _MOST_UNEXPLAINED:
        raise CannotTell(f"the fire strays by {share:.0%} from what the weighed waste explains")
    sudden = np.nan_to_num((missed - lag(missed, _RECENT_S)) / need.level[usable].mean())
    weights = history.charged_kg[starts] if len(starts) else np.zeros(1)
    feed = float(second[burning].mean())
    return Charges(
        starts,
        float(np.median(weights)),
        float(weights.max()),
        feed,
        max(feed, float(lag(second, 3600.0)[burning].max())),
        usable,
        stages_s[best],
        steam,
        np.maximum(total - steam - flare, LEAST_AIR),
        flare,
        blocks.mean(need.burners) / blocks.mean(second),
        blocks.mean(sudden**2),
        flare_s,
        course + need.burners,
    )


def _best(sums: Floats, need: Need, blocks: Blocks, charges: int) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Each draw's pace, steam and flare.

    A light charge shows only its steam over its pace. So the steam is held near plant.moisture, which each
    draw doubts anew, and only heavy charges can move it from there.
    """
    doubts = np.append(0.0, blocks.random.normal(0, _MOISTURE_DOUBT, DRAWS - 1))
    expected = max(need.steam_nm3_kg, 0.1) * np.exp(doubts)
    # Each charge counts as one observation: what the steps within it miss, they miss together.
    weight = sums[..., 2, 2].min(axis=0) / max(charges, 1) / (_MOISTURE_DOUBT * expected) ** 2
    normal, right = sums[..., :2, :2].copy(), sums[..., :2, 2].copy()
    normal[..., 0, 0] += weight
    normal[..., 1, 1] += 1e-9 if charges else 1e6 * weight
    right[..., 0] += weight * expected
    found = np.linalg.solve(normal, right[..., None])[..., 0].astype(np.float64)
    best = np.argmin(sums[..., 2, 2] - (found * right).sum(axis=-1), axis=0)
    return best, np.maximum(chosen(found[..., 0], best), 0), np.maximum(chosen(found[..., 1], best), 0)
