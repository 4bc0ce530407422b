"""The secondary air: its two loops, and the overrides that no mode escapes."""

from collections.abc import Mapping
from math import inf

from kilnctl.config.model import Config
from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.loops.pid import Pid
from kilnctl.controller.loops.plan import Plan
from kilnctl.controller.loops.supply import AirSupply
from kilnctl.controller.temperatures import STAND_IN_TEMP
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Reading, known

_FLOOR_SHARE = 1.1  # of the interlock's margin, so that the permit can return on the floor alone
_VALVE_S = 5.0  # flow follows a valve within seconds, so the overrides on flow integrate this fast
_FLOW_LOOP_GAIN = 0.9
_RESIDENCE, _O2_FLOOR = say("residence time"), say("O2 floor")
_LEAST_FLOW, _NO_AIR = say("least flow"), say("no air")


def oxygen_floor(config: Config) -> float:
    rule = config.interlocks.low_oxygen
    return rule.limit + max(rule.margin * _FLOOR_SHARE, 0.2)


def net_flow(readings: Mapping[str, Reading]) -> float | None:
    """Nm³/h through the afterburner."""
    if (flow := readings["flue_flow"].good) is None or "cooling_air_flow" not in readings:
        return flow
    return flow - (readings["cooling_air_flow"].good or 0.0)


class SecondaryAir:
    """The larger demand of the chosen loops, held back for residence time, and raised for O2 and flow."""

    def __init__(self, config: Config, heat: Loop, oxygen: Loop) -> None:
        self._heat, self._oxygen = heat, oxygen
        self._floor_o2, self._least_flow = oxygen_floor(config), config.control.least_flow
        tuning, rule = oxygen.tuning, config.interlocks.short_residence
        per_nm3_h = _FLOW_LOOP_GAIN * 100 / config.control.full.air_capacity
        most_nm3_h = config.rated_flow
        self._chamber, self._usual_c = config.chamber, config.control.loops["afterburner_burner"].setpoint
        self.supply = AirSupply(config)
        self._unmeasured_air = (
            oxygen.fallback(0.0, inf) if config.interlocks.low_oxygen.not_measured else None
        )
        self.overrides = {
            "residence time": Pid(per_nm3_h * most_nm3_h / rule.limit, _VALVE_S, rate=tuning.rate),
            "O2 floor": Pid(-tuning.gain, min(tuning.integral, 4 * _VALVE_S), rate=tuning.rate),
            "least flow": Pid(-per_nm3_h, _VALVE_S, rate=tuning.rate),
        }

    def track(self) -> None:
        for pid in self.overrides.values():
            pid.track()

    def _residence_s(self, readings: Mapping[str, Reading]) -> float | None:
        """Without a thermocouple, an estimate is still good enough to hold the air back."""
        if readings["afterburner_temp"].good is not None:
            return readings["residence_time"].good
        if (flow := net_flow(readings)) is None or flow < self._chamber.least_flow:
            return None
        temp_c = max(known(readings, STAND_IN_TEMP) or 0.0, self._usual_c)
        return float(self._chamber.residence_time(flow, temp_c))

    def _within_reach(self, air: float, applied: float, dt: float) -> float:
        tuning = self._oxygen.tuning
        return min(air, tuning.high, applied + tuning.rate * dt)

    def demand(
        self, readings: Mapping[str, Reading], choice: str, plan: Plan, applied: float, dt: float
    ) -> float:
        heat, oxygen = self._heat, self._oxygen
        oxygen.manual = heat.manual
        target = max(oxygen.setpoint + plan.oxygen_shift, self._floor_o2)
        by_heat = heat.demand(heat.setpoint, applied, dt, plan.air if choice == "temperature" else 0.0)
        by_oxygen = oxygen.demand(target, applied, dt, plan.air)
        if oxygen.mode == "auto" and plan.wanted_air > by_oxygen:
            by_oxygen = self._within_reach(plan.wanted_air, applied, dt)
        # A blind loop only holds what is applied, so each rise would stay.
        if self._unmeasured_air is not None and oxygen.mode == "hold":
            by_oxygen = min(by_oxygen, max(self._unmeasured_air, applied - oxygen.tuning.rate * dt))
        if heat.mode == "hold" and oxygen.mode == "auto":
            air, winner = by_oxygen, oxygen.name
        elif choice == "temperature" or (choice == "mixed" and by_heat > by_oxygen):
            air, winner = by_heat, heat.name
        else:
            air, winner = by_oxygen, oxygen.name

        ceiling, floor, flow = self.overrides.values()
        if plan.least_residence_s is None or heat.manual is not None:
            ceiling.track()
        elif (seconds := self._residence_s(readings)) is not None:
            if ceiling.filtered is None and seconds > plan.least_residence_s:
                # Started like a loop, on the air as it is, it would take the room that it has for used up.
                ceiling.filtered, ceiling.i = seconds, applied
            most = ceiling.demand(seconds, plan.least_residence_s, applied, dt, 0.0, oxygen.tuning.low)
            if most < air and seconds < plan.least_residence_s * 1.25:
                air, winner = most, _RESIDENCE
        if plan.least_air > air and heat.manual is None:
            air, winner = max(air, self._within_reach(plan.least_air, applied, dt)), _O2_FLOOR
        for why, pid, value, least in (
            (_O2_FLOOR, floor, readings["afterburner_o2"].good, plan.least_o2 or self._floor_o2),
            (_LEAST_FLOW, flow, net_flow(readings), self._least_flow),
        ):
            needed = pid.demand(value, least, applied, dt)
            # Far from its limit an override would only slow the valve down.
            if value is not None and value < least * 1.1 and needed > air:
                air, winner = needed, why
        # Not what the loop holds: a probe that read too low has wound that up, at the residence time's cost.
        if readings["afterburner_o2"].good is None and (blind := oxygen.fallback(air, dt)) > air:
            air, winner = blind, _O2_FLOOR
        if (most := self.supply.limit(readings, air, applied, dt)) < air:
            air, winner = most, _NO_AIR
        for loop in (heat, oxygen):
            own = winner == loop.name or (loop.manual is not None and winner in (heat.name, oxygen.name))
            loop.override = None if own else winner
        return air
