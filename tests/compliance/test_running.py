"""The rules by which emissions stop charging."""

import json
from math import nan

import pytest

from kilnctl.compliance.running import RunningAverages
from kilnctl.vocabulary.scans import Record
from tests.support.emissions import settings
from tests.support.history import DAY, MONDAY

NAMES = ("stack_co", "stack_so2", "stack_o2", "waste_burning", "bypass_open")
HOUR = 3600


class Plant:
    def __init__(self, *overrides, start=MONDAY):
        self.config, self.now = settings(*overrides), start
        self.averages = RunningAverages(self.config)

    def run(self, seconds, co=5, so2=5, burning=1, bypass=0):
        """How charging returns after those seconds, or None if it is not stopped. Each call restarts."""
        self.averages = RunningAverages(self.config, json.loads(json.dumps(self.averages.save())))
        values = [nan if each is None else each for each in (co, so2, 11, burning, bypass)]
        qualities = bytes(3 * (each != each) for each in values)
        for _ in range(seconds):
            self.averages.add(Record(self.now, NAMES, values, qualities))
            self.now += 1
        return (breach := self.averages.breach()) and breach.returns


@pytest.mark.parametrize(("so2", "stop"), [(200, None), (200.01, "by_itself")])
def test_any_pollutants_half_hour_stops_charging_as_it_ends(so2, stop):
    plant = Plant()
    assert plant.run(1800, so2=so2) is None
    assert plant.run(1) == stop
    assert not stop or "SO2 ended at 200.01" in plant.averages.breach().text


def test_charging_returns_after_ten_good_minutes_within_the_limit_burning_or_not():
    plant = Plant()
    assert plant.run(1800 + 600, co=101)
    assert plant.run(600, co=None, burning=0)
    assert plant.run(599, co=100, burning=0)
    assert not plant.run(1, co=100, burning=0)


@pytest.mark.parametrize(("co", "stop"), [(50, None), (50.01, "by_itself")])
def test_the_days_mean_stops_charging_after_six_valid_hours_until_the_day_ends(co, stop):
    plant = Plant(start=MONDAY + 17 * HOUR)
    assert plant.run(6 * HOUR, co=co) is None
    assert plant.run(HOUR, co=co) == stop
    assert plant.run(1, co=co) is None


def test_the_days_mean_lets_charging_return_once_it_is_back_within():
    plant = Plant()
    assert plant.run(6 * HOUR, co=52) is None
    assert plant.run(1800, co=26)
    assert not plant.run(1)


@pytest.mark.parametrize("out", [{"so2": None}, {"bypass": 1}])
def test_four_hours_out_stop_charging_until_repaired_and_reset(out):
    plant = Plant()
    plant.run(1500)
    assert plant.run(4 * HOUR - 1, **out) is None
    assert plant.run(1, **out) == "reset"
    assert plant.averages.counters()["stretch_hours"] == 4
    assert "still out" in plant.averages.reset()
    assert plant.run(60) == "reset"
    assert plant.averages.reset() == ""
    assert plant.run(HOUR) is None
    assert plant.averages.counters()["stretch_hours"] == 0


def test_exceedances_and_outages_add_up_to_one_stretch():
    plant = Plant()
    plant.run(2 * HOUR, so2=None)
    assert plant.run(2 * HOUR, so2=201) == "by_itself"
    assert plant.run(1) == "reset"
    assert plant.averages.counters()["outage_year_hours"] == 2


def test_charging_can_stop_early_enough_for_the_burn_out():
    plant = Plant("abnormal.stop_before=1h")
    assert plant.run(3 * HOUR - 1, co=None) is None
    assert plant.run(1, co=None) == "reset"


def test_the_years_hours_stop_charging_until_a_release_and_again_when_they_grow():
    plant = Plant("abnormal.year=1h")
    assert plant.averages.release()
    plant.run(1800, co=None)
    plant.now += 3 * DAY
    assert plant.run(1800, co=None) is None
    assert plant.run(1) == "release"
    plant.averages.reset()
    assert plant.run(1799) == "release"
    assert plant.averages.release() == ""
    assert plant.run(1800, co=None) is None
    assert plant.run(1) == "release"
    plant.now += 365 * DAY
    assert plant.run(1) is None
    assert plant.averages.counters()["year_hours"] == 0


def test_the_forecast_carries_the_recent_level_to_the_end_of_the_half_hour():
    plant = Plant()
    plant.run(1800, co=30)
    plant.run(600, co=20)
    plant.run(600, co=140)
    co = plant.averages.status()["co"]
    assert (co["half_hour"], co["day"]) == (80, 30)
    assert (co["now"], co["half_hour_forecast"], co["day_forecast"]) == pytest.approx(
        (140, 100, 65), abs=0.01
    )
    plant.run(1, co=None)
    assert plant.averages.status()["co"]["now"] is None
