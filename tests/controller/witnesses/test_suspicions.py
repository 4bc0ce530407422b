"""How a suspicion rises and clears, on comparisons made for the test: `a` should read as `b` and `c` do."""

from dataclasses import replace

import pytest
from pytest import approx

from kilnctl.config.cross_checks import NAMES
from kilnctl.controller.witnesses import examination
from kilnctl.controller.witnesses.balances import same_as, times
from kilnctl.controller.witnesses.listing import HIGH, LOW, Comparison, Witness
from tests.support.bench import heat, read, site
from tests.support.sites import by_hand

A, B, C = "kiln_temp", "kiln_lining_temp", "kiln_shell_temp"
SOUND = {
    A: 500,
    B: 500,
    C: 500,
    "plc_counter": 1,
    "flue_flow": 3000,
    "cooling_air_flow": 0,
    "afterburner_o2": 9,
}
SOUND |= heat(900)


def equal(signal):
    return Witness(signal, (signal,), same_as(signal), lag_s=0)


def ratio(signal):
    return Witness(signal, (signal,), times(signal), (0.5, 2), 0)


def check(*witnesses, signal=A, **more):
    """With no smoothing."""
    return replace(Comparison(signal, (HIGH, LOW), 10, witnesses or (equal(B),), mean_s=0), **more)


class Plant:
    def __init__(self, *checks, settled_s=60, checking=(), config=None, **sound):
        config = config or site("alarms.stuck_after=100s", checking=checking)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(examination, "comparisons", lambda config: list(checks))
            self.witnesses = examination.Witnesses(config)
        self.sound = (
            dict.fromkeys(("gas_flow", "bypass_open", "kiln_draught", "cooling_air_fan"), 0) | SOUND | sound
        )
        assert not self.hold(settled_s, 20)

    def hold(self, seconds=2, dt=2, burning=True, a=500, b=500, c=500, **changes):
        readings = read(**self.sound | {A: a, B: b, C: c} | changes)
        for _ in range(round(seconds / dt)):
            self.witnesses.examine(readings, burning, dt)
        return list(self.witnesses.suspects)

    def learnt_s(self, key=f"{A}.{B}"):
        return self.witnesses.save()["estimates"][key]["learnt_s"]


@pytest.mark.parametrize(("a", "words"), [(510.5, "10.5 °C too high, by"), (489, "11.0 °C too low, by")])
def test_a_contradiction_must_last_unbroken_and_so_must_the_agreement_that_clears_it(a, words):
    plant = Plant(check())
    for _ in range(2):
        assert plant.hold(9, 3, a=a) == plant.hold(a=510) == []
    assert plant.hold(10, a=a) == [A] and words in plant.witnesses.suspects[A].text
    for _ in range(2):
        assert plant.hold(58, a=506) == plant.hold(a=506.5) == [A]
    assert plant.hold(60, a=506) == [] and plant.hold(8, a=a) == []


def test_comparisons_are_made_every_two_seconds():
    plant = Plant(check())
    assert plant.hold(9.5, 0.5, a=600) == [] and plant.hold(0.5, 0.5, a=600) == [A]
    fresh = Plant(check(confirm_s=0), settled_s=0)
    assert fresh.hold(19.5, 0.5, a=600) == [] and fresh.hold(0.5, 0.5, a=600) == [A]


def test_a_witness_that_returns_must_settle_again():
    plant = Plant(check(confirm_s=0))
    assert plant.hold(b=None) == plant.hold(18, b=400) == [] and plant.hold(b=400) == [A]


@pytest.mark.parametrize(
    ("more", "seen", "found"),
    [
        ({}, {"b": 480, "c": 490.5}, False),
        ({}, {"b": 480, "c": 490}, True),
        ({}, {"b": 520, "c": 509.5}, False),
        ({}, {"b": 520, "c": 510}, True),
        ({}, {"b": 489, "c": 400}, True),
        ({"quorum": 2}, {"b": 480, "c": 490}, False),
        ({"quorum": 2}, {"b": 480, "c": 489}, True),
        ({"sides": (LOW,)}, {"a": 600}, False),
        ({"only_above": 600}, {"a": 600}, False),
        ({"only_above": 600}, {"a": 600.5}, True),
        ({"only_above": 0.5}, {"a": 0}, False),
        ({}, {"a": 600, "burning": False}, True),
        ({"burning_only": True}, {"a": 600}, True),
        ({"burning_only": True}, {"a": 600, "burning": False}, False),
    ],
)
def test_who_is_judged_and_who_outvotes_whom(more, seen, found):
    assert Plant(check(equal(B), equal(C), **more)).hold(10, 10, **seen) == [A] * found


def test_the_witness_that_contradicts_most_is_named_and_only_it_clears_the_suspect():
    course = Witness("course", (), lambda seen: (0.0, 0.0), lag_s=0)
    plant = Plant(check(equal(B), equal(C), course, burning_only=True))
    assert plant.hold(10, 10, b=480, c=470) == [A] and plant.witnesses.suspects[A].witness == C
    assert plant.hold(100, 20, c=470) == [A] and plant.hold(60, 20, burning=False, b=400) == []


def test_a_suspect_that_is_bad_or_seen_by_nothing_stays_so():
    plant = Plant(check())
    plant.hold(10, 10, a=600)
    assert plant.hold(100, 20, a=None) == plant.hold(100, 20, bypass_open=1) == [A]


def test_one_that_is_judged_by_its_course_clears_when_it_is_back_below_and_seen():
    plant = Plant(check(only_above=550))
    assert (
        plant.hold(10, 10, a=600) == plant.hold(100, 20, a=600, b=600) == plant.hold(100, 20, b=None) == [A]
    )
    assert plant.hold(60, 20, a=540) == []


def test_only_the_check_that_found_a_suspect_clears_it_and_by_its_narrower_tolerance():
    plant = Plant(check(near_limit=5), check())
    assert plant.hold(10, 10, b=400) == plant.hold(100, 20, b=496.5) == [A]
    assert plant.hold(60, 20, b=497) == []


def test_a_sensor_in_doubt_is_no_witness_and_settles_again_once_it_is_suspect():
    plant = Plant(check(), check(equal(A), signal=C, confirm_s=0))
    assert plant.hold(8, a=600) == [] and plant.hold(a=600) == [A]
    plant.witnesses.vouch(A)
    assert plant.hold(19, 19, a=600, b=600) == [] and plant.hold(a=600, b=600) == [C]


def test_a_suspect_that_only_corrects_a_witness_leaves_it_to_judge():
    corrected = replace(equal(B), corrected_by=(A,))
    plant = Plant(check(confirm_s=0), check(corrected, signal=C, confirm_s=0))
    assert plant.hold(a=600) == plant.hold(16, a=600, c=600) == [A] and plant.hold(a=600, c=600) == [A, C]


@pytest.mark.parametrize(
    ("seen", "learns"),
    [
        ({}, True),
        ({"burning": False}, False),
        ({"cooling_air_flow": None}, False),
        ({"a": 1100}, False),
        ({"a": 510, "b": 505}, True),
        ({"a": 512, "b": 495}, False),
    ],
)
def test_a_ratio_is_learnt_only_from_a_calm_fire_that_is_not_in_doubt(seen, learns):
    plant = Plant(check(replace(ratio(B), lag_s=2 * (seen.get("a") != 1100))), settled_s=0)
    plant.hold(20, 20, burning=False)
    plant.hold(**seen)
    assert plant.learnt_s() == 2 * learns


@pytest.mark.parametrize(("learnt_s", "left"), [(580, [580, 0, 0, 580]), (600, [600, 600, 600, 600])])
def test_a_suspect_spoils_the_ratios_that_were_still_being_learnt_with_it(learnt_s, left):
    others = (
        check(ratio(C), near_limit=10),
        check(ratio(A), signal=C),
        check(ratio(B), signal=C, near_limit=10),
    )
    plant = Plant(check(ratio(B), confirm_s=0), *others, settled_s=learnt_s)
    keys = (f"{A}.{B}", f"{A}.legal.{C}", f"{C}.{A}", f"{C}.legal.{B}")
    assert plant.hold(a=2000, burning=False) == [A] and list(map(plant.learnt_s, keys)) == left
    plant.witnesses.vouch(A)
    assert list(map(plant.learnt_s, keys)) == [0, 0, 0, learnt_s]


def test_vouching_for_one_sensor_keeps_the_doubt_of_another_and_forgets_its_own_agreement():
    plant = Plant(check(), check(signal=C))
    plant.hold(10, a=600)
    plant.hold(8, c=600)
    plant.witnesses.vouch(A)
    assert plant.hold(a=600, c=600) == [C]


@pytest.mark.parametrize(
    ("signal", "sound", "margin"),
    [
        ("afterburner_o2", {"afterburner_o2": 9}, 3),
        ("afterburner_o2", {"afterburner_o2": 6}, 2),
        ("afterburner_o2", {"afterburner_o2": 20}, 10),
        ("afterburner_temp_a", heat(855), 5),
        ("flue_flow", heat(850) | {"flue_flow": site().rated_flow - 4}, 4),
        ("flue_flow", heat(850) | {"flue_flow": site().rated_flow + 96, "cooling_air_flow": 100}, 4),
        ("flue_flow", heat(None), 10),
    ],
)
def test_the_tolerance_narrows_to_the_margin_that_is_left_to_a_legal_limit(signal, sound, margin):
    each, value = check(signal=signal, near_limit=2, confirm_s=0), (SOUND | sound)[signal]
    for settled_s, error, found in (
        (120, margin - 0.05, 0),
        (120, margin + 0.05, 1),
        (20, min(margin + 1, 10), 0),
    ):
        plant = Plant(each, settled_s=0, **sound)
        plant.hold(settled_s, 20, b=value)
        assert plant.hold(b=value - error) == [signal] * found


def test_the_margin_at_a_peak_is_forgotten_over_half_an_hour():
    plant = Plant(check(signal="afterburner_o2", near_limit=2), settled_s=0)
    plant.hold(b=6, afterburner_o2=6)
    plant.hold(900, 900, b=20, afterburner_o2=20)
    assert plant.witnesses.save()["margins"] == {"afterburner_o2": approx(7)}


@pytest.mark.parametrize(("habit_s", "rest_s", "clears"), [(0, 10, True), (0, 10.5, False), (20, 20, True)])
def test_a_value_that_stands_still_agrees_only_by_chance(habit_s, rest_s, clears):
    plant = Plant(check(confirm_s=0), checking=(f"{A}_still",))
    plant.hold(a=600)
    saved = plant.witnesses.save()
    saved["still"][A] |= {"value": 500, "still_s": rest_s, "longest_s": habit_s}
    plant.witnesses.load(saved, restart=False)
    assert plant.hold(60, 60, burning=False) == [A] * (not clears)


def test_a_contradicted_sensor_is_not_cleared_or_renamed_by_moving_or_standing():
    plant = Plant(check(confirm_s=0), settled_s=0, checking=(f"{A}_still",))
    plant.hold(20, 20, a=600)
    assert plant.hold(a=601) == plant.hold(200, 100, a=601) == [A]
    assert plant.witnesses.suspects[A].alarm == "suspect"


LEVEL = {"settled_s": 0, "checking": ("boiler_level_jump", "boiler_level_still"), "boiler_level": 50}


def test_a_jumped_level_clears_only_near_where_it_was_also_across_a_gap():
    plant = Plant(**LEVEL)
    assert plant.hold() == plant.hold(boiler_level=64) == []
    for level in (79.5, None, 73.5, 40):
        assert plant.hold(boiler_level=level) == ["boiler_level"]
    assert "from 64.0 % to 79.5 %" in plant.witnesses.suspects["boiler_level"].text
    assert plant.hold(boiler_level=73) == []


@pytest.mark.parametrize("level", [50.5, 70])
def test_a_level_that_was_stuck_may_jump_to_catch_up(level):
    plant = Plant(**LEVEL)
    assert plant.hold(200, 100) == plant.hold(0.1, 0.1) == ["boiler_level"]
    assert plant.hold(0.1, 0.1, boiler_level=level) == ["boiler_level"] * (level < 65)
    assert plant.hold(boiler_level=level + 1) == []


@pytest.mark.parametrize(
    ("taught", "flow", "temp"), [(None, 3000, 820), (None, None, 820), (1.25, 3000, 1020)]
)
def test_the_gas_before_the_boiler_implies_the_afterburner_by_the_least_ratio_taught(taught, flow, temp):
    plant = Plant()
    estimates = {"a.boiler_inlet_temp": {}, "a.peer": {"product": 1, "square": 1}}
    for name, k in (("b", taught), ("c", 1.5)) if taught else ():
        estimates[f"{name}.boiler_inlet_temp"] = {"product": k, "square": 1}
    plant.witnesses.load({"estimates": estimates}, restart=False)
    implied = plant.witnesses.afterburner_by_inlet
    assert implied(read(boiler_inlet_temp=820, flue_flow=flow)) == approx(temp)
    assert implied(read(boiler_inlet_temp=660, flue_flow=1000, cooling_air_flow=250)) == approx(temp)
    assert implied(read(boiler_inlet_temp=None)) is None


def test_a_suspect_teaches_no_ratio():
    plant = Plant(check(ratio(B), confirm_s=0), settled_s=100)
    assert plant.hold(a=2000) == plant.hold(20, a=2000) == [A] and plant.learnt_s() == 100


def test_a_witness_that_rests_on_any_of_several_sensors_in_doubt_is_left_out():
    o2 = check(equal("flue_flow"), signal="afterburner_o2")
    plant = Plant(check(), o2, check(equal(A), signal=C, confirm_s=0), afterburner_o2=3000)
    assert plant.hold(a=600, afterburner_o2=9) == []


def test_an_analyser_that_has_just_returned_is_not_judged_either():
    plant = Plant(check(signal="stack_o2", confirm_s=0), stack_o2=500)
    assert plant.hold(stack_o2=None) == plant.hold(40, 20, stack_o2=0) == []


def test_a_margin_is_worked_out_with_what_is_known():
    plant = Plant(
        *(check(signal=name, near_limit=2) for name in ("flue_flow", "afterburner_o2")), settled_s=0
    )
    plant.sound |= heat(850) | {"flue_flow": site().rated_flow - 4}
    plant.hold(cooling_air_flow=None, afterburner_o2=None)
    assert plant.witnesses.save()["margins"] == approx({"flue_flow": 4, "afterburner_o2": 2})


def test_a_site_is_watched_by_the_signals_that_it_has():
    config = site(minimal=True, checking=NAMES)
    witnesses = examination.Witnesses(config)
    readings = read(**dict.fromkeys(config.signals, 900) | {"afterburner_o2": 9, "stack_o2": 11})
    assert not witnesses.examine(readings, True, 2)
    uncooled = Plant(check(signal="flue_flow", near_limit=2), settled_s=0).witnesses
    assert uncooled._margin("flue_flow", readings) == approx(config.chamber.flow_for(2, 900) - 900)


def test_a_saved_suspect_can_be_vouched_for_before_anything_is_compared():
    plant = Plant(check(), check(equal(A), signal=C), settled_s=0)
    plant.witnesses.load({"suspects": {A: {"alarm": "suspect", "text": "", "check": A}}}, restart=True)
    plant.witnesses.vouch(A)
    assert plant.hold() == []


@pytest.mark.parametrize(
    ("signal", "value", "stuck"),
    [(A, 0, False), (A, 1, True), ("kiln_draught", None, False), ("afterburner_temp_a", None, True)],
)
def test_what_may_rest_and_what_is_stuck_until_it_moves(signal, value, stuck):
    plant = Plant(settled_s=0, checking=(f"{A}_still", "kiln_draught_still", "afterburner_temp_a_still"))
    low, high = site().definitions[signal].range
    rest = {"a": 0, "afterburner_temp_a": 0, "a" if signal == A else signal: low if value is None else value}
    assert plant.hold(200, 100, **rest) == [signal] * stuck
    moved = {name: each + (high - low) / 100 for name, each in rest.items()}
    assert plant.hold(**moved) == [] and plant.witnesses.save()["still"][signal]["step"] == approx(0.01)


def test_a_stuck_sensor_does_not_clear_because_its_allowance_grows():
    plant = Plant(settled_s=0, checking=(f"{A}_still",))
    plant.hold(200, 100)
    saved = plant.witnesses.save()
    saved["still"][A]["longest_s"] = 1000
    plant.witnesses.load(saved, restart=False)
    assert plant.hold() == [A]


def test_a_gap_allows_a_pressure_just_its_own_length():
    plant = Plant(settled_s=0, checking=("steam_pressure_jump",))
    plant.hold(steam_pressure=10)
    plant.hold(30, 30, steam_pressure=None)
    assert plant.hold(steam_pressure=12.51) == ["steam_pressure"]


FIRST, SECOND, THIRD = heat(0)
COLD = {"a": 20, "afterburner_o2": 21, SECOND: None, THIRD: None}


def test_heat_is_disproved_in_one_scan_only_and_a_cleared_thermocouple_is_company_at_once():
    plant = Plant(settled_s=0, checking=(f"{FIRST}_cold", f"{SECOND}_cold"))
    for disproved in (True, False):
        assert plant.hold(**COLD) == [FIRST] and plant.witnesses.heat_disproved == disproved
    assert plant.hold(**COLD | {FIRST: 20, SECOND: 900}) == []


def test_a_thermocouple_that_is_contradicted_does_not_clear_as_a_cold_one_would():
    plant = Plant(check(signal=FIRST), **heat(500))
    assert plant.hold(10, b=400) == plant.hold(b=400) == [FIRST]


def test_three_o2_probes_bear_witness_by_their_vote():
    others = ("afterburner_o2_b", "afterburner_o2_c")
    config = by_hand(**{name: {} for name in others})
    plant = Plant(check(equal("afterburner_o2"), signal=C), config=config, **dict.fromkeys(others, 500))
    assert plant.hold(12, **dict.fromkeys(others, 9)) == [C]
