import pytest

from kilnctl.config.reference import reference_config
from kilnctl.controller.drum import Drum
from kilnctl.controller.loops.situation import Demands


def turning(drum, seconds, hold, rest_s=300):
    return sum(drum.run(True, 40, rest_s, Demands({}, 700, hold_drum=hold), 1.0) for _ in range(seconds))


def test_what_a_hold_takes_is_made_up_and_no_more():
    held, free = Drum(reference_config()), Drum(reference_config())
    assert turning(held, 1200, hold=True) == 0
    assert held.doing == "held"
    assert turning(held, 2400, hold=False) == pytest.approx(turning(free, 3600, hold=False), abs=20)


@pytest.mark.parametrize(("longest", "by_s"), [("20m", 1500), ("0s", 300)])
def test_no_hold_outlasts_the_longest(longest, by_s):
    drum = Drum(reference_config([f"control.full.longest_hold={longest}"]))
    assert turning(drum, by_s - 1, hold=True) == 0
    assert turning(drum, 60, hold=True) == 40


def test_a_drum_that_never_rests_is_never_held():
    assert turning(Drum(reference_config()), 500, hold=True, rest_s=0) == 500
