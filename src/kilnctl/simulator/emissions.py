"""Pollutants, and the urea, sorbent and bag filter that remove them.

They are traces: each follows the fire by a correlation and takes no part in the mass and energy balances.
Flows are those of a plant of the reference's size.
"""

from math import exp, sqrt

from kilnctl.combustion.fuel import Waste
from kilnctl.simulator.streams import clamp, lagged

_RATED_FUEL_KG_S = 0.0557  # the combustible matter of 700 kg/h of pork bones
_RATED_DRY_NM3_H = 2100.0
_CLEAN_FILTER_PA = 500.0
_PLUME_O2 = 18.0  # points of O2 that the gas around a plume lacks, for a plume as large as the fire
_AMPLE_O2, _MOST_QUENCHED = 9.0, 25.0  # beyond this O2, streaks of cold air put flames out; mg/Nm³
_SULPHUR_RELEASED = 0.4  # the lime in the ash keeps the rest


class Emissions:
    def __init__(self, waste: Waste, hot: bool) -> None:
        self._combustible = 1 - waste.ash
        self.sulphur, self.chlorine = waste.sulphur, waste.chlorine  # fractions of the dry matter
        self._cake_pa = 300.0
        self._blinded_pa = 0.0
        self._sorbent = 0.5 if hot else 0.0
        self._load = 0.0
        self.mg_h = dict.fromkeys(("co", "toc", "nox", "so2", "hcl", "hf", "dust"), 0.0)

    def burn(
        self,
        fuel_kg_s: float,
        unburnt_kg_s: float,
        temp_c: float,
        o2: float,
        plume: float,
        residence_s: float,
        urea: float,
    ) -> None:
        """What leaves the afterburner. `plume` is the share of the fuel that comes ill mixed."""
        load = self._load = fuel_kg_s / _RATED_FUEL_KG_S
        haste = 2.4 / clamp(residence_s, 0.5, 6.0)
        too_cold = 8 * exp(min(6.0, (900 - temp_c) / 60)) * haste * haste
        starved = 90 * exp(min(5.0, (6 - o2 + _PLUME_O2 * plume) / 0.9)) * haste
        excess = max(0.0, o2 - _AMPLE_O2) ** 2
        quenched = _MOST_QUENCHED * excess / (excess + 6)
        co = (too_cold + starved + quenched) * load * _RATED_DRY_NM3_H + unburnt_kg_s * 3600 * 0.5e6
        window = exp(-(((temp_c - 950) / 200) ** 2))
        reduced = 0.8 * window * (1 - exp(-3 * urea / max(load, 0.1)))
        nox = 330 * load * exp((min(temp_c, 1400) - 913) / 400) * sqrt(o2 / 8.5) * (1 - reduced)
        self.mg_h["co"] = co
        self.mg_h["toc"] = co / 30 + load * _RATED_DRY_NM3_H
        self.mg_h["nox"] = nox * _RATED_DRY_NM3_H

    def clean(self, sorbent: float, pulsing: bool, filter_fault: str | None, dt: float) -> None:
        """Acid gases meet the sorbent in the cake on the bags."""
        load, mg_h = self._load, self.mg_h
        self._sorbent = lagged(self._sorbent, sorbent, 90.0, dt)
        self._cake_pa += (0.2 * load + 0.1 * sorbent) * dt
        if pulsing:
            self._cake_pa = lagged(self._cake_pa, 0.0, 30.0, dt)
        self._blinded_pa = lagged(self._blinded_pa, 6000.0 if filter_fault == "blocked" else 0.0, 300.0, dt)
        dose = self._sorbent / max(load, 0.1)
        dry_mg_h = load * _RATED_FUEL_KG_S / self._combustible * 3.6e9
        halides = exp(-7 * dose)
        mg_h["so2"] = dry_mg_h * self.sulphur * 2.0 * _SULPHUR_RELEASED * exp(-4 * dose)
        mg_h["hcl"] = dry_mg_h * self.chlorine * 1.03 * halides
        mg_h["hf"] = dry_mg_h * 2.5e-5 * halides
        mg_h["dust"] = (
            load * _RATED_DRY_NM3_H * (120.0 if filter_fault == "torn" else 6.0 if pulsing else 3.0)
        )

    @property
    def filter_pa(self) -> float:
        """The filter's pressure drop at the rated flow."""
        return _CLEAN_FILTER_PA + self._cake_pa + self._blinded_pa
