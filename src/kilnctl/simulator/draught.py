"""Pressures along the gas path: the exhaust fan against the ducts, the damper, the filter and the leaks."""

from math import sqrt

from kilnctl.simulator.streams import clamp, lagged

RATED_NM3_H = 3500.0  # the flow at which the pressure drops below are given
_FAN_PA = 9000.0  # at full speed and no flow
_FAN_DROOP_PA = 1000.0
_DUCTS_PA = 500.0
_OPEN_DAMPER_PA = 150.0
_SEALS_NM3_H_PA = 5.0
_GATE_NM3_H_PA = 5.0
_EMERGENCY_STACK_PA = 20.0


class Draught:
    def __init__(self, suction_pa: float, size: float) -> None:
        self._size = size
        self.kiln_pa = suction_pa
        self.fan_pa = 0.0
        self.false_air_nm3_h = 0.0  # negative when the kiln puffs out

    def step(
        self, made_nm3_h: float, fan: float, damper: float, filter_pa: float, gate: float, dt: float
    ) -> None:
        """Finds the suction at which the fan moves the gas that is made, and the air that leaks in."""
        made_nm3_h /= self._size  # as on the reference plant
        leak = _SEALS_NM3_H_PA + _GATE_NM3_H_PA * gate
        path = _FAN_DROOP_PA + _DUCTS_PA + filter_pa + _OPEN_DAMPER_PA / max(damper, 0.05) ** 2
        resistance = path / RATED_NM3_H**2
        head = _FAN_PA * fan * fan
        # head = resistance · flow² + suction, where flow = made + leak · suction
        flow = (sqrt(1 / leak**2 + 4 * resistance * (head + made_nm3_h / leak)) - 1 / leak) / (2 * resistance)
        self.kiln_pa = lagged(self.kiln_pa, (flow - made_nm3_h) / leak, 1.5, dt)
        self.fan_pa = max(0.0, head - _FAN_DROOP_PA * (flow / RATED_NM3_H) ** 2)
        self.false_air_nm3_h = leak * self.kiln_pa * self._size

    def vent(self, temp_c: float, dt: float) -> None:
        """With the emergency stack open there is only the pull of the hot gas in it."""
        self.kiln_pa = lagged(self.kiln_pa, _EMERGENCY_STACK_PA * clamp(temp_c / 900), 1.5, dt)
        self.fan_pa = 0.0
        self.false_air_nm3_h = _SEALS_NM3_H_PA * self.kiln_pa * self._size
