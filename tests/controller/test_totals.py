"""Weighed charges, and meters that wrap or are replaced."""

from math import nan

import pytest

from tests.support.bench import Bench, site


@pytest.mark.parametrize(
    ("readings", "total", "replaced"),
    [
        ([100, 101, 103.5], 3.5, 0),
        ([999_998, 999_999, 2], 4, 0),
        ([5000, 5001, 0, 2], 3, 1),
        ([5000, 5001, 730_000, 730_002], 3, 1),
        ([950_000, 950_001, 0, 2], 3, 1),
        ([5000, 5001, 0, 5002, 5003], 3, 1),
        ([5000, nan, nan, 5004], 4, 0),
        ([900_000, 900_000.06, 900_000, 900_001], 1, 0),
    ],
)
def test_a_total_stays_right_when_its_meter_wraps_or_is_replaced(readings, total, replaced):
    bench = Bench(gas_meter=readings[0])
    for value in readings:
        bench.hold(1, gas_meter=value)
    assert bench["totals"]["gas_meter"] == pytest.approx(total)
    assert len(bench.told("meter")) == replaced
    bench.scan(dt=1, gas_meter=readings[-1])
    record = bench.step.record
    assert record.values[record.names.index("gas_meter_total")] == pytest.approx(total)


def charges(bench):
    return [event.data for event in bench.events if event.kind == "charge"]


def test_a_charge_is_what_left_the_weigher_and_is_judged_as_it_began():
    bench = Bench()
    bench.scan(charge_weight=42)
    bench.scan(charge_weight=40, feeder_running=1, afterburner_o2=5)  # it was under way at the trip
    bench.hold(4, charge_weight=20, feeder_running=1, afterburner_o2=5)
    bench.scan(charge_weight=2, afterburner_o2=5)
    bench.scan(charge_weight=2, feeder_running=1, afterburner_o2=nan)
    bench.scan(charge_weight=nan)
    assert charges(bench) == [
        {"kg": 40, "permit": True, "legal": True},
        {"kg": None, "permit": False, "legal": None},
    ]
    assert bench["totals"]["waste_total"] == 40


def test_a_screw_that_never_pauses_is_recorded_in_pieces():
    bench = Bench(site(feeder="screw"))
    bench.hold(630, feeder_running=1, feed_rate=720)
    bench.scan()
    assert [each["kg"] for each in charges(bench)] == [60, 60, 6]
    assert [each.get("lasted_s") for each in charges(bench)] == [300, 300, None]
    assert bench["totals"]["waste_total"] == pytest.approx(126)


def test_waste_burns_from_the_first_charge_until_the_burn_out_after_the_last():
    bench = Bench(site("control.burn_out=20s", minimal=True), started=False)
    burning = lambda: bench["signals"]["waste_burning"]["value"]  # noqa: E731
    assert not burning()
    bench.scan(feeder_running=1)
    bench.hold(30, feeder_running=nan)
    bench.hold(19.5)
    assert burning()
    bench.hold(0.5)
    assert not burning()


@pytest.mark.parametrize(
    ("command", "plant", "legal"),
    [
        ("ack", {"afterburner_o2": 5, "flue_flow": nan}, False),
        ("prove low_oxygen", {"permit_active": 1}, True),
    ],
)
def test_a_charge_is_illegal_if_one_limit_is_broken_and_not_for_a_proof_test(command, plant, legal):
    bench = Bench()
    bench.ask(command, "engineer")
    bench.hold(2, **plant)
    bench.scan(feeder_running=1, **plant)
    bench.scan()
    assert charges(bench)[0]["legal"] is legal
