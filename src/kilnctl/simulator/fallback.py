"""The PLC's own simple loops and feeder, which run whatever kilnctl does not."""

from collections.abc import Mapping

from kilnctl.config.model import Config
from kilnctl.simulator.equipment import BURNERS, OUTPUTS, Equipment
from kilnctl.simulator.streams import clamp

BURN_OUT_S = 3600.0
TURN_S, REST_S = 40.0, 300.0
CHARGE_EVERY_S = 240.0

Loop = tuple[str, float, float, float, float, float]
# Output: measurement, setpoint, gain (% for each unit above the setpoint), integral time, low, high.
LOOPS: dict[str, Loop] = {
    "exhaust_fan_demand": ("kiln_draught", 50.0, -0.05, 4.0, 10.0, 100.0),
    "primary_air_valve": ("kiln_temp", 900.0, 0.05, 200.0, 25.0, 60.0),
    "secondary_air_valve_1": ("afterburner_o2", 8.8, -4.0, 20.0, 10.0, 100.0),
    "kiln_burner_rate": ("kiln_temp", 760.0, -0.5, 60.0, 0.0, 100.0),
    "afterburner_burner_rate": ("afterburner_temp", 880.0, -0.6, 40.0, 0.0, 100.0),
    "cooling_air_fan": ("boiler_inlet_temp", 870.0, 0.1, 40.0, 0.0, 100.0),
    "steam_vent_valve": ("steam_pressure", 10.5, 40.0, 120.0, 0.0, 100.0),
    "feedwater_valve": ("boiler_level", 50.0, -4.0, 400.0, 0.0, 100.0),
}
FIXED = {"exhaust_damper": 60.0, "urea_rate": 50.0, "sorbent_rate": 50.0}
NEED_THE_FANS = (*list(LOOPS)[:6], "urea_rate", "sorbent_rate")
_AT_REST = dict.fromkeys(OUTPUTS, 0.0) | FIXED


def loops_of(config: Config) -> dict[str, Loop]:
    """With this site's outputs and its legal temperature. An on/off burner has one too, for its setpoint."""
    loops, equipment, tunings = dict(LOOPS), Equipment(config), config.control.loops

    def aim_at_least(name: str, setpoint: float) -> None:
        measured, usual, gain, integral_s, low, high = loops[name]
        loops[name] = (measured, max(usual, setpoint), gain, integral_s, low, high)

    aim_at_least("afterburner_burner_rate", LOOPS["afterburner_burner_rate"][1] + equipment.hotter_c)
    if equipment.on_off:  # they swing the plant, so it needs the wider margins that the site has chosen
        aim_at_least("afterburner_burner_rate", tunings["afterburner_burner"].setpoint)
        aim_at_least("secondary_air_valve_1", tunings["oxygen"].setpoint)
        aim_at_least("exhaust_fan_demand", tunings["draught"].setpoint)
    cooler = tunings["hot_water"]
    loops["hot_water_cooler"] = (
        "hot_water_supply_temp",
        cooler.setpoint,
        cooler.gain,
        cooler.integral,
        0,
        100,
    )
    if equipment.fixed_fan:
        loops["exhaust_damper"] = loops["exhaust_fan_demand"]
    return loops


class Fallback:
    """Its loops move each output from where it stands, so taking over causes no bump."""

    def __init__(self, config: Config, equipment: Equipment, feed_kg_h: float, firing: bool) -> None:
        self.feed_kg_h = feed_kg_h
        self.firing = firing
        self._equipment, self._rules, self._control = equipment, config.sequence, config.control
        run = {*equipment.outputs, "cooling_air_fan", *(f"{burner}_rate" for burner in BURNERS)}
        self._loops = {name: loop for name, loop in loops_of(config).items() if name in run}
        self._purged_s = 0.0
        self._errors: dict[str, float] = {}
        self._drum_s = 0.0
        self._owed_kg = 0.0
        self._since_waste_s = 0.0 if firing else BURN_OUT_S
        self._stroke = "wait"

    def watch(self, values: Mapping[str, float], in_charge: bool, dt: float) -> None:
        """It keeps the plant hot if it was being fired, or waste was burning, when it took over."""
        self._since_waste_s = 0.0 if values["feeder_running"] else self._since_waste_s + dt
        if not in_charge:
            self.firing = bool(values["afterburner_burner_flame"]) or self._since_waste_s < BURN_OUT_S

    def rest(self) -> None:
        self._errors.clear()
        self._purged_s = 0.0
        self._stroke = "wait"

    def demands(
        self, values: Mapping[str, float], now: Mapping[str, float], permit: bool, dt: float
    ) -> dict[str, float]:
        out, equipment, band = _AT_REST.copy(), self._equipment, self._control.switching_band
        for name, (measurement, setpoint, gain, integral_s, low, high) in self._loops.items():
            error = values[measurement] - setpoint
            move = gain * (error - self._errors.get(name, error) + error * dt / integral_s)
            self._errors[name] = error
            if now[name] <= 0 and gain * error < 0:
                move = 0.0  # shut, and on the safe side of its setpoint
            out[name] = clamp(now[name] + move, low, high)
        fans = self.firing or values["afterburner_temp"] > 250
        if not fans:
            out |= dict.fromkeys(NEED_THE_FANS, 0.0)
        out["secondary_air_valve_2"] = out["secondary_air_valve_1"]
        out["exhaust_fan_run"] = out["air_fan_run"] = float(fans)
        firing = self._may_light(values, now, dt) and self.firing
        for burner in BURNERS:
            above = self._errors[burner + "_rate"]
            if burner in equipment.on_off:
                wanted = above < (band if now[burner + "_run"] else 0.0)
            else:
                wanted = above < 10 or bool(
                    now[burner + "_run"] and (above < 35 or out[burner + "_rate"] > 0)
                )
            out[burner + "_run"] = float(firing and wanted)
            out[burner + "_rate"] *= out[burner + "_run"]
        self._drum_s = (self._drum_s + dt) % (TURN_S + REST_S)
        out["drum_run"] = float(fans and self._drum_s >= REST_S and equipment.drum)
        out["drum_speed_demand"] = out["drum_run"] * self._control.drum_speed
        if equipment.cooling_switched:
            above = self._errors["cooling_air_fan"]
            out["cooling_air_fan_run"] = float(
                fans and above > (-band if now["cooling_air_fan_run"] else 0.0)
            )
        out["filter_pulse"] = float(values["filter_dp"] > (700 if now["filter_pulse"] else 1100))
        out["screw_speed"] = (
            100 * self.feed_kg_h / equipment.screw_kg_h if permit and equipment.screw else 0.0
        )
        self._charge(values, permit and not equipment.screw, dt)
        out["weigher_fill"] = float(self._stroke == "weigh" and equipment.weighs)
        out["gate_open_request"] = float(self._stroke == "push" or not values["ram_home"])
        out["ram_forward_request"] = float(self._stroke == "push" and values["gate_open"])
        return out

    def _may_light(self, values: Mapping[str, float], now: Mapping[str, float], dt: float) -> bool:
        """Beside a flame, in a chamber hot enough to ignite gas, or after a purge that nothing broke."""
        lit = bool(values["kiln_burner_flame"] or values["afterburner_burner_flame"])
        swept = values["exhaust_fan_running"] and values["air_fan_running"] and now["primary_air_valve"] > 0
        self._purged_s = self._purged_s + dt if swept and not lit else 0.0
        return lit or values["afterburner_temp"] >= self._rules.hot or self._purged_s >= self._rules.purge

    def _charge(self, values: Mapping[str, float], permit: bool, dt: float) -> None:
        if not permit:
            self._stroke = "wait"
            return
        equipment = self._equipment
        size_kg = self.feed_kg_h * CHARGE_EVERY_S / 3600 if equipment.weighs else equipment.charge_kg
        self._owed_kg += self.feed_kg_h * dt / 3600
        if self._stroke == "wait" and self._owed_kg > 0 and values["gate_shut"]:
            self._stroke = "weigh"
        elif self._stroke == "weigh" and values["charge_weight"] >= size_kg:
            self._stroke = "push"
            self._owed_kg = min(self._owed_kg, size_kg) - values["charge_weight"]
        elif self._stroke == "push" and values["ram_forward"]:
            self._stroke = "wait"
