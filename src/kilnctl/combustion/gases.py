"""Ideal-gas enthalpies, counted from 0 °C with water as vapour: within 1 % to 1600 °C and 2 % to 2500 °C.

Each molecule's heat capacity is that of a rigid rotor plus its vibrations (Planck-Einstein terms), with one
small linear term fitted for anharmonicity. Unlike a polynomial this stays physical outside the fitted range.
Only arithmetic is used, so a temperature may be a float or a numpy array, and numpy is never imported.
"""

from math import e
from typing import Any, NamedTuple, TypeAlias

Number: TypeAlias = Any  # a float, or a numpy array of them

KELVIN = 273.15
O2_IN_AIR = 0.2095
GAS_CONSTANT = 8.314462  # kJ/(kmol K)
MOLAR_MASS = {"C": 12.011, "H": 1.008, "O": 15.999, "N": 14.007, "S": 32.06, "Cl": 35.45}
MOLAR_MASS |= {"CO2": 44.009, "H2O": 18.015, "N2": 28.014, "O2": 31.998, "CH4": 16.043}

# Heat capacity without vibration over R; the fitted term, per K; the vibrations' temperatures, K.
_MOLECULES = {
    "CO2": (3.5, 1.40e-05, (960.0, 960.0, 1920.0, 3380.0)),
    "H2O": (4.0, 3.96e-05, (2295.0, 5262.0, 5404.0)),
    "N2": (3.5, 9.92e-06, (3352.0,)),
    "O2": (3.5, 2.62e-05, (2239.0,)),
}


def _absolute(species: str, kelvin: Number) -> Number:
    rigid, anharmonic, vibrations = _MOLECULES[species]
    vibration = sum(theta / (e ** (theta / kelvin) - 1) for theta in vibrations)
    return GAS_CONSTANT * (rigid * kelvin + anharmonic * kelvin * kelvin / 2 + vibration)


_AT_ZERO = {species: _absolute(species, KELVIN) for species in _MOLECULES}


def molar_enthalpy(species: str, temp_c: Number) -> Number:
    """kJ/kmol of CO2, H2O, N2 or O2."""
    return _absolute(species, temp_c + KELVIN) - _AT_ZERO[species]


class Gas(NamedTuple):
    """Amounts in kmol, or flows in kmol per unit of time."""

    co2: Number = 0.0
    h2o: Number = 0.0
    n2: Number = 0.0
    o2: Number = 0.0

    def plus(self, other: "Gas", times: Number = 1.0) -> "Gas":
        return Gas(*(mine + times * theirs for mine, theirs in zip(self, other, strict=True)))

    @property
    def kmol(self) -> Number:
        return self.co2 + self.h2o + self.n2 + self.o2

    @property
    def kg(self) -> Number:
        return sum(kmol * MOLAR_MASS[species] for species, kmol in zip(_MOLECULES, self, strict=True))

    def enthalpy(self, temp_c: Number) -> Number:
        """kJ."""
        return sum(n * molar_enthalpy(species, temp_c) for species, n in zip(_MOLECULES, self, strict=True))

    def temperature(self, enthalpy_kj: Number) -> Number:
        """°C at which the gas holds this enthalpy, by Newton's method."""
        temp_c = 900.0
        for _ in range(5):
            held = self.enthalpy(temp_c)
            temp_c = temp_c + (enthalpy_kj - held) / (self.enthalpy(temp_c + 1) - held)
        return temp_c


AIR = Gas(n2=1 - O2_IN_AIR, o2=O2_IN_AIR)
