"""The bounds of each step, and what timers and latches remember."""

import pytest

from kilnctl.formulas.program import Program, Remembered
from kilnctl.formulas.syntax import parse
from kilnctl.vocabulary.readings import Quality, Reading
from tests.support.bench import read


def program(*texts):
    made = Program("ab")
    made.places = [made.add("test", parse(text)) for text in texts]
    return made


def run(made, dt=1.0, **values):
    made.run(read(**values), dt)
    results = (made.results[place] for place in made.places)
    return [each.reason if isinstance(each, Reading) else each for each in results]


@pytest.mark.parametrize(
    ("text", "result"),
    [
        *(("0 ** 0", 1), ("0 ** 0.5", 0), ("2 ** -2", 0.25), ("+2", 2), ("MIN(2, 1)", 1), ("MAX(2, 1)", 2)),
        *(("3.4e38", 3.4e38), ("-3.4e38", -3.4e38)),
        *(("3.41e38", "too large a number"), ("-3.41e38", "too large a number")),
    ],
)
def test_the_edges_of_arithmetic(text, result):
    assert run(program(text)) == [result]


def test_a_contact_is_true_at_any_value_but_zero():
    assert run(program("a = TRUE", "x"), a=2, x=2) == [True, 2]


def test_the_reason_follows_the_quality_of_the_input():
    made = program("x")
    assert [run(made, x=Reading(1, quality))[0] for quality in Quality] == [
        *(1, "x is over its range", "x is stale", "x is bad"),
        *("x is being calibrated", "x was not recorded"),
    ]


def test_a_timer_ends_within_a_microsecond_of_its_time():
    made = program("TON(a, T#1s)", "TOF(NOT a, T#1s)")
    assert run(made, a=0) == run(made, a=1) == [False, True]
    assert run(made, 1 - 1e-6, a=1) == [True, False]
    assert list(made.remembered().timers_s) == made.keys[:1]


def test_only_a_timer_that_has_begun_is_remembered():
    made, seen = program("TOF(a, T#1s)"), []
    for a in (0, 1, 0, 0):
        run(made, 2.0, a=a)
        seen.append((made.has_timers, *made.remembered().timers_s.values()))
    assert seen == [(False,), (True, -1), (True, 0), (False,)]


def test_the_saved_keys_name_the_owner_the_function_and_its_first_input():
    assert program("TON(a, T#1s) OR TON(a, T#2s) OR RS(NOT a, b) OR TOF(TON(b, T#1s), T#1s)").keys == [
        "test TON 829170c4",
        "test TON 829170c4-2",
        "test RS 2e4b41af",
        "test TON 80d7ce9d",
        "test TOF ffe2ee3a",
    ]


def test_over_a_time_that_nobody_watched_a_run_on_runs_and_a_delay_starts_anew():
    made = program("TOF(a, T#1h)", "TOF(b, T#1h)", "TON(a, T#1h)")
    for b in (1, 0, 0):
        run(made, a=1, b=b)
    made.skip(60)
    assert list(made.remembered().timers_s.values()) == [60, 61]


def test_of_what_has_lost_its_entry_the_longest_timer_and_a_set_latch_move():
    timers = {"old TON 1": 9.0, "older TON 1": 5.0, "stays TON 1": 20.0}
    latches = {"old RS 1": True, "old RS 2": False, "stays RS 1": False}
    moved = Remembered(timers, latches).moved_to(
        ["new TON 1", "stays TON 1", "new TON 2", "new RS 1", "new RS 2", "stays RS 1"]
    )
    assert moved == Remembered(timers | {"new TON 1": 9.0}, latches | {"new RS 1": True})


@pytest.mark.parametrize(
    ("latches", "is_set"),
    [({"test RS 0": True}, True), ({"test RS 0": False}, False), ({"other RS 0": True}, False)],
)
def test_an_edited_latch_is_set_only_if_one_of_its_own_entry_was(latches, is_set):
    made = program("RS(a, b)")
    made.recall(Remembered({"test TON 0": 5.0}, latches))
    assert run(made, a=0, b=0) == [is_set]
    assert made.remembered() == Remembered({}, {made.keys[0]: is_set})


def test_a_latch_that_is_set_sets_no_new_one_beside_it():
    before, after = program("RS(a, FALSE)"), program("RS(a, FALSE)", "RS(b, FALSE)")
    run(before, a=1)
    after.recall(before.remembered())
    assert run(after, a=0, b=0) == [True, False]
