"""The `full` strategy. It reads the same signals as the loops, and learns the rest from them."""

from collections.abc import Mapping

from kilnctl.combustion.gases import KELVIN
from kilnctl.config.model import Config
from kilnctl.controller.loops.entry import SMOOTH_S, Entry
from kilnctl.controller.loops.fire import Fire, Signs
from kilnctl.controller.loops.governor import PLENTY, Governor, emission_headroom
from kilnctl.controller.loops.lag import clamp, lagged
from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.loops.plan import Plan
from kilnctl.controller.loops.room import Room
from kilnctl.controller.loops.situation import Demands, Situation
from kilnctl.controller.loops.timing import BY_AIR, Timing
from kilnctl.controller.temperatures import LOWER_TEMP
from kilnctl.vocabulary.memory import block, fleeting
from kilnctl.vocabulary.messages import SavedText, say
from kilnctl.vocabulary.readings import known

_FORECAST_EVERY_S = 10.0
_PEAK_MEMORY_S, _MEAN_S = 1200.0, 300.0
_OVERLOAD_GAIN = 3.0
_HOT_MARGIN_C = 60.0
_C_PER_HEADROOM = 500.0
_TRIM_BAND_C = 25.0  # above the burner's setpoint, over which the O2 gives way
_FIRING_S = 600.0
_SPENT, _SPARE_O2 = 0.9, 0.5  # of the burner's range; of the way from the O2's setpoint to its floor
_BY_HEAT, _BY_CHILL = say("high temperature"), say("low temperature")
_BY_FORECAST = say("emission forecast")


def hottest_c(config: Config) -> float:
    """The governor eases the feed to keep the chambers below this."""
    cold, trip_c = config.interlocks.low_temperature, config.interlocks.over_temperature.limit
    return trip_c - min(_HOT_MARGIN_C, (trip_c - (cold.limit + cold.margin)) / 5)


@block
class FullStrategy:
    mean_room: float | None = fleeting("mean_room", None)
    held_s: float = fleeting("held_s", 0.0)  # a charge has stood on the weigher
    forecast_in_s: float = fleeting("forecast_in_s", 0.0)
    forecast_room: float = fleeting("forecast_room", PLENTY)
    forecast_name: SavedText = fleeting("forecast_name", _BY_FORECAST)
    smooth_c: float | None = fleeting("smooth_c", None)
    firing: float = fleeting("firing", 0.0)  # the share of the time that the burner has fired, lately

    def __init__(self, config: Config, loops: Mapping[str, Loop]) -> None:
        full, rules = config.control.full, config.interlocks
        self._air_capacity, self._fan_per_air = full.air_capacity, full.fan_per_air
        self._oxygen_trim, self._burner_trim = full.oxygen_trim, full.burner_trim
        self._lasting_trim = full.lasting_oxygen_trim if full.oxygen_trim else 0.0
        self._burner, self._oxygen = loops.get("afterburner_burner"), loops.get("oxygen")
        self._least_c = rules.low_temperature.limit + rules.low_temperature.margin
        self._most_c = hottest_c(config)
        self.fire, self._governor = Fire(config), Governor()
        self._entry = Entry(config, self.fire)
        self._room = Room(config, self.fire, self._entry)
        self.timing = Timing(config, self.fire, self._room.least_s, self._room.least_o2)
        self.blocks: dict[str, object] = {
            "strategy": self,
            "fire": self.fire,
            "turn": self.fire.turn,
            "charge": self.fire.charge,
            "bed": self.fire.bed,
            "entry": self._entry,
            "chill": self._entry.chill,
            "room": self._room,
            "timing": self.timing,
            "governor": self._governor,
            "governor pid": self._governor.pid,
        }

    def plan(self, now: Situation, demands: Demands, dt: float) -> Plan:
        """Fills in what `demands` says about the feeder and the drum, and plans for the loops."""
        readings, stroke, plan = now.readings, now.stroke, Plan(fan_per_air=self._fan_per_air)
        signs, temp_c = Signs.of(readings, now.charged_kg, self._air_capacity), readings[LOWER_TEMP].good
        self.fire.watch(signs, dt)
        self._entry.keep_suction(now, plan, dt)
        smooth_c = self.smooth_c = temp_c and lagged(self.smooth_c or temp_c, temp_c, SMOOTH_S, dt)
        if not now.in_control or now.state not in ("running", "burn_out"):
            self.timing.rest()
            self._room.other_air = None
            return plan
        room = self._room.free(signs.flow, signs.o2, readings["residence_time"].good)
        self._govern(now, demands, room, temp_c, dt)
        self.held_s = self.held_s + dt if stroke and stroke.step == "weighed" else 0.0
        self.timing.decide(now, demands, None if room is None else signs.temp_c, self.held_s, dt)
        in_s = self.timing.charge_in_s(stroke) if stroke and not self.timing.surging else None
        self._entry.spare_the_kiln(now, plan, in_s, dt)
        warming = 0.0
        if temp_c and smooth_c:
            warming = (temp_c - smooth_c) / (temp_c + KELVIN) if temp_c > smooth_c else 0.0
            if burner := self._burner:
                self._save_gas(plan, burner, smooth_c, dt)
                self._keep_heat(plan, burner, smooth_c)
                target_c = burner.setpoint + plan.burner_shift
                plan.burner_shift += self._entry.heat_ahead_c(now, temp_c, smooth_c, target_c, in_s, dt)
        self._room.keep_margins(now, plan, room, warming)
        if self._oxygen:
            self._room.feed_air(now, plan, self._oxygen, signs.flow, dt)
        return plan

    def _govern(
        self, now: Situation, demands: Demands, room: float | None, temp_c: float | None, dt: float
    ) -> None:
        self.forecast_in_s -= dt
        if self.forecast_in_s <= 0:
            self.forecast_in_s = _FORECAST_EVERY_S
            self.forecast_room, self.forecast_name = emission_headroom(now.emissions())
        if temp_c is None or (room is None and not now.permit):  # the interlocks have stopped the feed
            demands.feed_rate *= self._governor.percent / 100
            return
        if room is None:  # the site does not measure it
            room = PLENTY
        elif now.charged_kg is not None:
            # The peaks are for the timing to meet. This is for a fire too large whatever the estimate.
            over_s = _MEAN_S + (3600 * now.stroke.kg / now.feed_rate if now.stroke and now.feed_rate else 0.0)
            self.mean_room = room if self.mean_room is None else lagged(self.mean_room, room, over_s, dt)
            room = _OVERLOAD_GAIN * self.mean_room
        why: str = BY_AIR
        headroom = self._governor.remember(room, _PEAK_MEMORY_S, dt)
        kiln_c = known(now.readings, "kiln_temp") or 0.0
        if (heat := (self._most_c - (temp_c if temp_c > kiln_c else kiln_c)) / _C_PER_HEADROOM) < headroom:
            headroom, why = heat, _BY_HEAT
        if self.forecast_room < headroom:
            headroom, why = self.forecast_room, self.forecast_name
        # Less waste warms the afterburner only when the waste is so wet that the burner is running out.
        burner = self._burner
        if (
            burner
            and burner.output
            and not burner.wiring.switches
            and now.readings["afterburner_burner_flame"].good == 1
        ):
            spare = (_SPENT * burner.tuning.high - burner.output) / 100
            chill = max(spare, (temp_c - burner.setpoint) / _C_PER_HEADROOM)
            headroom, why = min((headroom, why), (chill, _BY_CHILL))
        if (share := self._governor.allow(headroom, dt)) < 1:
            demands.feed_rate, demands.limited_by = now.feed_rate * share, why

    def _save_gas(self, plan: Plan, burner: Loop, smooth_c: float, dt: float) -> None:
        """Gives up spare air before it burns gas, unless an emission is near its limit."""
        self.firing = lagged(self.firing, bool(burner.output), _FIRING_S, dt)
        need = clamp(1 - (smooth_c - burner.setpoint) / _TRIM_BAND_C)
        lasting = self._lasting_trim * clamp(3 * self.firing - 1.7) * clamp(10 * self.forecast_room)
        plan.oxygen_shift = -need * (lasting if lasting > self._oxygen_trim else self._oxygen_trim)
        plan.burner_shift = -clamp(burner.setpoint - self._least_c, 0.0, self._burner_trim)

    def _keep_heat(self, plan: Plan, burner: Loop, smooth_c: float) -> None:
        """With the burner at full fire, only less air can keep the afterburner above its limit."""
        if self._oxygen and (burner.output or 0.0) >= _SPENT * burner.tuning.high:
            near = clamp(2 - (smooth_c - self._least_c) / (_TRIM_BAND_C / 2))
            spare = _SPARE_O2 * (self._oxygen.setpoint - self._room.least_o2)
            plan.oxygen_shift = min(plan.oxygen_shift, -near * spare)
