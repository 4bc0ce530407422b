"""Saves and restores the numbers that a part lists in its `STATE`."""

from collections.abc import Mapping
from math import isfinite
from typing import Any


def save(part: Any) -> dict[str, float | None]:
    return {name: getattr(part, name) for name in part.STATE}


def restore(part: Any, saved: Mapping[str, Any]) -> None:
    for name in part.STATE:
        value = saved[name]
        if not (getattr(part, name) is None if value is None else isfinite(value)):
            raise ValueError(f"{name} is not a number")
        setattr(part, name, value)
