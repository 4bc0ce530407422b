"""Ideal-gas enthalpies, counted from 0 °C with water as vapour.

Only arithmetic is used, so a temperature may be a float or a numpy array, and numpy is never imported.
"""

from collections.abc import Sequence
from typing import NamedTuple

from kilnctl.combustion.checks import Number, anywhere, within
from kilnctl.vocabulary.errors import InputError

KELVIN = 273.15
O2_IN_AIR = 0.2095
STEFAN_BOLTZMANN = 5.670374e-8  # W/(m² K⁴)
COLDEST_C, HOTTEST_C = -50.0, 3000.0  # the range of the gas data
MOLAR_MASS = {"C": 12.011, "H": 1.008, "O": 15.999, "N": 14.007, "S": 32.06, "Cl": 35.45}
MOLAR_MASS |= {"CO2": 44.009, "H2O": 18.015, "N2": 28.014, "O2": 31.998, "CH4": 16.043}

# The mean heat capacity from 0 °C, kJ/(kmol K), in rising powers of t / 1000 °C: a least-squares fit to
# NASA's thermodynamic data. One polynomial covers the range, so a mixture's is a weighted sum of these.
_MEAN_HEAT_CAPACITY = {
    "CO2": (35.99019, 23.49646, -14.97758, 6.37591, -1.57666, 0.1877, -0.00655),
    "H2O": (33.47599, 2.21359, 5.62922, -3.63454, 1.09476, -0.16921, 0.01075),
    "N2": (29.122, -0.50345, 6.20306, -5.2809, 2.15789, -0.44345, 0.03656),
    "O2": (29.24397, 2.66301, 6.39137, -9.1857, 5.25758, -1.39654, 0.14187),
}


def _polynomial(coefficients: Sequence[Number], x: Number) -> Number:
    total = coefficients[-1] * x + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total *= x  # in place: a sweep spends most of its time here
        total += coefficient
    return total


def check_temperature(name: str, temp_c: Number) -> None:
    within(name, temp_c, COLDEST_C, HOTTEST_C, "°C", "the range of the gas data")


def molar_enthalpy(species: str, temp_c: Number) -> Number:
    """kJ/kmol of CO2, H2O, N2 or O2."""
    return temp_c * _polynomial(_MEAN_HEAT_CAPACITY[species], temp_c / 1000)


class Gas(NamedTuple):
    """Amounts in kmol, or flows in kmol per unit of time."""

    co2: Number = 0.0
    h2o: Number = 0.0
    n2: Number = 0.0
    o2: Number = 0.0

    def plus(self, other: "Gas", times: Number = 1.0) -> "Gas":
        return Gas(*(mine + times * theirs for mine, theirs in zip(self, other, strict=True)))

    def times(self, factor: Number) -> "Gas":
        return Gas(*(kmol * factor for kmol in self))

    @property
    def kmol(self) -> Number:
        return self.co2 + self.h2o + self.n2 + self.o2

    @property
    def kg(self) -> Number:
        return sum(kmol * MOLAR_MASS[name] for name, kmol in zip(_MEAN_HEAT_CAPACITY, self, strict=True))

    def enthalpy(self, temp_c: Number) -> Number:
        """kJ."""
        return sum(
            n * molar_enthalpy(name, temp_c) for name, n in zip(_MEAN_HEAT_CAPACITY, self, strict=True)
        )

    def temperature(self, enthalpy_kj: Number) -> Number:
        """°C at which the gas holds this enthalpy, by Newton's method."""
        if anywhere(enthalpy_kj > self.enthalpy(HOTTEST_C)) or anywhere(
            enthalpy_kj < self.enthalpy(COLDEST_C)
        ):
            raise InputError(
                f"the flue gas would leave the range of the gas data, {COLDEST_C:g} to {HOTTEST_C:g} °C. "
                "Check the heating value, the moisture and the air."
            )
        mean = [
            self.co2 * co2 + self.h2o * h2o + self.n2 * n2 + self.o2 * o2
            for co2, h2o, n2, o2 in zip(*_MEAN_HEAT_CAPACITY.values(), strict=True)
        ]
        slope = [(power + 1) * coefficient for power, coefficient in enumerate(mean)]
        wanted = enthalpy_kj / 1000
        x = wanted / sum(mean)  # as if the heat capacity were that at 1000 °C
        for _ in range(3):
            x = x + (wanted - x * _polynomial(mean, x)) / _polynomial(slope, x)
        return 1000 * x


AIR = Gas(n2=1 - O2_IN_AIR, o2=O2_IN_AIR)


def gas_enthalpy(species: str, temp_c: Number) -> Number:
    """kJ/kg from 0 °C of "CO2", "H2O" (as vapour), "N2" or "O2"."""
    if species not in _MEAN_HEAT_CAPACITY:
        raise InputError(f'there is no gas data for "{species[:40]}", only {", ".join(_MEAN_HEAT_CAPACITY)}.')
    check_temperature("temperature", temp_c)
    return molar_enthalpy(species, temp_c) / MOLAR_MASS[species]
