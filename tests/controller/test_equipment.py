"""The controller on other equipment than the reference plant's, with readings made by hand."""

import pytest
from pytest import approx

from kilnctl.commissioning.example.writing import example_program
from kilnctl.controller.hazards import interlock_signals
from kilnctl.controller.interlocks import interlocks
from kilnctl.controller.journal import Journal
from kilnctl.controller.waste import Waste
from kilnctl.controller.witnesses.listing import comparisons, witnesses
from kilnctl.vocabulary.readings import Reading
from tests.support.bench import Bench, heat, read
from tests.support.sites import (
    HOT_WATER,
    NO_FLOW,
    NO_O2,
    NO_STACK,
    RATES,
    STACK,
    STEAM,
    WEIGHER,
    by_hand,
    equipped,
)
from tests.support.structured_text import FunctionBlock

BAD = Reading.bad("broken")
PROBES = ("afterburner_o2", "afterburner_o2_b", "afterburner_o2_c")
WATER = {
    "hot_water_supply_temp": 85,
    "hot_water_pressure": 2,
    "hot_water_flow": 60,
    "hot_water_pump_running": 1,
}
FIXED_FANS = ("exhaust_fan_demand", "exhaust_fan_speed", "fan_suction", "cooling_air_fan")


def probes(*values):
    return dict(zip(PROBES, values, strict=False))


@pytest.mark.parametrize(
    ("values", "voted"),
    [
        ((8, 6), 6),
        ((5.99, 9), 5.99),
        ((8, BAD), None),
        ((2, 7, 9), 7),
        ((BAD, 9, 6), 6),
        ((20, 5, 5.9), 5.9),
        ((9, BAD, BAD), None),
    ],
)
def test_the_o2_probes_vote(values, voted):
    count = len(values)
    bench = Bench(by_hand(**{name: {} for name in PROBES[1:count]}), **probes(*[8] * count))
    assert bench.scan(**probes(*values)) == (voted is not None and voted >= 6)
    assert bench["legal"]["low_oxygen"]["value"] == bench["signals"]["afterburner_o2_voted"]["value"] == voted


def test_probes_that_differ_by_more_than_their_spread_raise_an_alarm():
    bench = Bench(by_hand(afterburner_o2_b={}), **probes(8, 10))
    bench.hold(62)
    assert "o2_probe_disagrees" not in bench.alarms()
    assert all(bench.hold(62, **probes(8, 10.1))) and "o2_probe_disagrees" in bench.alarms()


def test_wet_o2_is_judged_dry_and_is_unknown_without_its_water_vapour():
    config = by_hand(afterburner_o2={"wet": True, "water_vapour": "stack_h2o"})
    bench = Bench(config, stack_h2o=20)
    assert bench.scan(afterburner_o2=4.8) and not bench.scan(afterburner_o2=4.79)
    assert bench["signals"]["afterburner_o2"]["value"] == 4.79
    assert not bench.scan(stack_h2o=BAD) and "stack_h2o: broken" in bench["interlocks"]["low_oxygen"]["text"]
    assert {"stack_h2o"} == interlock_signals(config) - interlock_signals(by_hand()) - {
        "analyser_fault",
        "analyser_calibrating",
    }


@pytest.mark.parametrize(("keys", "dry"), [({}, 9), ({"least_water_vapour": 10}, 10)])
def test_a_stated_water_vapour_stands_in_and_none_counts_as_dry(keys, dry):
    bench = Bench(by_hand(afterburner_o2={"wet": True, **keys}), afterburner_o2=9)
    assert bench["legal"]["low_oxygen"]["value"] == dry


@pytest.mark.parametrize(
    ("keys", "reading", "normal"),
    [
        (
            {"unit": "m3/h", "temperature": "stack_temp", "pressure": "stack_pressure"},
            5000,
            2500 * 99 / 101.325,
        ),
        ({"unit": "m3/s", "least_temperature": 273.15}, 5000, 2500 * 105 / 101.325),
        ({"unit": "m/s", "duct_area": 0.1, "temperature": "stack_temp", "most_pressure": 101.325}, 15, 2700),
    ],
)
def test_an_actual_flow_or_a_velocity_gives_the_residence_time(keys, reading, normal):
    config = by_hand(flue_flow=keys | {"range": [0, 10_000]})
    bench = Bench(config, flue_flow=reading, stack_temp=273.15, stack_pressure=99)
    assert bench["legal"]["short_residence"]["value"] == approx(3600 * 8.4 / normal * 273.15 / 1173.15)
    for temp in (BAD, -51):
        assert bench.scan(stack_temp=temp) == ("temperature" not in keys)


def test_a_site_charges_without_what_it_has_a_reason_not_to_measure_and_says_so():
    lacking = ["flue_flow", "afterburner_o2", *STACK]
    bench = Bench(
        equipped(lacking, NO_FLOW, NO_O2, NO_STACK, "interlocks.recovery=0s", "control.feed_rate=0")
    )
    assert all(bench.hold(10)) and bench.written["secondary_air_valve_1"] >= 50
    assert list(bench["legal"]) == ["low_temperature"] and not bench["emissions"]
    assert bench["not_measured"]["short_residence"] == {
        "label": "Residence time",
        "reason": "Verified at commissioning",
    }
    assert list(bench["not_measured"]) == ["short_residence", "low_oxygen", "emissions"]
    assert bench["signals"]["residence_time"]["reason"] == "not measured"
    assert not bench.scan(**heat(849))


def test_with_no_o2_probe_the_air_that_cooled_the_afterburner_closes_again_to_half():
    bench = Bench(
        equipped(
            ["afterburner_o2", "flue_flow"], NO_O2, NO_FLOW, "interlocks.recovery=0s", "control.feed_rate=0"
        )
    )
    for _ in range(200):
        bench.scan(dt=1, **heat(1150))
    assert bench.written["secondary_air_valve_1"] > 70
    for _ in range(300):
        bench.scan(dt=1, **heat(950))
    assert bench.written["secondary_air_valve_1"] == 50


def burns(bench, *commands, **changes):
    bench.scan(*commands, **changes)
    return bench.written["afterburner_burner_run"]


def test_an_on_off_burner_lights_below_its_setpoint_and_goes_out_a_band_above():
    bench = Bench(by_hand(RATES))
    assert [burns(bench, **heat(temp)) for temp in (872, 871.9, 896.9, 897, 880)] == [0, 1, 1, 0, 0]
    assert burns(bench, **heat(860)) and bench["loops"]["afterburner_burner"]["output"] == 100
    assert not burns(bench, **heat(860), emergency_stop_ok=0)


def test_the_exhaust_fan_rises_as_an_on_off_burner_is_told_to_light():
    bench = Bench(by_hand(RATES, "control.fan_per_burner=15"))
    bench.hold(20, kiln_draught=20, **heat(900))
    bench.hold(5, kiln_draught=50, **heat(900))
    before = bench.written["exhaust_fan_demand"]
    bench.hold(2, **heat(860))
    assert bench.written["exhaust_fan_demand"] == pytest.approx(before + 15, abs=2)
    bench.hold(2, **heat(900))
    assert bench.written["exhaust_fan_demand"] == pytest.approx(before, abs=2)


def test_an_on_off_burner_in_manual_or_blind_still_keeps_burning_waste_hot():
    bench = Bench(by_hand(RATES), feeder_running=1)
    assert bench.ask("set afterburner_burner.mode manual").accepted
    assert [burns(bench, **heat(temp)) for temp in (867, 866.9, 891.9, 892)] == [0, 1, 1, 0]
    assert bench.ask("set afterburner_burner.output 100").accepted and burns(bench, **heat(1000))
    assert bench.ask("set afterburner_burner.mode auto").accepted and not burns(bench, **heat(1000))
    blind = heat(BAD) | {"boiler_inlet_temp": BAD}
    assert [burns(bench, **blind, kiln_temp=temp) for temp in (892, 891, 917, BAD)] == [0, 1, 0, 1]
    assert not bench.written["kiln_burner_run"]


def test_with_fixed_speed_fans_the_damper_holds_the_draught_and_the_cooling_fan_switches():
    bench = Bench(by_hand(FIXED_FANS, cooling_air_fan_run={}))
    before = bench.written["exhaust_damper"]
    bench.hold(5, kiln_draught=20)
    assert bench.written["exhaust_damper"] > before and "damper" not in bench["loops"]
    runs = [
        bench.scan(boiler_inlet_temp=t) and bench.written["cooling_air_fan_run"]
        for t in (870, 871, 846, 845, BAD)
    ]
    assert runs == [0, 1, 1, 0, 1]


def test_a_drum_with_a_speed_drive_turns_at_its_setting_and_stops_in_an_emergency():
    bench = Bench(by_hand([], "control.drum_rest=0s", drum_speed_demand={}))
    assert bench.written["drum_speed_demand"] == 50
    assert bench.ask("set drum.speed 20").accepted and bench.written["drum_speed_demand"] == 20
    bench.scan(emergency_stop_ok=0)
    assert bench.written["drum_speed_demand"] == 0


def test_a_ram_with_no_weigher_strokes_by_the_clock_and_its_charges_have_no_weight():
    bench = Bench(by_hand(WEIGHER, "control.feed_rate=720", "control.charge=10"))
    for _ in range(400):
        gate, ram = (bench.written.get(f"{each}_request", 0) for each in ("gate_open", "ram_forward"))
        assert bench.scan(
            dt=0.5, gate_open=gate, gate_shut=1 - gate, ram_forward=ram, ram_home=1 - ram, feeder_running=ram
        )
    assert len(bench.told("charge")) == 4  # one each 50 s
    assert bench["last_charge_kg"] is None and "waste_total" not in bench["totals"]


def test_a_screw_with_no_rate_is_watched_by_its_contact():
    bench = Bench(by_hand(["feed_rate"], "control.feed_rate=600", feeder="screw"), feeder_running=1)
    assert all(bench.hold(40)) and bench.written["screw_speed"] == 50
    assert not bench.hold(32, feeder_running=0)[-1] and bench["first_out"] == "feeder"


@pytest.mark.parametrize(
    ("change", "state"),
    [
        ({"hot_water_supply_temp": 105, "hot_water_pressure": 0.5, "hot_water_flow": 12}, None),
        ({"hot_water_supply_temp": 105.1}, "emergency"),
        ({"hot_water_pressure": 0.49}, "emergency"),
        ({"hot_water_flow": 11.9, "hot_water_pump_running": 0}, "emergency"),
        ({"hot_water_flow": 11.9}, "running"),
        ({"hot_water_flow": 12, "hot_water_pump_running": 0}, "running"),
        ({"hot_water_supply_temp": BAD}, "running"),
    ],
)
def test_a_hot_water_boiler_trips_and_stops_the_fire_unless_a_witness_denies_it(change, state):
    bench = Bench(by_hand(STEAM, **HOT_WATER), **WATER)
    bench.hold(6, **change)
    assert (bench["blocked_by"], bench["state"]) == (["boiler"] * bool(state), state or "running")


@pytest.mark.parametrize(("peak", "charges"), [(0.159, 0), (0.16, 1)])
def test_the_least_load_that_counts_as_a_charge_follows_the_capacity(peak, charges):
    bench = Bench(by_hand([], "plant.capacity=20", "control.charge=1", "control.mode=interlocks_only"))
    bench.hold(2, charge_weight=peak)
    bench.hold(4)
    assert len(bench.told("charge")) == charges
    assert bench["settings"].get("feed_rate", {"high": 20})["high"] == 20


def compared(config):
    return {each.key: [witness.name for witness in each.witnesses] for each in comparisons(config)}


def test_each_of_two_probes_is_compared_with_the_other_and_three_need_no_comparison():
    two, three = equipped(afterburner_o2_b={}), equipped(afterburner_o2_b={}, afterburner_o2_c={})
    assert (
        compared(two)["afterburner_o2_b"]
        == compared(two)["afterburner_o2"]
        == ["peer", "boiler_o2", "stack_o2"]
    )
    assert "afterburner_o2.legal" not in compared(two)
    assert not any(key.startswith("afterburner_o2") for key in compared(three))
    assert witnesses(three)["afterburner_o2_c"] == PROBES[:2]


def test_a_reading_that_rests_on_a_stated_figure_teaches_and_accuses_nothing():
    actual = {"unit": "m3/h", "range": [0, 20_000]}
    assert witnesses(equipped(flue_flow=actual | {"least_temperature": 150}))["flue_flow"] == ()
    assert compared(equipped(flue_flow=actual | {"temperature": "stack_temp"})) == compared(equipped())
    wet = equipped(afterburner_o2={"wet": True})
    assert compared(wet)["cooling_air_flow.legal"] == ["fan"]
    assert not any(
        w.learns for each in comparisons(wet) if each.signal == "afterburner_o2" for w in each.witnesses
    )


def test_cooling_air_without_a_meter_makes_the_boilers_inlet_no_witness():
    lone = ["afterburner_temp_b", "afterburner_temp_c", "cooling_air_flow"]
    assert witnesses(equipped(lone))["afterburner_temp_a"] == ()
    assert witnesses(equipped([*lone, "cooling_air_fan"]))["afterburner_temp_a"] == ("boiler_inlet_temp",)


def test_the_example_program_drives_each_output_of_other_equipment():
    added = HOT_WATER | {"cooling_air_fan_run": {}, "drum_speed_demand": {}}
    config = equipped(
        [*RATES, *WEIGHER, *FIXED_FANS, *STEAM], "interlocks.low_temperature.limit=1100", **added
    )
    source = example_program(config)
    FunctionBlock(source).cycle(100)
    fallback = source.partition("FUNCTION_BLOCK KilnctlFallback")[2].partition("END_FUNCTION_BLOCK")[0]
    for name in config.outputs_on_the_plc():
        assert (f"\n{name} := " in fallback) == (f"own_{name}" in source), name
    assert "(afterburner_temp < 1130.0)" in fallback and "charge_weight" not in source


def test_a_temperature_that_converts_the_flow_may_not_stand_still():
    flow = {"unit": "m3/h", "range": [0, 20_000], "temperature": "stack_temp", "pressure": "stack_pressure"}
    config = by_hand([], "alarms.stuck_after=10s", flue_flow=flow)
    bench = Bench(config, flue_flow=4000, stack_temp=180, stack_pressure=100, feeder_running=1)
    assert not bench.hold(16)[-1] and bench["first_out"] == "short_residence"
    stuck = [(each["name"], each["priority"]) for each in bench["alarms"] if each["name"].startswith("stuck")]
    assert stuck == [("stuck.stack_temp", "high")]
    assert equipped([], "cross_checks.stack_temp_still.switched_off=Coarse", flue_flow=flow).cross_checks


def test_nor_may_one_that_is_a_signal_of_the_sites_own():
    flow = {"unit": "m3/h", "range": [0, 20_000], "temperature": "duct_temp"}
    duct = {"unit": "°C", "range": [0, 400]}
    config = by_hand([], "alarms.stuck_after=10s", flue_flow=flow, duct_temp=duct)
    bench = Bench(config, flue_flow=4000, duct_temp=180, feeder_running=1)
    assert not bench.hold(16)[-1] and "stuck.duct_temp" in bench.alarms()


def table(*lacking, **added):
    return {each.name: each for each in interlocks(equipped(*lacking, **added))}


def test_a_site_has_the_interlocks_of_its_equipment():
    hot_water = table(STEAM, "interlocks.boiler.water_flow=7", **HOT_WATER)["boiler"]
    assert hot_water.latches and "Hot water flow below 7 m³/h" in hot_water.rule
    both = table(["boiler_level", "steam_vent_valve", "feedwater_valve"], hot_water_supply_temp={})["boiler"]
    assert both.signals == ("steam_pressure", "hot_water_supply_temp")
    own = table(STEAM, hot_water_supply_temp={}, hot_water_flow={"unit": "gpm"})["boiler"]
    assert own.signals == ("hot_water_supply_temp",)
    bare = table(["flue_flow", *STACK, *WEIGHER], NO_FLOW, NO_STACK)
    assert table().keys() - bare.keys() == {"short_residence", "emissions"}
    assert bare["feeder"].checks[1].needed == ("gate_open", "gate_shut", "ram_forward", "ram_home")
    assert table(["stack_co"], NO_STACK)["emissions"].signals == ("stack_dust",)


def test_a_pollutant_that_the_catalogue_lacks_is_enough_for_the_emissions_interlock():
    limit, analyser = "compliance.limits.benzene={daily: 5}", {"unit": "mg/Nm3", "range": [0, 20]}
    others = [name for name in STACK if name not in ("stack_o2", "stack_h2o") and name.startswith("stack_")]
    assert table(others, NO_STACK, limit, stack_benzene=analyser)["emissions"].signals == ("stack_benzene",)


def test_a_charge_of_no_known_weight_is_no_charge_that_the_contact_missed():
    waste = Waste(
        equipped(WEIGHER, "plant.capacity=20", "control.charge=1", "control.feed_rate=9"), Journal()
    )
    for commanded in (True, False) * 3:
        waste.observe(read(feeder_running=0), commanded, True, True, 1)
    assert not waste.contact_fault
