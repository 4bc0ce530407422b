"""The signal names that mean something to kilnctl, grouped by the equipment they belong to.

A site has a piece of equipment when it declares that equipment's signals. Any other name is recorded
and trended, and nothing more.
"""

from dataclasses import dataclass, replace
from typing import Literal

from kilnctl.vocabulary.messages import say

Kind = Literal["analog", "pollutant", "meter", "contact", "counter"]
_NEARLY = 1 - 1e-6  # scaling and float32 round full scale a little


@dataclass(frozen=True)
class Definition:
    label: str
    unit: str = ""  # the standard unit: whatever the device sends, control and records use this one
    range: tuple[float, float] = (0, 1)  # on the reference plant
    decimals: int = 0  # kept in the record
    kind: Kind = "contact"
    direction: Literal["in", "out"] = "in"
    molar_mass: float | None = None  # kg/kmol, for an analyser that reads ppm
    optional: bool = False  # its equipment works without it

    @property
    def good_range(self) -> tuple[float, float]:
        """Many analysers stop at full scale, so a pollutant that reads it may be any higher."""
        low, high = self.range
        return low, high * _NEARLY if self.kind == "pollutant" else high

    other_units: tuple[str, ...] = ()  # no straight line leads from these to `unit`, so a record keeps them
    wet: bool = False  # of a site's O2 probe: it measures in wet gas
    reference: bool = True  # the reference plant has it

    @property
    def off(self) -> float:
        """For an output: 0, or the nearest to it in its range."""
        return float(min(max(0, self.range[0]), self.range[1]))


def _analog(label: str, unit: str, low: float, high: float, decimals: int = 0) -> Definition:
    return Definition(label, unit, (low, high), decimals, "analog")


def _pollutant(label: str, high: float, molar_mass: float | None, decimals: int = 1) -> Definition:
    return Definition(label, "mg/Nm³", (0, high), decimals, "pollutant", molar_mass=molar_mass, optional=True)


def _meter(label: str, unit: str, decimals: int) -> Definition:
    return Definition(label, unit, (0, 1_000_000), decimals, "meter", optional=True)


def _demand(label: str) -> Definition:
    return Definition(label, "%", (0, 100), 1, "analog", "out")


def _request(label: str) -> Definition:
    return Definition(label, direction="out")


def _optional(definition: Definition) -> Definition:
    return replace(definition, optional=True)


def _gas_flow(label: str, high: float) -> Definition:
    return replace(_analog(label, "Nm³/h", 0, high), other_units=("m³/h", "m/s"))


def _elsewhere(definition: Definition, *other_units: str) -> Definition:
    """Optional, and of other plants than the reference."""
    return replace(definition, optional=True, reference=False, other_units=other_units)


def _feedback(label: str) -> Definition:
    return _optional(_analog(label, "%", 0, 100, 1))


EQUIPMENT: dict[str, dict[str, Definition]] = {
    "afterburner": {
        "afterburner_temp_a": _analog(say("Afterburner temperature A"), "°C", -20, 1400, 1),
        "afterburner_temp_b": _optional(_analog(say("Afterburner temperature B"), "°C", -20, 1400, 1)),
        "afterburner_temp_c": _optional(_analog(say("Afterburner temperature C"), "°C", -20, 1400, 1)),
        "afterburner_o2": _analog(say("Afterburner O2"), "%", 0, 25, 2),
        "flue_flow": _gas_flow(say("Flue gas flow"), 10_000),
        "afterburner_shell_temp": _optional(_analog(say("Afterburner shell temperature"), "°C", -40, 400)),
        "afterburner_o2_b": _elsewhere(_analog(say("Afterburner O2 B"), "%", 0, 25, 2)),
        "afterburner_o2_c": _elsewhere(_analog(say("Afterburner O2 C"), "%", 0, 25, 2)),
    },
    "analyser": {
        "stack_co": replace(_pollutant(say("Stack CO"), 1000, 28.010), optional=False),
        "stack_o2": _analog(say("Stack O2"), "%", 0, 25, 2),
        "stack_nox": _pollutant(say("Stack NOx"), 1000, 46.006),
        "stack_so2": _pollutant(say("Stack SO2"), 600, 64.064),
        "stack_hcl": _pollutant(say("Stack HCl"), 200, 36.461),
        "stack_hf": _pollutant(say("Stack HF"), 20, 20.006, 2),
        "stack_toc": _pollutant(say("Stack TOC"), 100, 12.011),
        "stack_dust": _pollutant(say("Stack dust"), 300, None),
        "stack_h2o": _optional(_analog(say("Stack water vapour"), "%", 0, 60, 1)),
        "stack_temp": _optional(_analog(say("Stack temperature"), "°C", -40, 500)),
        "stack_pressure": _optional(_analog(say("Stack pressure, absolute"), "kPa", 80, 120, 1)),
        "stack_flow": _optional(_gas_flow(say("Stack flow"), 12_000)),
        "analyser_fault": _optional(Definition(say("Analyser fault"))),
        "analyser_calibrating": _optional(Definition(say("Analyser calibrating"))),
    },
    "plc": {
        "plc_counter": Definition(say("PLC cycle counter"), range=(0, 65535), kind="counter"),
        "heartbeat": Definition(
            say("Heartbeat: the counter's echo"), range=(0, 65535), kind="counter", direction="out"
        ),
        "charge_permit": _request(say("Permit to charge")),
        "feeder_running": Definition(say("Feeder running")),
        "permit_active": _optional(Definition(say("The PLC's own view of the permit"))),
        "emergency_stop_ok": _optional(Definition(say("Emergency stop not pressed"))),
        "bypass_open": _optional(Definition(say("Emergency stack open"))),
    },
    "handover": {
        "control_request": _request(say("Request for the loops")),
        "control_granted": Definition(say("Loops granted by the PLC")),
    },
    "horn": {"horn": _request(say("Sound the horn"))},
    "kiln": {
        "kiln_temp": _analog(say("Kiln temperature"), "°C", -20, 1400, 1),
        "kiln_lining_temp": _optional(_analog(say("Kiln lining temperature"), "°C", -20, 1400)),
        "kiln_shell_temp": _optional(_analog(say("Kiln shell temperature"), "°C", -40, 400)),
    },
    "drum": {
        "drum_run": _request(say("Turn the drum")),
        "drum_turning": Definition(say("Drum turning")),
        "drum_speed_demand": _elsewhere(_demand(say("Drum speed, demand"))),
    },
    "ram": {
        "weigher_fill": _optional(_request(say("Fill the weigher"))),
        "charge_weight": _optional(_analog(say("Weight on the weigher"), "kg", 0, 500, 1)),
        "gate_open_request": _request(say("Open the gate")),
        "gate_open": Definition(say("Gate open")),
        "gate_shut": Definition(say("Gate shut")),
        "ram_forward_request": _request(say("Push the ram")),
        "ram_forward": Definition(say("Ram forward")),
        "ram_home": Definition(say("Ram home")),
    },
    "screw": {
        "screw_speed": _demand(say("Feed screw speed")),
        "feed_rate": _optional(_analog(say("Feed rate"), "kg/h", 0, 1500)),
    },
    "air_fan": {
        "air_fan_run": _request(say("Run the combustion air fan")),
        "air_fan_running": Definition(say("Combustion air fan running")),
        "air_temp": _optional(_analog(say("Combustion air temperature"), "°C", -40, 400)),
        "ambient_temp": _optional(_analog(say("Ambient temperature"), "°C", -40, 60)),
    },
    "primary_air": {
        "primary_air_valve": _demand(say("Primary air valve PAV1")),
        "primary_air_position": _feedback(say("Primary air valve position")),
        "primary_air_flow": _optional(_gas_flow(say("Primary air flow"), 5000)),
    },
    "secondary_air": {
        "secondary_air_valve_1": _demand(say("Secondary air valve SAV1")),
        "secondary_air_valve_2": _optional(_demand(say("Secondary air valve SAV2"))),
        "secondary_air_position_1": _feedback(say("Secondary air valve 1 position")),
        "secondary_air_position_2": _feedback(say("Secondary air valve 2 position")),
        "secondary_air_flow": _optional(_gas_flow(say("Secondary air flow"), 5000)),
    },
    "kiln_burner": {
        "kiln_burner_run": _request(say("Run the kiln burner")),
        "kiln_burner_rate": _optional(_demand(say("Kiln burner firing rate"))),
        "kiln_burner_flame": Definition(say("Kiln burner flame")),
    },
    "afterburner_burner": {
        "afterburner_burner_run": _request(say("Run the afterburner burner")),
        "afterburner_burner_rate": _optional(_demand(say("Afterburner burner firing rate"))),
        "afterburner_burner_flame": Definition(say("Afterburner burner flame")),
    },
    "draught": {
        "kiln_draught": _analog(say("Kiln draught, below ambient"), "Pa", -500, 1000),
    },
    "exhaust_fan": {
        "exhaust_fan_run": _request(say("Run the exhaust fan")),
        "exhaust_fan_demand": _optional(_demand(say("Exhaust fan EXF"))),
        "exhaust_fan_running": Definition(say("Exhaust fan running")),
        "exhaust_fan_speed": _feedback(say("Exhaust fan speed")),
    },
    "damper": {
        "exhaust_damper": _demand(say("Exhaust damper EXVF")),
        "fan_suction": _analog(say("Suction ahead of the fan"), "Pa", -500, 8000),
        "exhaust_damper_position": _feedback(say("Exhaust damper position")),
    },
    "cooling": {
        "cooling_air_fan": _optional(_demand(say("Cooling air fan BDVF"))),
        "cooling_air_flow": _optional(_gas_flow(say("Cooling air flow"), 2000)),
        "boiler_inlet_temp": _analog(say("Gas temperature before the boiler"), "°C", -20, 1400),
        "cooling_air_fan_run": _elsewhere(_request(say("Run the cooling air fan"))),
    },
    "boiler": {
        "steam_pressure": _analog(say("Steam pressure, gauge"), "bar", -1, 20, 2),
        "boiler_level": _analog(say("Boiler level"), "%", 0, 100, 1),
        "steam_vent_valve": _demand(say("Steam vent valve")),
        "feedwater_valve": _demand(say("Feedwater valve")),
        "steam_flow": _optional(_analog(say("Steam raised"), "kg/h", 0, 5000)),
        "steam_export_flow": _optional(_analog(say("Steam to the works"), "kg/h", 0, 5000)),
        "feedwater_flow": _optional(_analog(say("Feedwater flow"), "kg/h", 0, 6000)),
        "feedwater_temp": _optional(_analog(say("Feedwater temperature"), "°C", 0, 200)),
        "boiler_outlet_temp": _optional(_analog(say("Gas temperature after the boiler"), "°C", -20, 600)),
        "boiler_o2": _optional(_analog(say("O2 after the boiler"), "%", 0, 25, 2)),
    },
    "hot_water": {
        "hot_water_supply_temp": _elsewhere(_analog(say("Hot water, supply temperature"), "°C", 0, 160, 1)),
        "hot_water_return_temp": _elsewhere(_analog(say("Hot water, return temperature"), "°C", 0, 160, 1)),
        "hot_water_flow": _elsewhere(_analog(say("Hot water flow"), "m³/h", 0, 120, 2)),
        "hot_water_pressure": _elsewhere(_analog(say("Hot water pressure, gauge"), "bar", -1, 10, 2)),
        "hot_water_pump_running": _elsewhere(Definition(say("Hot water pump running"))),
        "hot_water_cooler": _elsewhere(_demand(say("Hot water cooler"))),
    },
    "urea": {"urea_rate": _demand(say("Urea dosing"))},
    "sorbent": {"sorbent_rate": _demand(say("Sorbent dosing"))},
    "filter": {
        "filter_temp": _analog(say("Filter inlet temperature"), "°C", -20, 500),
        "filter_dp": _analog(say("Filter pressure drop"), "Pa", 0, 5000),
        "filter_pulse": _request(say("Pulse the filter bags")),
    },
    "meters": {
        "gas_flow": _optional(_analog(say("Support gas flow"), "Nm³/h", 0, 400, 1)),
        "gas_meter": _meter(say("Gas meter"), "Nm³", 1),
        "electricity_meter": _meter(say("Electricity meter"), "kWh", 1),
        "water_meter": _meter(say("Water meter"), "m³", 2),
        "steam_meter": _meter(say("Steam meter"), "kg", 0),
        "fuel_flow": _elsewhere(_analog(say("Support fuel flow"), "kg/h", 0, 400, 1), "l/h"),
        "fuel_meter": _elsewhere(_meter(say("Fuel meter"), "kg", 1), "l"),
    },
    # The reference site's addresses follow this order, so its new signals go last.
    "emergency": {
        "emergency_hold": _request(say("Hold the plant in its emergency")),
        "afterburner_hold": _optional(_request(say("Hold the afterburner burner off too"))),
    },
}

REQUIRED_EQUIPMENT = ("afterburner", "analyser", "plc")
CATALOGUE: dict[str, Definition] = {
    name: definition for definitions in EQUIPMENT.values() for name, definition in definitions.items()
}
# Sensors of one quantity, up to three, which vote on it.
O2_PROBES = ("afterburner_o2", "afterburner_o2_b", "afterburner_o2_c")
THERMOCOUPLES = ("afterburner_temp_a", "afterburner_temp_b", "afterburner_temp_c")
GAS_FLOWS = tuple(name for name, each in CATALOGUE.items() if "m/s" in each.other_units)

# Worked out by the controller and recorded beside the declared signals, as are `LOOP_setpoint` and
# `LOOP_output` for each loop.
DERIVED: dict[str, Definition] = {
    "waste_burning": Definition(say("Waste burning")),
    "afterburner_temp": _analog(say("Afterburner temperature, voted"), "°C", -20, 1400, 1),
    "residence_time": _analog(say("Residence time"), "s", 0, 60, 2),
    "permit": Definition(say("Charging permitted by the interlocks")),
    "waste_total": Definition(say("Waste charged in all"), "kg", (0, 1e12), 0, "meter"),
}
# Likewise, on a site that has several O2 probes or a wet one.
VOTED_O2 = "afterburner_o2_voted"
VOTED_O2_DEFINITION = _analog(say("Afterburner O2, dry and voted"), "%", 0, 25, 2)
