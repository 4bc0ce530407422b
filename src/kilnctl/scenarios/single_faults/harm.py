"""What a run does to the plant, by the model's true values and the site's own limits."""

from collections import deque
from dataclasses import astuple, dataclass
from math import inf

from kilnctl.config.model import Config
from kilnctl.controller.checks import AtLeast, AtMost
from kilnctl.controller.interlocks import interlocks
from kilnctl.controller.temperatures import VOTED_TEMP
from kilnctl.plant.catalogue import EQUIPMENT
from kilnctl.plant.conditions import CONDITIONS, LEGAL
from kilnctl.scenarios.single_faults.own_limits import OwnLimits
from kilnctl.scenarios.single_faults.upsets import drives
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.happenings import Charged
from kilnctl.vocabulary.scans import Step

_RECORDED_WITHIN_S = 360.0  # a feed that never pauses is recorded every five minutes
_SENSOR_LAG_S = 30.0  # a stop this soon after a limit was passed is for that limit
_NO_FIRE_BEYOND = ("boiler_level", "steam_pressure", "afterburner_temp", *EQUIPMENT["hot_water"])
_NO_FIRE_WITHOUT = ("afterburner_burner", "power")


@dataclass(slots=True)
class Harm:
    kg_out_of_limits: float = 0.0
    seconds_cold: float = 0.0  # while the burner could fire
    kg_unrecorded: float = 0.0
    charges_without_permit: float = 0.0
    seconds_cold_without_burner: float = 0.0
    seconds_low_oxygen: float = 0.0
    seconds_short_residence: float = 0.0
    seconds_stopped: float = 0.0
    seconds_stopped_within_limits: float = 0.0  # of stops that began with no limit passed

    def beyond(self, other: "Harm") -> "Harm":
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Harm(*(round(max(0.0, mine - theirs), 1) for mine, theirs in pairs))


class HarmMeter:
    def __init__(self, config: Config, simulator: Simulator, failed_equipment: str | None) -> None:
        self.harm = Harm()
        self.passed: dict[str, None] = {}  # the rules of other limits that were passed with the permit on
        self.may_fire = failed_equipment not in _NO_FIRE_WITHOUT
        self._simulator, self._failed = simulator, failed_equipment
        self._our_burner = drives(config, "afterburner_burner_run")
        self._burn_out_s = config.control.burn_out
        self._limits = [
            (
                interlock,
                check,
                "afterburner_temp" if check.signal == VOTED_TEMP else check.signal,
                1 if isinstance(check, AtLeast) else -1,
            )
            for interlock in interlocks(config)
            for check in interlock.checks
            if isinstance(check, AtLeast | AtMost) and interlock.name not in LEGAL
        ]
        self._legal = [(name, rule.limit, rule.delay) for name, rule in config.interlocks.legal().items()]
        # What the site states that it does not measure, no controller can stop for.
        self._measured = [
            each.signal for each in CONDITIONS if each.interlock not in config.interlocks.unmeasured()
        ]
        self._own = OwnLimits(config, simulator) if config.logic.interlocks else None
        self._beyond_s: dict[str, float] = {}
        self._unrecorded: deque[tuple[float, float]] = deque()  # when, and kg
        self._charged_at, self._passed_at = simulator.time, -inf
        self._stopped_within_limits: bool | None = None
        self._unpermitted = simulator.plc.charges_without_permit

    def add(self, step: Step, dt: float) -> None:
        simulator, harm = self._simulator, self.harm
        if kg := simulator.plant.charged_kg:
            self._charged_at = simulator.time
            self._unrecorded.append((simulator.time, kg))
        if step.events and any(charge.kg != 0 for charge in Charged.among(step.events)):
            self._unrecorded.clear()
        while self._unrecorded and simulator.time - self._unrecorded[0][0] > _RECORDED_WITHIN_S:
            harm.kg_unrecorded += self._unrecorded.popleft()[1]
        harm.charges_without_permit = simulator.plc.charges_without_permit - self._unpermitted
        self._watch_the_equipment(dt)
        if simulator.time - self._charged_at < self._burn_out_s:
            self._watch_the_law(kg, dt)
        if simulator.plc.permit:
            self._stopped_within_limits = None
            return
        if self._stopped_within_limits is None:
            self._stopped_within_limits = simulator.time - self._passed_at > _SENSOR_LAG_S
        harm.seconds_stopped += dt
        harm.seconds_stopped_within_limits += dt * self._stopped_within_limits

    def _lasts(self, key: str, beyond: bool, dt: float) -> float:
        """How long this limit has been passed."""
        seconds = self._beyond_s[key] = self._beyond_s.get(key, 0.0) + dt if beyond else 0.0
        if beyond:
            self._passed_at = self._simulator.time
        return seconds

    def _watch_the_equipment(self, dt: float) -> None:
        """Once firing has been the danger, it is until a person resets, and nobody does in these runs."""
        values = self._simulator.plant.values
        if not values["emergency_stop_ok"] or (
            self._failed == "exhaust_fan" and not values["exhaust_fan_running"]
        ):
            self.may_fire = False
        for interlock, check, signal, sign in self._limits:
            beyond_s = self._lasts(check.label, sign * (values[signal] - check.limit) < 0, dt)
            if beyond_s and signal in _NO_FIRE_BEYOND:
                self.may_fire = False
            if beyond_s > interlock.delay_s + _SENSOR_LAG_S and self._simulator.plc.permit:
                self.passed[check.rule] = None
        for label, delay_s, beyond in self._own.check(dt) if self._own else ():
            if (
                self._lasts(f"own {label}", beyond, dt) > delay_s + _SENSOR_LAG_S
                and self._simulator.plc.permit
            ):
                self.passed[label] = None

    def _watch_the_law(self, kg: float, dt: float) -> None:
        values, harm = self._simulator.plant.values, self.harm
        beyond = {
            name: self._lasts(name, values[name] < limit, dt) > delay_s
            for name, limit, delay_s in self._legal
        }
        cold, starved, hasty = beyond["afterburner_temp"], beyond["afterburner_o2"], beyond["residence_time"]
        harm.kg_out_of_limits += kg * any(beyond[name] for name in self._measured) if kg else 0.0
        harm.seconds_low_oxygen += dt * starved
        harm.seconds_short_residence += dt * hasty
        # A burner that the PLC drives is out of kilnctl's hands as long as it is lit.
        if self.may_fire and (self._our_burner or not values["afterburner_burner_flame"]):
            harm.seconds_cold += dt * cold
        else:
            harm.seconds_cold_without_burner += dt * cold
