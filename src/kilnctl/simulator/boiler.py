"""The waste-heat boiler, and the works that take its steam."""

from math import exp
from random import Random

from kilnctl.simulator.streams import AMBIENT_C, NM3_H, Stream, clamp, enthalpy, lagged

FEEDWATER_C = 105.0
FEEDWATER_KG_H = 3500.0
WATER_KJ_KG_K = 4.3
STEAM_KJ_KG = 2780.0
_VENT_KG_H = 2500.0  # at 10 bar
_HEADER_BAR = 9.0  # other boilers hold the header here, so nothing is delivered below it
_SAFETY_VALVE_BAR = 13.0
_STEEL_KJ_K = 4000.0
_EMPTY_KG, _KG_PER_PERCENT = 3000.0, 30.0
_TRANSFER_UNITS = 2.25  # when clean, at 3300 Nm³/h
FOULING_PER_KG = 0.2 / 500_000  # a fifth more resistance after a month's waste
_SHELL_KW_K = 0.04


def leaving_c(gas: Stream, inlet_c: float, water_c: float, fouling: float, size: float) -> float:
    """The gas's temperature after a boiler's tubes."""
    units = _TRANSFER_UNITS / (1 + fouling) * (3300 / max(sum(gas) * NM3_H / size, 100.0)) ** 0.3
    return water_c + (inlet_c - water_c) * exp(-units)


class Demand:
    """kg/h that the works ask for. It wanders about its mean until a change sets it."""

    def __init__(self, mean_kg_h: float, variation: float, seed: int) -> None:
        self.fixed_kg_h: float | None = None
        self._mean = self._wanted = self.kg_h = mean_kg_h
        self._spread = 0.19 * mean_kg_h * variation
        self._random = Random(f"steam {seed}")
        self._next_s = 0.0

    def step(self, dt: float) -> None:
        self._next_s -= dt
        if self._next_s <= 0:
            self._next_s += 600
            self._wanted = max(0.72 * self._mean, self._random.gauss(self._mean, self._spread))
        self.kg_h = lagged(self.kg_h, self._wanted if self.fixed_kg_h is None else self.fixed_kg_h, 30, dt)


class Boiler:
    def __init__(self, hot: bool, fouling_rate: float, size: float) -> None:
        self._size, self._fouling_per_kg = size, FOULING_PER_KG * fouling_rate / size
        self.water_kg = (_EMPTY_KG + 50 * _KG_PER_PERCENT) * size
        self.water_c = self.outlet_c = 182.5 if hot else AMBIENT_C
        self.stored_kj = (self.water_kg * WATER_KJ_KG_K + _STEEL_KJ_K * size) * self.water_c
        self.pressure_bar = self.steam_kg_s = self.feed_kg_s = self.export_kg_h = 0.0
        self.loss_kw = self.fouling = 0.0

    def foul(self, waste_kg: float) -> None:
        self.fouling += waste_kg * self._fouling_per_kg

    def step(
        self, gas: Stream, inlet_c: float, demand_kg_h: float, vent: float, feed: float, dt: float
    ) -> float:
        """Returns the kW taken from the gas."""
        size = self._size
        self.outlet_c = leaving_c(gas, inlet_c, self.water_c, self.fouling, size)
        taken = enthalpy(gas, inlet_c) - enthalpy(gas, self.outlet_c)

        # The pressure gives out with the last of the water, however hot the steel.
        saturation_bar = 1.013 * (self.water_c / 100) ** 3.91 - 1.013
        bar = clamp(saturation_bar, 0.0, _SAFETY_VALVE_BAR + 1) * clamp(self.water_kg / size / 500)
        self.pressure_bar = bar
        self.export_kg_h = demand_kg_h * clamp(bar - _HEADER_BAR)
        vented, blown_off = _VENT_KG_H * size * vent * bar / 10, 6000 * size * clamp(bar - _SAFETY_VALVE_BAR)
        self.steam_kg_s = (self.export_kg_h + vented + blown_off) / 3600
        self.feed_kg_s = FEEDWATER_KG_H * size / 3600 * feed * clamp((110 - self.level) / 10)
        self.loss_kw = _SHELL_KW_K * size * (self.water_c - AMBIENT_C)
        self.water_kg += (self.feed_kg_s - self.steam_kg_s) * dt
        self.stored_kj += (taken - self.exported_kw) * dt
        self.water_c = self.stored_kj / (self.water_kg * WATER_KJ_KG_K + _STEEL_KJ_K * size)
        return taken

    @property
    def exported_kw(self) -> float:
        return self.steam_kg_s * STEAM_KJ_KG - self.feed_kg_s * WATER_KJ_KG_K * FEEDWATER_C + self.loss_kw

    @property
    def level(self) -> float:
        """Per cent of the gauge glass."""
        return (self.water_kg / self._size - _EMPTY_KG) / _KG_PER_PERCENT
