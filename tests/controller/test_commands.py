"""Commands and settings: who may do what, and what is refused."""

import json
from math import inf, nan

import pytest

from kilnctl.vocabulary.commands import ACTIONS, Command
from kilnctl.vocabulary.readings import Reading
from tests.support.bench import Bench, site


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (Command("1", "stop", age=3.1), "expired"),
        (Command("1", "stop", age=nan), "expired"),
        (Command("1", "stop", role="root"), "only an operator"),
        (Command("1", "stpo"), 'Did you mean "stop"'),
        (Command("1", "set", "feed_rate", 1001.0), "from 0 to 1000 kg/h"),
        (Command("1", "set", "feed_rate", nan), "from 0 to 1000 kg/h"),
        (Command("1", "set", "feed_rate", inf), "from 0 to 1000 kg/h"),
        (Command("1", "set", "feed_rate", 10**400), "from 0 to 1000 kg/h"),
        (Command("1", "set", "feed_rate", True), "from 0 to 1000 kg/h"),
        (Command("1", "set", "feed_rate", "lots"), "from 0 to 1000 kg/h"),
        (Command("1", "set", "feed_rate"), "from 0 to 1000 kg/h"),
        (Command("1", "set", "feedrate", 1.0), 'Did you mean "feed_rate"'),
        (Command("1", "set", "interlocks.low_oxygen.limit", 1.0, role="engineer"), "plant.yaml"),
        (Command("1", "set", "oxygen.setpoint", 5.0, role="engineer"), "low_oxygen"),
        (Command("1", "set", "afterburner_burner.setpoint", 840.0, role="engineer"), "low_temperature"),
        (Command("1", "set", "draught.gain", 0.1), "only an engineer"),
        (Command("1", "release"), "only an engineer"),
        (Command("1", "release", role="engineer"), "nothing to release"),
    ],
)
def test_a_late_or_senseless_command_is_refused_with_the_reason_and_recorded(command, reason):
    bench = Bench()
    assert bench.scan(command)
    [answer], [event] = bench.step.answers, bench.step.events
    assert not answer.accepted and reason in answer.text
    assert event.data["accepted"] is False
    json.dumps(event.data, allow_nan=False)


@pytest.mark.parametrize("action", ACTIONS)
def test_a_viewer_may_do_nothing(action):
    assert Bench().ask(action, "viewer").text.startswith("only an")


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("feed_rate", "650", 650),
        ("drum.rest", "4m", 240),
        ("oxygen.setpoint", "8.5", 8.5),
        ("draught.mode", "manual", "manual"),
    ],
)
def test_a_setting_changes_and_the_record_has_old_and_new(name, given, value):
    bench = Bench()
    old = bench["settings"][name]["value"]
    assert bench.ask(f"set {name} {given}", reason="trial").accepted
    assert bench["settings"][name]["value"] == value
    assert bench.events[0].data == {
        "target": name,
        "value": given,
        "old": old,
        "accepted": True,
        "reason": "trial",
    }


def test_start_is_refused_while_the_plc_is_silent():
    answer = Bench(started=False).ask("start", plc_counter=Reading.stale("no reply"))
    assert (answer.accepted, answer.text) == (False, "the PLC is not answering (no reply).")


def test_on_exit_the_permit_drops_the_feeder_stops_and_the_plc_gets_the_loops():
    bench = Bench(site("control.feed_rate=700", feeder="screw"))
    step = bench.controller.release(100)
    assert not bench["charge_permit"]
    assert step.outputs == {"charge_permit": 0, "control_request": 0, "screw_speed": 0}
    assert [(event.kind, event.subject) for event in step.events] == [
        ("permit", "off"),
        ("handover", "returned"),
    ]
