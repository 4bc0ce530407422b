"""Saturated water and steam by IAPWS-IF97, for floats or arrays. Pressures are bar gauge."""

from functools import cache

import numpy as np
import seuif97
from numpy.typing import NDArray

from kilnctl.combustion.checks import Number

MOST_BAR = 150.0
_ATMOSPHERE_BAR = 1.01325


@cache
def _saturation() -> NDArray[np.float64]:
    """Rows of °C, bar gauge, and kJ/kg of water and of steam. The library takes no arrays, hence a table."""
    rows = [
        (t, seuif97.tx2p(t, 0) * 10 - _ATMOSPHERE_BAR, seuif97.tx2h(t, 0), seuif97.tx2h(t, 1))
        for t in np.arange(0.0, 345.0, 0.5).tolist()
    ]
    return np.array(rows).T


def boiling_c(pressure_bar: Number) -> Number:
    temp, pressure, _, _ = _saturation()
    return np.interp(pressure_bar, pressure, temp)


def water_kj_kg(temp_c: Number) -> Number:
    temp, _, water, _ = _saturation()
    return np.interp(temp_c, temp, water)


def steam_kj_kg(pressure_bar: Number) -> Number:
    _, pressure, _, steam = _saturation()
    return np.interp(pressure_bar, pressure, steam)
