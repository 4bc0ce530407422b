"""What survives a restart, and exact continuation."""

import json
from math import nan

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.controller.controller import Controller
from kilnctl.scenarios.lockstep import read_plant, write_plant
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.messages import Message
from kilnctl.vocabulary.scans import Inputs
from tests.support.bench import Bench, command, site


def stored(controller):
    return json.loads(json.dumps(controller.save(), allow_nan=False, sort_keys=True))


def restart(bench, away_s=5, config=None, shadow=False, **damage):
    bench.config, bench.time, bench.written = config or bench.config, bench.time + away_s, {}
    bench.controller = Controller.resume(bench.config, stored(bench.controller) | damage, bench.time, shadow)


def worked():
    bench = Bench()
    for line in (
        "set feed_rate 10",
        "set oxygen.setpoint 8.5",
        "set draught.mode manual",
        "shelve analyser 1m",
    ):
        assert bench.ask(line).accepted
    bench.scan(charge_weight=40)
    bench.hold(2, feeder_running=1, stack_co=30, gas_meter=1)
    bench.hold(2, gas_meter=3)
    return bench


def test_settings_totals_averages_and_shelves_survive_and_the_permit_returns_unaided():
    bench = worked()
    before = bench.controller.status()
    restart(bench)
    after = bench.controller.status()
    assert not after["charge_permit"]
    assert (after["state"], after["totals"]["waste_total"], after["totals"]["gas_meter"]) == (
        "running",
        40,
        3,
    )
    assert after["emissions"]["co"]["half_hour"] == before["emissions"]["co"]["half_hour"]
    assert after["alarms"][0]["shelved_s"] == before["alarms"][0]["shelved_s"] - 5
    assert [
        after["settings"][name]["value"] for name in ("feed_rate", "oxygen.setpoint", "draught.mode")
    ] == [10, 8.5, "manual"]
    bench.events.clear()
    assert bench.hold(4, gas_meter=4)[-1]
    assert (bench.told("trip"), bench.told("alarm"), bench["totals"]["gas_meter"]) == ([], [], 4)


def test_a_latch_and_its_unacknowledged_alarm_survive():
    bench = Bench()
    bench.scan(emergency_stop_ok=0)
    restart(bench)
    assert not any(bench.hold(5))
    assert (bench["state"], bench["first_out"], bench["horn"]) == ("emergency", "emergency_stop", True)
    assert bench.scan("reset")


def test_a_cause_and_its_alarm_can_still_be_translated_after_a_restart():
    bench = Bench()
    bench.hold(3, filter_dp=nan)
    restart(bench)
    for text in (bench["interlocks"]["filter"]["text"], bench["alarms"][0]["text"]):
        assert text.id == "{label} is unknown ({reason})"
        assert text.values["label"].id == "Filter pressure drop"


def test_a_latch_of_equipment_that_is_gone_is_forgotten():
    bench = Bench()
    bench.hold(3, bypass_open=1, gate_open=1)
    restart(bench, config=site("signals.bypass_open=null"))
    bench.hold(5)
    assert (bench["state"], bench["blocked_by"], bench["first_out"]) == ("running", ["feeder"], "bypass_open")


def test_an_emergency_needs_its_reset_even_when_its_signal_is_taken_out_of_the_file():
    bench = Bench()
    bench.scan(emergency_stop_ok=0)
    restart(bench, config=site("signals.emergency_stop_ok=null"))
    assert not any(bench.hold(5))
    assert bench["state"] == "emergency"
    assert bench.scan("reset")


@pytest.mark.parametrize(
    "how",
    [
        {"away_s": 301},
        {"away_s": -5},
        {"averages": 3},
        {"averages": None},
        {"averages": {}},
        {"loops": {"settings": 3}},
        {"permit": {"latched": {"link": {"$message": "{missing}", "values": {}}}}},
        {"loops": []},
        {"permit": None},
        {"time": nan},
        {"sequence": {"state": "flying"}},
    ],
)
def test_old_or_damaged_state_starts_stopped_and_keeps_the_totals(how):
    bench = worked()
    restart(bench, **how)
    assert not any(bench.hold(5))
    assert (bench["state"], bench["totals"]["waste_total"]) == ("stopped", 40)


@pytest.mark.parametrize("saved", [{}, {"format": 4}, {"format": 3}, {"format": 2}, [], None, {"format": 1}])
def test_state_of_another_format_starts_stopped(saved):
    assert Controller.resume(site(), saved, 0).status()["state"] == "stopped"


def test_a_shadow_run_does_not_start_the_live_one_after_it():
    bench = Bench(started=False, shadow=True)
    assert bench.hold(3)[-1]
    restart(bench)
    assert bench["state"] == "stopped"


def test_a_changed_file_wins_over_the_operators_setting_and_keeps_the_permit():
    bench = worked()
    bench.ask("set drum.turn 50")
    bench.config = site("control.feed_rate=20", "signals.bypass_open=null")
    bench.controller = Controller.exact(bench.config, stored(bench.controller))
    assert bench.scan()
    assert (bench["feed_rate"], bench["settings"]["drum.turn"]["value"]) == (20, 50)


SCRIPT = {
    3: "start",
    100: "set feed_rate 850",
    200: {"fault": {"equipment": "secondary_air", "kind": "trip"}, "for": "25s"},
    260: "ack",
    270: "shelve low_oxygen 1m",
    420: "prove filter",
    430: "reset",
    440: {"fault": {"signal": "afterburner_temp_b", "kind": "stuck"}, "for": "1m"},
    500: {"fault": {"equipment": "exhaust_fan", "kind": "trip"}, "for": "10s"},
    560: "reset",
    650: "stop",
}


@pytest.mark.parametrize("feeder", ["ram", "screw"])
def test_a_saved_controller_continues_bit_for_bit(feeder):
    config = reference_config(["interlocks.recovery=10s", "alarms.stuck_after=30s"], feeder=feeder)
    plant, original, kinds = Simulator(config, seed=3), Controller(config), set()
    for scan in range(1400):
        if scan % 37 == 0:
            copy = Controller.exact(config, stored(original))
        due = SCRIPT.get(scan / 2)
        if isinstance(due, dict):
            plant.apply(due)
        commands = [command(due, "engineer")] if isinstance(due, str) else []
        inputs = Inputs(1_772_409_000 + scan / 2, read_plant(config, plant))
        step = original.step(inputs, commands, 0.5)
        again = copy.step(inputs, commands, 0.5)
        assert (again.outputs, again.events, again.answers) == (step.outputs, step.events, step.answers)
        if scan % 37 == 36:
            assert copy.save() == original.save()
            assert json.dumps(original.status(), allow_nan=False)
        assert all(isinstance(each.text, Message) for each in (*step.events, *step.answers))
        kinds |= {event.kind for event in step.events}
        write_plant(plant, step.outputs)
        plant.advance(0.5)
    assert kinds >= {"trip", "alarm", "state", "charge", "command"}
