"""The example plants, as `init` writes them."""

import pytest

from kilnctl.commissioning.example.writing import example_program
from kilnctl.commissioning.review import concerns
from kilnctl.config.reference import reference_config, reference_text
from kilnctl.config.site import load_config
from kilnctl.controller.hazards import hazards
from kilnctl.scenarios.offline import run_lockstep
from kilnctl.scenarios.script import load_scenario
from kilnctl.scenarios.single_faults.cases import all_cases
from kilnctl.scenarios.single_faults.harm import HarmMeter
from kilnctl.scenarios.single_faults.sensors import Sensors
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.scans import Step
from tests.support.processes import kilnctl
from tests.support.sites import HOT_WATER, STEAM, equipped

PLANTS = {"small-batch": 100, "oil-fired": 2000}
WITHIN_LIMITS = """
  - {metric: seconds_too_cold, at_most: 0}
  - {metric: kg_charged_out_of_limits, at_most: 0}
  - {metric: co_half_hour_max, at_most: 100}
  - {metric: fuel_kg, at_least: 0.1}
  - {metric: feed_stops, at_most: 0}
  - {metric: alarms, at_most: 0}
"""


def site_of(plant, folder):
    (folder / "plant.yaml").write_text(reference_text(plant=plant), encoding="utf-8")
    return folder


def play(plant, folder, script, *overrides):
    (folder / "own.yaml").write_text(script)
    outcome = run_lockstep(load_scenario(str(folder / "own.yaml"), site_of(plant, folder), overrides))
    assert outcome.passed, [each for each in outcome.verdicts if each.result != "passed"]


def cases_of(config):
    return {case.name: case for case in all_cases(config, Sensors(config), Simulator(config).registers)}


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize(
    "choices",
    [{}, {"protocol": "opcua", "feeder": "ram"}, {"protocol": "s7", "feeder": "screw", "test_rig": True}],
)
def test_each_loads_with_each_protocol_and_is_safe(plant, choices):
    config = reference_config(plant=plant, **choices)
    assert config.control.feed_rate == PLANTS[plant] and config.plant.fuel == "oil"
    assert not hazards(config) and (choices or not concerns(config))
    assert "PROGRAM KilnctlMain" in example_program(config)


def test_a_plant_that_is_no_example_or_is_also_minimal_is_refused():
    with pytest.raises(InputError, match='Did you mean "oil-fired"'):
        reference_text(plant="oil_fired")
    with pytest.raises(InputError, match="--minimal"):
        reference_text(plant="oil-fired", minimal=True)


@pytest.mark.parametrize("plant", PLANTS)
def test_each_charges_at_its_rate_within_its_limits(plant, tmp_path):
    charged = f"  - {{metric: waste_kg, at_least: {PLANTS[plant] * 0.12}, at_most: {PLANTS[plant] * 0.2}}}"
    play(plant, tmp_path, f"duration: 10m\nexpect:{WITHIN_LIMITS}{charged}", "plant.moisture=68")


@pytest.mark.long
@pytest.mark.parametrize("plant", PLANTS)
def test_each_starts_from_cold(plant, tmp_path):
    """With thin linings, which warm up in minutes."""
    script = "start: cold\nduration: 80m\nplant: {wall_mass: 0.2}\nexpect:\n  - {state: purge, by: 1m}"
    charged = f"  - {{metric: waste_kg, at_least: {PLANTS[plant] / 10}}}"
    play(plant, tmp_path, script + WITHIN_LIMITS + charged, "sequence.warm_up_rate=1500")


def test_a_scrubber_pump_that_fails_stops_charging_until_a_reset(tmp_path):
    script = """
duration: 4m30s
events:
  - {at: 80s, fault: {signal: scrubber_pump_run, kind: open}, for: 30s}
  - {at: 3m, command: reset}
expect:
  - {permit: true, from: 75s, to: 80s}
  - {signal: scrubber_flow, at_most: 1, from: 100s, to: 110s}
  - {first_out: scrubber, by: 90s}
  - {permit: false, from: 90s, to: 3m}
  - {permit: true, from: 3m, by: 4m30s}
  - {signal: quench_temp, at_least: 70, at_most: 80, from: 3m}
"""
    play("oil-fired", tmp_path, script)


def test_the_screw_is_not_left_running_when_only_the_sign_of_the_grant_fails(tmp_path):
    script = """
duration: 100s
events: [{at: 80s, fault: {signal: control_granted, kind: stuck, value: 0}}]
expect:
  - {signal: screw_speed, at_least: 30, from: 75s, to: 80s}
  - {signal: screw_speed, at_most: 0, from: 95s}
"""
    play("oil-fired", tmp_path, script)


def test_the_librarys_weights_and_flows_follow_the_site(tmp_path):
    site = site_of("oil-fired", tmp_path)
    wet, probe = (load_scenario(name, site) for name in ("wet-batch", "flow-probe-blocked"))
    assert wet.config.control.feed_rate == 1960
    least = {wish.signal or wish.metric: wish.at_least for wish in wet.script.expect}
    assert (least["waste_kg"], least["fuel_flow"]) == pytest.approx(
        (600 * 2.8, 5 * 2.8 * 35.8 / 42.6), rel=0.01
    )
    assert probe.script.events[0].fault.value == 280
    (tmp_path / "own.yaml").write_text("duration: 1m\nfeed: 700")
    assert load_scenario(str(tmp_path / "own.yaml"), site).config.control.feed_rate == 700


@pytest.mark.parametrize("event", ["fault: {equipment: drum, kind: jam}", "steam_demand: 0"])
def test_a_scenario_cannot_upset_what_the_site_lacks(event, tmp_path):
    with pytest.raises(InputError, match=r"events.0.* this site has no (drum|boiler)"):
        play("small-batch", tmp_path, f"duration: 1m\nevents: [{{at: 1s, {event}}}]")


def test_the_sweep_tries_what_a_site_has_and_nothing_else():
    small, large = (cases_of(reference_config(plant=plant)) for plant in PLANTS)
    assert "afterburner_burner:trip" in small and "afterburner_burner:jam" not in small
    assert not {"drum:trip", "feedwater:trip", "flue_flow:open", "water_pump:trip"} & small.keys()
    assert small["ram:jam"].upset.events[1] == {"command": "set feed_rate 140"}
    assert large.keys() >= {"scrubber_flow:stuck", "scrubber_pump_run:open", "quench_valve:stuck"}
    assert large["afterburner_o2_b:stuck-unsafe"].fault.value > 10
    heating = cases_of(equipped(STEAM, **HOT_WATER))
    assert heating["water_cooler:trip"].upset.name == "no heat taken" and "steam_vent:trip" not in heating


def test_the_sweep_judges_own_interlocks_by_the_true_values():
    config = reference_config(plant="oil-fired")
    simulator = Simulator(config, needs_permit=False)
    meter = HarmMeter(config, simulator, None)
    simulator.apply({"fault": {"signal": "scrubber_flow", "kind": "stuck", "value": 0}})
    simulator.apply({"fault": {"signal": "quench_temp", "kind": "stuck"}})
    simulator.apply({"fault": {"signal": "quench_valve", "kind": "open"}})
    for _ in range(90):
        simulator.advance(1)
        meter.add(Step({}, [], [], None), 1)
    assert list(meter.passed) == ["Gas too hot for the scrubber"]


@pytest.mark.long
@pytest.mark.parametrize("plant", PLANTS)
def test_init_writes_it_and_the_demo_runs_it(plant, tmp_path):
    kilnctl("init", tmp_path / "site", "--plant", plant)
    assert load_config(tmp_path / "site").control.feed_rate == PLANTS[plant]
    refused = kilnctl("demo", "--plant", plant, "--site", tmp_path / "site", expect=2)
    assert "has a plant.yaml already" in refused.stderr
    demo = kilnctl(
        "demo", "--plant", plant, "--site", tmp_path / "demo", "--speed", "max", "--duration", "5m"
    )
    assert load_config(tmp_path / "demo").control.feed_rate == PLANTS[plant]
    assert "afterburner_o2: open" in demo.stdout
