import pytest

from benchmarks.strategies import run


@pytest.mark.long
def test_near_capacity_the_full_strategy_stops_less_and_spends_less_time_out_of_limits():
    baseline, full = (run(strategy, 800, 50, 100, (1.3, 0.7, 1.0), 0.5) for strategy in ("baseline", "full"))
    assert full["feed_stops"] < baseline["feed_stops"] / 3
    assert full["seconds_below_2s"] < baseline["seconds_below_2s"] / 10
    assert full["waste_kg"] > 700
