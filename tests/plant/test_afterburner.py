import pytest
from pytest import approx

from kilnctl.plant.afterburner import Chamber, measure, measure_recorded
from kilnctl.plant.catalogue import O2_PROBES, THERMOCOUPLES
from tests.support.bench import read

CHAMBER = Chamber(8.0, 300.0, 1000.0)
A = THERMOCOUPLES[0]
FOUR_TIMES = 3 * 273.15  # the gas takes four times its normal volume


@pytest.mark.parametrize(
    ("temps", "voted", "median", "lower"),
    [
        ((900, 800, 850), 850, 850, 850),
        ((900, None, 850), 850, 900, 850),
        ((900, None, None), None, 900, 900),
        ((900, 800), 800, 900, 800),
        ((None, 800), None, 800, 800),
        ((900,), 900, 900, 900),
        ((None,), None, None, None),
    ],
)
def test_the_vote_the_median_and_the_lower(temps, voted, median, lower):
    found = measure(CHAMBER, read(flue_flow=3000, **dict(zip(THERMOCOUPLES, temps, strict=False))))
    assert [each.good for each in found[:3]] == [voted, median, lower]
    blamed = [f"{name}: broken" for name, temp in zip(THERMOCOUPLES, temps, strict=False) if temp is None]
    assert voted or found.voted_temp.reason == "; ".join(blamed)


@pytest.mark.parametrize(
    ("changes", "seconds"),
    [
        ({}, 2),
        ({"cooling_air_flow": None}, 2),
        ({"cooling_air_flow": -50}, 2),
        ({"cooling_air_flow": 600}, 2.4),
        ({"flue_flow": 4600, "cooling_air_flow": 1500}, 2),
        ({"flue_flow": 300}, 24),
        ({"flue_flow": 299.5}, None),
        ({"flue_flow": None}, None),
        ({A: None}, None),
        ({A: -273.15}, None),
        ({A: 0}, 8),
    ],
)
def test_the_residence_time(changes, seconds):
    found = measure(CHAMBER, read(**{A: FOUR_TIMES, "flue_flow": 3600} | changes))
    assert found.residence_time.good == (seconds and approx(seconds))


def test_the_flow_for_a_time_is_its_inverse():
    assert CHAMBER.flow_for(2, FOUR_TIMES) == approx(3600)


@pytest.mark.parametrize(("values", "voted"), [((), None), ((7,), 7), ((None,), None)])
def test_the_oxygen_is_its_probes(values, voted):
    probes = dict(zip(O2_PROBES, values, strict=False))
    found = measure(CHAMBER, read(flue_flow=3000, **{A: 900}, **probes)).oxygen
    assert found.good == voted and (values != (None,) or found.reason == "broken")


@pytest.mark.parametrize(
    ("row", "imported", "temp", "seconds"),
    [
        ({"afterburner_temp": 900, "residence_time": 3}, False, 900, 3),
        ({"afterburner_temp": FOUR_TIMES, "flue_flow": 3600}, False, FOUR_TIMES, 2),
        (
            {A: FOUR_TIMES, "flue_flow": 3600, "afterburner_temp": 700, "residence_time": 1},
            False,
            FOUR_TIMES,
            2,
        ),
        ({A: FOUR_TIMES, "flue_flow": 3600, "afterburner_temp": 700, "residence_time": 1}, True, 700, 1),
        (
            {A: FOUR_TIMES, "flue_flow": 3600, "afterburner_temp": 900, "residence_time": 3},
            True,
            FOUR_TIMES,
            2,
        ),
        ({A: FOUR_TIMES, "flue_flow": 3600}, True, FOUR_TIMES, 2),
    ],
)
def test_a_stated_figure_counts_without_its_sensors_and_in_a_log_if_it_is_lower(row, imported, temp, seconds):
    found = measure_recorded(CHAMBER, read(**row), imported)
    assert (found.voted_temp.good, found.residence_time.good) == approx((temp, seconds))


def test_a_row_with_no_temperature_blames_the_first_thermocouple():
    assert measure_recorded(CHAMBER, {}, False).voted_temp.reason == f"{A}: not in the log"


def test_a_row_with_no_probe_has_no_o2_because_the_log_lacks_it():
    chamber = Chamber(8.4, 300, 1000, ("afterburner_o2",))
    assert measure_recorded(chamber, read(afterburner_temp=900), True).oxygen.reason == "not in the log"


def test_of_two_o2_probes_the_lower_counts():
    readings = read(afterburner_temp_a=900, afterburner_o2=9, afterburner_o2_b=7)
    assert measure(CHAMBER, readings).oxygen.good == 7
