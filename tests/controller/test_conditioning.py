"""The conditioning of inputs and the link's checks, each alone."""

import pytest

from kilnctl.controller.checks import Latch
from kilnctl.controller.conditioning import Conditioning
from kilnctl.controller.link import Link
from kilnctl.vocabulary.readings import Quality, Reading
from tests.support.bench import read, site

FAR = ("devices.far.port=5021", "signals.kiln_temp.device=far", "signals.gas_meter.device=far")
NO_COUNTER = tuple(f"signals.{name}=null" for name in ("plc_counter", "heartbeat", "charge_permit"))
SILENT = Reading.stale("no reply")


def counting(*overrides):
    part = Conditioning(site(*overrides))
    assert part.counter.good is None and part.still_s == 1
    part.apply(read(plc_counter=0), 0.5)
    return part


@pytest.mark.parametrize(
    ("period", "signal", "oldest_s"),
    [
        (None, "kiln_temp", 1),
        (0.5, "kiln_temp", 1.5),
        (2, "kiln_temp", 3),
        (None, "gas_meter", 3),
        (2, "gas_meter", 6),
    ],
)
def test_a_value_is_stale_after_three_periods_within_bounds(period, signal, oldest_s):
    part = counting(*FAR, *[f"devices.far.period={period}s"] * bool(period))
    old, bad = Reading(5, age=oldest_s + 0.1), Reading.bad("open", 99)
    found = [part.apply({signal: each}, 0.1)[signal] for each in (Reading(5, age=oldest_s), old, bad)]
    assert [each.quality for each in found] == [Quality.GOOD, Quality.STALE, Quality.BAD]


@pytest.mark.parametrize(
    ("counts", "dt", "frozen"),
    [
        ((0,), 0.1, True),
        ((1, 1), 0.9, False),
        ((1, 1), 0.95, True),
        ((1, None, 2), 0.95, False),
        ((1, None, 2), 1, True),
        ((1, None, 2, 3), 1, False),
    ],
)
def test_the_plcs_values_are_stale_unless_its_counter_was_seen_to_move(counts, dt, frozen):
    part = counting(*FAR)
    for count in counts:
        found = part.apply(read(plc_counter=count, flue_flow=5, kiln_temp=5, filter_dp=None), dt)
    assert (found["flue_flow"].good is None, part.counter.good is None) == (frozen, frozen)
    assert (found["kiln_temp"].good, found["filter_dp"].quality) == (5, Quality.BAD)


@pytest.mark.parametrize(
    ("fault", "calibrating", "value", "quality", "reason"),
    [
        (0, 0, 5, "GOOD", ""),
        (1, 0, 5, "BAD", "analyser_fault is on"),
        (0, 1, 5, "CALIBRATING", "analyser_calibrating is on"),
        (0, None, 5, "BAD", "analyser_calibrating is unknown"),
        (0, 1, None, "BAD", "broken"),
    ],
)
def test_a_contact_marks_its_signal(fault, calibrating, value, quality, reason):
    raw = read(plc_counter=1, analyser_fault=fault, analyser_calibrating=calibrating, stack_co=value)
    found = counting().apply(raw, 0.1)["stack_co"]
    assert (found.quality.name, found.reason) == (quality, reason)


@pytest.mark.parametrize(("temp", "rest_s"), [(200.5, 20), (200, 21_600), (None, 21_600)])
def test_without_a_counter_only_the_plcs_measurements_show_that_it_lives(temp, rest_s):
    own = "signals.own={table: input, address: 900, type: uint16, range: [0, 9], unit: m}"
    part = Conditioning(site(*NO_COUNTER, *FAR, own))
    plant = {"afterburner_temp_a": temp, "flue_flow": 5, "filter_dp": None}
    for flow in (5, 6):
        plant["flue_flow"] = flow
        part.apply(read(**plant), 1)
        assert part.apply(read(**plant), rest_s - 0.5)["plc_counter"].good is not None and part.still_s == 0
        found = part.apply(read(**plant, own=1, drum_turning=1, urea_rate=1, kiln_temp=1), 0.5)
        assert found["plc_counter"].quality == found["flue_flow"].quality == Quality.STALE
        assert (found["filter_dp"].quality, found["kiln_temp"].good, part.still_s) == (Quality.BAD, 1, rest_s)


def test_without_a_counter_a_silent_plc_is_silent_at_once():
    config = site(*NO_COUNTER)
    raw = dict.fromkeys(config.signals, Reading.bad("garbled")) | {"afterburner_temp_a": SILENT}
    assert Conditioning(config).apply(raw, 0.1)["plc_counter"] is SILENT


def judge(link, dt=0.5, still_s=0, stalled=False, **changes):
    readings = read(**dict.fromkeys(site().signals, 1) | changes)
    fault = link.fault(readings, still_s, stalled, dt)
    return fault and (fault.text, fault.latch)


@pytest.mark.parametrize(
    ("scan", "words", "latch"),
    [
        ({"charge_permit": 0}, "cleared", Latch.AT_ONCE),
        ({"charge_permit": None}, "cannot be read back", Latch.IF_IT_LASTS),
        ({"charge_permit": 0, "dt": 0.4}, "", None),
        ({"charge_permit": Reading(0, age=0.1)}, "", None),
        ({"control_request": 0}, "", None),
        ({"stalled": True}, "stalled", Latch.AT_ONCE),
        ({"plc_counter": None, "still_s": 0.9}, "broken", Latch.NEVER),
        ({"plc_counter": None, "still_s": 1}, "broken", Latch.AT_ONCE),
        ({"plc_counter": None, "stalled": True}, "broken", Latch.AT_ONCE),
        ({"flue_flow": SILENT, "still_s": 0.1}, "no reply", Latch.NEVER),
        ({"flue_flow": SILENT}, "", None),
        ({"gas_meter": SILENT, "still_s": 0.1}, "", None),
    ],
)
def test_the_link_latches_only_for_what_the_plcs_watchdog_has_seen_too(scan, words, latch):
    link = Link(site())
    link.wrote({"charge_permit": 1, "control_request": 0})
    judge(link)
    link.wrote({"charge_permit": 1})
    fault = judge(link, **scan)
    assert (words in fault[0] and fault[1] == latch) if words else fault is None


def test_the_link_settles_after_a_second_and_a_half_without_a_fault():
    link = Link(site())
    assert not link.foreign_heartbeat
    for _ in range(2):
        judge(link, 1.25)
        assert not link.settled and not link.foreign_heartbeat
        judge(link, 0.25)
        assert link.settled and judge(link, stalled=True)


@pytest.mark.parametrize(
    ("written", "beats", "foreign"),
    [
        (31, (31, 1), True),
        (30, (30, 1), False),
        (5, (5, 0), False),
        (5, (None, 99), False),
        (0, (5, 99), False),
    ],
)
def test_a_heartbeat_that_changes_to_none_of_our_last_is_foreign_for_ten_seconds(written, beats, foreign):
    link = Link(site())
    for count in range(1, written + 1):
        link.wrote({"heartbeat": count})
    for beat in beats:
        judge(link, heartbeat=beat)
    judge(link, 9.5, heartbeat=beat)
    assert link.foreign_heartbeat == foreign
    judge(link, heartbeat=beat)
    assert not link.foreign_heartbeat


def test_a_count_that_leaps_is_echoed_only_once_it_has_moved_on():
    link, echoed = Link(site()), []
    for count in (9000, 0, None, 0, 9003, 14003, 19004, 19005, 65535, 65534, 4998, 4997, 4996):
        echoed.append(link.echo(count))
        link.wrote({} if echoed[-1] is None else {"heartbeat": count})
    assert echoed == [9000, None, None, None, 9003, 14003, None, 19005, None, 65534, 4998, None, 4996]


def test_a_plc_with_neither_counter_nor_measurements_lives_by_its_contacts():
    config = site()
    signals = {name: config.signals[name] for name in ("charge_permit", "feeder_running")}
    part = Conditioning(config.model_copy(update={"signals": signals}))
    assert part.apply(read(feeder_running=1), 0.1)["plc_counter"].good is not None


def test_it_gives_each_declared_signal_and_no_other():
    assert list(counting().apply(read(kiln_temp=5, undeclared=1), 0.1)) == list(site().signals)
