"""One of the site's own loops. Like the others it works in per cent, here of its output's range."""

from kilnctl.config.model import Config
from kilnctl.controller.loops.loop import Loop


class OwnLoop(Loop):
    def __init__(self, config: Config, name: str) -> None:
        self.rule = rule = config.logic.loops[name]
        self._bottom, self._top = config.definitions[rule.output].range
        unit = config.definitions[rule.measurement].unit
        super().__init__(name, config.tuning(name), unit, config.wiring_of(name))
        self._fallback = self.per_cent(rule.fallback)
        self._off = self.per_cent(config.definitions[rule.output].off)
        # A PID's terms hold only for these.
        self.basis = f"{name} {rule.measurement} {rule.acts} {rule.gain!r} {rule.derivative!r}"

    def per_cent(self, value: float) -> float:
        return 100 * (value - self._bottom) / (self._top - self._bottom)

    def in_its_unit(self, per_cent: float) -> float:
        value = round(self._bottom + (self._top - self._bottom) * per_cent / 100, 9)
        return min(max(value, self._bottom), self._top)

    def fallback(self, applied: float, dt: float) -> float:
        """At once, and from above too: it is what the PLC would do."""
        return self._fallback

    def fall_back(self) -> float:
        """As on a bad measurement, whatever the mode."""
        self.pid.track()
        self.mode, self.override, self.target = "hold", None, self.setpoint
        return self._fallback

    def stop(self, why: str) -> float:
        """At once, whatever the mode."""
        self.target = self.setpoint
        return self.force(self._off, why, self._off, 0.0)
