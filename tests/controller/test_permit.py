import json
from math import inf, nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kilnctl.config.catalogue import THERMOCOUPLES
from kilnctl.config.reference import reference_config
from kilnctl.controller.controller import Controller
from kilnctl.vocabulary.commands import Command
from kilnctl.vocabulary.readings import Quality, Reading
from kilnctl.vocabulary.scans import Inputs

A, B, C = THERMOCOUPLES
HEALTHY = dict.fromkeys(THERMOCOUPLES, 900) | {
    "afterburner_o2": 8,
    "flue_flow": 2800,
    "stack_o2": 11,
    "kiln_draught": 50,
}
HEALTHY |= dict.fromkeys(("emergency_stop_ok", "exhaust_fan_running", "control_granted", "charge_permit"), 1)
HEALTHY |= {"ram_home": 1, "gate_shut": 1}
INSTANT = reference_config(["interlocks.recovery=0s"])


class Bench:
    """A controller on readings made by hand, started and permitting."""

    def __init__(self, config=INSTANT):
        self.config, self.controller, self.time, self.scans = config, Controller(config), 0.0, 0
        for _ in range(3):
            self.scan("start")
        assert any(self.scan(dt=0.5) for _ in range(130))

    def scan(self, *actions, dt=0.1, unrecorded_s=0, **changes):
        self.time, self.scans = self.time + dt, self.scans + 1
        values = dict.fromkeys(self.config.signals, 0) | HEALTHY | {"plc_counter": self.scans} | changes
        readings = {name: v if isinstance(v, Reading) else Reading(v) for name, v in values.items()}
        commands = [each if isinstance(each, Command) else Command(each, each) for each in actions]
        self.step = self.controller.step(Inputs(self.time, readings, unrecorded_s), commands, dt)
        return self.step.outputs["charge_permit"] == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({A: 850, B: 850, C: 850}, None),
        ({A: 20}, None),
        ({A: nan}, None),
        ({A: 849.9, B: 849.9}, "low_temperature"),
        ({A: nan, C: 849.9}, "low_temperature"),
        ({A: nan, B: nan}, "low_temperature"),
        ({"afterburner_o2": 6}, None),
        ({"afterburner_o2": 5.99}, "low_oxygen"),
        # 3600 · 8.4 / 2 · 273.15 / 1173.15 = 3520.46 Nm³/h at 900 °C
        ({"flue_flow": 3520}, None),
        ({"flue_flow": 3521}, "short_residence"),
        ({"flue_flow": 4520, "cooling_air_flow": 1000}, None),
        ({"flue_flow": 4521, "cooling_air_flow": 1900}, "short_residence"),
        ({"flue_flow": 3521, "cooling_air_flow": nan}, "short_residence"),
        ({"flue_flow": 3500, A: nan, B: 950}, "short_residence"),
        ({"flue_flow": 300}, None),
        ({"flue_flow": 299}, "short_residence"),
        ({"emergency_stop_ok": 0}, "emergency_stop"),
        ({"exhaust_fan_running": nan}, "exhaust_fan"),
        ({"bypass_open": 1}, "bypass_open"),
        ({"plc_counter": Reading.stale("no reply")}, "link"),
        ({"dt": 1.1}, "link"),
        ({"unrecorded_s": 301}, "recording"),
    ],
)
def test_each_interlock_trips_just_past_its_limit(changes, cause):
    bench = Bench()
    assert bench.scan(**changes) == (cause is None)
    assert bench.controller.status()["first_out"] == cause


@pytest.mark.parametrize("missing", [[C], [B, C]])
def test_with_fewer_than_three_thermocouples_one_vote_stops_charging(missing):
    bench = Bench(reference_config([f"signals.{name}=null" for name in missing]))
    assert not bench.scan(**{A: 849.9})


def test_the_permit_returns_only_after_the_recovery_time_with_margin():
    bench = Bench(reference_config())
    bench.scan(afterburner_o2=5)
    bench.scan(afterburner_o2=5, flue_flow=5000)
    assert not any(bench.scan(dt=0.5, afterburner_o2=6.49) for _ in range(200))
    assert bench.controller.status()["first_out"] == "low_oxygen"
    assert [bench.scan(dt=0.5, afterburner_o2=6.5) for _ in range(121)].index(True) == 120


def test_a_permit_that_the_plc_keeps_clearing_latches_and_the_latch_survives_a_restart():
    bench = Bench()
    assert not all(bench.scan(charge_permit=0) for _ in range(12))
    saved = json.loads(json.dumps(bench.controller.save()))
    bench.controller = Controller.resume(bench.config, saved, bench.time + 5)
    assert not any(bench.scan() for _ in range(30))
    assert bench.scan("reset")


@pytest.mark.parametrize(("change", "away"), [({}, 301), ({}, -5), ({"format": 2}, 1), ({"averages": 3}, 1)])
def test_old_or_unreadable_state_starts_stopped(change, away):
    bench = Bench()
    resumed = Controller.resume(bench.config, bench.controller.save() | change, bench.time + away)
    assert resumed.status()["state"] == "stopped"


@pytest.mark.parametrize(
    "command",
    [
        Command("1", "stop", age=3.1),
        Command("1", "fly"),
        Command("1", "set", "feed_rate", 1001.0),
        Command("1", "set", "feed_rate", nan),
    ],
)
def test_a_late_or_senseless_command_is_refused_and_recorded(command):
    bench = Bench()
    assert bench.scan(command)
    assert not bench.step.answers[0].accepted
    assert bench.step.events[0].data["accepted"] is False


def test_a_half_hour_of_co_over_its_limit_stops_charging_until_ten_good_minutes():
    bench = Bench(reference_config(["interlocks.recovery=0s"], minimal=True))
    while bench.time < 1799:
        assert bench.scan(dt=0.5, stack_co=100.1, feeder_running=1)
    while bench.scan(dt=0.5, stack_co=100.1):
        assert bench.time < 1802
    assert bench.controller.status()["first_out"] == "emissions"
    assert not any(bench.scan(dt=0.5, stack_co=20) for _ in range(1190))
    assert any(bench.scan(dt=0.5, stack_co=20) for _ in range(12))


def readings(low, high):
    values = st.floats(low, high) | st.sampled_from([nan, inf, -inf, 0.0])
    doubtful = st.builds(Reading, values, st.sampled_from(list(Quality)), st.floats(0, 2))
    return st.builds(Reading, st.floats(low, high)) | doubtful


SCANS = st.tuples(
    st.fixed_dictionaries(
        {},
        optional=dict.fromkeys(THERMOCOUPLES, readings(840, 870))
        | {
            "afterburner_o2": readings(5.5, 7),
            "flue_flow": readings(0, 5000),
            "cooling_air_flow": readings(-100, 1500),
        },
    ),
    st.lists(st.sampled_from(["start", "start", "reset", "stop", "set"]), max_size=2),
    st.sampled_from([0.0, 0.01, 0.1, 0.1, 0.5, 0.9, 5.0]),
)


def legal(changes):
    def known(name):
        reading = changes.get(name, Reading(HEALTHY.get(name, 0)))
        return reading.good if reading.age <= 1 else None

    temps = sorted(t for t in map(known, THERMOCOUPLES) if t is not None)
    if sum(t >= 850 for t in temps) < 2 or known("flue_flow") is None or (known("afterburner_o2") or 0) < 6:
        return False
    flow = known("flue_flow") - min(max(known("cooling_air_flow") or 0, 0), 1000)
    return flow >= 300 and 3600 * 8.4 / (flow * (temps[1] + 273.15) / 273.15) >= 2


def test_the_permit_is_never_on_while_a_legal_limit_is_unmet_or_unknown():
    seen = []

    @settings(max_examples=400)
    @given(st.lists(SCANS, min_size=5, max_size=20))
    def check(scans):
        bench = Bench()
        for changes, actions, dt in scans:
            seen.append(permit := bench.scan(*actions, dt=dt, **changes))
            assert legal(changes) or not permit
            assert permit or not bench.step.outputs.get("ram_forward_request")

    check()
    assert min(seen.count(True), seen.count(False)) > 200
