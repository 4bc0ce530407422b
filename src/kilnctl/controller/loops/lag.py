"""The two sums that every estimate here is made of."""


def lagged(value: float, towards: float, lag_s: float, dt: float) -> float:
    return value + (towards - value) * dt / (lag_s + dt)


def clamp(value: float, low: float = 0.0, high: float = 1.0) -> float:
    return low if value < low else high if value > high else value
