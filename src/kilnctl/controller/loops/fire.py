"""How hard the fire draws on the air, and what the bed, a turn of the drum or a charge is about to add.

It needs only `Signs`, so it learns in shadow mode and from recorded history as it does in control.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import exp
from typing import NamedTuple

from kilnctl.config.model import Config
from kilnctl.controller.loops.air import net_flow
from kilnctl.controller.loops.bed import Amount, Bed, Positive
from kilnctl.controller.loops.lag import clamp, lagged
from kilnctl.vocabulary.memory import block, fleeting, kept
from kilnctl.vocabulary.readings import Reading, known

O2_IN_AIR = 20.95
FIRST_STEAM = 1.5  # times what is learnt: a charge steams hardest before it has chilled the kiln
GAS_PER_OIL = 1.2  # Nm³ of natural gas that take as much air as a kg of oil or LPG
AIR_PER_GAS, FLUE_PER_GAS = 9.5, 11.5
_MOST_BURNERS = 0.3  # of the rated flow, as their draw; a meter that shows more is not followed
_LEAD_S = 12.0  # from a valve's demand to the O2 probe's answer
_NOISE_S = 2.0
_LATE_GAIN, _EARLIEST_S, _LATEST_S, _SLIDING_S = 60.0, 8.0, 45.0, 5.0
_FLARE, _LEAST_FLARE = 0.115, 0.09  # most of a flare is over before it can be measured, so it is learnt low
_RECENT_S = 120.0
_MEAN_S = 900.0
_LEARNING_S = 1800.0
_LESSON_S = 10.0
_SETTLING_S, _STEP_S = 12.0, 30.0  # after the gate has shut; over which a charge's steam is measured
_USUAL_DRAW = 0.35  # of the rated flow
_USUAL_CHARGE_S = 200.0  # a charge's shape is 1 if it holds this much of the usual draw
ALIGHT = 0.85  # of the least temperature; a colder fire does not burn as it usually does
_LONG_AGO_S = 86_400.0


class Signs(NamedTuple):
    """What one scan, or one row of history, shows of the fire. Flows are Nm³/h, and None is unknown."""

    charged_kg: float | None  # since the last one; None where nothing weighs the waste
    flow: float | None  # through the afterburner
    o2: float | None
    temp_c: float | None
    turning: bool
    gate_shut: bool
    gas: float | None
    air: float | None  # as much of the air as is known

    @classmethod
    def of(cls, readings: Mapping[str, Reading], charged_kg: float | None, air_capacity: float) -> "Signs":
        flames = known(readings, "kiln_burner_flame"), known(readings, "afterburner_burner_flame")
        if (gas := known(readings, "gas_flow")) is None and (oil := known(readings, "fuel_flow")) is not None:
            gas = GAS_PER_OIL * oil
        if not any(flames) and (gas is None or flames != (None, None)):
            gas = 0.0
        turning = known(readings, "drum_turning")
        if "secondary_air_flow" in readings:
            air = readings["secondary_air_flow"].good
        elif (air := known(readings, "secondary_air_valve_1")) is not None:
            air *= air_capacity / 100
        if air is not None and "primary_air_flow" in readings:
            air = None if (primary := readings["primary_air_flow"].good) is None else air + primary
        return cls(
            charged_kg,
            net_flow(readings),
            readings["afterburner_o2"].good,
            readings["afterburner_temp"].good,
            (known(readings, "drum_run") if turning is None else turning) == 1,
            known(readings, "gate_shut") != 0,
            gas,
            air,
        )


@dataclass(slots=True)
class Surge:
    """One cause of surges. `shape` is its course, a little ahead of time; `size` is learnt from the fire."""

    size: float = kept("size")  # the share by which the draw rises for a shape of 1
    shape: float = kept("shape", 0.0)
    seen: float = kept("seen", 0.0)
    mean: float = kept("mean", 0.0)
    power: float = kept("power", 0.01)

    def advance(self, shape: float, late_s: float, dt: float) -> None:
        self.shape = shape
        self.seen += (shape - self.seen) * dt / (late_s + dt)
        self.mean += (self.seen - self.mean) * dt / (_STEP_S + dt)

    def learn(self, error: float, dt: float) -> None:
        """Normalised least mean squares."""
        swing = self.seen - self.mean
        self.power = lagged(self.power, swing * swing, _LEARNING_S, dt)
        self.size = clamp(self.size + error * swing / (self.power + 0.001) * dt / _LEARNING_S)


@block
class Fire:
    """The draw is the air whose O2 the fire takes, in Nm³/h, so more air does not change it."""

    mean_flow: float | None = fleeting("mean_flow", None)  # the dry flow, as late as the O2 probe
    mean_draw: float = fleeting("mean_draw", 0.0)  # of what the bed explains
    draw: float | None = fleeting("draw", None)  # with the burners'
    beyond: float = fleeting("beyond", 0.0)  # the draw beyond the estimate
    just_before: float = fleeting("just_before", 0.0)  # the same, over half a minute
    unexplained: float = fleeting("unexplained", 0.0)  # and over minutes
    burners: float = fleeting("burners", 0.0)  # their draw
    mean_burners: float = fleeting("mean_burners", 0.0)
    gas: float = fleeting("gas", 0.0)  # Nm³/h, as far as that is known
    unrest: Amount = kept("unrest", 0.004)  # mean square of the share of the draw that comes unannounced
    late_s: Positive = kept("late_s", _LEAD_S)  # from a turn's shape to the O2 probe's answer
    turn_age_s: float = fleeting("turn_age_s", _LONG_AGO_S)
    turn_s: float = fleeting("turn_s", 0.0)
    turning: bool = fleeting("turning", False)
    charging: bool = fleeting("charging", False)  # the gate is open, or the draught has yet to settle
    entering: float = fleeting("entering", 0.0)  # seconds that are left of that
    usual_wet_kg: float = fleeting("usual_wet_kg", 0.0)
    usual_not_air: float | None = fleeting("usual_not_air", None)
    lesson_s: float = fleeting("lesson_s", 0.0)
    lesson_air: float | None = fleeting("lesson_air", 0.0)  # times seconds, as is the next
    lesson_stirring: float = fleeting("lesson_stirring", 0.0)

    def __init__(self, config: Config) -> None:
        full = config.control.full
        self._surge_s, self._slides_s = full.surge, max(0.0, full.turn_delay - _LEAD_S)
        self._usual_draw = _USUAL_DRAW * config.rated_flow
        self._most_gas = _MOST_BURNERS * config.rated_flow / AIR_PER_GAS
        self._alight_c = ALIGHT * config.interlocks.low_temperature.limit
        self.turn, self.charge, self.bed = Surge(0.5), Surge(_FLARE), Bed(config.control.burn_out)

    def watch(self, signs: Signs, dt: float) -> None:
        charged_kg, flow, o2, temp_c, turning, gate_shut, gas, air = signs
        bed, turn = self.bed, self.turn
        self._follow(charged_kg, turning, gate_shut, dt)
        stirring = 1 + turn.size * turn.seen
        bed.burn(stirring, dt)
        lesson, self.gas = None, clamp(gas, 0.0, self._most_gas) if gas else 0.0
        if flow is None or o2 is None:
            self.draw = self.usual_not_air = None
        else:
            lesson = self._measure(flow, o2, stirring, dt)
            if gas is None or temp_c is None or temp_c < self._alight_c:
                lesson = self.usual_not_air = None
            elif air is not None and charged_kg is not None and not self.charging:
                self._learn_steam(flow - air - FLUE_PER_GAS * gas, dt)
        self.lesson_s += dt
        self.lesson_stirring += stirring * dt
        self.lesson_air = None if lesson is None or self.lesson_air is None else self.lesson_air + lesson * dt
        if self.lesson_s >= _LESSON_S:
            self._learn(charged_kg is not None)

    def _follow(self, charged_kg: float | None, turning: bool, gate_shut: bool, dt: float) -> None:
        if turning and not self.turning:
            self.turn_age_s = self.turn_s = 0.0
        self.turning = turning
        if self.turn_age_s < _LONG_AGO_S:
            self.turn_age_s += dt
        self.turn_s += dt * turning
        sliding = 0 <= self.turn_age_s - self._slides_s < self.turn_s
        fading = dt / (self._surge_s + dt)
        self.turn.advance(self.turn.shape + (sliding - self.turn.shape) * fading, self.late_s, dt)
        shape = self.charge.shape * (1 - fading)
        if charged_kg:
            self.bed.add(charged_kg)
            shape += self._charge_shape(charged_kg)
        self.charge.advance(shape, self.probe_s, dt)
        self.entering = self.entering - dt * self.charging if gate_shut else _SETTLING_S
        self.charging = self.entering > 0

    def _measure(self, flow: float, o2: float, stirring: float, dt: float) -> float:
        """Returns the draw of the bed alone."""
        bed, gas, taken = self.bed, self.gas, 1 - o2 / O2_IN_AIR
        if self.mean_flow is None:
            self.burners = AIR_PER_GAS * gas
            beyond = (flow - bed.steam) * taken - self.burners - bed.air * stirring
            if beyond > 0:
                bed.add_unweighed(beyond / (bed.air_nm3_kg + bed.steam_nm3_kg * taken))
            self.mean_draw = bed.air
        dry, probe = self.dry_flow(flow), dt / (self.probe_s + dt)
        if self.draw is None or self.mean_flow is None:
            self.mean_flow = dry
        self.mean_flow += (dry - self.mean_flow) * probe
        self.burners += (AIR_PER_GAS * gas - self.burners) * probe
        others = self.burners + self.charge.size * self.charge.seen * self._usual_draw
        explained = bed.air * stirring
        if not self.charging:  # false air and steam hide the draw, so then it is taken to follow the estimate
            self.beyond += (self.mean_flow * taken - others - explained - self.beyond) * dt / (_NOISE_S + dt)
        self.draw = others + explained + self.beyond
        self.unexplained += (self.beyond - self.unexplained) * dt / (_RECENT_S + dt)
        self.just_before += (self.beyond - self.just_before) * dt / (_STEP_S + dt)
        return explained + self.beyond

    def _learn_steam(self, not_air: float, dt: float) -> None:
        wet_kg = self.bed.wet_kg
        if self.usual_not_air is None:
            self.usual_not_air, self.usual_wet_kg = not_air, wet_kg
        self.usual_not_air += (not_air - self.usual_not_air) * dt / (_STEP_S + dt)
        self.usual_wet_kg += (wet_kg - self.usual_wet_kg) * dt / (_STEP_S + dt)
        if wet_kg > self.usual_wet_kg:
            self.bed.learn_steam(
                wet_kg - self.usual_wet_kg, not_air - self.usual_not_air, self._usual_draw, dt
            )

    def _learn(self, weighed: bool) -> None:
        bed, dt = self.bed, self.lesson_s
        air = None if self.lesson_air is None else self.lesson_air / dt
        stirring = self.lesson_stirring / dt
        self.lesson_s = self.lesson_air = self.lesson_stirring = 0.0
        if air is not None and not self.charging and (usual := max(bed.air, air)) > self._usual_draw / 10:
            share = clamp((self.beyond - self.unexplained) / usual, -0.3, 0.3)
            self.unrest = lagged(self.unrest, share * share, 2 * _LEARNING_S, dt)
            # Only by its first rise: turns are timed by the fire, so its slower moves would be laid to them.
            error = self.beyond - self.just_before
            turn, share = self.turn, clamp(error / usual, -0.3, 0.3)
            turn.learn(share, dt)
            rising = turn.size * (turn.shape - turn.seen) / self.late_s
            self.late_s = clamp(self.late_s - share * rising * dt * _LATE_GAIN, _EARLIEST_S, _LATEST_S)
            if weighed:
                self.charge.learn(clamp(error / self._usual_draw, -0.3, 0.3), dt)
                self.charge.size = max(self.charge.size, _LEAST_FLARE)
        if weighed:
            bed.learn(air, stirring, dt)
        else:  # the bed is whatever the fire shows
            shown = bed.air if air is None else lagged(bed.air, max(air, 0.0) / stirring, _MEAN_S, dt)
            bed.assume(shown / bed.air_nm3_kg)
        self.mean_burners = lagged(self.mean_burners, self.burners, _MEAN_S, dt)
        self.mean_draw = lagged(self.mean_draw, bed.air, _MEAN_S, dt)

    def skip(self, seconds: float) -> None:
        """Time in which nothing was seen. What was fed meanwhile shows in the next draw."""
        self.bed.skip(seconds)
        self.mean_flow = self.draw = None
        self.beyond = self.just_before = self.unexplained = 0.0

    @property
    def probe_s(self) -> float:
        """The O2 probe's lag."""
        return self.late_s - _SLIDING_S

    def dry_flow(self, flow: float) -> float:
        return flow - clamp(self.bed.steam, 0.0, flow / 2)

    def _charge_shape(self, kg: float) -> float:
        """It is a charge's surface that flares. A screw's crumbs count by their weight."""
        size = self.bed.air_nm3_kg * kg * 3600 / (_USUAL_CHARGE_S * self._usual_draw)
        return self.bed.briskness * (size if size < 1 else float(size ** (2 / 3)))

    def flare(self, kg: float) -> float:
        """The draw that a charge adds as it goes in."""
        return self.charge.size * self._charge_shape(kg) * self._usual_draw

    @property
    def surging(self) -> float:
        """What the surges are about to add to the draw."""
        turn, charge = self.turn, self.charge
        return turn.size * turn.shape * self.bed.air + charge.size * charge.shape * self._usual_draw

    @property
    def coming(self) -> float:
        """The part of that which the O2 probe has yet to see."""
        turn, charge = self.turn, self.charge
        flaring = charge.size * (charge.shape - charge.seen) * self._usual_draw
        return (
            turn.size * (turn.shape - turn.seen) * self.bed.air
            + flaring
            + AIR_PER_GAS * self.gas
            - self.burners
        )

    def turn_peak(self, turn_s: float) -> float:
        """The share by which a turn of this length raises the draw."""
        return self.turn.size * (1 - exp(-turn_s / self._surge_s))

    def turned_on(self, seconds: float) -> float:
        """The share by which the draw will be raised, if the drum turns for this much longer."""
        on_its_way = clamp(self.turn_s - max(0.0, self.turn_age_s - self._slides_s), 0.0, self._slides_s)
        left = exp(-(on_its_way + seconds) / self._surge_s)
        # What stirs the fire now dies down while the bed rides up the wall.
        still = self.turn.shape * exp((on_its_way - self._slides_s) / self._surge_s)
        return self.turn.size * (1 - left + still * left)
