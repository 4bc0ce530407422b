"""A hot-water boiler, with its pump, its cooler and the network that takes its heat."""

from kilnctl.simulator.boiler import FOULING_PER_KG, STEAM_KJ_KG, WATER_KJ_KG_K, leaving_c
from kilnctl.simulator.streams import AMBIENT_C, Stream, clamp, enthalpy, lagged

_WATER_AND_STEEL_KJ_K = 25_000.0
_PUMP_M3_H = 50.0
_NETWORK_C = 70.0  # other boilers hold the network here, so nothing is delivered below it
_COOLER_KW_K = 25.0
_RELIEF_C, _RELIEF_KW_K = 135.0, 600.0  # the safety valve lets it boil, and make-up water replaces the steam
_SHELL_KW_K = 0.04
_KJ_KG_OF_DEMAND = STEAM_KJ_KG - 105 * WATER_KJ_KG_K


class HotWaterBoiler:
    def __init__(self, hot: bool, fouling_rate: float, size: float) -> None:
        self._size, self._fouling_per_kg = size, FOULING_PER_KG * fouling_rate / size
        self._capacity_kj_k = _WATER_AND_STEEL_KJ_K * size
        self.supply_c = self.return_c = self.outlet_c = 80.0 if hot else AMBIENT_C
        self._pumping = 1.0
        self.exported_kw = self.fouling = 0.0

    def foul(self, waste_kg: float) -> None:
        self.fouling += waste_kg * self._fouling_per_kg

    def step(
        self, gas: Stream, inlet_c: float, demand_kg_h: float, cooler: float, pumping: bool, dt: float
    ) -> float:
        """Returns the kW taken from the gas. The network asks for the heat of `demand_kg_h` of steam."""
        size, water_c = self._size, self.supply_c
        self.outlet_c = leaving_c(gas, inlet_c, water_c, self.fouling, size)
        taken = enthalpy(gas, inlet_c) - enthalpy(gas, self.outlet_c)
        self._pumping = lagged(self._pumping, pumping, 2.0, dt)
        delivered = demand_kg_h / 3600 * _KJ_KG_OF_DEMAND * clamp((water_c - _NETWORK_C) / 10)
        carried = delivered + _COOLER_KW_K * size * cooler * (water_c - AMBIENT_C)
        self.return_c = max(AMBIENT_C, water_c - carried / (_PUMP_M3_H * size / 3.6 * WATER_KJ_KG_K))
        lost = _SHELL_KW_K * (water_c - AMBIENT_C) + _RELIEF_KW_K * max(0.0, water_c - _RELIEF_C)
        self.exported_kw = carried * self._pumping + lost * size
        self.supply_c += (taken - self.exported_kw) * dt / self._capacity_kj_k
        return taken

    @property
    def stored_kj(self) -> float:
        return self._capacity_kj_k * self.supply_c

    @property
    def flow_m3_h(self) -> float:
        return _PUMP_M3_H * self._size * self._pumping

    @property
    def pressure_bar(self) -> float:
        """The expansion vessel's, which rises as the water swells."""
        return 1.5 + 0.012 * (self.supply_c - AMBIENT_C)
