"""One record has one answer, whether it is judged live, replayed, reported or turned into energy figures."""

import random
from datetime import timedelta
from math import nan

import numpy as np
import pytest
from pytest import approx

from kilnctl.config.reference import reference_config
from kilnctl.controller.journal import Journal
from kilnctl.controller.meters import Meters
from kilnctl.energy.measured import as_judged, dials, measured, sensors
from kilnctl.energy.minutes import Minutes
from kilnctl.plant import columns
from kilnctl.plant.afterburner import measure, measure_recorded
from kilnctl.plant.burning import burns
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.plant.conditions import CONDITIONS, SENSORS
from kilnctl.plant.meters import Dial, Tally
from kilnctl.replay.history import stops_in
from kilnctl.reports.build import build_report
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Origin, Quality, Reading
from tests.support.emissions import MARCH_2, loaded, store, write
from tests.support.history import DAY, MONDAY

__all__ = ["store"]

# So that the permit follows the three conditions with no memory, and a stop shows exactly when one is unmet.
CONFIG = reference_config(
    ["interlocks.recovery=0s", *(f"interlocks.{each.interlock}.margin=0" for each in CONDITIONS)]
)
SPANS = dict.fromkeys((*THERMOCOUPLES, "afterburner_temp"), (820, 1000)) | {
    "afterburner_o2": (5.5, 12),
    "flue_flow": (200, 4500),
    "cooling_air_flow": (-50, 1200),
    "residence_time": (1.5, 4),
}
GAS = Dial.of(CONFIG.definitions["gas_meter"])


def meter_readings(dice, count):
    """A meter that counts, rests, flickers, wraps, drops out, is replaced, and sometimes cannot be read."""
    true, shown = dice.choice([50.0, 500_000.0, 999_900.0]), []
    while len(shown) < count:
        (event,) = dice.choices(["counts", "rests", "flickers", "drops", "new", "bad"], [8, 2, 2, 2, 1, 2])
        if event == "new":
            true = dice.choice([0.0, dice.uniform(0, 999_999)])
        for _ in range(dice.randint(1, 3)):
            true = (true + (event not in ("rests", "flickers")) * dice.choice([0.1, 3, 20])) % 1e6
            shown.append({"flickers": max(true - 0.1, 0), "drops": 0.0, "bad": None}.get(event, true))
    return [each and round(each, 1) for each in shown[:count]]


def live_totals(times, values):
    journal = Journal()
    meters, totals = Meters(CONFIG, journal), []
    unread = dict.fromkeys(meters.definitions, Reading.bad("unread"))
    for time, value in zip(times, values, strict=True):
        journal.begin(time)
        meters.read(unread | {"gas_meter": reading(value)})
        totals.append(meters.totals().get("gas_meter", 0))
    return totals


def reading(value):
    return Reading(nan if value is None else value)


def number(found):
    return nan if found.good is None else found.good


def gas_total(store, day=None):
    return {each.label: each.value for each in build_report(store, CONFIG, day, day).totals}["Gas meter"]


def minutes_of(store, start, count):
    names = sensors(CONFIG)
    frames = as_judged(store.frames(start, start + 60 * count, names), CONFIG)
    return Minutes(frames, names, dials(CONFIG), start // 60, start // 60 + count)


def minutes_in(intervals, start):
    spans = ((round((each.start - start) / 60), round((each.end - start) / 60)) for each in intervals)
    return {minute for span in spans for minute in range(*span)}


@pytest.mark.parametrize("seed", range(30))
def test_the_columns_equal_the_plain_rules(seed):
    dice, count = random.Random(seed), 100
    kinds = [Quality.GOOD, Quality.BAD, Quality.STALE, Quality.MISSING]
    names = (*SPANS, "waste_burning")
    qualities = {name: np.array(dice.choices(kinds, [6, 1, 1, 2], k=count), np.uint8) for name in names}
    values = {name: [dice.uniform(*span) for _ in range(count)] for name, span in SPANS.items()}
    values["waste_burning"] = dice.choices([0.0, 1.0], k=count)
    values = {name: np.where(qualities[name], nan, each) for name, each in values.items()}
    origin = np.full(count, Origin.IMPORTED, np.uint8)
    frame = Frame(np.arange(count) * 1000, np.full(count, 1000), origin, values, qualities)
    judged = columns.with_conditions(CONFIG.chamber, frame).values
    burning = columns.burning(frame, before := bool(seed % 2))
    for row in range(count):
        held = {name: Reading(values[name][row]) for name in SPANS if qualities[name][row] != Quality.MISSING}
        plain = measure_recorded(CONFIG.chamber, held, imported=True)
        wanted = [number(each) for each in (plain.voted_temp, plain.residence_time, plain.oxygen)]
        assert [judged[each.signal][row] for each in CONDITIONS] == approx(wanted, nan_ok=True)
        before = burns(values["waste_burning"][row], qualities["waste_burning"][row], before)
        assert burning[row] == before

    readings = np.array([each for each in meter_readings(dice, 300 if seed % 2 else 8) if each is not None])
    times = np.cumsum(dice.choices([1.0, 60.0, 7200.0], k=len(readings)))
    one, other = Tally(readings[0], 0.0), Tally(readings[0], 0.0)
    steps = np.array([GAS.advance(one, *each) for each in zip(readings, times, strict=True)], float)
    assert columns.meter_steps(GAS, other, readings, times) == approx(steps, nan_ok=True)
    assert (other.reading, other.former, other.total) == (one.reading, one.former, approx(one.total))


@pytest.mark.parametrize("seed", range(12))
def test_live_replayed_reported_and_energy_answers_are_equal(seed, store):
    dice, count, start = random.Random(seed), 40, MONDAY + DAY - 20 * 60
    fitted = [name for name in SENSORS if name in SPANS and name not in THERMOCOUPLES[1 + seed % 3 :]]
    log = {
        name: [None if dice.random() < 0.12 else round(dice.uniform(*SPANS[name]), 1) for _ in range(count)]
        for name in fitted
    }
    rows = [{name: reading(log[name][row]) for name in log} for row in range(count)]
    live = [measure(CONFIG.chamber, row) for row in rows]
    figures = np.array([[number(it) for it in (e.voted_temp, e.residence_time, e.oxygen)] for e in live]).T
    if recorded := seed % 2:
        log |= {each.signal: own.tolist() for each, own in zip(CONDITIONS, figures, strict=True)}
    flags = [1, *dice.choices([1, 0, None], [6, 1, 2], k=count - 1)]
    on = np.array([next(f for f in flags[row::-1] if f is not None) for row in range(count)], bool)
    gas = meter_readings(dice, count)
    write(store, start, 60, 0 if recorded else Origin.IMPORTED, **log, waste_burning=flags, gas_meter=gas)

    report, minutes = build_report(store, CONFIG, None, None), minutes_of(store, start, count)
    for condition, own, reported in zip(CONDITIONS, figures, report.combustion, strict=True):
        assert minutes_in(reported.episodes, start) == set(np.flatnonzero(on & (own < condition.limit)))
        assert reported.unknown_s == 60 * np.isnan(own[on]).sum()
        assert reported.mean == approx(np.nanmean(own[on]))
        assert minutes[condition.signal] == approx(own, nan_ok=True)
    assert minutes["waste_burning"] == approx(on.astype(float))

    # With no good thermocouple, over_temperature trips too, and low_temperature has then tripped already.
    unmet = ~(figures >= np.array([[each.limit] for each in CONDITIONS])).all(axis=0)
    stops = stops_in(store, CONFIG, start, start + 60 * count).stops
    assert minutes_in(stops, start) == set(np.flatnonzero(unmet))

    totals = live_totals(range(start, start + 60 * count, 60), gas)
    assert gas_total(store) == approx(totals[-1])
    known = np.isfinite(rates := minutes["gas_meter"][:-1])
    assert known.any() and rates[known] / 60 == approx(np.diff(totals)[known], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_days_that_are_summed_apart_and_kept_give_the_live_total(seed, store):
    gas = meter_readings(random.Random(seed), 48)
    write(store, step=DAY // 8, gas_meter=gas)
    totals = live_totals(range(MONDAY, MONDAY + 6 * DAY, DAY // 8), gas)
    assert gas_total(store) == approx(totals[-1])
    third = MARCH_2 + timedelta(2)
    assert (gas_total(store, third) or 0) == approx(totals[23] - totals[15], abs=1e-6)


def test_one_good_thermocouple_of_three_proves_nothing(store):
    log = dict(zip(THERMOCOUPLES, ([900] * 60, None, None), strict=True))
    write(store, step=60, origin=Origin.IMPORTED, **log, feeder_running=1)
    temperature = build_report(store, CONFIG, None, None).combustion[0]
    assert (temperature.mean, temperature.unknown_s) == (None, 3600)
    (stop,) = stops_in(store, CONFIG, MONDAY, MONDAY + DAY).stops
    assert (stop.first_out, stop.end - stop.start) == ("low_temperature", 3600)
    assert np.isnan(measured(minutes_of(store, MONDAY, 60), CONFIG).temp_c).all()


@pytest.mark.parametrize(
    ("gas", "used"),
    [
        ([1000, 1005, 1010, 50_000, 50_005, 50_010], 20),
        ([1000, 1005, 50_000, 1015], 15),
        ([100, 110, 0, 0, 130], 30),
    ],
    ids=["jumps", "spikes", "drops out"],
)
@pytest.mark.parametrize("start", [MONDAY, MONDAY - 180], ids=["by day", "over midnight"])
def test_a_meters_jump_counts_nothing(store, gas, used, start):
    write(store, start, 60, gas_meter=gas)
    assert gas_total(store) == live_totals(range(0, 60 * len(gas), 60), gas)[-1] == used


def test_a_logs_residence_time_rests_on_the_volume_of_its_time(store):
    loaded(store, MONDAY, CONFIG)
    loaded(store, MONDAY + 1800, reference_config(["plant.afterburner_volume=4.2"]))
    write(store, origin=Origin.IMPORTED, afterburner_temp=900, flue_flow=[2500, 2500])
    report = build_report(store, CONFIG, None, None)
    means = [mean for mean, _ in report.combustion[1].half_hours.values()]
    assert means == approx([2.816, 1.408], abs=0.001)
    assert len(report.settings) == 1
