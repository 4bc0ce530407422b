"""One loop: a PID block with its wiring, its setpoint and the operator's mode."""

from kilnctl.config.control import Tuning
from kilnctl.controller.loops.pid import Pid
from kilnctl.plant.loops import WIRING, Wiring
from kilnctl.vocabulary.status import LoopStatus


class Loop:
    def __init__(self, name: str, tuning: Tuning, unit: str, wiring: Wiring | None = None) -> None:
        self.name, self.wiring, self.tuning, self.unit = name, wiring or WIRING[name], tuning, unit
        self.pid = Pid(self.wiring.sign * tuning.gain, tuning.integral, tuning.derivative, tuning.rate)
        self.setpoint = tuning.setpoint  # the operator's
        self.target = tuning.setpoint  # what is held now: a ramp, a charge or the strategy may move it
        self.manual: float | None = None  # the operator's output, in manual
        self.mode = "tracking"
        self.measurement: float | None = None
        self.output: float | None = None
        self.override: str | None = None

    def demand(self, target: float, applied: float, dt: float, feed_forward: float = 0.0) -> float:
        """The operator's output in manual, the fallback on a bad measurement, and otherwise the PID's."""
        self.target, self.override = target, None
        if self.manual is None and self.measurement is not None:
            self.mode = "auto"
            low, high = self.tuning.low, self.tuning.high
            return self.pid.demand(self.measurement, target, applied, dt, feed_forward, low, high)
        if self.manual is not None:
            self.mode = "manual"
            return self._approach(self.manual, applied, dt)
        self.mode = "hold"
        self.pid.track()
        return self.fallback(applied, dt)

    def fallback(self, applied: float, dt: float) -> float:
        least = min(max(self.wiring.fallback or 0.0, self.tuning.low), self.tuning.high)
        return max(applied, min(least, applied + self.tuning.rate * dt))

    def force(self, output: float, why: str, applied: float, dt: float) -> float:
        """The sequence sets the output, whatever the mode."""
        self.mode, self.override = "auto" if self.manual is None else "manual", why
        return self._approach(output, applied, dt)

    def track(self) -> None:
        self.pid.track()
        self.mode, self.override, self.target = "tracking", None, self.setpoint

    def _approach(self, output: float, applied: float, dt: float) -> float:
        self.pid.track()
        step = self.tuning.rate * dt
        return min(max(output, applied - step), applied + step)

    def status(self) -> LoopStatus:
        pid = self.pid
        return {
            "label": self.wiring.label,
            "mode": self.mode,
            "measurement": self.measurement,
            "setpoint": self.target,
            "unit": self.unit,
            "output": self.output,
            "terms": {"p": pid.p, "i": pid.i, "d": pid.d, "feed_forward": pid.feed_forward},
            "override": self.override,
        }
