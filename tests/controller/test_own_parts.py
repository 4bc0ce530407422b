"""The parts that run a site's own logic, each alone."""

import pytest

from kilnctl.controller.checks import Latch
from kilnctl.controller.own.logic import OwnLogic
from kilnctl.controller.own.loop import OwnLoop
from kilnctl.controller.part import Absence
from kilnctl.vocabulary.readings import Quality, Reading
from tests.support.bench import read
from tests.support.own_logic import HEALTHY, own_site

STALE = Reading.stale("no answer")
STOPS, QUENCH = "logic.interlocks.scrubber.stops_when", "logic.loops.quench"
CONVEYOR = "logic.outputs.ash_conveyor_run"
OFFSET = "signals.quench_valve.range=[20, 70]"


def readings(**changes):
    return read(**HEALTHY | {"flue_flow": 2000, "quench_valve": 40} | changes)


def driven(logic, may_feed=True, **changes):
    return logic.drive(readings(**changes), {"waste": may_feed, "fuel": may_feed}, 1.0)


def loaded(logic, *overrides, restart=False):
    new = OwnLogic(own_site(*overrides))
    new.load(logic.save(), restart)
    return new


def shown(logic, *keys):
    return tuple(logic.status()["quench"][key] for key in keys)


@pytest.mark.parametrize(
    ("flow", "fault"),
    [
        (1, (True, Latch.AT_ONCE, False, False)),
        (None, (False, Latch.IF_IT_LASTS, True, False)),
        (STALE, (False, Latch.NEVER, True, True)),
    ],
)
def test_what_an_own_interlock_finds(flow, fault):
    assert OwnLogic(own_site()).judge(readings(scrubber_flow=flow), 1.0)["scrubber"][1:5] == fault


def test_a_truth_is_recorded_as_a_number_and_zero_has_no_sign():
    values = "logic.values.wet={formula: scrubber_flow > 1}", "logic.values.none={formula: -1 * 0}"
    OwnLogic(own_site(*values)).judge(seen := readings(), 1.0)
    assert [str(seen[name].good) for name in ("wet", "none")] == ["1.0", "0.0"]


@pytest.mark.parametrize(
    ("formula", "changes", "text"),
    [
        ("TRUE", {}, ""),
        ("NOT scrubber_pump_running", {"scrubber_pump_running": 0}, ": scrubber_pump_running = FALSE"),
        ("scrubber_ratio > 1", {"flue_flow": 0}, ": its formula has no result (division by zero)"),
        ("a + b + c + d + e + f + g > 0", {}, ": a = 1, b = 1, c = 1, d = 1, e = 1, f = 1"),
    ],
)
def test_a_trip_is_explained_by_the_first_six_figures(formula, changes, text):
    ones = (f"logic.values.{name}={{formula: '1'}}" for name in "abcdefg" if "+" in formula)
    faults = OwnLogic(own_site(f"{STOPS}={formula}", *ones)).judge(readings(**changes), 1.0)
    assert faults["scrubber"].explained() == f"Scrubber dry{text}"


def test_a_loop_works_in_per_cent_of_a_range_that_does_not_begin_at_zero():
    loop = OwnLoop(own_site(OFFSET), "quench")
    assert [loop.per_cent(value) for value in (20, 30, 70)] == [0, 20, 100]
    assert [loop.in_its_unit(each) for each in (-5, 20, 100 / 3, 105)] == [20, 30, 36.666666667, 70]


def test_a_loop_that_falls_back_or_rests_shows_why_and_returns_with_no_bump():
    logic = OwnLogic(own_site(f"{QUENCH}.runs_when=scrubber_pump_running"))
    assert driven(logic, quench_temp=190)["quench_valve"] == 40
    for pump, setpoint, valve, mode, why, unknown in (
        (0, 170, 0, "auto", "runs_when is false", ""),
        (None, 160, 60, "hold", None, "quench_valve (scrubber_pump_running is bad)"),
    ):
        logic.set("quench.setpoint", setpoint)
        assert driven(logic, scrubber_pump_running=pump)["quench_valve"] == valve
        assert (*shown(logic, "mode", "override", "setpoint"), logic.on_fallback) == (
            mode,
            why,
            setpoint,
            unknown,
        )
    assert driven(logic, quench_temp=190)["quench_valve"] == 60 and logic.on_fallback == ""
    driven(logic, scrubber_pump_running=None)
    assert driven(logic, quench_temp=200)["quench_valve"] == 60
    assert driven(logic, quench_temp=None)["quench_valve"] == 60
    assert logic.on_fallback == "quench_valve (quench_temp is unknown)"


@pytest.mark.parametrize(("feeds", "why"), [("waste", "no permit"), ("fuel", "emergency")])
def test_a_loop_that_feeds_stops_at_once_and_says_why(feeds, why):
    logic = OwnLogic(own_site(f"{QUENCH}.feeds={feeds}", f"{QUENCH}.fallback=0"))
    assert [driven(logic, may_feed)["quench_valve"] for may_feed in (True, False)] == [40, 0]
    assert shown(logic, "override") == (why,)


def test_a_loop_takes_over_from_what_the_plant_has_once_that_is_read():
    logic = OwnLogic(own_site())
    assert [driven(logic, quench_valve=each)["quench_valve"] for each in (STALE, 25, 90)] == [60, 25, 25]
    assert driven(OwnLogic(own_site()), quench_valve=None)["quench_valve"] == 60


def test_a_shadow_shows_the_measurement_and_the_plants_output():
    logic = OwnLogic(own_site(OFFSET))
    logic.set("quench.setpoint", 170)
    for valve, output in ((30, 20), (None, None)):
        logic.watch(readings(quench_valve=valve))
        assert shown(logic, "measurement", "setpoint", "output") == (180, 170, output)


def test_an_output_is_a_number_with_no_sign_at_zero():
    logic = OwnLogic(
        own_site("logic.loops=null", "logic.outputs.quench_valve={formula: -1 * 0, fallback: 5}")
    )
    assert [str(value) for value in driven(logic).values()] == ["0.0", "0.0"]


def test_the_first_five_outputs_on_their_fallback_are_named():
    signals = "".join(f"  o{n}: {{table: coil, address: 31{n}, direction: out}}\n" for n in range(6))
    outputs = (f"logic.outputs.o{n}={{formula: scrubber_pump_running, fallback: false}}" for n in range(6))
    logic = OwnLogic(own_site(*outputs, signals=signals))
    assert logic.on_fallback == ""
    driven(logic, scrubber_pump_running=None)
    assert logic.on_fallback == "; ".join(f"o{n} (scrubber_pump_running is bad)" for n in range(5))


@pytest.mark.parametrize(("span", "fallback"), [("0, 100", 60), ("0, 50", 50), ("70, 100", 70)])
def test_an_output_whose_logic_is_taken_away_keeps_its_fallback_within_its_range(span, fallback):
    logic = loaded(OwnLogic(own_site()), "logic.loops=null", f"signals.quench_valve.range=[{span}]")
    assert logic.fallbacks() == {"ash_conveyor_run": 0, "quench_valve": fallback}


def test_a_new_fallback_replaces_the_saved_one():
    assert loaded(OwnLogic(own_site()), f"{QUENCH}.fallback=10").fallbacks()["quench_valve"] == 10


def test_a_loop_is_shown_as_it_was_after_a_reload_and_manual_holds_only_for_its_output():
    logic = OwnLogic(own_site())
    assert shown(loaded(logic), "mode", "output") == ("tracking", None)
    driven(logic)
    assert shown(loaded(logic), "mode", "output") == ("auto", 40)
    logic.set("quench.mode", "manual")
    assert shown(loaded(logic), "mode", "output") == ("manual", 40)
    other = 'signals.other={table: holding, address: 310, unit: "%", range: [0, 100], direction: out}'
    moved = loaded(logic, other, f"{QUENCH}.output=other")
    assert moved.settings()["quench.mode"]["value"] == "auto" and moved.save()["applied"] == {}


@pytest.mark.parametrize(("unwatched", "goes_on"), [(False, True), (True, False)])
def test_timers_go_on_after_a_restart_unless_nobody_watched(unwatched, goes_on):
    timer = f"{STOPS}=TON(scrubber_flow > 1, T#1s)"
    logic = OwnLogic(own_site(timer))
    logic.judge(readings(), 1.0)
    driven(logic, drum_turning=1)
    logic = loaded(logic, timer, restart=True)
    logic.wake(Absence(600, unwatched))
    assert bool(logic.judge(readings(), 1.0)) is bool(driven(logic)["ash_conveyor_run"]) is goes_on


def test_a_measurement_over_its_range_still_moves_the_loop():
    logic = OwnLogic(own_site())
    driven(logic)
    assert driven(logic, quench_temp=Reading(1200, Quality.OVER_RANGE))["quench_valve"] == 60
    assert shown(logic, "mode") == ("auto",)


def test_a_figure_that_has_gone_bad_since_the_trip_is_shown_as_unknown():
    fault = OwnLogic(own_site(f"{STOPS}=scrubber_flow > 1")).judge(seen := readings(), 1.0)["scrubber"]
    seen |= read(scrubber_flow=None)
    assert fault.explained() == "Scrubber dry: scrubber_flow = ?"


def test_a_reload_keeps_a_loops_terms():
    logic = OwnLogic(own_site())
    driven(logic, quench_temp=190)
    assert shown(loaded(logic), "terms") == ({"p": 10, "i": 30, "d": 0, "feed_forward": 0},)
