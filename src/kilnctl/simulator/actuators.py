"""Valves, fans and burners: each follows its demand late, and can trip or jam."""

_MINIMUM_FIRE = 0.06
_LIGHT_UP_S = 5.0


class Drive:
    """A valve or a fan. Its position runs from 0 to 1; tripped it goes to 0, jammed it stays."""

    def __init__(self, lag_s: float, position: float = 0.0) -> None:
        self.lag_s = lag_s
        self.position = position

    def step(self, demand_percent: float, fault: str | None, dt: float) -> float:
        if fault != "jam":
            # `clamp` and `lagged` written out: this runs for every drive in every step.
            target = (
                0.0 if fault or demand_percent < 0 else demand_percent / 100 if demand_percent < 100 else 1.0
            )
            self.position += (target - self.position) * dt / (self.lag_s + dt)
        return self.position


class Burner:
    """A burner with its own air fan. At a firing rate of 0 % it burns its minimum."""

    def __init__(self, full_fire: float, on_off: bool) -> None:
        self._size, self._on_off = full_fire, on_off
        self._valve = Drive(3.0)
        self._asked_s = 0.0
        self.flame = False

    def step(self, run: bool, rate_percent: float, fault: str | None, dt: float) -> float:
        """Its fuel, in the unit of `full_fire`."""
        self._asked_s = self._asked_s + dt if run and fault != "trip" else 0.0
        self.flame = self._asked_s >= _LIGHT_UP_S
        if self._on_off:
            rate_percent, fault = 100.0, None  # it has no valve to jam
        rate = self._valve.step(rate_percent if self.flame else 0.0, fault, dt)
        return self._size * (_MINIMUM_FIRE + (1 - _MINIMUM_FIRE) * rate) if self.flame else 0.0
