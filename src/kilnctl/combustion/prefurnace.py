"""A gas-fired pre-furnace, which gives up no heat: its temperature profile, and the air that it needs."""

from dataclasses import dataclass
from math import e, log
from typing import Annotated

from kilnctl.combustion import checks
from kilnctl.combustion.checks import Number, Shown
from kilnctl.combustion.fuel import METHANE_BURNT, METHANE_KJ_KMOL
from kilnctl.combustion.gases import AIR, HOTTEST_C, KELVIN, O2_IN_AIR, check_temperature
from kilnctl.vocabulary.errors import InputError

FIRECLAY_C = 1300.0
_HOTTEST_OVER_THEORETICAL = 1.1
_LEAST_AIR = 2 / O2_IN_AIR  # kmol for each kmol of methane
_MOST_EXCESS_AIR = 20.0


@dataclass(frozen=True)
class Profile:
    """Θ(X) = A (e^(−mX) − B e^(−nX)): the mean temperature of a section over the flame's highest, in kelvin.

    X runs from 0 at the burner to 1 at the outlet.
    """

    a: float = 1.4
    b: float = 0.85
    m: float = 0.45
    n: float = 4.0

    def __post_init__(self) -> None:
        checks.within("A", self.a, 0.1, 3)
        checks.within("B", self.b, 0.01, 1)
        checks.within("m", self.m, 0.01, 5)
        checks.within("n", self.n, 0.01, 50)
        if self.n <= self.m:
            raise InputError(f"n: {self.n:g} should be above m, {self.m:g}, or the gas never warms up.")

    def at(self, x: Number) -> Number:
        checks.within("X", x, 0, 1)
        return self.a * (e ** (-self.m * x) - self.b * e ** (-self.n * x))

    @property
    def peak_x(self) -> float:
        return min(1.0, max(0.0, log(self.b * self.n / self.m) / (self.n - self.m)))

    @property
    def mean(self) -> float:
        return float(self.a * ((1 - e**-self.m) / self.m - self.b * (1 - e**-self.n) / self.n))


EXAMPLE_PROFILE = Profile()


@dataclass(frozen=True)
class PreFurnace:
    excess_air: Annotated[Number, Shown("Excess air ratio", "", 2)]
    theoretical_temp_c: Annotated[Number, Shown("Theoretical temperature", "°C", 0)]
    flame_temp_c: Annotated[Number, Shown("Hottest point of the flame, Tmax", "°C", 0)]
    peak_temp_c: Annotated[Number, Shown("Hottest section", "°C", 0)]
    mean_temp_c: Annotated[Number, Shown("Mean temperature", "°C", 0)]
    outlet_temp_c: Annotated[Number, Shown("Outlet temperature", "°C", 0)]
    peak_x: Annotated[Number, Shown("X at the peak", "", 4)]
    peak_theta: Annotated[Number, Shown("Θ at the peak", "", 4)]
    mean_theta: Annotated[Number, Shown("Θ, mean", "", 4)]
    outlet_theta: Annotated[Number, Shown("Θ at the outlet", "", 4)]


def pre_furnace(
    excess_air: Number,
    profile: Profile = EXAMPLE_PROFILE,
    *,
    air_temp_c: Number = 25.0,
    lining_c: float = FIRECLAY_C,
) -> PreFurnace:
    """Methane, with all the air through the burner. Warns where the hottest section passes `lining_c`."""
    checks.within("excess air ratio", excess_air, 1, _MOST_EXCESS_AIR)
    check_temperature("air temperature", air_temp_c)
    check_temperature("limit of the lining", lining_c)
    air = excess_air * _LEAST_AIR
    theoretical_c = METHANE_BURNT.plus(AIR, air).temperature(METHANE_KJ_KMOL + air * AIR.enthalpy(air_temp_c))
    hottest = _HOTTEST_OVER_THEORETICAL * (theoretical_c + KELVIN)
    shape = (profile.at(profile.peak_x), profile.mean, profile.at(1.0))
    peak_c, mean_c, outlet_c = (theta * hottest - KELVIN for theta in shape)
    if checks.anywhere(outlet_c <= air_temp_c):
        raise InputError(
            "this profile leaves the outlet no warmer than the air. Check it and the excess air."
        )
    if checks.anywhere(peak_c > lining_c):
        checks.warn(
            f"the hottest section is above the {lining_c:g} °C that the lining stands. Give more air."
        )
    return PreFurnace(
        excess_air, theoretical_c, hottest - KELVIN, peak_c, mean_c, outlet_c, profile.peak_x, *shape
    )


def excess_air_for(
    temp_c: Number, profile: Profile = EXAMPLE_PROFILE, *, x: float = 1.0, air_temp_c: Number = 25.0
) -> Number:
    """The excess air ratio that gives this temperature at `x`: at the outlet by default."""
    check_temperature("wanted temperature", temp_c)
    check_temperature("air temperature", air_temp_c)
    share = _HOTTEST_OVER_THEORETICAL * profile.at(x)
    checks.positive("Θ at that place", share)
    theoretical_c = (temp_c + KELVIN) / share - KELVIN

    def spare(excess_air: Number) -> Number:
        warming = excess_air * _LEAST_AIR * (AIR.enthalpy(theoretical_c) - AIR.enthalpy(air_temp_c))
        return METHANE_KJ_KMOL - METHANE_BURNT.enthalpy(theoretical_c) - warming

    if checks.anywhere(theoretical_c > HOTTEST_C) or checks.anywhere(spare(1.0) < 0):
        raise InputError("wanted temperature: is more than methane gives, even with no excess air.")
    if checks.anywhere(spare(_MOST_EXCESS_AIR) > 0):
        raise InputError(
            f"wanted temperature: is so low that it needs over {_MOST_EXCESS_AIR:g} times the air."
        )
    return spare(0.0) / (spare(0.0) - spare(1.0))


def openness(diameter_m: Number, outlet_m: Number, length_m: Number) -> Number:
    """K = k · Fw / Fp of a cylindrical chamber: 0 if closed, 1 if it radiates freely into the kiln."""
    checks.positive("diameter", diameter_m, "m")
    checks.positive("outlet diameter", outlet_m, "m")
    checks.positive("length", length_m, "m")
    if checks.anywhere(outlet_m > diameter_m):
        raise InputError("outlet diameter: is larger than the chamber's.")
    shallow = outlet_m / length_m >= 0.75
    depth = shallow + (1 - shallow) * (1.33 * outlet_m / length_m) ** (1 / 3)
    return depth * (outlet_m / diameter_m) ** 2
