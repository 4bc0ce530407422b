import json
import random
from dataclasses import asdict
from datetime import date
from math import nan

import pytest

from kilnctl.compliance.calendar import Calendar
from kilnctl.compliance.rules import Sums, judge_half_hour
from kilnctl.compliance.running import RunningAverages
from kilnctl.config.compliance import Compliance
from kilnctl.config.reference import reference_config
from kilnctl.historian.store import Store
from kilnctl.reports.build import build_report
from kilnctl.vocabulary.scans import Record

NAMES = ("stack_co", "stack_o2", "waste_burning")
MIDNIGHT = 1772409600


@pytest.mark.parametrize("seed", range(5))
def test_live_averages_equal_the_report_across_gaps_and_restarts(seed, tmp_path):
    dice, config = random.Random(seed), reference_config(minimal=True)
    records, now = [], MIDNIGHT + dice.randrange(900)
    running = RunningAverages(config)
    for _ in range(60):
        quality, burning = dice.choices([0, 1, 3, 4], [12, 1, 1, 1])[0], float(dice.random() < 0.9)
        for _ in range(dice.randrange(1, 800)):
            values = [dice.uniform(0, 150) if quality < 2 else nan, dice.uniform(5, 25.5), burning]
            records.append(Record(now := now + 1, NAMES, values, bytes([quality, 0, 0])))
            running.add(records[-1])
        now += dice.choices([0, 100, 2500], [10, 2, 1])[0]
        running = RunningAverages(config, json.loads(json.dumps(running.save())))
    with Store.open(tmp_path) as store:
        store.append("run", 1, records, [], None, False)
        report = build_report(store, config, None, None)
    assert {"valid", "discarded"} <= {row.status for row in running.finished().values()}
    for start, row in running.finished().items():
        assert asdict(row) == pytest.approx(asdict(report.half_hours[start]))


@pytest.mark.parametrize(("co", "stops"), [(50.0, False), (50.1, True)])
def test_the_days_mean_stops_charging_after_six_valid_hours_until_the_day_ends(co, stops):
    running = RunningAverages(reference_config(minimal=True))
    for second in range(6 * 3600):
        running.add(Record(MIDNIGHT + second, NAMES, [co, 11, 1], bytes(3)))
    assert not running.fault()
    running.add(Record(MIDNIGHT + 6 * 3600, NAMES, [co, 11, 1], bytes(3)))
    assert bool(running.fault()) == stops
    running.add(Record(MIDNIGHT + 86_400, NAMES, [co, 11, 1], bytes(3)))
    assert not running.fault()


@pytest.mark.parametrize(
    ("deduction", "validated"),
    [("none", 114.29), ("fixed", 109.29), ("proportional", 102.86), ("smaller", 109.29)],
)
def test_each_deduction(deduction, validated):
    row = judge_half_hour(Sums(1800, 1800, 80 * 1800, 1800, 14 * 1800), Compliance(deduction=deduction))
    assert row.validated == pytest.approx(validated, abs=0.005)


@pytest.mark.parametrize(("days", "hours"), [("standard", 24), ("civil", 25)])
def test_the_day_on_which_the_clocks_go_back(days, hours):
    calendar = Calendar(reference_config([f"compliance.days={days}"], timezone="Europe/Warsaw"))
    assert calendar.day_start(date(2026, 10, 26)) - calendar.day_start(date(2026, 10, 25)) == hours * 3600
