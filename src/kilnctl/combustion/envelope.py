"""The balance over a grid: where the plant may run, and how much it can burn."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kilnctl.combustion import checks
from kilnctl.combustion.balance import LEGAL_TEMP_C, Balance, balance, check_least_temperature
from kilnctl.combustion.checks import Number
from kilnctl.combustion.fuel import Waste
from kilnctl.combustion.gases import check_temperature
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.units import NM3_PER_KMOL

MOST_CASES = 500_000
AXES = ("feed_kg_h", "moisture_percent", "o2_percent", "loss_kw")


class Zone(IntEnum):
    """The numbers are stored in the history, so they never change."""

    WITHOUT_GAS = 0
    NEEDS_GAS = 1
    TOO_HOT = 2
    TOO_FAST = 3
    TOO_LITTLE_HEAT = 4


@dataclass(frozen=True)
class Bounds:
    """What a plant must stay within."""

    volume_m3: float = 8.4
    least_temp_c: float = LEGAL_TEMP_C
    most_temp_c: float = 1200.0
    least_residence_s: float = 2.0
    least_enthalpy_kw: float = 800.0

    def __post_init__(self) -> None:
        check_least_temperature(self.least_temp_c)
        check_temperature("highest temperature", self.most_temp_c)
        if self.least_temp_c >= self.most_temp_c:
            raise InputError(f"least temperature: should be below the highest, {self.most_temp_c:g} °C.")
        checks.positive("volume", self.volume_m3, "m³")
        checks.within("least residence time", self.least_residence_s, 0.1, 60, "s")
        checks.amount("least flue gas enthalpy", self.least_enthalpy_kw, "kW")

    def zone(
        self, temp_c: Number, residence_s: Number, enthalpy_kw: Number, needs_gas: Number
    ) -> NDArray[np.uint8]:
        """Where several zones hold, the graver one: too hot, too fast, too little heat, needs gas."""
        zones = np.where(needs_gas, np.uint8(Zone.NEEDS_GAS), np.uint8(Zone.WITHOUT_GAS))
        zones[enthalpy_kw < self.least_enthalpy_kw] = Zone.TOO_LITTLE_HEAT
        zones[residence_s < self.least_residence_s] = Zone.TOO_FAST
        zones[temp_c > self.most_temp_c] = Zone.TOO_HOT
        return zones


REFERENCE_BOUNDS = Bounds()


@dataclass(frozen=True)
class Fit:
    """Flue gas enthalpy in kW = constant + the sum of each slope times its variable."""

    constant_kw: float
    slopes: Mapping[str, float]
    r_squared: float
    cases: int


@dataclass(frozen=True)
class Envelope:
    """`zones` and the balance's results are indexed by feed, moisture, O2 and loss, as `axes` lists them."""

    axes: Mapping[str, NDArray[np.float64]]
    balance: Balance
    zones: NDArray[np.uint8]
    bounds: Bounds

    def column(self, axis: str) -> NDArray[np.float64]:
        """The value of one of `axes` in every case."""
        return np.broadcast_to(np.ix_(*self.axes.values())[AXES.index(axis)], self.zones.shape)

    def fit(self, *axes: str, gas: bool | None = None) -> Fit | None:
        """Least squares over all cases, or those with or without gas. None if they are too few."""
        chosen = np.full(self.zones.shape, True) if gas is None else (self.balance.gas_nm3_h > 0) == gas
        enthalpy = self.balance.flue_enthalpy_kw[chosen]
        if not enthalpy.size or np.ptp(enthalpy) == 0:
            return None
        varied = {axis: values for axis in axes if np.ptp(values := self.column(axis)[chosen]) > 0}
        design = np.column_stack([np.ones(enthalpy.size), *varied.values()])
        terms, _, rank, _ = np.linalg.lstsq(design, enthalpy)
        if not varied or rank <= len(varied):
            return None
        r_squared = 1 - np.var(enthalpy - design @ terms) / np.var(enthalpy)
        slopes = dict(zip(varied, terms[1:].tolist(), strict=True))
        return Fit(float(terms[0]), slopes, float(r_squared), enthalpy.size)


def _solve(waste: Waste, *case: Any, air_temp_c: Number, bounds: Bounds, evaporation: bool) -> Balance:
    feed, moisture, o2, loss = case
    lhv = None if evaporation else waste.lhv(0.0) * (1 - moisture / 100)
    return balance(
        waste, feed, moisture, o2, loss,
        lhv_mj_kg=lhv, air_temp_c=air_temp_c, volume_m3=bounds.volume_m3, least_temp_c=bounds.least_temp_c,
    )  # fmt: skip


def envelope(
    waste: Waste,
    feed_kg_h: ArrayLike,
    moisture_percent: ArrayLike,
    o2_percent: ArrayLike,
    loss_kw: ArrayLike,
    *,
    air_temp_c: float = 25.0,
    bounds: Bounds = REFERENCE_BOUNDS,
    evaporation: bool = True,
) -> Envelope:
    """The balance for every combination of the four axes, each a number or a list.

    Without `evaporation` the LHV is the dry matter's times its share, as some papers take it.
    """
    axes = [np.ravel(np.asarray(axis, float)) for axis in (feed_kg_h, moisture_percent, o2_percent, loss_kw)]
    if (cases := prod(axis.size for axis in axes)) > MOST_CASES:
        raise InputError(f"the grid has {cases:,} cases, and {MOST_CASES:,} is the most. Take larger steps.")
    solved = _solve(waste, *np.ix_(*axes), air_temp_c=air_temp_c, bounds=bounds, evaporation=evaporation)
    zones = bounds.zone(solved.flue_temp_c, solved.residence_s, solved.flue_enthalpy_kw, solved.gas_nm3_h > 0)
    return Envelope(dict(zip(AXES, axes, strict=True)), solved, zones, bounds)


def largest_feed(
    waste: Waste,
    moisture_percent: Number,
    o2_percent: Number,
    loss_kw: Number,
    *,
    air_temp_c: Number = 25.0,
    bounds: Bounds = REFERENCE_BOUNDS,
    evaporation: bool = True,
) -> Number:
    """kg/h at which the residence time or the highest temperature is reached; 0 if no feed keeps both."""
    checks.moisture(moisture_percent)
    checks.oxygen(o2_percent)
    # Temperature and volume both rise with the feed, so bisect. Even at 0 °C this much would be too fast.
    per_kg = waste.flue_gas(moisture_percent / 100, o2_percent / 100).kmol * NM3_PER_KMOL
    step = 3600 * bounds.volume_m3 / bounds.least_residence_s / per_kg
    feed: Number = 0.0
    for _ in range(22):
        step = step / 2
        case = (feed + step, moisture_percent, o2_percent, loss_kw)
        got = _solve(waste, *case, air_temp_c=air_temp_c, bounds=bounds, evaporation=evaporation)
        fits = (got.residence_s >= bounds.least_residence_s) & (got.flue_temp_c <= bounds.most_temp_c)
        feed = feed + step * fits
    return feed
