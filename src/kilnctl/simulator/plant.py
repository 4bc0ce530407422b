"""The equipment joined along the gas path, from the feeder to the stack."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.combustion.fuel import EVAPORATION_MJ_KG, METHANE_KJ_KMOL
from kilnctl.combustion.gases import KELVIN, MOLAR_MASS
from kilnctl.config.model import Config
from kilnctl.simulator.actuators import Burner, Drive
from kilnctl.simulator.bed import Bed
from kilnctl.simulator.boiler import FEEDWATER_C, Boiler, Demand
from kilnctl.simulator.chambers import Chamber, Flame, Fuel
from kilnctl.simulator.changes import Constants
from kilnctl.simulator.draught import RATED_NM3_H, Draught
from kilnctl.simulator.emissions import Emissions
from kilnctl.simulator.equipment import BURNERS, Equipment
from kilnctl.simulator.feeder import Feeder
from kilnctl.simulator.hot_water import HotWaterBoiler
from kilnctl.simulator.streams import (
    AIR,
    AMBIENT_AIR_KJ_KMOL,
    AMBIENT_C,
    NM3_H,
    Lump,
    Stream,
    clamp,
    dry_o2,
    enthalpy,
    kilograms,
    lagged,
    mixed,
)
from kilnctl.simulator.supply import Supply

_PRIMARY_NM3_H = 2500.0
_SECONDARY_NM3_H = 1100.0  # each of two valves
_COOLING_NM3_H = 1000.0
_BURNERS_NM3_H = (60.0, 100.0)  # of methane
_FIXED_FAN, _FIXED_COOLING = 0.65, 40.0  # a fixed-speed fan is as the reference's at this speed; per cent
_USUAL_DRUM_SPEED = 50.0
_COOLED_TO_C = 240.0  # where there is no boiler
_FUEL_SIGNALS = ("fuel_flow", "fuel_meter")
_BURNT_IN_KILN = 0.75  # the rest of the volatiles burn in the afterburner
_ASH_KJ_KG_K = 1.1 * 0.43  # for each kelvin of the kiln's: incoming air cools the ash before it drops
_PREHEATER_EFFECTIVENESS = 0.36
_FILTER_LEAK = 0.07
_FILTER_LOSS_KW_K = 0.04
_EVAPORATION_KJ_KG = EVAPORATION_MJ_KG * 1000
_AIR_KG_KMOL = kilograms(AIR)


@dataclass(slots=True)
class Ledger:
    """All that has crossed the plant's boundary. Waste counts with its heating value."""

    kg_in: float = 0.0
    kg_out: float = 0.0
    kj_in: float = 0.0
    kj_out: float = 0.0


class PlantModel:
    """`values` holds the true value of every input signal of the catalogue, but for the PLC's own."""

    def __init__(
        self, config: Config, equipment: Equipment, constants: Constants, hot: bool, seed: int
    ) -> None:
        plant, size, surface = config.plant, equipment.size, equipment.surface
        self._equipment, self._size = equipment, size
        waste, variation = plant.dry_waste, constants.variation
        self._volume_m3 = plant.afterburner_volume
        self.fuel = Fuel(waste, plant.heat_share)
        self.supply = Supply(
            plant.moisture / 100, self.fuel.usual_fat, variation, constants.roughness, seed, size
        )
        self.feeder = Feeder(equipment)
        self.bed = Bed(self.fuel, constants, seed, size)
        self.kiln = Chamber(6000 * constants.wall_mass, 900.0 if hot else AMBIENT_C, size, surface)
        after_c = 913.0 + equipment.hotter_c if hot else AMBIENT_C
        self.afterburner = Chamber(7000 * constants.wall_mass, after_c, size, surface)
        self._flame, self._liquid = Flame.of(plant.support_fuel), plant.fuel != "natural-gas"
        self.kiln_burner, self.afterburner_burner = (
            Burner(self._full_fire(getattr(plant, f"{name}_power"), usual), name in equipment.on_off)
            for name, usual in zip(BURNERS, _BURNERS_NM3_H, strict=True)
        )
        units = (config.definitions[name].unit if name in config.signals else "" for name in _FUEL_SIGNALS)
        self._flow_unit_kg, self._meter_unit_kg = map(plant.support_fuel.per, units)
        self.draught = Draught(50.0 if hot else 0.0, size)
        self.boiler = Boiler(hot, constants.fouling_rate, size) if equipment.steam else None
        self.hot_water = HotWaterBoiler(hot, constants.fouling_rate, size) if equipment.hot_water else None
        self.demand = Demand(plant.steam_demand, variation, seed)
        self.emissions = Emissions(waste, hot)
        self._duct = Lump(30.0 * size, 860.0 if hot else AMBIENT_C)
        self._filter = Lump(400.0 * size, 185.0 if hot else AMBIENT_C)
        self._air_c = 100.0 if hot else AMBIENT_C
        fan_s = 4.0 * constants.fan_lag
        self.drives = {
            "exhaust_fan_demand": Drive(fan_s),
            "cooling_air_fan": Drive(fan_s),
            "air_fan_run": Drive(fan_s),
            "primary_air_valve": Drive(fan_s),
            "secondary_air_valve_1": Drive(fan_s),
            "secondary_air_valve_2": Drive(fan_s),
            "exhaust_damper": Drive(8.0),
            "steam_vent_valve": Drive(3.0),
            "feedwater_valve": Drive(3.0),
            "hot_water_cooler": Drive(10.0),
            "urea_rate": Drive(5.0),
            "sorbent_rate": Drive(5.0),
        }
        self._preheat_kw = self._gas_share = self._drum_pace = 0.0
        self.ledger = Ledger()
        self.charged_kg = 0.0  # in the last step
        self.values = dict.fromkeys(("gas_meter", "electricity_meter", "water_meter", "steam_meter"), 0.0)
        self.values |= dict.fromkeys(("waste_heat_kj", "waste_water_kg", "boiler_fouling"), 0.0)
        self.values |= dict.fromkeys(("gas_flow", "fuel_kg", *_FUEL_SIGNALS), 0.0)
        self.values |= {"ambient_temp": AMBIENT_C, "feedwater_temp": FEEDWATER_C, "stack_pressure": 101.3}

    def _full_fire(self, kw: float | None, usual_nm3_h: float) -> float:
        """`Flame`s a second. A small plant's burners are larger for its size, as its walls are."""
        if kw:
            return kw / self._flame.lhv_kj
        size = max(self._size, (self._size + self._equipment.surface) / 2)
        return float(usual_nm3_h / NM3_H * size * (METHANE_KJ_KMOL / self._flame.lhv_kj))

    def start_at(self, demands: Mapping[str, float]) -> None:
        """Puts each valve and fan where a running plant has it."""
        for name, drive in self.drives.items():
            drive.position = 1.0 if name == "air_fan_run" else demands[name] / 100
        if self._equipment.fixed_fan:
            self.drives["exhaust_fan_demand"].position = _FIXED_FAN

    @property
    def stored_kg(self) -> float:
        in_boiler = self.boiler.water_kg if self.boiler else 0.0
        return self.bed.water + self.bed.combustible_kg + self.bed.ash + in_boiler

    @property
    def stored_kj(self) -> float:
        parts = (self.kiln, self.afterburner, self._duct, self._filter, self.boiler, self.hot_water)
        in_bed = self.bed.combustible_kj - self.bed.water * _EVAPORATION_KJ_KG
        return in_bed + sum(part.stored_kj for part in parts if part)

    def step(self, demands: Mapping[str, float], faults: Mapping[str, str], dt: float) -> None:
        self._feed(demands, faults, dt)
        self._move(demands, faults, dt)
        gas, heat = self._burn(demands, faults, dt)
        gas, heat = self._cool(gas, heat, demands, faults, dt)
        self._exhaust(gas, heat, demands, faults, dt)

    def _feed(self, demands: Mapping[str, float], faults: Mapping[str, str], dt: float) -> None:
        feeder, values = self.feeder, self.values
        kg = self.charged_kg = feeder.step(demands, faults, dt)
        if kg:
            (water, fat), before = self.supply.take(kg), self.bed.combustible_kj
            self.bed.charge(kg, water, fat, feeder.stroke_kg)
            self.ledger.kg_in += kg
            heat = self.bed.combustible_kj - before - water * _EVAPORATION_KJ_KG
            self.ledger.kj_in += heat
            values["waste_heat_kj"] += heat
            values["waste_water_kg"] += water
            if boiler := self.boiler or self.hot_water:
                boiler.foul(kg)
                values["boiler_fouling"] = boiler.fouling
        values["charge_weight"] = feeder.weight_kg
        values["gate_open"], values["gate_shut"] = feeder.gate == 1, feeder.gate == 0
        values["ram_forward"], values["ram_home"] = feeder.ram == 1, feeder.ram == 0
        values["feeder_running"] = feeder.running
        values["feed_rate"] = feeder.screw.position * feeder.screw_kg_h
        self._drum_pace = 1.0 if demands["drum_run"] and "drum" not in faults else 0.0
        if self._equipment.drum_drive:
            self._drum_pace *= clamp(demands["drum_speed_demand"], 0.0, 100.0) / _USUAL_DRUM_SPEED
        values["drum_turning"] = self._drum_pace > 0

    def _move(self, demands: Mapping[str, float], faults: Mapping[str, str], dt: float) -> None:
        drives, values, fault, size = self.drives, self.values, faults.get, self._size
        exhausting = bool(demands["exhaust_fan_run"]) and fault("exhaust_fan") != "trip"
        blowing = bool(demands["air_fan_run"]) and "air_fan" not in faults
        values["exhaust_fan_running"], values["air_fan_running"] = exhausting, blowing
        # The emergency stack is held shut by the fan's contactor, and falls open on a hot plant without it.
        values["bypass_open"] = "bypass" in faults or (not exhausting and self.afterburner.gas.temp_c > 400)
        fan, fixed = drives["exhaust_fan_demand"], self._equipment.fixed_fan
        if fixed:  # it has no drive to jam
            speed = fan.step(100 * _FIXED_FAN * exhausting, None, dt)
        else:
            speed = fan.step(demands["exhaust_fan_demand"] * exhausting, fault("exhaust_fan"), dt)
        blower = drives["air_fan_run"].step(100.0 * blowing, None, dt)
        values["exhaust_fan_speed"] = 100 * speed / _FIXED_FAN if fixed else 100 * speed
        for demand, equipment, feedback in (
            ("primary_air_valve", "primary_air", "primary_air_position"),
            ("secondary_air_valve_1", "secondary_air", "secondary_air_position_1"),
            ("secondary_air_valve_2", "secondary_air", "secondary_air_position_2"),
            ("exhaust_damper", "damper", "exhaust_damper_position"),
        ):
            values[feedback] = 100 * drives[demand].step(demands[demand], fault(equipment), dt)
        secondary = values["secondary_air_position_1"] + values["secondary_air_position_2"]
        pressure = max(blower, 0.15 * clamp(self.draught.kiln_pa / 50))  # suction draws through a dead fan
        values["primary_air_flow"] = values["primary_air_position"] / 100 * _PRIMARY_NM3_H * pressure * size
        values["secondary_air_flow"] = secondary / 100 * _SECONDARY_NM3_H * pressure * size
        switched = self._equipment.cooling_switched
        asked = (
            _FIXED_COOLING * (demands["cooling_air_fan_run"] > 0) if switched else demands["cooling_air_fan"]
        )
        cooling = drives["cooling_air_fan"].step(asked, fault("cooling_fan"), dt)
        values["cooling_air_flow"] = cooling * _COOLING_NM3_H * size
        power_kw = 2 + 45 * speed**3 + 11 * blower + 4 * cooling**3 + 7 * values["drum_turning"]
        values["electricity_meter"] += power_kw * size * dt / 3600

    def _burn(
        self, demands: Mapping[str, float], faults: Mapping[str, str], dt: float
    ) -> tuple[Stream, float]:
        values, ledger, kiln, afterburner = self.values, self.ledger, self.kiln, self.afterburner
        flame, size = self._flame, self._size
        may_fire = bool(values["exhaust_fan_running"] or values["bypass_open"])
        kiln_fired = self.kiln_burner.step(
            may_fire and demands["kiln_burner_run"] > 0,
            demands["kiln_burner_rate"],
            faults.get("kiln_burner"),
            dt,
        )
        after_fired = self.afterburner_burner.step(
            may_fire and demands["afterburner_burner_run"] > 0,
            demands["afterburner_burner_rate"],
            faults.get("afterburner_burner"),
            dt,
        )
        primary, secondary = values["primary_air_flow"] / NM3_H, values["secondary_air_flow"] / NM3_H
        false_air = max(0.0, self.draught.false_air_nm3_h) / NM3_H
        warm_air = enthalpy(AIR, self._air_c)
        self._preheat_kw = (primary + secondary) * (warm_air - AMBIENT_AIR_KJ_KMOL)

        kiln.worn = "lining" in faults
        vapour, fuel, fat, ash = self.bed.step(kiln.gas.temp_c, self._drum_pace, dt)
        matter = self.fuel.with_fat(fat / fuel if fuel else 0.0)
        ash_kw = ash * _ASH_KJ_KG_K * (kiln.gas.temp_c - AMBIENT_C)
        gas = mixed((0.0, vapour / MOLAR_MASS["H2O"], 0.0, 0.0), AIR, primary + false_air)
        heat = primary * warm_air + false_air * AMBIENT_AIR_KJ_KMOL - vapour * _EVAPORATION_KJ_KG - ash_kw
        gas, heat, burnt = kiln.step(gas, heat, matter, fuel * _BURNT_IN_KILN, flame, kiln_fired, dt)
        left = fuel - burnt
        gas, heat, burnt = afterburner.step(
            mixed(gas, AIR, secondary), heat + secondary * warm_air, matter, left, flame, after_fired, dt
        )
        unburnt = left - burnt

        fired, all_air = kiln_fired + after_fired, primary + secondary + false_air
        values["loss_kw"] = ash_kw + kiln.loss_kw + afterburner.loss_kw
        ledger.kg_in += (all_air * _AIR_KG_KMOL + fired * flame.kg) * dt
        ledger.kg_out += (ash + unburnt + (fuel - unburnt) * matter.traces_kg) * dt
        ledger.kj_in += (all_air * AMBIENT_AIR_KJ_KMOL + fired * flame.kj) * dt
        ledger.kj_out += (values["loss_kw"] + unburnt * matter.kj_kg) * dt

        temp_c, o2 = afterburner.gas.temp_c, dry_o2(gas)
        residence = 3600 * self._volume_m3 / max(size, sum(gas) * NM3_H * (temp_c + KELVIN) / KELVIN)
        urea = self.drives["urea_rate"].step(demands["urea_rate"], faults.get("urea"), dt)
        self.emissions.burn(fuel / size, unburnt / size, temp_c, o2, self.bed.plume, residence, urea)
        values["afterburner_temp"] = values["afterburner_temp_a"] = temp_c
        values["afterburner_temp_b"] = values["afterburner_temp_c"] = temp_c
        values["afterburner_o2"] = values["afterburner_o2_b"] = values["afterburner_o2_c"] = o2
        values["afterburner_h2o"], values["residence_time"] = 100 * gas[1] / (sum(gas) or 1.0), residence
        values["kiln_temp"], values["kiln_lining_temp"] = kiln.gas.temp_c, kiln.lining_c
        values["kiln_shell_temp"] = AMBIENT_C + 1.8 * kiln.loss_kw / self._equipment.surface
        values["afterburner_shell_temp"] = AMBIENT_C + 1.3 * afterburner.loss_kw / self._equipment.surface
        values["kiln_burner_flame"] = self.kiln_burner.flame
        values["afterburner_burner_flame"] = self.afterburner_burner.flame
        values["fuel_flow"] = 3600 * fired * flame.fuel_kg / self._flow_unit_kg
        values["fuel_meter"] += fired * flame.fuel_kg * dt / self._meter_unit_kg
        if self._liquid:
            values["fuel_kg"] += fired * dt
        else:
            values["gas_flow"] = fired * NM3_H
            values["gas_meter"] += fired * NM3_H * dt / 3600
        return gas, heat

    def _cool(
        self, gas: Stream, heat: float, demands: Mapping[str, float], faults: Mapping[str, str], dt: float
    ) -> tuple[Stream, float]:
        values, ledger, drives = self.values, self.ledger, self.drives
        made, cooling = sum(gas) * NM3_H, values["cooling_air_flow"]
        escaping = clamp(-self.draught.false_air_nm3_h / max(made, self._size))
        if values["bypass_open"]:
            escaping = 1.0
            self.draught.vent(values["afterburner_temp"], dt)
        else:
            self.draught.step(
                max(0.0, made - max(0.0, self.draught.false_air_nm3_h)) + cooling,
                drives["exhaust_fan_demand"].position,
                drives["exhaust_damper"].position,
                self.emissions.filter_pa,
                self.feeder.gate,
                dt,
            )
        self._gas_share = 1 - escaping
        ledger.kg_out += escaping * kilograms(gas) * dt
        ledger.kj_out += escaping * heat * dt
        gas = mixed(mixed(gas, gas, -escaping), AIR, cooling / NM3_H)
        inlet_c = self._duct.temp_c
        heat = self._duct.step(gas, heat * self._gas_share + cooling / NM3_H * AMBIENT_AIR_KJ_KMOL, dt)
        ledger.kg_in += cooling / NM3_H * _AIR_KG_KMOL * dt
        ledger.kj_in += cooling / NM3_H * AMBIENT_AIR_KJ_KMOL * dt
        values["kiln_draught"], values["fan_suction"] = self.draught.kiln_pa, self.draught.fan_pa
        values["flue_flow"], values["boiler_o2"] = sum(gas) * NM3_H, dry_o2(gas)
        values["boiler_inlet_temp"] = values["boiler_outlet_temp"] = inlet_c
        self.demand.step(dt)
        if self.boiler:
            heat -= self._raise_steam(self.boiler, gas, demands, faults, dt)
        if self.hot_water:  # behind the steam boiler, where there are both
            heat -= self._heat_water(self.hot_water, gas, demands, faults, dt)
        if self.boiler or self.hot_water:
            return gas, heat
        outlet_c = values["boiler_outlet_temp"] = min(inlet_c, _COOLED_TO_C)
        lost = enthalpy(gas, inlet_c) - enthalpy(gas, outlet_c)
        ledger.kj_out += lost * dt
        return gas, heat - lost

    def _raise_steam(
        self, boiler: Boiler, gas: Stream, demands: Mapping[str, float], faults: Mapping[str, str], dt: float
    ) -> float:
        values, ledger, drives = self.values, self.ledger, self.drives
        vent = drives["steam_vent_valve"].step(demands["steam_vent_valve"], faults.get("steam_vent"), dt)
        feed = drives["feedwater_valve"].step(demands["feedwater_valve"], faults.get("feedwater"), dt)
        taken = boiler.step(gas, values["boiler_inlet_temp"], self.demand.kg_h, vent, feed, dt)
        ledger.kg_in += boiler.feed_kg_s * dt
        ledger.kg_out += boiler.steam_kg_s * dt
        ledger.kj_out += boiler.exported_kw * dt
        values["boiler_outlet_temp"] = boiler.outlet_c
        values["steam_pressure"], values["boiler_level"] = boiler.pressure_bar, boiler.level
        values["steam_flow"], values["feedwater_flow"] = boiler.steam_kg_s * 3600, boiler.feed_kg_s * 3600
        values["steam_export_flow"] = boiler.export_kg_h
        values["steam_meter"] += boiler.steam_kg_s * dt
        values["water_meter"] += boiler.feed_kg_s * dt / 1000
        return taken

    def _heat_water(
        self,
        boiler: HotWaterBoiler,
        gas: Stream,
        demands: Mapping[str, float],
        faults: Mapping[str, str],
        dt: float,
    ) -> float:
        values, pumping = self.values, "water_pump" not in faults
        cooler = self.drives["hot_water_cooler"].step(
            demands["hot_water_cooler"], faults.get("water_cooler"), dt
        )
        taken = boiler.step(gas, values["boiler_outlet_temp"], self.demand.kg_h, cooler, pumping, dt)
        self.ledger.kj_out += boiler.exported_kw * dt
        values["boiler_outlet_temp"], values["hot_water_pump_running"] = boiler.outlet_c, pumping
        values["hot_water_supply_temp"], values["hot_water_return_temp"] = boiler.supply_c, boiler.return_c
        values["hot_water_flow"], values["hot_water_pressure"] = boiler.flow_m3_h, boiler.pressure_bar
        return taken

    def _exhaust(
        self, gas: Stream, heat: float, demands: Mapping[str, float], faults: Mapping[str, str], dt: float
    ) -> None:
        values, ledger, emissions = self.values, self.ledger, self.emissions
        flow, size = values["flue_flow"], self._size
        served = clamp(flow / max(size, values["primary_air_flow"] + values["secondary_air_flow"]))
        warming = _PREHEATER_EFFECTIVENESS * served * (values["boiler_outlet_temp"] - AMBIENT_C)
        self._air_c = lagged(self._air_c, AMBIENT_C + warming, 60.0, dt)
        leak = _FILTER_LEAK * flow / NM3_H
        gas = mixed(gas, AIR, leak)
        loss = _FILTER_LOSS_KW_K * size * (self._filter.temp_c - AMBIENT_C)
        heat = self._filter.step(gas, heat + leak * AMBIENT_AIR_KJ_KMOL - self._preheat_kw - loss, dt)
        ledger.kg_in += leak * _AIR_KG_KMOL * dt
        ledger.kg_out += kilograms(gas) * dt
        ledger.kj_in += leak * AMBIENT_AIR_KJ_KMOL * dt
        ledger.kj_out += (heat + loss) * dt

        sorbent = self.drives["sorbent_rate"].step(demands["sorbent_rate"], faults.get("sorbent"), dt)
        emissions.clean(sorbent, demands["filter_pulse"] > 0, faults.get("filter"), dt)
        wet = sum(gas) * NM3_H
        dilution = self._gas_share / max(100.0, (wet - gas[1] * NM3_H) / size)
        for name, mg_h in emissions.mg_h.items():
            values["stack_" + name] = mg_h * dilution
        values["stack_o2"], values["stack_flow"] = dry_o2(gas), wet
        values["stack_h2o"] = 100 * gas[1] * NM3_H / max(size, wet)
        values["air_temp"], values["filter_temp"] = self._air_c, self._filter.temp_c
        values["stack_temp"] = AMBIENT_C + 0.96 * (self._filter.temp_c - AMBIENT_C)
        values["filter_dp"] = emissions.filter_pa * (flow / size / RATED_NM3_H) ** 2
        values["analyser_fault"] = faults.get("analyser") == "trip"
        values["analyser_calibrating"] = faults.get("analyser") == "calibrate"
        values["emergency_stop_ok"] = "emergency_stop" not in faults
