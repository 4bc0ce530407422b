"""The `full` strategy. It reads the same signals as the loops, and learns the rest from them."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.loops.air import net_flow, oxygen_floor
from kilnctl.controller.loops.fire import DRY_SHARE, O2_IN_AIR, Fire, lagged
from kilnctl.controller.loops.governor import PLENTY, Governor, emission_headroom
from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.loops.plan import Plan
from kilnctl.controller.loops.situation import Demands, Situation
from kilnctl.controller.temperatures import LOWER_TEMP
from kilnctl.vocabulary.memory import block, fleeting
from kilnctl.vocabulary.messages import SavedText, say

_FORECAST_EVERY_S = 10.0
_PEAK_MEMORY_S = 1200.0
_IMMINENT_S = 25.0  # a charge begun this shortly before a turn still burns when the turn tells
_ROOM_PER_TURN, _OVERLOAD_GAIN = 0.7, 3.0
_AFTER_A_STOP = 0.3
_GATE_ROOM = 1.04
_LONGEST_HOLD_S = 100.0
_HOT_MARGIN_C = 60.0
_C_PER_HEADROOM = 500.0
_TRIM_BAND_C = 25.0  # above the burner's setpoint, over which the O2 gives way
_AHEAD_S = 25.0  # a burner lights and takes effect within this
_DIP_S = 60.0  # after a charge, in which a fall of temperature is laid to it
_MOST_DIP_C = 40.0
_BY_AIR, _BY_HEAT, _BY_CHILL = say("residence time and O2"), say("high temperature"), say("low temperature")
_BY_FORECAST = say("emission forecast")
_STRONG_TURN = 1.5  # times the usual one


@dataclass(slots=True)
class Chill:
    """How far the afterburner falls after a charge. Nothing measures moisture, so the last charges tell."""

    dip_c: float = fleeting("dip_c", 0.0)
    before_c: float = fleeting("before_c", 0.0)
    lowest_c: float = fleeting("lowest_c", 0.0)
    left_s: float = fleeting("left_s", 0.0)

    def watch(self, gate_in_use: bool, temp_c: float, dt: float) -> None:
        if self.left_s > 0:
            self.lowest_c, self.left_s = min(self.lowest_c, temp_c), self.left_s - dt
            if self.left_s <= 0:
                self.dip_c += (min(self.before_c - self.lowest_c, _MOST_DIP_C) - self.dip_c) / 3
        elif gate_in_use:
            self.before_c, self.lowest_c, self.left_s = temp_c, temp_c, _DIP_S


@block
class FullStrategy:
    mean_room: float | None = fleeting("mean_room", None)
    held_s: float = fleeting("held_s", 0.0)
    forecast_in_s: float = fleeting("forecast_in_s", 0.0)
    forecast_room: float = fleeting("forecast_room", PLENTY)
    forecast_name: SavedText = fleeting("forecast_name", _BY_FORECAST)
    smooth_c: float | None = fleeting("smooth_c", None)

    def __init__(self, config: Config, loops: Mapping[str, Loop]) -> None:
        self._control, self._full, rules = config.control, config.control.full, config.interlocks
        self._burner = loops.get("afterburner_burner")
        self._least_s = rules.short_residence.limit + self._full.residence_margin
        self._returns_s = self._least_s + rules.short_residence.margin  # lets the permit return
        self._least_o2 = oxygen_floor(config)
        self._least_c = rules.low_temperature.limit + rules.low_temperature.margin
        self._most_c = rules.over_temperature.limit - min(
            _HOT_MARGIN_C, (rules.over_temperature.limit - self._least_c) / 5
        )
        self._fire, self._governor, self._chill = Fire(config.control), Governor(), Chill()
        self.blocks: dict[str, object] = {
            "strategy": self,
            "fire": self._fire,
            "turn": self._fire.turn,
            "charge": self._fire.charge,
            "chill": self._chill,
            "governor": self._governor,
            "governor pid": self._governor.pid,
        }

    def plan(self, now: Situation, demands: Demands, dt: float) -> Plan:
        """Fills in what `demands` says about the feeder and the drum, and plans for the loops."""
        readings, full = now.readings, self._full
        o2, temp_c = readings["afterburner_o2"].good, readings[LOWER_TEMP].good
        self._fire.watch(now, net_flow(readings), o2, dt)
        if not now.in_control or now.state not in ("running", "burn_out"):
            return Plan(fan_per_air=full.fan_per_air)
        room = self._air_room(o2, readings["residence_time"].good)
        self._govern(now, demands, room, temp_c, dt)
        if room is not None:
            self._spread_surges(now, demands, room, dt)
        # False air comes through the gate faster than a valve can answer, so room is made for it beforehand.
        least_s = self._least_s * (_GATE_ROOM if now.gate_in_use else 1.0)
        if not now.permit:
            least_s = max(least_s, self._returns_s)
        plan = Plan(100 * self._fire.air_nm3_h / full.air_capacity, full.fan_per_air, least_s)
        if temp_c is not None and self._burner:
            self._save_gas(now, plan, self._burner.setpoint, temp_c, dt)
        return plan

    def _air_room(self, o2: float | None, residence_s: float | None) -> float | None:
        """The share of the afterburner's flow that would be free with the O2 on its floor.

        Air trades residence time for O2 and leaves this as it is. Only less fire makes more of it.
        """
        if o2 is None or residence_s is None:
            return None
        spare_air = DRY_SHARE * (o2 - self._least_o2) / (O2_IN_AIR - self._least_o2)
        return 1 - self._least_s / residence_s * (1 - spare_air)

    def _govern(
        self, now: Situation, demands: Demands, room: float | None, temp_c: float | None, dt: float
    ) -> None:
        self.forecast_in_s -= dt
        if self.forecast_in_s <= 0:
            self.forecast_in_s = _FORECAST_EVERY_S
            self.forecast_room, self.forecast_name = emission_headroom(now.emissions())
        if room is None or temp_c is None:  # the interlocks have stopped the feed
            demands.feed_rate *= self._governor.percent / 100
            return
        kiln_c = now.readings["kiln_temp"].good if "kiln_temp" in now.readings else None
        peaks = self._governor.remember(room, _PEAK_MEMORY_S, dt) - self._full.reserve / 100
        if (
            self.mean_room is not None
        ):  # a fire that leaves no room for the usual turn need not trip to show it
            turn = self._fire.turn_peak(self._control.drum_turn / self._full.turn_parts)
            peaks = min(peaks, _OVERLOAD_GAIN * (self.mean_room - _ROOM_PER_TURN * turn))
        if not now.permit and peaks < 0:  # the feed that was allowed has proved too much
            peaks -= _AFTER_A_STOP
        limits = [
            (peaks, _BY_AIR),
            ((self._most_c - max(temp_c, kiln_c or 0.0)) / _C_PER_HEADROOM, _BY_HEAT),
            (self.forecast_room, self.forecast_name),
        ]
        # Less waste warms the afterburner only when the waste is so wet that the burner is running out.
        burner = self._burner
        if (
            burner
            and burner.output
            and not burner.wiring.switches
            and now.readings["afterburner_burner_flame"].good == 1
        ):
            spare = (0.9 * burner.tuning.high - burner.output) / 100
            limits.append((max(spare, (temp_c - burner.setpoint) / _C_PER_HEADROOM), _BY_CHILL))
        headroom, why = min(limits)
        if (share := self._governor.allow(headroom, dt)) < 1:
            demands.feed_rate, demands.limited_by = now.feed_rate * share, why

    def _spread_surges(self, now: Situation, demands: Demands, room: float, dt: float) -> None:
        """Keeps a charge off the peak of a turn, and cuts turns short where a whole one would not fit."""
        fire, full = self._fire, self._full
        self.mean_room = room if self.mean_room is None else lagged(self.mean_room, room, 300.0, dt)
        for parts in range(1, full.turn_parts + 1):
            peak = _STRONG_TURN * fire.turn_peak(self._control.drum_turn / parts)
            if (1 - self.mean_room) * (1 + peak + fire.charge.size) < 1:
                break
        demands.drum_pace = 1 / parts

        imminent = now.turn_in_s is not None and now.turn_in_s < _IMMINENT_S
        rising = imminent or fire.turn_age_s < full.turn_delay + fire.turn_s
        fits = (1 - room) * (1 + _STRONG_TURN * (peak * rising + fire.charge.size)) < 1
        self.held_s = self.held_s + dt if now.charge_in_s == 0 and not now.gate_in_use else 0.0
        demands.hold_charge = not fits and self.held_s < _LONGEST_HOLD_S

    def _save_gas(self, now: Situation, plan: Plan, setpoint_c: float, temp_c: float, dt: float) -> None:
        """Gives up spare air before it burns gas, and fires ahead of a charge that is likely to chill."""
        full = self._full
        self.smooth_c = temp_c if self.smooth_c is None else lagged(self.smooth_c, temp_c, 30.0, dt)
        need = min(max(1 - (self.smooth_c - setpoint_c) / _TRIM_BAND_C, 0.0), 1.0)
        plan.oxygen_shift = -full.oxygen_trim * need
        self._chill.watch(now.gate_in_use, temp_c, dt)
        plan.burner_shift = -min(full.burner_trim, max(0.0, setpoint_c - self._least_c))
        if now.permit and not now.gate_in_use and now.charge_in_s is not None and now.charge_in_s < _AHEAD_S:
            plan.burner_shift += self._chill.dip_c
