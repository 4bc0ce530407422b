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
_FOULING_PER_KG = 0.2 / 500_000  # a fifth more resistance after a month's waste
_SHELL_KW_K = 0.04


class Demand:
    """kg/h that the works ask for. It wanders about its mean until a change sets it."""

    def __init__(self, mean_kg_h: float, variation: float, seed: int) -> None:
        self.fixed_kg_h: float | None = None
        self._mean = self._wanted = self._kg_h = mean_kg_h
        self._spread = 0.19 * mean_kg_h * variation
        self._random = Random(f"steam {seed}")
        self._next_s = 0.0

    def step(self, dt: float) -> float:
        self._next_s -= dt
        if self._next_s <= 0:
            self._next_s += 600
            self._wanted = max(0.72 * self._mean, self._random.gauss(self._mean, self._spread))
        self._kg_h = lagged(self._kg_h, self._wanted if self.fixed_kg_h is None else self.fixed_kg_h, 30, dt)
        return self._kg_h


class Boiler:
    def __init__(self, hot: bool, fouling_rate: float) -> None:
        self._fouling_per_kg = _FOULING_PER_KG * fouling_rate
        self.water_kg = _EMPTY_KG + 50 * _KG_PER_PERCENT
        self.water_c = self.outlet_c = 182.5 if hot else AMBIENT_C
        self.stored_kj = (self.water_kg * WATER_KJ_KG_K + _STEEL_KJ_K) * self.water_c
        self.pressure_bar = self.steam_kg_s = self.feed_kg_s = self.export_kg_h = 0.0
        self.loss_kw = self.fouling = 0.0

    def foul(self, waste_kg: float) -> None:
        self.fouling += waste_kg * self._fouling_per_kg

    def step(
        self, gas: Stream, inlet_c: float, demand_kg_h: float, vent: float, feed: float, dt: float
    ) -> float:
        """Returns the kW taken from the gas."""
        units = _TRANSFER_UNITS / (1 + self.fouling) * (3300 / max(sum(gas) * NM3_H, 100.0)) ** 0.3
        self.outlet_c = self.water_c + (inlet_c - self.water_c) * exp(-units)
        taken = enthalpy(gas, inlet_c) - enthalpy(gas, self.outlet_c)

        # The pressure gives out with the last of the water, however hot the steel.
        saturation_bar = 1.013 * (self.water_c / 100) ** 3.91 - 1.013
        bar = clamp(saturation_bar, 0.0, _SAFETY_VALVE_BAR + 1) * clamp(self.water_kg / 500)
        self.pressure_bar = bar
        self.export_kg_h = demand_kg_h * clamp(bar - _HEADER_BAR)
        steam = self.export_kg_h + _VENT_KG_H * vent * bar / 10 + 6000 * clamp(bar - _SAFETY_VALVE_BAR)
        self.steam_kg_s = steam / 3600
        self.feed_kg_s = FEEDWATER_KG_H / 3600 * feed * clamp((110 - self.level) / 10)
        self.loss_kw = _SHELL_KW_K * (self.water_c - AMBIENT_C)
        self.water_kg += (self.feed_kg_s - self.steam_kg_s) * dt
        self.stored_kj += (taken - self.exported_kw) * dt
        self.water_c = self.stored_kj / (self.water_kg * WATER_KJ_KG_K + _STEEL_KJ_K)
        return taken

    @property
    def exported_kw(self) -> float:
        return self.steam_kg_s * STEAM_KJ_KG - self.feed_kg_s * WATER_KJ_KG_K * FEEDWATER_C + self.loss_kw

    @property
    def level(self) -> float:
        """Per cent of the gauge glass."""
        return (self.water_kg - _EMPTY_KG) / _KG_PER_PERCENT
