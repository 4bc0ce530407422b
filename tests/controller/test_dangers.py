import pytest

from kilnctl.controller.dangers import (
    Danger,
    HotWater,
    fan_seen_running,
    of_firing,
    of_hot_water,
    of_overheating,
    of_stopped_fan,
)
from tests.support.bench import read


def test_the_dangers_are_in_order_and_none_is_false():
    assert not Danger.NONE and Danger.NONE < Danger.KILN < Danger.FIRE == of_firing({})


@pytest.mark.parametrize(
    ("seen", "running"),
    [
        ({}, False),
        ({"kiln_draught": 5}, True),
        ({"kiln_draught": 4.9}, False),
        ({"kiln_draught": 50, "bypass_open": 1}, False),
        ({"kiln_draught": 50, "exhaust_fan_speed": 4.9}, False),
        ({"exhaust_fan_speed": 5}, True),
        ({"exhaust_fan_speed": 30, "exhaust_fan_demand": 60}, True),
        ({"exhaust_fan_speed": 29, "exhaust_fan_demand": 60}, False),
    ],
)
def test_the_fans_speed_or_else_the_draught_shows_it_running(seen, running):
    assert fan_seen_running(read(**seen), 5) == running
    assert of_stopped_fan(5, read(**seen)) == (Danger.NONE if running else Danger.FIRE)


@pytest.mark.parametrize(
    ("upper", "lower", "kiln", "danger"),
    [
        (1200, 1200, 1200, "NONE"),
        (1201, 1100, None, "NONE"),
        (1201, 1100.5, 1300, "FIRE"),
        (1201, None, 1201, "KILN"),
        (None, 1300, 900, "NONE"),
    ],
)
def test_overheating_stops_the_afterburner_only_if_both_thermocouples_show_it(upper, lower, kiln, danger):
    assert of_overheating(1200, read(afterburner_temp=upper, lower_temp=lower, kiln_temp=kiln)).name == danger


@pytest.mark.parametrize(
    ("temp", "bar", "flow", "pump", "danger"),
    [(105, 0.5, 12, 0, Danger.NONE), (None, None, None, 1, Danger.NONE), (None, None, None, 0, Danger.FIRE)],
)
def test_hot_water_on_its_limits_or_unknown_is_no_danger_while_it_circulates(temp, bar, flow, pump, danger):
    water = read(
        hot_water_supply_temp=temp, hot_water_pressure=bar, hot_water_flow=flow, hot_water_pump_running=pump
    )
    assert of_hot_water(HotWater(105, 0.5, 12), water) is danger
