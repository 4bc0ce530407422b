"""An analyser in maintenance gives no reading, for a bounded time, and hides nothing."""

import json
from datetime import date

import pytest

from kilnctl.controller.controller import Controller
from kilnctl.historian.quality import add_check
from kilnctl.historian.store import Store
from kilnctl.reports.build import build_report
from kilnctl.vocabulary.happenings import MaintenanceChanged, WithheldReadingHigh
from tests.support.bench import Bench, site
from tests.support.history import MONDAY


def burning(*overrides, **plant):
    """Hot, and so taken to hold waste for the next hours."""
    return Bench(site("control.burn_out=4h", *overrides), empty=False, stack_co=20, **plant)


def wait(bench, seconds, **changes):
    records = []
    for _ in range(seconds):
        bench.scan(dt=1.0, **changes)
        records += filter(None, [bench.step.record])
    return records


def maintain(bench, words, **changes):
    return bench.ask(f"maintain {words}", reason="Span gas", **changes)


def changes(bench):
    return [each.change for each in MaintenanceChanged.among(bench.events)]


def test_its_readings_are_withheld_until_it_runs_out():
    bench = burning()
    assert maintain(bench, "co 2m").accepted
    wait(bench, 119)
    assert (bench["signals"]["stack_co"]["value"], bench["signals"]["stack_co"]["quality"]) == (
        None,
        "calibrating",
    )
    assert bench["signals"]["stack_nox"]["quality"] == "good"
    assert bench["maintenance"]["co"]["who"] == "tester"
    assert bench["counters"]["stretch_hours"] * 3600 == pytest.approx(119, abs=1)
    wait(bench, 2)
    assert (bench["signals"]["stack_co"]["value"], bench["maintenance"]) == (20, {})
    assert changes(bench) == ["begun", "expired"]


@pytest.mark.parametrize(("away_s", "left_s"), [(100, 500), (700, 0), (-86_400, 600)])
def test_it_runs_out_across_a_restart_and_a_clock_set_back(away_s, left_s):
    bench = burning()
    maintain(bench, "co 10m")
    bench.time += away_s
    bench.controller = Controller.resume(
        bench.config, json.loads(json.dumps(bench.controller.save())), bench.time
    )
    if left_s:
        wait(bench, left_s - 2)
        assert "co" in bench["maintenance"]
    wait(bench, 3)
    assert bench["maintenance"] == {}


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("co", "for how long"),
        ("co 2", "at least a minute"),
        ("co nan", "at least a minute"),
        ("co -5", "at least a minute"),
        ("co 5h", "leaves 240 min"),
        ("co inf", "leaves 240 min"),
        ("nix 1h", 'Did you mean "nox"'),
    ],
)
def test_what_cannot_be_right_is_refused(words, reason):
    bench = burning()
    answer = maintain(bench, words)
    assert not answer.accepted and reason in answer.text
    assert bench["maintenance"] == {}


def test_it_needs_a_reason_and_can_be_ended_early():
    bench = burning()
    assert "needs its reason" in bench.ask("maintain co 1h").text
    maintain(bench, "all 1h")
    assert {"co", "o2", "dust"} <= set(bench["maintenance"])
    assert bench.ask("maintain all 0").accepted
    assert bench["maintenance"] == {}


@pytest.mark.parametrize("target", ["co", "o2", "all"])
def test_it_cannot_begin_on_a_high_reading_or_after_one_that_has_spoilt_the_half_hour(target):
    bench = burning()
    assert "hide an exceedance" in maintain(bench, f"{target} 1h", stack_co=500).text
    wait(bench, 120, stack_co=900)
    wait(bench, 300)
    assert bench["emissions"]["co"]["now"] < 100
    assert "hide an exceedance" in maintain(bench, f"{target} 1h").text
    assert maintain(bench, "nox 1h").accepted


def test_further_commands_cannot_stretch_it_and_it_warns_before_the_limit():
    bench = burning("compliance.abnormal.stretch=35m", "compliance.preset=poland")
    assert maintain(bench, "co 35m").accepted
    wait(bench, 290)
    assert "maintenance_long" not in bench.alarms()
    wait(bench, 20)
    assert "maintenance_long" in bench.alarms()
    assert "leaves 29 min" in maintain(bench, "co 35m").text


def test_it_warns_before_the_day_becomes_invalid():
    bench = burning("compliance.most_discarded=1", "compliance.preset=poland")
    maintain(bench, "co 2h")
    wait(bench, 1850)
    assert {"maintenance_long", "long_calibration"} & set(bench.alarms()) == {"maintenance_long"}


def reported(folder, bench, records, span_at=None):
    with Store.open(folder) as store:
        store.append("bench", 1, records, bench.events, None, True)
        if span_at:
            add_check(
                store,
                bench.config,
                "co",
                "span",
                span_at,
                801,
                "Bottle",
                "olga",
                bench.time,
                reference=800,
                deviation=2,
            )
        report = build_report(store, bench.config, date(2026, 3, 2), date(2026, 3, 2))
    return {each.kind: each.forbids_complies for each in report.qualifications if "maintenance" in each.kind}


def on_monday():
    bench = burning()
    bench.time = MONDAY + 8 * 3600
    wait(bench, 2)
    return bench


def test_readings_that_stay_high_are_alarmed_then_counted_again_and_forbid_complies(tmp_path):
    bench = on_monday()
    maintain(bench, "co 3h")
    records = wait(bench, 605, stack_co=300)
    assert "maintenance_high" in bench.alarms()
    records += wait(bench, 600, stack_co=300)
    assert changes(bench) == ["begun", "broken_off"]
    assert [each.value for each in WithheldReadingHigh.among(bench.events)] == [300, 300]
    assert bench["signals"]["stack_co"]["value"] == 300
    assert not maintain(bench, "co 1h", stack_co=300).accepted
    assert reported(tmp_path, bench, records, bench.time - 600) == {
        "maintenance": False,
        "maintenance_high": True,
    }


@pytest.mark.parametrize("checked", [False, True])
def test_a_short_high_reading_forbids_complies_until_its_span_check_is_entered(tmp_path, checked):
    bench = on_monday()
    maintain(bench, "co 2m")
    records = wait(bench, 60, stack_co=800) + wait(bench, 70)
    found = reported(tmp_path, bench, records, checked and bench.time - 100)
    assert found == {"maintenance": False, "maintenance_high": not checked}
