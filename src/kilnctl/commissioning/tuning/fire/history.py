"""What a history shows of the fire, in even steps of time. NaN is unknown."""

from dataclasses import dataclass

import numpy as np

from kilnctl.config.model import Config
from kilnctl.controller.loops.fire import GAS_PER_OIL
from kilnctl.historian.columns import join
from kilnctl.historian.store import Store
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.plant.columns import Floats, Mask, with_conditions
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Origin, Quality

STEP_S = 5.0
_BURNERS = ("kiln_burner", "afterburner_burner")
_SIGNALS = (
    *("afterburner_temp", *THERMOCOUPLES, "flue_flow", "cooling_air_flow", "gas_flow", "fuel_flow"),
    *("drum_turning", "charge_weight", "feed_rate", "feeder_running", "gate_shut"),
    *(f"{burner}_{part}" for burner in _BURNERS for part in ("flame", "rate")),
)
_STUCK_S = 300.0
_EMPTY, _FULL = 0.25, 0.95  # of the weigher's load
_STROKE_S = 60.0


class CannotTell(Exception):
    """Its text goes on from "Cannot tell, because"."""


@dataclass(frozen=True)
class History:
    """Flows are Nm³/h. A contact is the share of the step for which it was on."""

    start: float
    simulated: bool
    recorded: Mask
    flow: Floats  # through the afterburner
    o2: Floats
    temp_c: Floats
    turning: Floats
    strokes: Floats  # the feeder runs, or its gate is open
    charged_kg: Floats
    unweighed: str  # why `charged_kg` is unknown throughout, if it is
    screw: bool
    gas: Floats | None  # None where nothing meters the burners' fuel
    firing: tuple[Floats, ...]  # what else shows how hard they fire
    every_s: float  # how often the slower of flow and O2 has a new value


def read_history(store: Store, config: Config, start: float, end: float) -> History:
    chamber = config.chamber
    names = list(dict.fromkeys((*_SIGNALS, *chamber.probes, *chamber.conversions_need)))
    if not (frames := list(store.frames(start, end, names))):
        raise CannotTell("the history holds nothing for this period")
    rows = _Rows(with_conditions(chamber, join(frames, names)))
    cooling = np.clip(np.nan_to_num(rows.good("cooling_air_flow")), 0, chamber.most_cooling_air)
    flow, flow_s = rows.moving("flue_flow")
    o2, o2_s = rows.moving("afterburner_o2")
    flow = np.where(flow - cooling >= chamber.least_flow, flow - cooling, np.nan)
    strokes = rows.stepped(np.fmax(rows.good("feeder_running"), 1 - rows.good("gate_shut")))
    screw = not rows.has("charge_weight") and (rows.has("feed_rate") or config.has("screw"))
    try:
        charged_kg, unweighed = _charged_kg(rows, config, strokes), ""
    except CannotTell as why:
        charged_kg, unweighed = np.full(len(strokes), np.nan), str(why)
    gas = _gas(rows, config)
    firing = [
        np.nan_to_num(rows.stepped(rows.good(name)))
        for name in _SIGNALS
        if gas is None and name.startswith(_BURNERS) and rows.has(name)
    ]
    return History(
        float(rows.first_s),
        bool((rows.frame.origin & int(Origin.SIMULATED)).any()),
        np.isfinite(rows.stepped(np.zeros(len(flow)))),
        rows.stepped(flow),
        rows.stepped(o2),
        rows.stepped(rows.good("afterburner_temp")),
        rows.stepped(np.abs(np.sign(rows.good("drum_turning")))),
        np.zeros(len(strokes)) if screw else np.nan_to_num(strokes),
        charged_kg,
        unweighed,
        screw,
        gas,
        tuple(firing),
        max(flow_s, o2_s),
    )


class _Rows:
    def __init__(self, frame: Frame) -> None:
        self.frame, self.first_s = frame, frame.time_ms[0] / 1000
        self.time = frame.time_ms / 1000 - self.first_s
        # Of a second that was recorded twice, the later counts.
        self.hold = np.minimum(frame.hold_ms / 1000, np.diff(self.time, append=np.inf))
        self._edges = np.arange(0, self.time[-1] + self.hold[-1] + STEP_S, STEP_S)

    def good(self, name: str) -> Floats:
        return np.where(self.frame.qualities[name] == Quality.GOOD, self.frame.values[name], np.nan)

    def has(self, name: str) -> bool:
        return bool(np.isfinite(self.good(name)).any())

    def moving(self, name: str) -> tuple[Floats, float]:
        """A measurement, unknown where it is stuck, and the usual seconds between its changes."""
        values = self.good(name)
        changed = np.append(True, values[1:] != values[:-1])
        run = np.cumsum(changed) - 1
        lasts_s = np.bincount(run, self.hold)
        known = np.isfinite(values[changed])
        usual_s = float(np.median(lasts_s[known])) if known.sum() > 1 else 0.0
        return np.where(lasts_s[run] > max(_STUCK_S, 2 * usual_s), np.nan, values), usual_s

    def stepped(self, values: Floats) -> Floats:
        """The mean of each step of which most is known."""
        known = np.isfinite(values)
        seconds, sums = self._sums(known * 1.0), self._sums(np.where(known, values, 0.0))
        return np.where(seconds > STEP_S / 2, sums / np.maximum(seconds, 1e-9), np.nan)

    def _sums(self, values: Floats) -> Floats:
        after = np.cumsum(values * self.hold)
        times = np.column_stack((self.time, self.time + self.hold)).ravel()
        totals = np.column_stack((np.append(0.0, after[:-1]), after)).ravel()
        return np.diff(np.interp(self._edges, times, totals))


def _gas(rows: _Rows, config: Config) -> Floats | None:
    if rows.has("gas_flow"):
        return rows.stepped(rows.good("gas_flow"))
    if rows.has("fuel_flow"):
        unit = config.definitions["fuel_flow"].unit if config.declares("fuel_flow") else "kg/h"
        return rows.stepped(rows.good("fuel_flow")) * GAS_PER_OIL * config.plant.support_fuel.per(unit)
    return None


def _charged_kg(rows: _Rows, config: Config, strokes: Floats) -> Floats:
    if not rows.has("charge_weight"):
        if not rows.has("feed_rate"):
            raise CannotTell("nothing weighed the waste: there is no good charge_weight or feed_rate")
        return np.maximum(rows.stepped(rows.good("feed_rate")), 0.0) * STEP_S / 3600
    weight = rows.good("charge_weight")
    charged_kg, known = 0 * rows.stepped(weight), np.isfinite(weight)
    time, weight = rows.time[known], weight[known]
    loads = _loads(weight, config.plant.charges_kg[0] / 2)
    if not loads:
        raise CannotTell("charge_weight never fills and empties, so no charge was weighed")
    every_s = np.percentile(np.diff(time[np.append(True, weight[1:] != weight[:-1])]), 10)
    blurred, before = 0, 0
    for (full, empty), (following, _) in zip(loads, [*loads[1:], (len(weight), 0)], strict=True):
        peak, stroke = weight[full], weight[full : empty + 1]
        # Unless it was read twice at rest, the weigher may have filled further.
        rested_s = np.diff(time[before : empty + 1]) @ (weight[before:empty] >= _FULL * peak)
        blurred, before = blurred + (every_s > STEP_S and rested_s < 1.5 * every_s), empty
        at_s = time[full + int(np.argmax(stroke < peak / 2))]
        charged_kg[int(at_s / STEP_S)] += peak - max(0.0, weight[empty:following].min())
    if blurred > len(loads) / 4:
        raise CannotTell("charge_weight is logged too seldom to show what each charge weighed")
    near = np.convolve(np.nan_to_num(charged_kg), np.ones(2 * round(_STROKE_S / STEP_S) + 1))
    unseen = (strokes > 0) & (near[round(_STROKE_S / STEP_S) :][: len(strokes)] == 0)
    return np.where(unseen, np.nan, charged_kg)


def _loads(weight: Floats, least_kg: float) -> list[tuple[int, int]]:
    """The rows at which each load was heaviest, and at which it had gone."""
    loads, full, peak, low = [], 0, 0.0, np.inf
    for row, kg in enumerate(weight.tolist()):
        if kg < low and not peak:
            low = kg
        elif kg >= peak and kg > low + least_kg:
            full, peak = row, kg
        elif peak and kg <= _EMPTY * peak:
            loads.append((full, row))
            peak, low = 0.0, kg
    return loads
