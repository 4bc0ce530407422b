"""A site's own values, interlocks, outputs and loops are treated as kilnctl's are."""

import json
import random

import pytest

from kilnctl.controller.controller import Controller
from kilnctl.runtime.loading import trips_cleared
from kilnctl.scenarios.lockstep import Lockstep
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.readings import Quality, Reading
from tests.support.bench import Bench
from tests.support.own_logic import HEALTHY, own_site

BAD, STALE = Reading.bad("open circuit"), Reading.stale("no answer")
STOPS = "logic.interlocks.scrubber"
CONVEYOR = "logic.outputs.ash_conveyor_run"


def bench(*overrides, started=True, shadow=False, **choices):
    return Bench(own_site(*overrides, **choices), started, shadow, **HEALTHY)


def reload(plant, *overrides):
    plant.config = own_site(*overrides)
    plant.controller = Controller.exact(plant.config, json.loads(json.dumps(plant.controller.save())))


def restart(plant, away_s):
    plant.time += away_s
    saved = json.loads(json.dumps(plant.controller.save()))
    plant.controller = Controller.resume(plant.config, saved, plant.time)


def recorded(plant):
    plant.scan(dt=1)
    record = plant.step.record
    return dict(zip(record.names, zip(record.values, record.qualities, strict=True), strict=True))


def test_a_value_is_shown_recorded_and_alarmed_with_its_quality():
    plant = bench("alarms.process.thin={signal: scrubber_ratio, below: 2, delay: 1s, action: Look.}")
    assert plant["signals"]["scrubber_ratio"] == {
        "value": 2.8571,
        "quality": "good",
        "unit": "l/Nm3",
        "reason": "",
    }
    assert recorded(plant)["scrubber_ratio"] == (2.857, Quality.GOOD)
    plant.hold(4, scrubber_flow=4)
    assert plant.alarms() == ["process.thin"]
    for change, reason in (
        ({"flue_flow": 0}, "division by zero"),
        ({"scrubber_flow": BAD}, "scrubber_flow is bad"),
    ):
        plant.plant |= change
        assert recorded(plant)["scrubber_ratio"][1] == Quality.BAD
        assert plant["signals"]["scrubber_ratio"]["reason"] == reason


@pytest.mark.parametrize("site", [{}, {"minimal": False}], ids=["interlocks alone", "full control"])
def test_an_interlock_waits_its_delay_is_the_first_cause_alarms_and_needs_its_reset(site):
    plant = bench("control.feed_rate=0", **site)
    assert all(plant.hold(4, scrubber_flow=1)) and plant.scan()
    assert plant.hold(6, scrubber_flow=1) == [True] * 10 + [False] * 2
    assert (plant["first_out"], plant["blocked_by"], plant.told("trip")) == (
        "scrubber",
        ["scrubber"],
        ["scrubber"],
    )
    shown = plant["interlocks"]["scrubber"]
    assert shown["text"] == "Scrubber dry: scrubber_flow = 1 m3/h, scrubber_pump_running = TRUE"
    assert plant["next_step"] == "Start the standby pump. Then give reset."
    alarm = plant["alarms"][0]
    assert (alarm["name"], alarm["label"], alarm["priority"]) == ("scrubber", "Scrubber dry", "high")
    assert not plant.ask("reset", scrubber_flow=1).accepted
    assert not any(plant.hold(10))
    assert plant.ask("reset").accepted and plant.hold(2)[-1] and "scrubber" not in plant.alarms()


def test_by_itself_needs_no_reset_and_a_brief_cause_latches_the_other_kind():
    for returns, back in (("by_itself", True), ("reset", False)):
        plant = bench(f"{STOPS}.returns={returns}", f"{STOPS}.delay=0s")
        assert not plant.scan(scrubber_pump_running=0)
        assert plant.hold(2)[-1] is back


@pytest.mark.parametrize(
    ("reading", "seconds", "latches"), [(BAD, 1, False), (BAD, 3, True), (STALE, 3, False)]
)
def test_unknown_trips_at_once_and_latches_as_a_built_in_interlock_does(reading, seconds, latches):
    meter = "devices.meter={port: 5999}", "signals.scrubber_flow.device=meter"
    plant = bench(*meter, f"{STOPS}.stops_when=FALSE AND scrubber_ratio < 1")
    assert not any(plant.hold(seconds, scrubber_flow=reading))
    assert plant["interlocks"]["scrubber"]["text"] == f"scrubber_flow is unknown ({reading.reason})"
    assert plant.hold(2)[-1] is not latches


def test_a_division_by_zero_trips_and_blames_no_sensor():
    plant = bench(f"{STOPS}.stops_when=1 / scrubber_flow > 5")
    assert not plant.scan(scrubber_flow=0)
    assert (
        plant["interlocks"]["scrubber"]["text"]
        == "Scrubber dry: its formula has no result (division by zero)"
    )


def test_logic_gives_no_permit_and_a_built_in_cause_comes_first():
    plant = bench(f"{STOPS}.delay=0s")
    assert not plant.scan(afterburner_o2=3, scrubber_flow=0)
    assert plant["blocked_by"] == ["low_oxygen", "scrubber"] and plant["first_out"] == "low_oxygen"
    assert not any(bench(f"{STOPS}.stops_when=FALSE").hold(3, afterburner_o2=3))


@pytest.mark.parametrize("name", ["analyser", "air_fan", "job"])
def test_an_interlock_may_have_a_name_that_something_else_has(name):
    plant = bench(f"logic.interlocks.{name}={{stops_when: quench_temp > 250, returns: reset}}")
    assert not any(plant.hold(2, quench_temp=300))
    (alarm,) = plant["alarms"]
    assert plant["blocked_by"] == [name] and alarm["priority"] == "high" and "= 300 °C" in alarm["text"]


def test_the_proof_test_takes_an_own_interlock():
    plant = bench()
    assert plant.ask("prove scrubber", "engineer").accepted and not plant.scan()
    plant.hold(1)
    assert plant["proofs"]["scrubber"]["passed"] and plant["interlocks"]["scrubber"]["needs_reset"]


@pytest.mark.parametrize("started", [True, False])
def test_an_output_follows_its_formula_and_takes_its_fallback_while_that_is_unknown(started):
    plant = bench(f"{CONVEYOR}.fallback=true", "control.mode=interlocks_only", started=started)
    assert plant.written["ash_conveyor_run"] == 0
    plant.scan(drum_turning=BAD)
    assert plant.written["ash_conveyor_run"] == 1
    plant.scan(drum_turning=1)
    plant.hold(120)
    assert plant.written["ash_conveyor_run"] == 1
    plant.hold(1)
    assert plant.written["ash_conveyor_run"] == 0


def test_a_number_is_held_within_its_outputs_range_and_a_lasting_fallback_is_alarmed():
    formula = "logic.outputs.quench_valve={formula: 1000 / (quench_temp - 100), fallback: 33}"
    plant = bench("logic.loops=null", formula)
    for temp, valve in ((180, 12.5), (101, 100), (50, 0), (100, 33)):
        plant.scan(quench_temp=temp)
        assert plant.written["quench_valve"] == valve
    plant.hold(12, quench_temp=100)
    assert [(it["name"], it["text"]) for it in plant["alarms"]] == [
        ("logic_fallback", "quench_valve (division by zero)")
    ]


def test_what_feeds_waste_stops_with_the_permit_and_what_feeds_fuel_in_an_emergency():
    stop = "  emergency_stop_ok: {table: discrete, address: 302}\n"
    loop = "logic.loops.quench.feeds=fuel", "logic.loops.quench.fallback=0"
    plant = bench(f"{CONVEYOR}.formula=TRUE", f"{CONVEYOR}.feeds=waste", *loop, signals=stop)
    plant.plant["quench_temp"] = 250
    plant.hold(3)
    plant.scan(afterburner_o2=3)
    assert plant.written["ash_conveyor_run"] == 0 and plant.written["quench_valve"] > 30
    assert plant.hold(1)[-1] and plant.written["ash_conveyor_run"] == 1
    plant.scan(emergency_stop_ok=0)
    plant.hold(3)
    assert (plant.written["ash_conveyor_run"], plant.written["quench_valve"]) == (0, 0)


def quenched(plant, seconds, top=100):
    """The gas comes at 500 °C, and a valve that is wide open takes 500 off."""
    for _ in range(seconds * 2):
        temp = plant.plant["quench_temp"]
        plant.plant["quench_temp"] += (500 - 500 * plant.written["quench_valve"] / top - temp) / 40
        plant.scan(dt=0.5)
    return plant.plant["quench_temp"]


def test_a_loop_holds_its_setpoint_has_a_faceplate_and_falls_back_at_once():
    plant = bench()
    assert quenched(plant, 150) == pytest.approx(180, abs=0.5)
    assert plant.ask("set quench.setpoint 150").accepted
    assert not plant.ask("set quench.setpoint 5000").accepted and not plant.ask("set quench.gain 2").accepted
    assert quenched(plant, 150) == pytest.approx(150, abs=0.5)
    assert recorded(plant)["quench_setpoint"][0] == 150 and recorded(plant)["quench_output"][0] == 70
    plant.scan(quench_temp=BAD)
    assert (plant.written["quench_valve"], plant["loops"]["quench"]["mode"]) == (60, "hold")
    plant.scan()
    assert plant.written["quench_valve"] == pytest.approx(60, abs=0.1)
    assert plant.ask("set quench.mode manual").accepted and plant.ask("set quench.output 25").accepted
    plant.hold(3, quench_temp=BAD)
    assert (plant.written["quench_valve"], plant["loops"]["quench"]["mode"]) == (25, "manual")


def test_a_loop_works_in_its_outputs_unit_in_either_direction_and_rests_when_told():
    loop = "logic.loops.quench"
    keys = "fallback=30", "high=45", "runs_when=scrubber_pump_running"
    plant = bench("signals.quench_valve.range=[0, 50]", *(f"{loop}.{each}" for each in keys))
    assert quenched(plant, 150, top=50) == pytest.approx(180, abs=0.5)
    assert plant["loops"]["quench"]["output"] == pytest.approx(64, abs=0.2)
    for change, hertz in (
        ({"quench_temp": 900}, 45),
        ({"scrubber_pump_running": 0}, 0),
        ({"scrubber_pump_running": BAD}, 30),
    ):
        plant.hold(8, **change)
        assert plant.written["quench_valve"] == hertz
    heater = bench(f"{loop}.acts=reverse")
    heater.hold(8, quench_temp=10)
    assert heater.written["quench_valve"] == 100


def test_a_shadow_judges_and_writes_nothing_and_leaving_writes_the_fallbacks():
    shadow = bench(shadow=True)
    assert not shadow.hold(6, scrubber_flow=1, drum_turning=1)[-1] and shadow["first_out"] == "scrubber"
    own = shadow.config.own_outputs
    assert own.keys().isdisjoint({**shadow.step.outputs, **shadow.controller.release(0).outputs})
    assert shadow["loops"]["quench"]["mode"] == "tracking"
    assert bench().controller.release(0).outputs == own | {"charge_permit": 0}


def test_a_reload_keeps_the_timers_the_loop_and_the_latch():
    more = "logic.values.twice={formula: 2 * scrubber_ratio}", f"{STOPS}.stops_when=twice < 1"
    plant, untouched = bench(), bench()
    for each in (plant, untouched):
        each.scan(drum_turning=1)
        each.ask("set quench.setpoint 170")
        each.hold(6, scrubber_flow=1)
        quenched(each, 10)
    reload(plant, *more, f"{STOPS}.returns=by_itself")
    for _ in range(110):
        assert quenched(plant, 1) == quenched(untouched, 1) and plant.written == untouched.written
    assert plant["blocked_by"] == ["scrubber"] and plant.written["ash_conveyor_run"] == 0
    assert plant["signals"]["twice"]["value"] == pytest.approx(5.714, abs=0.001)


def test_a_reload_retunes_with_no_bump_and_leaves_an_output_without_logic_at_its_fallback():
    plant = bench()
    plant.hold(2, quench_temp=190)
    before = plant.written["quench_valve"]
    reload(plant, "logic.loops.quench.gain=3")
    plant.scan(quench_temp=190)
    assert plant.written["quench_valve"] == pytest.approx(before) != 60
    reload(plant, "logic.loops=null")
    plant.scan()
    assert plant.written["quench_valve"] == 60 and "quench" not in plant["loops"]


def test_a_latch_and_a_timer_follow_their_input_to_another_entry():
    plant = bench("logic.values.seen={formula: 'RS(drum_turning, FALSE)'}")
    plant.scan(drum_turning=1)
    plant.hold(1)
    moved = "logic.values.run_on={formula: 'TOF(drum_turning, T#2m)'}", f"{CONVEYOR}.formula=run_on"
    reload(plant, *moved, "logic.values.was_seen={formula: 'RS(drum_turning, FALSE)'}")
    plant.scan()
    assert plant["signals"]["was_seen"]["value"] == plant.written["ash_conveyor_run"] == 1


def test_a_new_limit_binds_an_output_in_manual_and_an_old_one_moves_none():
    plant = bench()
    assert plant.ask("set quench.mode manual").accepted and plant.ask("set quench.output 90").accepted
    reload(plant, "logic.loops.quench.high=70")
    plant.hold(4)
    assert plant.written["quench_valve"] == 70
    plant = bench("logic.loops.quench.high=50")
    plant.scan(quench_temp=BAD)
    plant.scan("set quench.mode manual", quench_temp=BAD)
    reload(plant, "logic.loops.quench.high=50")
    plant.hold(2)
    assert plant.written["quench_valve"] == 60


def test_a_reversing_drive_rests_at_zero():
    plant = bench("signals.quench_valve.range=[-100, 100]", "logic.loops.quench.runs_when=drum_turning")
    plant.scan()
    assert plant.written["quench_valve"] == 0


def test_an_interlock_that_is_added_latches_and_one_that_is_removed_leaves_nothing_behind():
    plant = bench()
    reload(plant, "logic.interlocks.wet={stops_when: scrubber_flow > 5, returns: reset}")
    assert not any(plant.hold(1)) and plant["interlocks"]["wet"]["needs_reset"]
    reload(plant)
    assert plant.hold(2)[-1] and plant.alarms() == [] and plant.told("clear") == ["wet"]
    assert "wet" not in json.dumps(plant.controller.save()["permit"])


@pytest.mark.parametrize(("away_s", "runs_on"), [(10, 1), (600, 0)])
def test_a_restart_keeps_latches_and_settings_and_a_short_one_the_timers(away_s, runs_on):
    plant = bench("logic.values.seen={formula: 'RS(drum_turning, FALSE)'}")
    plant.scan(drum_turning=1)
    for line in ("set quench.setpoint 170", "set quench.mode manual", "set quench.output 25"):
        plant.ask(line)
    plant.hold(6, scrubber_flow=1)
    restart(plant, away_s)
    plant.hold(4)
    assert plant["blocked_by"] == ["scrubber"] and plant["signals"]["seen"]["value"] == 1
    assert (plant.written["ash_conveyor_run"], plant.written["quench_valve"]) == (runs_on, 25)
    assert plant["settings"]["quench.setpoint"]["value"] == 170


def test_saving_and_loading_in_any_scan_changes_nothing_so_an_incident_replays_exactly():
    held = "logic.values.held={formula: 'RS(TON(scrubber_flow < 3, T#1s), drum_turning) AND permit'}"
    plant, copy, chance = bench(held), bench(held), random.Random(5)
    for _ in range(150):
        name = chance.choice(list(HEALTHY))
        change = {name: chance.choice([HEALTHY[name]] * 3 + [0, 1, BAD])}
        commands = chance.choices(
            ["reset", "set quench.mode manual", "set quench.mode auto"], k=chance.random() < 0.1
        )
        copy.controller = Controller.exact(copy.config, json.loads(json.dumps(copy.controller.save())))
        for each in (plant, copy):
            each.plant |= change
            each.scan(*commands, dt=0.5)
        assert (copy.step.outputs, copy.step.events) == (plant.step.outputs, plant.step.events)
    assert copy.controller.save() == plant.controller.save() and len(plant.told("trip")) > 1


def test_the_simulated_plc_gives_the_fallbacks_while_kilnctl_is_away():
    config = own_site(f"{CONVEYOR}.formula=TRUE", "logic.interlocks=null", minimal=False)
    run = Lockstep(config, Simulator(config), 0.0)

    def after(seconds):
        for _ in range(seconds * 2):
            run.scan()
        return [run.simulator.plc.demands[name] for name in config.own_outputs]

    valve, conveyor = after(10)  # the simulator's quench is cold
    assert valve < 30 and conveyor == 1
    run.leave()
    assert after(2) == [60, 0]
    run.come_back()
    assert after(3)[1] == 1


@pytest.mark.parametrize("restarted", [False, True])
def test_a_setpoint_and_a_tuning_go_with_their_measurement_and_a_manual_output_stays(restarted):
    plant = bench()
    for command in ("setpoint 170", "mode manual", "output 40"):
        assert plant.ask(f"set quench.{command}").accepted
    assert plant.ask("set quench.gain 2", "engineer").accepted
    plant.config = own_site("logic.loops.quench.measurement=afterburner_temp_a")
    restart(plant, 1) if restarted else reload(plant, "logic.loops.quench.measurement=afterburner_temp_a")
    rule, settings = plant.config.logic.loops["quench"], plant["settings"]
    now = [settings[f"quench.{key}"]["value"] for key in ("setpoint", "gain", "output")]
    assert now == [rule.setpoint, rule.gain, 40]


@pytest.mark.parametrize("ended", [False, True])
def test_a_proof_test_goes_with_its_interlock(ended):
    plant = bench("logic.interlocks.wet={stops_when: scrubber_flow > 15, returns: reset}")
    assert plant.ask("prove wet", "engineer", "New").accepted
    if ended:
        plant.hold(4)
        reload(plant, "logic.interlocks.wet={stops_when: scrubber_flow > 15, returns: reset}")
        assert list(plant["proofs"]) == ["wet"]
    reload(plant)
    plant.hold(4)
    assert plant["proofs"] == {}


def test_a_trip_is_named_once_in_its_alarm_and_to_whoever_would_reload_it_away():
    plant, without = bench(), own_site("logic.interlocks=null")
    assert trips_cleared(plant["interlocks"], without) == []
    plant.hold(8, scrubber_flow=1)
    (alarm,) = (each for each in plant["alarms"] if each["name"] == "scrubber")
    assert alarm["text"].startswith("scrubber_flow = 1")
    plant.hold(1, **HEALTHY)
    assert trips_cleared(plant["interlocks"], without) == ["scrubber"]
    assert trips_cleared(plant["interlocks"], plant.config) == []
