"""Reports, replays and energy figures of other equipment than the reference plant's."""

import random
from math import nan

import numpy as np
import pytest
from pytest import approx

from kilnctl.energy.catching_up import catch_up
from kilnctl.energy.figures import Carried, derive
from kilnctl.energy.history import DERIVED
from kilnctl.plant.afterburner import measure
from kilnctl.plant.conversions import converted
from kilnctl.replay.history import stops_in
from kilnctl.reports.build import build_report
from kilnctl.reports.cover import cover
from kilnctl.reports.views import render
from kilnctl.vocabulary.readings import Origin, Reading
from tests.support.emissions import loaded, store, write
from tests.support.history import DAY, MONDAY
from tests.support.sites import HOT_WATER, NO_FLOW, NO_O2, NO_STACK, STACK, STEAM, equipped

__all__ = ["store"]

GAS = ("gas_flow", "gas_meter")
CLEAN = {f"stack_{name}": [0.5, 0.6] * 24 for name in ("co", "nox", "so2", "hcl", "hf", "toc", "dust")}
BURNING = {"afterburner_temp": [900, 901] * 24, "afterburner_o2": 8, "residence_time": None}


def test_a_condition_that_is_not_measured_stands_in_the_headline_with_its_reason_on_page_one(store):
    config = equipped(["flue_flow"], NO_FLOW)
    write(store, **BURNING, **CLEAN)
    report = build_report(store, config, None, None)
    assert (report.verdict.status, report.verdict.qualified) == ("complies", True)
    assert report.verdict.headline == "Complies; not measured: Residence time"
    assert cover(report).qualifications[0] == (
        "Residence time: not measured (throughout), and so not judged. "
        "The site's reason: Verified at commissioning"
    )
    assert report.coverage.conditions_not_judged == ["residence_time"]
    assert "Residence time" not in [each.subject for each in report.checks]


def test_a_reason_given_later_excuses_no_earlier_time(store):
    loaded(store, MONDAY, equipped())
    loaded(store, MONDAY + DAY // 2, config := equipped(["flue_flow"], NO_FLOW))
    write(store, **BURNING, **CLEAN)
    verdict = build_report(store, config, None, None).verdict
    assert verdict.status == "not_demonstrated" and "not recorded for 12.00 h" in verdict.reasons[0]


@pytest.mark.parametrize(("temp", "status"), [(900, "not_demonstrated"), (840, "does_not_comply")])
def test_with_no_stack_analyser_a_site_never_complies_and_its_temperature_is_still_judged(
    store, temp, status
):
    config = equipped(["flue_flow", "afterburner_o2", *STACK], NO_FLOW, NO_O2, NO_STACK)
    write(store, afterburner_temp=[temp] * 48, residence_time=None)
    report = build_report(store, config, None, None)
    assert report.verdict.status == status and "Sampled yearly" in report.verdict.reasons[-1]
    assert list(report.coverage.not_measured) == ["short_residence", "low_oxygen", "emissions"]
    for form in ("html", "csv", "json"):
        assert b"Sampled yearly" in render(report, form)


def test_a_month_that_loses_its_analyser_does_not_comply_on_its_first_part(store):
    loaded(store, MONDAY, equipped())
    loaded(store, MONDAY + DAY // 2, config := equipped(STACK, NO_STACK))
    write(store, **BURNING | {"residence_time": 3}, **CLEAN)
    verdict = build_report(store, config, None, None).verdict
    assert verdict.status == "not_demonstrated" and verdict.reasons[-1].startswith(
        "Emissions: not measured ("
    )


@pytest.mark.parametrize("count", [1, 2, 3])
def test_wet_probes_and_a_velocity_have_one_answer_live_reported_and_replayed(store, count):
    dice, probes = random.Random(count), ("afterburner_o2", "afterburner_o2_b", "afterburner_o2_c")[:count]
    margins = [f"interlocks.{name}.margin=0" for name in ("low_oxygen", "short_residence")]
    meter = {"unit": "m/s", "range": [0, 40], "duct_area": 0.1, "temperature": "stack_temp"}
    wet = {name: {"wet": True, "water_vapour": "stack_h2o"} for name in probes}
    config = equipped([], "interlocks.recovery=0s", *margins, flue_flow=meter, **wet)
    spans = dict.fromkeys(probes, (4, 10)) | {
        "flue_flow": (8, 17),
        "stack_temp": (120, 220),
        "stack_h2o": (5, 64),
    }
    log = {
        n: [None if dice.random() < 0.08 else dice.uniform(*span) for _ in range(60)]
        for n, span in spans.items()
    }
    log["afterburner_temp_a"] = [900] * 60
    write(store, step=60, origin=Origin.IMPORTED, **log)

    rows = ({name: Reading(log[name][row] or nan) for name in log} for row in range(60))
    live = [measure(config.chamber, converted(config.chamber.conversions, row)) for row in rows]
    figures = np.array([[each.residence_time.good, each.oxygen.good] for each in live], float).T
    for own, reported in zip(figures, build_report(store, config, None, None).combustion[1:], strict=True):
        assert (reported.mean, reported.unknown_s) == approx((np.nanmean(own), 60 * np.isnan(own).sum()))
    stops = stops_in(store, config, MONDAY, MONDAY + 3600).stops
    unmet = ~(figures >= [[2], [6]]).all(axis=0)
    assert 0 < unmet.sum() < 60 and sum(each.end - each.start for each in stops) == 60 * unmet.sum()


def test_masses_rest_on_the_normal_flow_and_page_one_names_a_stated_figure(store):
    actual = {"unit": "m3/h", "range": [0, 20_000], "least_temperature": 273.15, "most_pressure": 101.325}
    write(store, stack_co=[10] * 48, stack_flow=8000, stack_h2o=0)
    report = build_report(store, equipped(stack_flow=actual), None, None)
    assert report.pollutants["co"].statistics.mass_kg == approx(10 * 4000 * 24 / 1e6)
    assert (
        "stack_flow is brought to Nm³/h with a stated, not measured, 273.15 °C."
        in cover(report).qualifications
    )


def figures_of(store, config, **log):
    write(store, step=60, **{"afterburner_temp": [900] * 10, "afterburner_o2": 8, "flue_flow": 2800} | log)
    frame, _ = derive(store, config, MONDAY // 60, MONDAY // 60 + 10, Carried())
    return {name: values[5] for name, values in frame.values.items()}


@pytest.mark.parametrize(
    ("fuel", "signal", "unit", "log", "kw"),
    [
        ("oil", "fuel_flow", "kg/h", 36, 426),
        ("oil", "fuel_flow", "l/min", 36, 426 * 0.845),
        ("lpg", "fuel_meter", "litres", [0.6 * minute for minute in range(10)], 463 * 0.51),
    ],
)
def test_oil_and_lpg_give_their_own_heat_in_kg_or_litres(store, fuel, signal, unit, log, kw):
    config = equipped(GAS, f"plant.fuel={fuel}", **{signal: {"unit": unit}})
    assert figures_of(store, config, **{signal: log})["heat_from_gas"] == approx(kw, abs=0.1)


def test_a_hot_water_boilers_heat_is_useful_and_oil_counts_with_its_own_co2(store):
    config = equipped([*STEAM, *GAS], "plant.fuel=oil", fuel_flow={}, **HOT_WATER)
    water = {"hot_water_flow": 36, "hot_water_supply_temp": 90, "hot_water_return_temp": 70}
    figures = figures_of(store, config, fuel_flow=10, **water)
    assert figures["useful_heat"] == approx(9.778 * 4.197 * 20, rel=0.003)
    assert figures["co2_saved"] == approx(2 * figures["useful_heat"] / 0.78 / 10 - 31.7, abs=0.2)


def test_a_replay_and_the_energy_figures_read_each_instrument_as_it_was_declared_at_the_time(store):
    actual = {"unit": "m3/h", "range": [0, 20_000], "least_temperature": 273.15, "most_pressure": 101.325}
    before = equipped(afterburner_o2={"wet": True, "water_vapour": "stack_h2o"}, flue_flow=actual)
    today = equipped(["stack_h2o"])
    loaded(store, MONDAY, before)
    loaded(store, MONDAY + 600, today)
    steady = {"step": 60, "afterburner_temp_a": [900] * 10, "cooling_air_flow": 0}
    write(store, **steady, afterburner_o2=5.6, stack_h2o=20, flue_flow=5000)
    write(store, MONDAY + 600, **steady, afterburner_o2=7, flue_flow=2500)
    for config in (today, before):
        outcome = stops_in(store, config, MONDAY, MONDAY + 1200)
        assert (outcome.stops, outcome.recorded_s, outcome.other_instruments) == ([], 1200, True)
        catch_up(store, config, redo=True)
        frames = store.frames(MONDAY, MONDAY + 1200, ["flue_enthalpy"], DERIVED)
        kw = np.concatenate([each.values["flue_enthalpy"] for each in frames])
        assert list(kw) == approx([kw[-1]] * 20, rel=0.01)
    assert not stops_in(store, today, MONDAY + 600, MONDAY + 1200).other_instruments
