"""What the controller does about a sensor that others contradict, or that nothing can vouch for."""

from math import nan

import pytest

from kilnctl.plant.catalogue import THERMOCOUPLES
from tests.controller.test_single_faults import SILENT, flames, waste
from tests.support.bench import Bench, heat, site

A, B, C = THERMOCOUPLES
ONE = (f"signals.{B}=null", f"signals.{C}=null")
COLD = {"kiln_temp": 20, "boiler_inlet_temp": 20, "afterburner_o2": 20.9}


def lone(**plant):
    config = site(*ONE, "sequence.purge=10s", checking=(f"{A}_cold",))
    bench = Bench(config, started=False, empty=False, **plant)
    bench.scan("start")
    return bench


@pytest.mark.parametrize("stuck", [700, 900])
def test_a_lone_thermocouple_that_is_stuck_high_lights_no_cold_plant(stuck):
    bench = lone(**COLD, **{A: stuck})
    for _ in range(30):
        bench.scan(dt=0.5)
        assert not flames(bench)
    assert bench.told("state") == ["purge", "warm_up"]
    assert (bench.alarms(), waste(bench)) == ([f"suspect.{A}"], False)


def test_the_burners_go_out_when_the_heat_that_lit_them_is_disproved():
    bench = lone(**COLD | {A: 700, "kiln_temp": SILENT, "boiler_inlet_temp": SILENT})
    bench.hold(2)
    assert flames(bench)
    bench.plant |= COLD
    bench.scan()
    assert (bench["state"], flames(bench), waste(bench)) == ("purge", [], False)


@pytest.mark.parametrize("wrong", [{"kiln_temp": 20, "boiler_inlet_temp": 800}, {"boiler_inlet_temp": 20}])
def test_one_wrong_neighbour_puts_no_burning_plant_into_a_purge(wrong):
    bench = lone(**wrong, **{A: 860})
    bench.hold(2)
    assert bench.told("state") == ["running"] and "afterburner" in flames(bench)


def jumped():
    bench = Bench(site(checking=("boiler_level_jump",)))
    bench.plant["boiler_level"] = 5
    bench.hold(3)
    return bench


@pytest.mark.parametrize("line", ["reset", "reset boiler"])
def test_a_plain_reset_vouches_for_no_sensor(line):
    bench = jumped()
    assert "engineer gives reset boiler_level" in bench.ask(line, "engineer", "why not").text
    assert not bench.ask(line, "engineer", "why not").accepted
    assert not any(bench.hold(10))
    assert (bench["state"], bench.alarms()) == ("running", ["boiler", "suspect.boiler_level"])
    assert "reset boiler_level" in bench["alarms"][1]["action"] + bench["alarms"][0]["action"]


@pytest.mark.parametrize(
    ("line", "role", "reason", "refusal"),
    [
        ("reset boiler_level", "operator", "seen in the glass", "only an engineer"),
        ("reset boiler_level", "engineer", " ", "needs the reason"),
        ("reset flue_flow", "engineer", "measured", "is not suspect"),
    ],
)
def test_only_an_engineer_with_a_reason_vouches_for_a_suspect(line, role, reason, refusal):
    bench = jumped()
    answer = bench.ask(line, role, reason)
    assert not answer.accepted and refusal in answer.text
    bench.hold(6)
    assert bench["state"] == "running"
    assert bench.ask("reset boiler_level", "engineer", "seen in the glass").accepted
    assert bench.step.events[0].data["reason"] == "seen in the glass"
    bench.hold(6)
    assert bench["state"] == "emergency"


def test_nobody_can_vouch_for_a_sensor_that_stands_still():
    bench = Bench(site("alarms.stuck_after=4s", checking=("filter_dp_still",)), feeder_running=1)
    bench.hold(10)
    assert "stands still" in bench.ask("reset filter_dp", "engineer", "measured").text
    assert "stuck.filter_dp" in bench.alarms()


def test_where_the_contact_is_the_only_sign_of_feeding_the_permit_counts_as_burning():
    bench = Bench(site("control.burn_out=20s", minimal=True))
    bench.hold(19)
    assert waste(bench) and bench.alarms() == []
    bench.hold(2)
    assert waste(bench) and bench.alarms() == ["no_feed_seen"]
    bench.hold(1, feeder_running=1)
    assert bench.alarms() == []
    bench.hold(20)
    bench.scan("stop")
    bench.hold(19.5)
    assert waste(bench)
    bench.hold(2)
    assert not waste(bench) and bench.alarms() == []


def test_a_screws_dead_contact_is_named_after_a_minute():
    bench = Bench(site("control.mode=interlocks_only", feeder="screw"), feed_rate=720, screw_speed=60)
    bench.hold(55)
    assert "feeder_contact" not in bench.alarms()
    bench.hold(6)
    assert "feeder_contact" in bench.alarms()
    bench.hold(1, feeder_running=1)
    assert "feeder_contact" not in bench.alarms()


FAN = ("air_fan_running_flows",)
DRAWN = {"primary_air_flow": 190, "secondary_air_flow": 165}  # by the draught alone


def test_a_purge_waits_for_air_whatever_the_fans_contact_says():
    bench = Bench(site("sequence.purge=20s", checking=FAN), started=False, **heat(20), **COLD, **DRAWN)
    bench.scan("start")
    bench.hold(45)
    assert bench["state"] == "purge"
    bench.hold(21, secondary_air_flow=1100)
    assert bench["state"] == "warm_up"


@pytest.mark.parametrize(
    ("changes", "trips"),
    [
        ({}, True),
        ({"primary_air_flow": 275}, True),
        ({"primary_air_flow": 277}, False),
        ({"primary_air_flow": nan}, True),
        ({"secondary_air_valve_1": nan}, True),
        ({"primary_air_valve": 40, "secondary_air_valve_1": 39.5}, True),
        ({"primary_air_valve": 39.5, "secondary_air_valve_1": 39.5}, False),
        ({"primary_air_valve": 0, "primary_air_flow": 82}, True),
        ({"primary_air_valve": 0, "primary_air_flow": 84}, False),
    ],
)
def test_the_air_flows_contradict_the_fans_contact_unless_one_bears_it_out(changes, trips):
    valves = {"primary_air_valve": 50, "secondary_air_valve_1": 50, "secondary_air_position_1": 50}
    config = site("control.mode=interlocks_only", checking=FAN)
    bench = Bench(config, primary_air_position=50, primary_air_flow=900, **valves)
    assert bench.hold(10, **DRAWN | changes) == [True] * 19 + [not trips]
    assert bench.scan()


@pytest.mark.parametrize(
    ("wrong", "temp", "inlet"), [(A, 1100, 880), (B, 1100, 880), (A, 600, 880), (B, 600, 880), (B, 1100, nan)]
)
def test_of_two_thermocouples_that_disagree_the_likelier_culprit_is_named_first(wrong, temp, inlet):
    bench = Bench(site(f"signals.{C}=null"), boiler_inlet_temp=inlet)
    bench.hold(32, **{wrong: temp})
    (alarm,) = [each for each in bench["alarms"] if each["name"] == "thermocouple_disagrees"]
    assert f"{wrong} reads {temp}" in alarm["text"]


def blind(seconds, **plant):
    bench = Bench(site(*ONE), feeder_running=1)
    bench.hold(seconds, **{A: nan}, **plant)
    return bench.written["afterburner_burner_run"], bench.written["afterburner_burner_rate"]


def test_without_a_thermocouple_the_burner_follows_the_gas_before_the_boiler():
    assert blind(60, boiler_inlet_temp=840) == (1, 100)
    assert blind(5, boiler_inlet_temp=895.5) == (0, 0)
    assert blind(5, boiler_inlet_temp=894.5)[0] == 1
    assert blind(5, boiler_inlet_temp=840, cooling_air_flow=300) == (0, 0)


@pytest.mark.parametrize(("kiln", "rate"), [(950, 30), (772, 65), (600, 100), (nan, 30)])
def test_without_that_too_it_fires_harder_the_colder_the_kiln_is(kiln, rate):
    assert blind(25, boiler_inlet_temp=nan, kiln_temp=kiln) == (1, pytest.approx(rate))


def test_without_a_thermocouple_the_air_that_a_surge_needed_is_taken_back():
    bench = Bench(site(*ONE, "control.secondary_air=mixed"), feeder_running=1)
    bench.plant[A] = nan
    bench.hold(40, afterburner_o2=6)
    raised = bench.written["secondary_air_valve_1"]
    bench.hold(20, afterburner_o2=12)
    assert bench.written["secondary_air_valve_1"] < raised - 30
