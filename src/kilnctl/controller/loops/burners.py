"""The two burners: when each lights and goes out, and the heat that is owed to burning waste."""

from math import inf

from kilnctl.config.model import Config
from kilnctl.controller.hazards import unguarded_outputs
from kilnctl.controller.loops.light_up import LightUp
from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.loops.pid import Pid
from kilnctl.controller.loops.plan import Plan
from kilnctl.controller.loops.situation import Situation
from kilnctl.controller.loops.switching import calls, switched
from kilnctl.controller.temperatures import STAND_IN_TEMP
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import known

BURNERS = ("kiln_burner", "afterburner_burner")

# Above its target: a burner lights below the one, and may go out above the other.
_LIGHT_C, _OUT_C = 3.0, 18.0
# The floor of a burner in manual: the permit returns on it, and a chill is met in time.
_ABOVE_THE_MARGIN_C = 7.0
_IMPLIED_ERROR_C = 25.0  # the floor is higher by this on a temperature that is only implied
_FULL_FIRE_BELOW_C = 200.0  # by which the kiln's gas is colder than the afterburner's setpoint
_LEAST_FIRE = 0.5  # per cent; a burner below this is at its minimum


class Burners:
    def __init__(self, config: Config) -> None:
        heat, tuning = config.interlocks.low_temperature, config.control.loops["afterburner_burner"]
        self._floor_c = min(heat.limit + heat.margin + _ABOVE_THE_MARGIN_C, tuning.setpoint)
        self._floor = Pid(-tuning.gain, tuning.integral, rate=tuning.rate)
        self._light_ups = {name: LightUp() for name in BURNERS}
        self._band_c = config.control.switching_band
        self._unguarded = unguarded_outputs(config)
        self.blocks: dict[str, object] = {
            "temperature floor": self._floor,
            "kiln_burner lighting": self._light_ups["kiln_burner"],
            "afterburner_burner lighting": self._light_ups["afterburner_burner"],
        }

    def track(self) -> None:
        self._floor.track()

    def demand(
        self, loop: Loop, now: Situation, plan: Plan, alight: bool, was: float, dt: float
    ) -> tuple[float, float]:
        """The run request and the firing rate. `alight` and `was` are those of the last scan."""
        run, wanted = self._fire(loop, now, plan, alight, was, dt)
        rate = self._light_ups[loop.name].limit(known(now.readings, f"{loop.name}_flame"), wanted, dt)
        if rate < wanted:
            loop.override = say("lighting")
        return run, rate

    def switch(self, loop: Loop, now: Situation, plan: Plan, alight: bool) -> bool:
        """The run request of an on/off burner. It is slow to light, so it never aims below its setpoint."""
        owed = _is_owed(loop, now)
        if self._stays_out(loop, now, owed, 0.0, 0.0):
            return False
        run = switched(loop, _target(loop, now, max(plan.burner_shift, 0.0)), self._band_c, alight)
        if not owed or loop.mode == "auto":
            return run
        temp_c, floor_c = self._temp_and_floor(loop, now)
        if temp_c is None:  # the kiln's gas is all that is known to heat the afterburner
            temp_c = known(now.readings, "kiln_temp")
        run = run and loop.mode == "manual"
        if not run and (temp_c is None or calls(floor_c - temp_c, self._band_c, alight)):
            loop.override = say("temperature floor")
            return True
        return run

    def _stays_out(self, loop: Loop, now: Situation, owed: bool, was: float, dt: float) -> bool:
        firing = now.afterburner_firing if loop.name == "afterburner_burner" else now.firing
        blind = loop.measurement is None and loop.manual is None
        unguarded = not self._unguarded.isdisjoint((f"{loop.name}_run", loop.wiring.output))
        if firing and (owed or not (blind or unguarded)):
            return False
        why = now.state if not firing else say("no temperature") if blind else say("unsafe settings")
        loop.force(0.0, why, was, dt)
        loop.mode = "hold" if blind else loop.mode
        return True

    def _temp_and_floor(self, loop: Loop, now: Situation) -> tuple[float | None, float]:
        if loop.measurement is None:
            return known(now.readings, STAND_IN_TEMP), self._floor_c + _IMPLIED_ERROR_C
        return loop.measurement, self._floor_c

    def _fire(
        self, loop: Loop, now: Situation, plan: Plan, alight: bool, was: float, dt: float
    ) -> tuple[float, float]:
        after, owed = loop.name == "afterburner_burner", _is_owed(loop, now)
        target = _target(loop, now, plan.burner_shift, plan.kiln_shift)
        blind = loop.measurement is None and loop.manual is None
        if self._stays_out(loop, now, owed, was, dt):
            if after:
                self._floor.track()
            return 0.0, 0.0
        rate = loop.demand(target, was, dt)
        if owed and (blind or loop.manual is not None):
            return self._keep_hot(loop, now, 0.0 if blind else rate, alight, was, dt)
        if after:
            self._floor.track()
        if loop.manual is not None or loop.measurement is None:
            return float(rate > 0), rate
        return (1.0, rate) if _needs_flame(alight, loop.measurement - target, rate) else (0.0, 0.0)

    def _keep_hot(
        self, loop: Loop, now: Situation, manual: float, alight: bool, was: float, dt: float
    ) -> tuple[float, float]:
        """The temperature floor of a burner that is in manual, or has no thermocouple."""
        temp_c, floor_c = self._temp_and_floor(loop, now)
        needed = self._floor.demand(temp_c, floor_c, was, dt, high=loop.tuning.high)
        if temp_c is None:
            needed, flame = _blind_rate(loop, known(now.readings, "kiln_temp"), was, dt), True
        else:
            flame = _needs_flame(alight, temp_c - floor_c, needed)
        if flame and (needed > manual or not manual):
            loop.override = say("temperature floor")
            return 1.0, needed
        return float(manual > 0), manual


def _is_owed(loop: Loop, now: Situation) -> bool:
    """Waste that burns, or may go in, is owed the afterburner's heat in any mode, and even blind."""
    return loop.name == "afterburner_burner" and (now.permit or now.readings["waste_burning"].good != 0)


def _target(loop: Loop, now: Situation, shift_c: float, kiln_shift_c: float = 0.0) -> float:
    target = loop.setpoint + (shift_c if loop.name == "afterburner_burner" else kiln_shift_c)
    return target if now.ramp_c is None else min(target, now.ramp_c)


def _blind_rate(loop: Loop, kiln_c: float | None, was: float, dt: float) -> float:
    """The burner does not move the kiln's temperature, so this is a curve, and no loop."""
    least, tuning = loop.fallback(0.0, inf), loop.tuning
    if kiln_c is None:
        return loop.fallback(was, dt) if loop.manual is None else least
    share = min(max((loop.setpoint - kiln_c) / _FULL_FIRE_BELOW_C, 0.0), 1.0)
    return min(least + share * (tuning.high - least), was + tuning.rate * dt)


def _needs_flame(alight: bool, above_c: float, rate: float) -> bool:
    return above_c < _LIGHT_C or (alight and (above_c < _OUT_C or rate > _LEAST_FIRE))
