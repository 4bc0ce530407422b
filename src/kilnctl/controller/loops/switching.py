"""Loops whose output is only on or off. They show, and take in manual, 100 % for on and 0 % for off."""

from kilnctl.controller.loops.loop import Loop

_ON_FROM = 50.0  # per cent, in manual


def calls(short_by: float, band: float, on: bool) -> bool:
    """On as soon as the measurement is short of its target, and off once it is a band past it."""
    return short_by > (-band if on else 0.0)


def switched(loop: Loop, target: float, band: float, on: bool) -> bool:
    """On a bad measurement it is on if the loop has a fallback, and otherwise stays as it is."""
    loop.target, loop.override = target, None
    if loop.manual is not None:
        loop.mode = "manual"
        return loop.manual >= _ON_FROM
    if loop.measurement is None:
        loop.mode = "hold"
        return on or bool(loop.wiring.fallback)
    loop.mode = "auto"
    return calls(loop.wiring.sign * (loop.measurement - target), band, on)
