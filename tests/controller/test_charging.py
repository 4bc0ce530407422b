"""The ram's stroke, the screw and the drum."""

import pytest

from kilnctl.controller.controller import Controller
from tests.support.bench import Bench, site

FEEDING = ("control.feed_rate=720",)
OPEN = {"gate_shut": 0, "gate_open": 1}
# Each step, and the plant's answer that ends it.
STROKE = [
    ("weighing", {"charge_weight": 40}),
    ("lowering draught", {}),
    ("opening gate", OPEN),
    ("pushing", {"ram_home": 0, "ram_forward": 1, "charge_weight": 0}),
    ("returning ram", {"ram_home": 1, "ram_forward": 0}),
    ("shutting gate", {"gate_shut": 1, "gate_open": 0}),
    ("waiting", {}),
]
OUTPUTS = ("weigher_fill", "gate_open_request", "ram_forward_request")


def until(bench, step):
    for _ in range(20):
        if bench["charging"] == step:
            return [name for name in OUTPUTS if bench.written[name]]
        bench.scan(dt=0.5)
    raise AssertionError(f"stuck in {bench['charging']}")


def brought_to(wanted):
    bench = Bench(site(*FEEDING, "control.charge=40"))
    for step, answer in STROKE:
        until(bench, step)
        if step == wanted:
            return bench
        bench.plant |= answer
    raise AssertionError(wanted)


def test_a_stroke_moves_one_thing_at_a_time_and_the_next_keeps_the_rate():
    bench, moved = brought_to("weighing"), []
    begun = bench.time
    for step, answer in STROKE:
        moved.append(until(bench, step))
        bench.plant |= answer
    gate, ram = OUTPUTS[1:]
    assert moved == [["weigher_fill"], [], [gate], [gate, ram], [gate], [], []]
    while not bench.written["weigher_fill"]:
        bench.scan(dt=0.5)
    assert bench.time - begun == pytest.approx(200, abs=2)


@pytest.mark.parametrize(
    ("step", "then"),
    [
        ("weighing", "waiting"),
        ("lowering draught", "waiting"),
        ("opening gate", "shutting gate"),
        ("pushing", "returning ram"),
    ],
)
def test_when_the_permit_drops_the_stroke_turns_back_in_the_same_scan(step, then):
    bench = brought_to(step)
    bench.scan(afterburner_o2=5)
    assert (bench["charging"], bench.written["ram_forward_request"], bench.written["weigher_fill"]) == (
        then,
        0,
        0,
    )


@pytest.mark.parametrize(
    ("step", "allowed_s"),
    [("weighing", 300), ("opening gate", 30), ("pushing", 30), ("returning ram", 30), ("shutting gate", 30)],
)
def test_a_move_that_takes_too_long_trips_the_feeder(step, allowed_s):
    bench = brought_to(step)
    assert all(bench.hold(allowed_s))
    assert not bench.hold(1)[-1]
    assert bench["interlocks"]["feeder"]["text"] == f"The feeder timed out while {step}"


@pytest.mark.parametrize("step", ["weighing", "lowering draught"])
def test_a_pause_leaves_the_charge_on_the_weigher(step):
    bench = brought_to(step)
    bench.ask("set feed_rate 0")
    bench.plant["charge_weight"] = 40
    for _ in range(20):
        bench.scan(dt=0.5)
        assert not any(bench.written[name] for name in OUTPUTS)
    bench.ask("set feed_rate 720")
    assert until(bench, "opening gate")


def charged():
    bench = brought_to("shutting gate")
    bench.plant |= dict(STROKE)["shutting gate"]
    until(bench, "waiting")
    return bench


def next_weighing(bench):
    while not bench.written["weigher_fill"]:
        bench.scan(dt=0.5)
    return bench.time


@pytest.mark.parametrize(("slow", "lasts_s", "due_s"), [(0, 300, 300), (20, 300, 300), (0, 60, 200)])
def test_a_pause_or_a_slow_spell_counts_towards_the_next_charge(slow, lasts_s, due_s):
    bench = charged()
    begun = bench.time
    bench.ask(f"set feed_rate {slow}")
    for _ in range(2 * lasts_s):
        bench.scan(dt=0.5)
    bench.ask("set feed_rate 720")
    assert next_weighing(bench) - begun == pytest.approx(due_s, abs=10)


@pytest.mark.parametrize(("away_s", "owed_kg"), [(5, -38), (100, -19), (3600, 0)])
def test_a_restart_brings_no_charge_forward(away_s, owed_kg):
    saved = charged().controller.save()
    resumed = Controller.resume(site(*FEEDING, "control.charge=40"), saved, saved["time"] + away_s)
    assert resumed.save()["charging"]["owed_kg"] == pytest.approx(owed_kg, abs=1.5)


def test_the_gate_stays_shut_while_the_kiln_is_under_pressure():
    bench = brought_to("lowering draught")
    bench.hold(15, kiln_draught=-20)
    assert not bench.written["gate_open_request"]
    assert until(bench, "opening gate")


def test_a_gate_that_creeps_open_trips_the_feeder():
    bench = Bench()
    assert not bench.hold(33, gate_shut=0)[-1]
    assert bench["first_out"] == "feeder"


def test_the_screw_follows_the_feed_rate_and_trips_when_it_delivers_nothing():
    bench = Bench(site(*FEEDING, feeder="screw"))
    assert all(bench.hold(60, feed_rate=700))
    assert bench.written["screw_speed"] == 60
    assert not bench.hold(32, feed_rate=0)[-1]
    assert (bench["first_out"], bench.written["screw_speed"]) == ("feeder", 0)


def test_the_drum_turns_and_rests_as_set_and_finishes_a_turn_that_the_plc_began():
    bench = Bench(site("control.drum_turn=10s", "control.drum_rest=20s"), started=False)
    bench.hold(4, drum_turning=1)
    bench.scan("start", drum_turning=1)
    turning = []
    for _ in range(120):
        bench.scan(dt=0.5, drum_turning=1)
        turning.append(bench.written["drum_run"])
    assert turning.index(0) == pytest.approx(12, abs=1)
    assert sum(turning[60:]) == 20


@pytest.mark.parametrize(("left_kg", "permit"), [(20, True), (20.1, False)])
def test_a_stroke_that_leaves_its_load_on_the_weigher_latches(left_kg, permit):
    bench = brought_to("shutting gate")
    bench.plant |= {"gate_shut": 1, "gate_open": 0, "charge_weight": left_kg}
    assert bench.hold(3)[-1] == permit


def test_a_commanded_stroke_proves_waste_without_the_contact():
    bench = brought_to("returning ram")
    assert bench["signals"]["waste_burning"]["value"] == 1
