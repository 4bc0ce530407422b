import pytest

from benchmarks.strategies import STRATEGIES, Case, run


@pytest.mark.long
def test_near_capacity_on_a_rough_fire_the_full_strategy_stops_less_and_is_less_out_of_limits():
    case = Case(150, 800, 50, 0.5)
    baseline, full = (run(case, STRATEGIES[name], 100, (1.3, 0.7, 1.0)) for name in ("baseline", "full"))
    assert full["feed_stops"] < baseline["feed_stops"] / 3
    assert full["seconds_out"] < baseline["seconds_out"] / 5
    assert full["seconds_gate_under_pressure"] == 0
    assert full["waste_kg"] > 650
