"""The flue gas that the fire needs: what would flow with the O2 on its floor.

More air does not change it, so it shows the fire alike under the PLC's loops and under kilnctl's.
"""

from dataclasses import dataclass

import numpy as np

from kilnctl.commissioning.tuning.fire.history import STEP_S, CannotTell, History
from kilnctl.commissioning.tuning.fire.resampling import lag, lately
from kilnctl.config.model import Config
from kilnctl.controller.loops.air import oxygen_floor
from kilnctl.controller.loops.fire import AIR_PER_GAS, ALIGHT, O2_IN_AIR, Fire
from kilnctl.plant.columns import Floats, Mask

PROBE_S = 12.0  # between a quick O2 probe and a slow one
SLOWEST_S = 15.0
LEAST_S = 3600.0
_STEAM_NM3_KG = 1.244  # of water
_USUAL_STEAM = 0.15  # of the flow, where the waste is not weighed
_MOST_O2 = 17.0
_SETTLING_S = 15.0  # after a stroke, whose false air hides the fire
_HOLE_S = 15.0  # no charge can hide in a shorter one
_LEVEL_S = 300.0


@dataclass(frozen=True)
class Need:
    """Nm³/h, as late as the O2 probe."""

    history: History
    flow: Floats
    total: Floats
    burners: Floats
    level: Floats  # the part for the waste's air, without its surges
    fed: Floats  # kg/h, with the mean where that is unknown
    burning: Mask  # the fire is alight and measured
    usable: Mask  # and no stroke hides it
    per_air: float
    stage_s: float  # the controller's first guess
    steam_nm3_kg: float  # by plant.moisture

    @property
    def waste(self) -> Floats:
        return self.total - self.burners

    @property
    def unweighed(self) -> Mask:
        """Where waste may have gone in unseen."""
        unknown = np.isnan(self.history.charged_kg)
        return (unknown & ~lately(~unknown, _HOLE_S)) | (unknown & (self.history.strokes > 0))


def need_of(history: History, config: Config) -> Need:
    burning = _burning(history, config)
    floor, stage_s = oxygen_floor(config), Fire(config).bed.stage_s
    per_air, steam_nm3_kg = O2_IN_AIR / (O2_IN_AIR - floor), _STEAM_NM3_KG * config.plant.moisture / 100
    flow, fed = lag(history.flow, PROBE_S), history.charged_kg * 3600 / STEP_S
    if (weighed := np.isfinite(fed) & burning).any():
        fed = np.where(np.isfinite(fed), fed, fed[weighed].mean())
        fed[0] = fed[weighed].mean()
        steam = np.minimum(lag(lag(fed, stage_s), PROBE_S) * steam_nm3_kg, flow / 2)
    else:
        fed, steam = history.strokes, _USUAL_STEAM * flow
    total = flow - (flow - steam) * (history.o2 - floor) / (O2_IN_AIR - floor)
    burners = 0 * flow if history.gas is None else lag(history.gas, PROBE_S) * AIR_PER_GAS * per_air
    air = np.where(burning, total - burners - steam, np.nan)
    level = lag(lag(air, _LEVEL_S)[::-1], _LEVEL_S)[::-1]
    usable = burning & ~lately(history.strokes > 0, _SETTLING_S)
    if usable.sum() * STEP_S < LEAST_S / 2:
        raise CannotTell("the feeder runs, or its gate stands open, nearly all the time")
    return Need(history, flow, total, burners, level, fed, burning, usable, per_air, stage_s, steam_nm3_kg)


def _burning(history: History, config: Config) -> Mask:
    measured = {
        "flue_flow": history.flow,
        "afterburner_o2": history.o2,
        "afterburner_temp": history.temp_c,
    }
    for name, values in measured.items():
        if history.recorded.any() and np.isnan(values).all():
            raise CannotTell(f"{name} is not measured, or is bad, stuck or implausible throughout")
    if history.every_s > SLOWEST_S:
        raise CannotTell(
            f"the flow or the O2 has a new value only every {history.every_s:.0f} s, and a surge is over "
            f"in a minute or two. Log them every {STEP_S:.0f} s or faster"
        )
    alight = history.temp_c >= ALIGHT * config.interlocks.low_temperature.limit
    losses = {"are gaps": ~history.recorded}
    losses |= {f"have {name} bad or stuck": np.isnan(values) for name, values in measured.items()}
    losses["have a cold plant or no fire"] = ~alight | (history.o2 > _MOST_O2)
    if history.gas is not None:
        losses["have a bad fuel flow"] = np.isnan(history.gas)
    burning, told = np.ones(len(alight), bool), []
    for what, lost in losses.items():
        if (minutes := (burning & lost).sum() * STEP_S / 60) >= 1:
            told.append(f"; {minutes:.0f} {what}")
        burning &= ~lost
    if (seconds := burning.sum() * STEP_S) < LEAST_S:
        raise CannotTell(
            f"only {seconds // 60:.0f} minutes show the fire, and it takes {LEAST_S / 60:.0f}{''.join(told)}"
        )
    return burning
