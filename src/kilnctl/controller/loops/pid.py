"""The one PID block that every loop uses."""

from kilnctl.vocabulary.memory import block, fleeting

_DERIVATIVE_FILTER = 8.0  # the measurement is filtered over the derivative time divided by this


@block
class Pid:
    """The integral is a lag of the output that was really applied (external reset).

    So a block that is at its limit, or overridden by another, cannot wind up. A positive gain raises the
    output when the measurement rises. Times are in seconds, and `rate` is per cent a second.
    """

    filtered: float | None = fleeting("filtered", None)
    p: float = fleeting("p", 0.0)
    i: float = fleeting("i", 0.0)
    d: float = fleeting("d", 0.0)
    feed_forward: float = fleeting("feed_forward", 0.0)

    def __init__(self, gain: float, integral: float, derivative: float = 0.0, rate: float = 100.0) -> None:
        self.gain, self.integral, self.derivative, self.rate = gain, integral, derivative, rate

    def retune(self, gain: float, integral: float, derivative: float) -> None:
        """The integral takes up what the other terms change by, so the output does not move."""
        scaled = self.p * gain / self.gain
        self.i += self.p + self.d - scaled
        self.p, self.d = scaled, 0.0
        self.gain, self.integral, self.derivative = gain, integral, derivative

    def track(self) -> None:
        """While something else sets the output. The next demand continues from what is then applied."""
        self.filtered = None

    def demand(
        self,
        measurement: float | None,
        setpoint: float,
        applied: float,
        dt: float,
        feed_forward: float = 0.0,
        low: float = 0.0,
        high: float = 100.0,
    ) -> float:
        if measurement is None:
            self.track()
            return applied
        self.p = self.gain * (measurement - setpoint)
        if self.filtered is None:
            self.filtered, self.d = measurement, 0.0
            # An output at rest on a limit stays there: balancing P would lift it off at the first ripple.
            resting = (applied <= low and self.p < 0) or (applied >= high and self.p > 0)
            self.i = applied - feed_forward - (0.0 if resting else self.p)
        else:
            share = dt / self.integral
            self.i += (applied - self.feed_forward - self.i) * (share if share < 1.0 else 1.0)
            slope = (measurement - self.filtered) / (self.derivative / _DERIVATIVE_FILTER + dt or 1.0)
            self.filtered += slope * dt
            self.d = self.gain * self.derivative * slope
        self.feed_forward = feed_forward
        # `min` and `max` would be half of this block's work, and it runs for every loop in every scan.
        wanted, step = self.p + self.i + self.d + feed_forward, self.rate * dt
        wanted = low if wanted < low else wanted
        wanted = high if wanted > high else wanted
        return (
            applied - step
            if wanted < applied - step
            else applied + step
            if wanted > applied + step
            else wanted
        )
