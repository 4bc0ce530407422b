import csv
import json
from xml.etree import ElementTree

import pytest

from tests.support.processes import kilnctl

SCENARIO = """\
title: "<script>alert(1)</script> [bold]Łódź"
start: hot
duration: 2m
feed: 700
plant: {release_rate: 1.3, fan_lag: 0.8, wall_mass: 1.0}
events:
  - {at: 10s, waste: {moisture: 62}}
  - {at: 20s, steam_demand: 1200}
  - {at: 30s, fault: {signal: afterburner_temp_a, kind: open}, for: 10s}
expect:
  - {signal: afterburner_temp, at_least: 850}
  - {signal: steam_pressure, at_least: 15, by: 1m}
"""


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    """The folder of a run that fails one expectation, with every output."""
    folder = tmp_path_factory.mktemp("failed")
    (folder / "mine.yaml").write_text(SCENARIO, "utf-8")
    outputs = ("--json", "--trace", "trace.csv", "--junit", "junit.xml", "--html", "record.html")
    done = kilnctl("scenario", "mine.yaml", "--strategy", "baseline", *outputs, cwd=folder, expect=1)
    (folder / "result.json").write_text(done.stdout, "utf-8")
    return folder


def test_json_has_the_verdicts_and_the_published_metrics(failed):
    result = json.loads((failed / "result.json").read_text("utf-8"))
    assert (result["passed"], result["simulated"], result["strategy"]) == (False, True, "baseline")
    assert [wish["result"] for wish in result["expectations"]] == ["passed", "failed", "passed"]
    assert result["metrics"].keys() >= {
        *("waste_kg", "gas_nm3", "steam_kg", "co_mean", "co_half_hour_max", "feed_stops"),
        *("seconds_below_850", "seconds_below_6_o2", "seconds_below_2s", "charges_without_permit"),
    }


def test_junit_has_a_case_for_each_expectation(failed):
    suite = ElementTree.parse(failed / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("3", "1")
    assert [case.find("failure") is not None for case in suite] == [False, True, False]


def test_the_trace_has_true_values_beside_what_a_faulted_sensor_read(failed):
    rows = list(csv.DictReader((failed / "trace.csv").read_text("utf-8").splitlines()))
    assert [float(row["time_s"]) for row in rows] == list(range(1, 121))
    assert float(rows[35]["afterburner_temp_a"]) > 850
    assert rows[35]["afterburner_temp_a_read"] == ""
    assert float(rows[45]["afterburner_temp_a_read"]) > 850


def test_the_record_is_one_file_that_keeps_text_as_text(failed):
    page = (failed / "record.html").read_text("utf-8")
    assert "FAILED" in page
    assert "Simulated." in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; [bold]Łódź" in page
    assert page.count("src=") == page.count('src="data:image/svg+xml;base64,') == 1


def test_a_copy_of_a_library_scenario_runs(tmp_path):
    assert len(json.loads(kilnctl("scenario", "--list", "--json").stdout)) >= 20
    (tmp_path / "copy.yaml").write_text(kilnctl("scenario", "low-temperature", "--show").stdout, "utf-8")
    assert kilnctl("scenario", tmp_path / "copy.yaml").stdout.endswith("copy passed\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name a scenario"),
        (["wet-bach"], 'Did you mean "wet-batch"'),
        (["x" * 300], "neither a scenario"),
        (["steady", "link-cut", "--trace", "t.csv"], "one scenario at a time"),
        (["cold-start", "--html", "missing/record.html"], "cannot be written"),
        (["steady", "--test-rig"], "goes with --hil"),
        (["steady", "--hil"], "needs --site"),
    ],
)
def test_bad_usage_is_refused_before_anything_runs(tmp_path, arguments, message):
    assert message in kilnctl("scenario", *arguments, cwd=tmp_path, expect=2).stderr


def test_the_low_temperature_scenario_suits_a_site_with_one_thermocouple(tmp_path):
    kilnctl("init", tmp_path / "site", "--minimal")
    assert kilnctl("scenario", "low-temperature", "--site", tmp_path / "site").stdout.endswith("passed\n")


@pytest.mark.long
def test_all_names_what_a_site_cannot_run_in_every_output(tmp_path):
    kilnctl("init", tmp_path / "site", "--minimal")
    outputs = ("--json", "--junit", "junit.xml", "--html", "record.html")
    done = kilnctl("scenario", "--all", "--site", "site", *outputs, cwd=tmp_path, expect=None)
    result = json.loads(done.stdout)
    assert done.returncode == (not result["passed"])
    assert "link-cut" in [each["scenario"] for each in result["scenarios"] if each["passed"]]
    assert result["not_run"]["feedwater-lost"] == "this site has no boiler"
    for output in ("junit.xml", "record.html"):
        assert "this site has no boiler" in (tmp_path / output).read_text("utf-8")
