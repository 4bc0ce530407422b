import pytest

from kilnctl.controller.loops.pid import Pid


def pid(**changes):
    return Pid(-2, 10, **changes)


def test_it_brings_a_lagging_process_to_its_setpoint():
    block, value, output = pid(), 0.0, 0.0
    for _ in range(3000):
        output = block.demand(value, 50, output, 0.1)
        value += (output - value) * 0.01
    assert value == pytest.approx(50, abs=0.01)


def test_an_overridden_block_does_not_wind_up():
    block = pid()
    for _ in range(5000):
        demand = block.demand(45, 50, 30, 1)
    assert demand == pytest.approx(30 + 2 * 5)


def test_it_holds_on_a_bad_measurement_and_returns_without_a_bump():
    block = pid()
    block.demand(50, 50, 30, 1)
    assert [block.demand(None, 50, 30, 1), block.demand(20, 50, 30, 1)] == [30, 30]


def test_the_derivative_answers_the_measurement_and_not_the_setpoint():
    block = pid(derivative=8)
    block.demand(50, 50, 30, 1)
    block.demand(50, 60, 30, 1)
    assert block.d == 0
    block.demand(51, 60, 30, 1)
    assert block.d == pytest.approx(-2 * 8 * 1 / 2)


def test_feed_forward_acts_at_once_within_the_rate_and_output_limits():
    block = pid(rate=10)
    block.demand(50, 50, 30, 1)
    assert block.demand(50, 50, 30, 1, feed_forward=5) == 35
    assert block.demand(50, 50, 35, 0.5, feed_forward=50) == 40
    assert block.demand(50, 50, 40, 1, feed_forward=50, high=45) == 45


def test_retuning_does_not_move_the_output():
    block = pid()
    output = 30
    for _ in range(5):
        output = block.demand(45, 50, output, 0.1)
    block.retune(-8, 40, 5)
    assert block.demand(45, 50, output, 0.1) == pytest.approx(output, abs=0.11)


def test_an_output_resting_on_its_limit_stays_there_after_a_handover():
    block = pid()
    assert [block.demand(measurement, 50, 0, 1) for measurement in (90, 80, 51)] == [0, 0, 0]
