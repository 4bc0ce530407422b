"""The one PID block that every loop uses."""

from kilnctl.config.control import Tuning

_DERIVATIVE_FILTER = 8.0  # the measurement is filtered over the derivative time divided by this


class Pid:
    """The integral is a lag of the output that was really applied (external reset).

    So a block that is at its limit, or overridden by another, cannot wind up.
    """

    def __init__(self, tuning: Tuning, rises_with_measurement: bool) -> None:
        self._tuning = tuning
        self._gain = tuning.gain if rises_with_measurement else -tuning.gain
        self._filtered: float | None = None
        self.p = self.i = self.d = self.feed_forward = 0.0

    def track(self) -> None:
        """While something else sets the output. The next demand continues from what is then applied."""
        self._filtered = None

    def demand(
        self, measurement: float | None, setpoint: float, applied: float, dt: float, feed_forward: float = 0.0
    ) -> float:
        tuning = self._tuning
        if measurement is None:
            self.track()
            return applied
        self.p = self._gain * (measurement - setpoint)
        if self._filtered is None:
            self._filtered, self.d = measurement, 0.0
            self.i = applied - self.p - feed_forward
        else:
            self.i += (applied - self.feed_forward - self.i) * min(1.0, dt / tuning.integral)
            if tuning.derivative:
                slope = (measurement - self._filtered) / (tuning.derivative / _DERIVATIVE_FILTER + dt)
                self._filtered += slope * dt
                self.d = self._gain * tuning.derivative * slope
        self.feed_forward = feed_forward
        wanted = min(max(self.p + self.i + self.d + feed_forward, tuning.low), tuning.high)
        return min(max(wanted, applied - tuning.rate * dt), applied + tuning.rate * dt)
