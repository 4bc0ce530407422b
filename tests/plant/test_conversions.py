"""Wet O2 and actual flow, as the rules need them."""

import pytest

from kilnctl.plant.conversions import PRESSURE, converted, declared
from kilnctl.vocabulary.readings import Quality, Reading
from tests.support.bench import read


def oxygen(**keys):
    return declared("o2", "%", {"wet": True, **keys})


def flow(unit="m³/h", **keys):
    return declared("flow", unit, {"temperature": "temp", **keys})


def test_what_is_dry_or_normal_already_is_not_converted():
    assert declared("o2", "%", {"wet": False}) is None and declared("flow", "Nm³/h", {}) is None


@pytest.mark.parametrize(
    ("keys", "wet", "dry"),
    [
        ({}, 6, 6),
        ({"least_water_vapour": 20}, 6, 7.5),
        ({"water_vapour": "water"}, 6, 8),
        ({"water_vapour": "water", "least_water_vapour": 20}, 6, 8),
        ({"water_vapour": "water"}, 20, 21),  # no gas has more than air
    ],
)
def test_o2_in_dry_gas(keys, wet, dry):
    assert oxygen(**keys).reading(read(o2=wet, water=25)).good == dry


@pytest.mark.parametrize(
    ("unit", "keys", "normal"),
    [
        ("m³/h", {"pressure": "kpa"}, 1000),
        ("m³/h", {"most_pressure": 50.6625}, 500),
        ("m³/h", {}, 1036.269),
        ("m³/h", {"pressure": "kpa", "temperature": None, "least_temperature": 0}, 2000),
        ("m/s", {"pressure": "kpa", "duct_area": 0.25}, 900_000),
    ],
)
def test_flow_at_0_c_and_one_atmosphere(unit, keys, normal):
    result = flow(unit, **keys).reading(read(flow=2000, temp=273.15, kpa=101.325))
    assert result.good == pytest.approx(normal, rel=1e-6)


def test_it_says_what_it_rests_on():
    assert (flow().needs, flow().stated) == (("temp",), [(PRESSURE, 105)])


@pytest.mark.parametrize(
    ("conversion", "unit", "low", "high"),
    [
        (lambda: oxygen(water_vapour="other"), "%", 0, 60),
        (lambda: flow(temperature="other"), "°C", -50, 1600),
        (lambda: flow(pressure="other"), "kPa", 50, 200),
    ],
    ids=["water", "temperature", "pressure"],
)
def test_a_state_that_no_flue_gas_has_makes_the_result_bad(conversion, unit, low, high):
    results = [
        conversion().reading(read(o2=6, flow=2000, temp=150, other=value))
        for value in (low - 0.5, low, high, high + 0.5)
    ]
    assert [each.quality.word for each in results] == ["bad", "good", "good", "bad"]
    assert results[-1].reason == f"other: no flue gas has {high + 0.5} {unit}"


@pytest.mark.parametrize(
    ("other", "quality", "reason"),
    [
        ({"temp": Reading.bad("open circuit")}, Quality.BAD, "temp: open circuit"),
        ({"temp": Reading.stale("no answer")}, Quality.STALE, "temp: no answer"),
        ({"temp": Reading(quality=Quality.CALIBRATING, reason="on gas")}, Quality.BAD, "temp: on gas"),
        ({}, Quality.BAD, "temp: not in the log"),
    ],
)
def test_it_is_unknown_while_what_it_rests_on_is(other, quality, reason):
    result = flow().reading({"flow": Reading(2000, age=0.5), **other})
    assert (result.quality, result.reason, result.age) == (quality, reason, 0.5)


def test_other_readings_and_one_that_is_not_good_stay_as_they_are():
    readings = read(flow=None, temp=150)
    assert converted([flow(), oxygen()], readings) == readings
    assert converted([oxygen(least_water_vapour=20)], read(o2=6))["o2"].good == 7.5
