from itertools import pairwise
from statistics import mean

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.plant.afterburner import measure
from kilnctl.plant.conversions import converted
from kilnctl.scenarios.lockstep import read_plant
from kilnctl.simulator.changes import EQUIPMENT_FAULTS, Constants
from kilnctl.simulator.simulation import Simulator
from tests.support.sites import HOT_WATER, RATES, STEAM, WEIGHER, equipped

GAS = ("gas_flow", "gas_meter")
CALM = Constants(variation=0)


def sized(capacity):
    own = {"plant.capacity": 1000, "plant.afterburner_volume": 8.4, "plant.steam_demand": 1670}
    own |= {"control.feed_rate": 700, "control.charge": 40, "control.screw_capacity": 1200}
    return [f"{key}={value * capacity / 1000:g}" for key, value in own.items()]


def alone(config, **options):
    """The plant under its PLC."""
    return Simulator(config, needs_permit=False, **options)


def watch(simulator, seconds):
    rows = []
    for _ in range(seconds):
        simulator.advance(1)
        rows.append(simulator.plant.values | simulator.plc.demands)
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize(
    "site",
    [
        lambda: equipped((*GAS, *STEAM, *RATES, *WEIGHER), *sized(20), "plant.fuel=oil"),
        lambda: equipped((*GAS, *STEAM), *sized(15000), "plant.fuel=lpg", **HOT_WATER),
        lambda: equipped(["exhaust_fan_demand"], *sized(300), **HOT_WATER),
    ],
)
def test_mass_and_energy_close_at_any_size_and_with_any_equipment(site):
    simulator = alone(site(), constants=Constants(roughness=2))
    simulator.apply({"waste": {"moisture": 75}})
    plant, ledger = simulator.plant, simulator.plant.ledger

    def unexplained():
        return plant.stored_kg - ledger.kg_in + ledger.kg_out, plant.stored_kj - ledger.kj_in + ledger.kj_out

    kg, kj = unexplained()
    for equipment, kinds in EQUIPMENT_FAULTS.items():
        simulator.apply({"fault": {"equipment": equipment, "kind": kinds[0]}, "for": "20s"})
        simulator.advance(40)
    assert plant.values["fuel_meter"] > 0
    assert abs(unexplained()[0] - kg) < 1e-9 * ledger.kg_in
    assert abs(unexplained()[1] - kj) < 1e-9 * ledger.kj_in


@pytest.mark.parametrize("size", [0.02, 15])
def test_flows_go_with_the_size_and_the_walls_loss_with_its_surface(size):
    usual, other = (
        watch(alone(reference_config(sized(1000 * each), feeder="screw"), constants=CALM), 680)
        for each in (1, size)
    )
    assert mean(other["feed_rate"]) == pytest.approx(size * mean(usual["feed_rate"]))
    assert mean(other["flue_flow"]) == pytest.approx(size * mean(usual["flue_flow"]), rel=0.15)
    for name in ("kiln_draught", "afterburner_o2", "afterburner_temp", "boiler_level", "kiln_shell_temp"):
        assert mean(other[name]) == pytest.approx(mean(usual[name]), rel=0.05), name
    ash_kw = 17.6
    walls_kw = (mean(usual["loss_kw"]) - ash_kw) * size ** (2 / 3)
    assert mean(other["loss_kw"]) == pytest.approx(walls_kw + ash_kw * size, rel=0.05)


def test_oil_and_lpg_give_the_heat_that_gas_does_in_the_units_of_their_meters():
    def fired(fuel, unit):
        meters = {"fuel_flow": {"unit": f"{unit}/h"}, "fuel_meter": {"unit": unit}}
        simulator = alone(
            equipped(GAS, f"plant.fuel={fuel}", feeder="screw", **meters), feed=200, constants=CALM
        )
        began = simulator.registers["fuel_meter"]
        seen = watch(simulator, 600)
        used = simulator.registers["fuel_meter"] - began
        assert used == pytest.approx(mean(seen["fuel_flow"]) / 6)
        return used, simulator.truth.metrics()

    (methane_kg, gas), (oil_l, oil), (lpg_kg, lpg) = (
        fired("natural-gas", "kg"),
        fired("oil", "l"),
        fired("lpg", "kg"),
    )
    assert gas["gas_nm3"] > 0.5 and gas["fuel_kg"] == oil["gas_nm3"] == 0
    assert (oil["fuel_kg"], lpg["fuel_kg"]) == pytest.approx((0.845 * oil_l, lpg_kg), abs=0.01)
    assert 42.6 * oil["fuel_kg"] == pytest.approx(50.0 * methane_kg, rel=0.06)
    assert 46.3 * lpg["fuel_kg"] == pytest.approx(50.0 * methane_kg, rel=0.06)


def test_wet_probes_and_actual_flows_read_as_instruments_do_and_convert_back():
    config = equipped(
        afterburner_o2={"wet": True, "water_vapour": "vapour"},
        afterburner_o2_b={"wet": True},
        afterburner_o2_c={},
        vapour={"unit": "%", "range": [0, 60]},
        flue_flow={
            "unit": "m/s",
            "range": [0, 40],
            "duct_area": 0.12,
            "temperature": "duct",
            "pressure": "stack_pressure",
        },
        duct={"unit": "°C", "range": [0, 600]},
        stack_flow={"unit": "m3/h", "least_temperature": 150},
        feeder="screw",
    )
    simulator = alone(config, constants=CALM)
    simulator.advance(200)
    read, true = simulator.registers, simulator.plant.values
    assert 15 < read["vapour"] < 25 and 220 < read["duct"] < 280
    assert read["afterburner_o2_b"] == pytest.approx(
        read["afterburner_o2_c"] * (1 - read["vapour"] / 100), abs=0.4
    )
    assert read["flue_flow"] == pytest.approx(true["flue_flow"] * (read["duct"] + 273) / 273 / 432, rel=0.02)
    judged = converted(config.chamber.conversions, read_plant(config, simulator))
    assert judged["afterburner_o2"].good == pytest.approx(true["afterburner_o2"], abs=0.2)
    assert measure(config.chamber, judged).residence_time.good == pytest.approx(
        true["residence_time"], rel=0.02
    )
    assert (
        1.02 < judged["stack_flow"].good / true["stack_flow"] < 1.1
    )  # a stated figure errs on the safe side


def test_an_on_off_burner_fires_fully_or_not_at_all():
    config = equipped(
        RATES, "plant.afterburner_burner_power=500", "control.loops.afterburner_burner.setpoint=910"
    )
    seen = watch(alone(config, feed=500), 900)
    flames = seen["afterburner_burner_flame"]
    assert sum(now > before for before, now in pairwise(flames)) >= 3
    assert max(seen["gas_flow"]) == pytest.approx(500 * 3.6 / 35.8, rel=0.03)
    assert min(seen["gas_flow"]) == 0 and min(seen["afterburner_temp"]) > 850


def test_the_damper_holds_the_draught_before_a_fixed_speed_fan():
    seen = watch(alone(equipped(["exhaust_fan_demand"], feeder="screw")), 400)
    assert min(seen["exhaust_fan_speed"]) == pytest.approx(100)
    assert mean(seen["kiln_draught"]) == pytest.approx(50, abs=5)
    assert 15 < min(seen["exhaust_damper_position"]) < max(seen["exhaust_damper_position"]) - 1 < 60


def test_a_fixed_speed_cooling_fan_blows_fully_or_not_at_all():
    simulator = alone(equipped(["cooling_air_fan"], feeder="screw", cooling_air_fan_run={}))
    flows = watch(simulator, 700)["cooling_air_flow"]
    assert (min(flows), max(flows)) == pytest.approx((0, 400), abs=5)


def test_a_faster_drum_stirs_more_and_a_fixed_hearth_not_at_all():
    def surge(config):
        return max(watch(alone(config, constants=CALM), 340)["flue_flow"])

    slow, fast = (
        surge(equipped((), f"control.drum_speed={at}", feeder="screw", drum_speed_demand={}))
        for at in (25, 100)
    )
    hearth = surge(equipped(["drum_run", "drum_turning"], feeder="screw"))
    assert hearth + 20 < slow < surge(equipped(feeder="screw")) < fast


def test_a_ram_with_no_weigher_pushes_in_the_sites_charge():
    simulator = alone(equipped(WEIGHER, "control.charge=70"))
    simulator.advance(1030)
    assert simulator.truth.metrics()["waste_kg"] == pytest.approx(3 * 70)


def test_hot_water_is_cooled_when_its_heat_is_not_taken_and_overheats_without_its_pump():
    simulator = alone(equipped(STEAM, **HOT_WATER))
    simulator.apply({"steam_demand": 0})
    simulator.advance(1200)
    read = simulator.registers
    assert read["hot_water_supply_temp"] == pytest.approx(90, abs=3) and read["hot_water_cooler"] > 30
    carried_kw = (
        read["hot_water_flow"] / 3.6 * 4.3 * (read["hot_water_supply_temp"] - read["hot_water_return_temp"])
    )
    assert carried_kw == pytest.approx(simulator.plant.hot_water.exported_kw, rel=0.1)
    simulator.apply({"fault": {"equipment": "water_pump", "kind": "trip"}})
    simulator.advance(600)
    assert (
        read["hot_water_supply_temp"] > 105
        and read["hot_water_flow"] < 1
        and not read["hot_water_pump_running"]
    )


def test_a_plant_with_no_boiler_raises_no_steam_and_offers_no_fault_of_one():
    simulator = alone(equipped(STEAM))
    simulator.advance(300)
    assert simulator.truth.metrics()["steam_kg"] == 0 and simulator.registers["filter_temp"] < 200
    assert not [each for each in simulator.menu() if "steam_demand" in each["change"]]


def test_the_plc_and_the_metrics_follow_a_limit_of_1100():
    limits = ("interlocks.low_temperature.limit=1100", "interlocks.over_temperature.limit=1300")
    simulator = alone(reference_config(limits), feed=500)
    assert mean(watch(simulator, 600)["afterburner_temp"]) == pytest.approx(1130, abs=10)
    assert simulator.truth.metrics()["seconds_too_cold"] == 0
    simulator.apply({"fault": {"equipment": "afterburner_burner", "kind": "trip"}})
    simulator.advance(100)
    assert (
        simulator.truth.metrics()["seconds_too_cold"] > 60
        and not simulator.truth.metrics()["seconds_below_850"]
    )


def test_a_meter_rolls_over_at_the_top_of_its_range():
    simulator = alone(reference_config(["signals.steam_meter.range=[0, 50]"]))
    simulator.advance(200)
    assert (
        simulator.registers["steam_meter"]
        == simulator.plant.values["steam_meter"] % 50
        < simulator.plant.values["steam_meter"]
    )
