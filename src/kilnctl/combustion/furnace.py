"""Gurvich's method for the gas temperature at a furnace's exit, and the fouling that a measured one shows."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from kilnctl.combustion import checks
from kilnctl.combustion.checks import Number
from kilnctl.combustion.gases import KELVIN, STEFAN_BOLTZMANN, check_temperature

USUAL_FOULING = (0.1, 0.4)


@dataclass(frozen=True)
class Furnace:
    """`boltzmann` is the Boltzmann number at the wall fouling factor `at_fouling`; it goes as 1/ξ.

    ξ is the share of the radiation that the wall takes up, so it falls as deposits grow.
    """

    adiabatic_c: Number
    boltzmann: Number
    at_fouling: Number = 0.1
    flame_position: Number = 0.59  # M
    flame_emissivity: Number = 0.35  # a

    def __post_init__(self) -> None:
        check_temperature("adiabatic temperature", self.adiabatic_c)
        checks.positive("Boltzmann number", self.boltzmann)
        _check_fouling(self.at_fouling)
        checks.within("flame position M", self.flame_position, 0.1, 1)
        checks.within("flame emissivity", self.flame_emissivity, 0.01, 1)

    def emissivity(self, fouling: Number) -> Number:
        """af, of the furnace as a whole."""
        _check_fouling(fouling)
        return self.flame_emissivity / (self.flame_emissivity + (1 - self.flame_emissivity) * fouling)


def _check_fouling(fouling: Number) -> None:
    checks.within("fouling factor", fouling, 0.001, 1)


def boltzmann_number(
    heat_capacity_kw_k: Number, wall_m2: Number, adiabatic_c: Number, fouling: Number
) -> Number:
    """From the flue gas's flow times its mean heat capacity between the flame and the exit."""
    checks.positive("heat capacity of the flue gas", heat_capacity_kw_k, "kW/K")
    checks.positive("wall area", wall_m2, "m²")
    check_temperature("adiabatic temperature", adiabatic_c)
    _check_fouling(fouling)
    return 1000 * heat_capacity_kw_k / (STEFAN_BOLTZMANN * fouling * wall_m2 * (adiabatic_c + KELVIN) ** 3)


def furnace_exit(furnace: Furnace, fouling: Number) -> Number:
    """°C, from T / Tad = Bo^0.6 / (M · af^0.6 + Bo^0.6) in kelvin."""
    radiation = furnace.flame_position * furnace.emissivity(fouling) ** 0.6
    flow = (furnace.boltzmann * furnace.at_fouling / fouling) ** 0.6
    return (furnace.adiabatic_c + KELVIN) * flow / (radiation + flow) - KELVIN


def fouling_factor(furnace: Furnace, exit_c: Number, possible: tuple[float, float] = USUAL_FOULING) -> Number:
    """The ξ that gives this exit temperature; NaN where none within `possible` does."""
    check_temperature("exit temperature", exit_c)
    cooled = np.where(exit_c < furnace.adiabatic_c, furnace.adiabatic_c - exit_c, np.nan)
    ratio = (furnace.flame_position * (exit_c + KELVIN) / cooled) ** (1 / 0.6)  # Bo / af
    flame = furnace.flame_emissivity
    inverse = ratio / (furnace.boltzmann * furnace.at_fouling) - (1 - flame) / flame
    fits = (inverse * possible[0] <= 1 + 1e-9) & (inverse * possible[1] >= 1 - 1e-9)
    return (1 / np.where(fits, inverse, np.nan))[()]


def steady(temps_c: ArrayLike, samples: int = 30, band_c: float = 10.0) -> NDArray[np.bool_]:
    """For each reading: whether it ends a run of `samples`, none of them NaN, that lie within ±`band_c`."""
    checks.within("length of a steady period", samples, 1, 1e6, "samples")
    temps = np.concatenate([np.full(samples, np.nan), np.asarray(temps_c, float)])
    return np.asarray(np.ptp(sliding_window_view(temps, samples), axis=1)[1:] <= 2 * band_c)
