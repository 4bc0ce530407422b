"""Checks of a calculation's arguments, which may be floats or numpy arrays. Loads no numpy."""

import warnings
from typing import Any, NamedTuple, TypeAlias

from kilnctl.vocabulary.errors import InputError

Number: TypeAlias = Any  # a float, or a numpy array of them

LARGEST = 1e12  # keeps every product of a few arguments finite


class CalculationWarning(UserWarning):
    """The sum was done, but an argument looks mistaken or the result needs attention."""


class Shown(NamedTuple):
    """How a result's field is printed. It stands in the field's annotation."""

    label: str
    unit: str = ""
    decimals: int = 1


def warn(message: str) -> None:
    warnings.warn(message, CalculationWarning, stacklevel=3)


def anywhere(condition: Any) -> bool:
    return bool(condition.any() if hasattr(condition, "any") else condition)


def _extremes(name: str, value: Number) -> tuple[float, float]:
    if not hasattr(value, "min"):
        return value, value
    if value.size == 0:
        raise InputError(f"{name}: has no values.")
    return value.min(), value.max()


def within(name: str, value: Number, low: float, high: float, unit: str = "", why: str = "") -> None:
    for each in _extremes(name, value):
        if not abs(each) < float("inf"):
            raise InputError(f"{name}: is not a finite number.")
        if not low <= each <= high:
            given, span = f"{each:g} {unit}".strip(), f"{low:g} to {high:g} {unit}".strip()
            if each < 0 <= low:
                raise InputError(f"{name}: {given} is negative. Give {span}.")
            raise InputError(f"{name}: {given} is outside {why or 'the range'}, {span}.")


def amount(name: str, value: Number, unit: str = "") -> None:
    """A flow, an energy or a sum of money: zero or more."""
    if (least := _extremes(name, value)[0]) < 0:
        raise InputError(f"{name}: {f'{least:g} {unit}'.strip()} is negative. Give zero or more.")
    within(name, value, 0, LARGEST, unit)


def positive(name: str, value: Number, unit: str = "") -> None:
    if (least := _extremes(name, value)[0]) < 1 / LARGEST:
        raise InputError(f"{name}: {f'{least:g} {unit}'.strip()} should be above zero.")
    within(name, value, 0, LARGEST, unit)


def percent(name: str, value: Number, high: float = 100) -> None:
    """A share that is rarely under 1 %, so that such a figure is probably a fraction."""
    within(name, value, 0, high, "%")
    if 0 < (most := _extremes(name, value)[1]) < 1:
        warn(f"{name}: {most:g} is taken as {most:g} %. For {most * 100:g} %, write {most * 100:g}.")


def moisture(value: Number) -> None:
    percent("moisture", value, 99)


def oxygen(value: Number) -> None:
    if (most := _extremes("O2", value)[1]) > 20.9:
        raise InputError(
            f"O2: {most:g} % leaves nothing burnt, since air itself has 20.95 %. Give 0 to 20.9 %."
        )
    within("O2", value, 0, 20.9, "%")
    if 0 < most < 0.21:
        warn(f"O2: {most:g} is taken as {most:g} %. For {most * 100:g} %, write {most * 100:g}.")
