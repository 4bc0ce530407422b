"""How instruments' errors carry into a result."""

from collections.abc import Callable

from kilnctl.combustion import checks
from kilnctl.combustion.checks import Number
from kilnctl.vocabulary.errors import InputError


def uncertainty(result: Callable[..., Number], *readings: tuple[Number, Number]) -> Number:
    """The standard uncertainty of `result(*values)`, from each argument's (value, largest error a).

    An error is taken as evenly spread over ±a, which gives a/√3, and as independent of the others.
    """
    values = [value for value, _ in readings]
    centre, variance, nudge = result(*values), 0.0, 1e-3
    for place, (value, error) in enumerate(readings):
        checks.amount("an instrument's error", error)
        try:
            moved = result(*values[:place], value + nudge * error, *values[place + 1 :])
        except InputError:  # the reading stands at the top of its range
            moved = result(*values[:place], value - nudge * error, *values[place + 1 :])
        variance = variance + ((moved - centre) / nudge) ** 2 / 3
    return variance**0.5


def thermocouple_error(temp_c: Number) -> Number:
    """± °C of a type K thermocouple."""
    return 2.5 + 0.0075 * abs(temp_c)
