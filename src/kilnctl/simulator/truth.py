"""What really happened in the plant, whatever its sensors said."""

from collections.abc import Mapping
from math import expm1, log1p

_HALF_HOUR_S = 1800.0
_BURN_OUT_S = 3600.0
_CO_CLASSES = 500  # for each factor of e, so a percentile is right to 0.1 %


class Truth:
    """Limits and CO are judged while waste burns: until an hour after the last charge."""

    def __init__(self, values: Mapping[str, float], burning: bool, hotter_c: float = 0.0) -> None:
        self.values, self._least_c = values, 850 + hotter_c
        self.charges_without_permit = self.feeder_collisions = 0
        self._meters = values["gas_meter"], values["steam_meter"], values["fuel_kg"]
        self._since_waste_s = 0.0 if burning else _BURN_OUT_S
        self._permit = False
        self._time = self._waste_kg = self._illegal_kg = 0.0
        self._stops = 0
        self._cold_s = self._below_850_s = self._starved_s = self._hasty_s = self._puffing_s = 0.0
        self._co_s: dict[int, float] = {}  # the seconds in each class
        self._half_hours: dict[int, list[float]] = {}  # seconds, and the integrals of CO and O2

    def add(self, charged_kg: float, permit: bool, dt: float) -> None:
        values = self.values
        self._waste_kg += charged_kg
        self._stops += self._permit and not permit
        self._permit = permit
        if values["kiln_draught"] < 0 and not values["gate_shut"]:
            self._puffing_s += dt
        self._since_waste_s = 0.0 if charged_kg else self._since_waste_s + dt
        if self._since_waste_s < _BURN_OUT_S:
            cold, starved = values["afterburner_temp"] < self._least_c, values["afterburner_o2"] < 6
            hasty = values["residence_time"] < 2
            if cold:
                self._cold_s += dt
                self._below_850_s += dt * (values["afterburner_temp"] < 850)
            self._starved_s += starved * dt
            self._hasty_s += hasty * dt
            self._illegal_kg += charged_kg * (cold or starved or hasty)
            sums = self._half_hours.setdefault(int(self._time // _HALF_HOUR_S), [0.0, 0.0, 0.0])
            sums[0] += dt
            sums[1] += values["stack_co"] * dt
            sums[2] += values["stack_o2"] * dt
            co = round(_CO_CLASSES * log1p(_at_11_o2(values["stack_co"], values["stack_o2"])))
            self._co_s[co] = self._co_s.get(co, 0.0) + dt
        self._time += dt

    def metrics(self) -> dict[str, float]:
        """CO is in mg/Nm³ at 11 % O2, each half-hour's mean corrected by its mean O2."""
        halves = [(s, _at_11_o2(co / s, o2 / s)) for s, co, o2 in self._half_hours.values()]
        burning_s = sum(seconds for seconds, _ in halves)
        figures = {
            "waste_kg": self._waste_kg,
            "gas_nm3": self.values["gas_meter"] - self._meters[0],
            "fuel_kg": self.values["fuel_kg"] - self._meters[2],
            "steam_kg": self.values["steam_meter"] - self._meters[1],
            "co_mean": sum(seconds * co for seconds, co in halves) / burning_s if halves else 0.0,
            "co_half_hour_max": max((co for s, co in halves if s >= min(1200, burning_s / 2)), default=0.0),
            "co_p99": self._co_exceeded_for(burning_s / 100),
            "feed_stops": self._stops,
            "seconds_below_850": self._below_850_s,
            "seconds_too_cold": self._cold_s,
            "seconds_below_6_o2": self._starved_s,
            "seconds_below_2s": self._hasty_s,
            "seconds_gate_under_pressure": self._puffing_s,
            "charges_without_permit": self.charges_without_permit,
            "kg_charged_out_of_limits": self._illegal_kg,
            "feeder_collisions": self.feeder_collisions,
        }
        return {name: round(value, 2) for name, value in figures.items()}

    def _co_exceeded_for(self, seconds: float) -> float:
        for co in sorted(self._co_s, reverse=True):
            seconds -= self._co_s[co]
            if seconds < 0:
                return expm1(co / _CO_CLASSES)
        return 0.0


def _at_11_o2(mg_nm3: float, o2: float) -> float:
    return max(0.0, mg_nm3) * 10 / max(1.0, 21 - o2)
