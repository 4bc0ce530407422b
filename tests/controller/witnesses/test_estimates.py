from dataclasses import replace

import pytest
from pytest import approx

from kilnctl.controller.witnesses.estimates import Estimate, View
from kilnctl.controller.witnesses.listing import Witness

WITNESS = Witness("w", (), None, (1.0, 3.0), least_scale=10)


@pytest.mark.parametrize(
    ("side", "risen", "witness_risen", "beyond"),
    [
        (1, 0, 0, 10),
        (-1, 0, 0, -14),
        (1, 2, 0, 6),
        (1, 1, -3, 4),
        (1, -2, 2, 10),
        (-1, -2, 0, -18),
        (-1, 0, 3, -20),
    ],
)
def test_what_a_late_signal_explains_is_taken_off(side, risen, witness_risen, beyond):
    assert View(WITNESS, Estimate(), 10, 14, risen, witness_risen, True).beyond(side) == beyond


def test_a_witness_contradicts_only_by_more_than_the_tolerance_and_the_lag():
    view = View(WITNESS, Estimate(), 10, 14, 2, 0, True)
    assert [view.contradicts(1, tolerance) for tolerance in (5.5, 6, 10)] == [True, False, False]


def test_a_coarse_witness_cannot_show_an_error_below_its_scatter():
    views = [View(replace(WITNESS, least_error=least), Estimate(), 10, 14, 0, 0, True) for least in (9.5, 10)]
    assert [view.contradicts(1, 4) for view in views] == [True, False]


def test_the_distance_to_an_error_is_nought_within_the_range():
    assert [View(WITNESS, Estimate(), 10, 14, 0, 0, True).distance(error) for error in (7, 12, 16)] == [
        3,
        0,
        2,
    ]


def test_the_mean_is_plain_until_it_is_long_enough_and_then_lags():
    estimate = Estimate()
    for value, mean, earlier in ((10, 10, 10), (20, 15, 11.25), (30, 20, 13.4375), (50, 30, 17.578125)):
        estimate.follow((value, 2 * value, 3 * value), 4, 6, 2)
        assert estimate.means == approx([mean, 2 * mean, 3 * mean])
        assert estimate.earlier == approx([earlier, 2 * earlier, 3 * earlier])


@pytest.mark.parametrize(
    "memory", [{"means": [1.0] * 3, "earlier": [1.0] * 3}, {"seen_s": 9, "means": [1.0] * 3}, {"seen_s": 9}]
)
def test_after_a_break_or_with_a_damaged_memory_the_means_start_afresh(memory):
    estimate = Estimate(**memory)
    estimate.follow((5, 6, 7), 40, 5, 2)
    assert estimate.means == estimate.earlier == [5, 6, 7]


@pytest.mark.parametrize(
    ("witness", "scale", "learnt_s", "learns"),
    [
        (WITNESS, -10, 599.5, True),
        (WITNESS, 9.5, 0, False),
        (WITNESS, 10, 600, False),
        (replace(WITNESS, learns=False), 10, 0, False),
    ],
)
def test_a_ratio_is_learnt_for_ten_minutes_from_a_scale_that_is_large_enough(
    witness, scale, learnt_s, learns
):
    estimate = Estimate(means=[5 + 2 * scale, 5, scale], learnt_s=learnt_s)
    estimate.learn(witness, 4)
    assert (estimate.learnt_s, estimate.ratio(witness)) == ((learnt_s + 4, 2) if learns else (learnt_s, 3))
    estimate.forget()
    assert estimate.learnt_s == estimate.product == estimate.square == 0


@pytest.mark.parametrize(
    ("learnt_s", "ratio", "low", "high"),
    [
        (0, None, -105, 95),
        (300, None, -105, 95),
        (300, 2, -5 - 200 / 256, -5 + 200 / 256),
        (300, 1, 95 - 200 / 256, 95),
        (300, 3, -105, -105 + 200 / 256),
        (600, 2, -5, -5),
        (1200, 2, -5, -5),
        (600, 9, -105, -105),
        (600, 0, 95, 95),
    ],
)
def test_the_range_closes_in_from_the_bounds_as_the_ratio_is_learnt(learnt_s, ratio, low, high):
    sums = {} if ratio is None else {"product": 4 * ratio, "square": 4}
    view = Estimate(0, [200, 5, 100], [200, 5, 100], learnt_s, **sums).view(WITNESS)
    assert (view.low, view.high) == approx((low, high))


@pytest.mark.parametrize(("seen_s", "settled"), [(119.5, False), (120, True)])
def test_a_view_tells_how_both_sides_have_moved(seen_s, settled):
    view = Estimate(seen_s, [200, 5, 100], [190, 2, 96], 600, 8, 4).view(WITNESS)
    assert (view.risen, view.witness_risen, view.settled) == (10, 11, settled)


def test_a_new_estimate_has_seen_and_learnt_nothing():
    forgotten = Estimate(0, [], [], 5, 5, 5)
    forgotten.forget()
    assert Estimate() == forgotten
