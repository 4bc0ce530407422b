"""`kilnctl report` and `kilnctl note`, and the reports that write themselves."""

import json
import threading
from datetime import date

import pytest
from typer.testing import CliRunner

from kilnctl.cli.commands import note, report
from kilnctl.config.reference import reference_text
from kilnctl.config.site import load_config
from kilnctl.reports import pdf
from kilnctl.reports.periods import spelt_out
from kilnctl.reports.schedule import due
from kilnctl.runtime.service.job import Job, ServiceState
from kilnctl.runtime.service.jobs import reporting
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from tests.support.emissions import GAP, write
from tests.support.history import DAY, MONDAY
from tests.support.processes import wait_for


@pytest.fixture
def site(tmp_path):
    (tmp_path / "plant.yaml").write_text(reference_text(minimal=True, timezone="Europe/Warsaw"), "utf-8")
    return tmp_path


def invoke(command, *arguments):
    return CliRunner().invoke(command.app, list(map(str, arguments)), catch_exceptions=False)


def document(site, *options):
    return json.loads(invoke(report, site, "--format", "json", *options).stdout)


def test_check_exits_1_unless_compliance_is_shown(site, store):
    assert invoke(report, site, "--check").exit_code == 1
    write(store, MONDAY - 3600, stack_co=[5] * 48 + [60] * 48 + [5] * 12 + [GAP] * 35 + [5])
    codes = [invoke(report, site, "--check", "--period", f"2026-03-0{day}").exit_code for day in (2, 3, 4, 5)]
    assert codes == [0, 1, 1, 1]
    assert invoke(report, site).exit_code == 0
    invoke(
        note,
        "note",
        "shutdown",
        site,
        "Holiday",
        "--from",
        "2026-03-04T06:00",
        "--to",
        "2026-03-04",
        "--by",
        "Shift B",
    )
    assert invoke(report, site, "--check", "--period", "2026-03-04").exit_code == 0
    assert document(site)["notes"][0]["who"].startswith("Shift B (")
    assert date.fromisoformat(document(site)["issued"]) > date(2025, 1, 1)
    assert document(site)["audit_head"] == store.head()


def test_each_kind_of_note_reaches_the_report(site, store):
    write(store, stack_co=[5, 200, 5])
    for kind in ("comment", "maintenance", "settings"):
        invoke(
            note,
            "note",
            kind,
            site,
            f"Some {kind}.",
            "--from",
            "2026-03-02 01:40",
            "--to",
            "2026-03-02 01:50",
        )
    result = ("--substance", "Hg", "--value", "0.004", "--unit", "mg/Nm³", "--limit", "0.05")
    invoke(note, "note", "laboratory", site, "Report 7", "--from", "2026-03-02", *result)
    (mistake,) = (each["id"] for each in document(site)["notes"] if each["kind"] == "maintenance")
    invoke(note, "note", "withdraw", site, mistake, "Mistake")
    made = document(site)
    assert made["notes"][0]["sample"]["value"] == 0.004
    assert [each["kind"] for each in made["notes"] if not each["withdrawn"]] == [
        "laboratory",
        "comment",
        "settings",
    ]
    assert made["exceedances"][0]["comment"].startswith("Some comment. (")
    assert "maintenance" not in made["exceedances"][0]["comment"]


@pytest.mark.parametrize(
    ("options", "kind", "start", "end"),
    [
        (["--period", "2024"], "year", "2023-12-31T23:00:00Z", "2024-12-31T23:00:00Z"),
        (["--period", "2026-H2"], "half_year", "2026-06-30T23:00:00Z", "2026-12-31T23:00:00Z"),
        (
            ["--from", "2028-02-01", "--to", "2028-02-29"],
            "month",
            "2028-01-31T23:00:00Z",
            "2028-02-29T23:00:00Z",
        ),
        (["--period", "2026-03-28", "--shift", "3"], "shift", "2026-03-28T21:00:00Z", "2026-03-29T04:00:00Z"),
    ],
)
def test_periods(site, options, kind, start, end):
    period = document(site, *options)["period"]
    assert (period["kind"], period["start"], period["end"]) == (kind, start, end)


def test_a_shift_is_judged_by_its_own_half_hours(site, store):
    write(store, stack_co=[5] * 26 + [300] * 3 + [5] * 40)  # from 14:00 by the site's clocks
    shifts = [document(site, "--period", "2026-03-02", "--shift", n) for n in (1, 2, 3)]
    assert [each["verdict"]["status"] for each in shifts] == ["complies", "does_not_comply", "complies"]
    assert {len(each["pollutants"]["co"]["half_hours"]) for each in shifts} == {16}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--from", "2026-03-03", "--to", "2026-03-02"], "Swap them"),
        (["--from", "2026-02-30"], "--from 2026-02-30: is not a date"),
        (["--to", "02/03/2026"], "--to 02/03/2026: is not a date"),
        (["--from", "1990-01-01", "--to", "2026-01-01"], "longer than the limit"),
        (["--period", "2026-13"], "write it as 2026"),
        (["--period", "2026", "--to", "2026-03-02"], "one or the other"),
        (["--shift", "1"], "needs the one day"),
        (["--period", "2026-03-02", "--shift", "4"], "shifts are 1 to 3"),
        (["--explain", "noon"], "is not a time"),
        (["--explain", "0001-01-01"], "is not between"),
        (["--explain", "2026-03-02T00:00", "--check"], "shows one half-hour"),
        (["--output", "/no/such/folder/report.csv"], "cannot be written"),
    ],
)
def test_bad_options_get_a_clear_error(site, options, words):
    with pytest.raises(InputError, match=words):
        invoke(report, site, *options)


def test_a_failed_report_leaves_the_earlier_file_as_it_was(site, store, monkeypatch):
    write(store, stack_co=[5])
    (folder := site / "out").mkdir()
    (folder / "report.pdf").write_text("earlier")
    monkeypatch.setattr(pdf, "as_ppm", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        invoke(report, site, "--output", folder / "report.pdf")
    assert [each.read_text() for each in folder.iterdir()] == ["earlier"]


def test_only_an_override_that_could_change_a_figure_makes_a_what_if(site):
    assert document(site, "--set", "compliance.deduction=fixed")["what_if"]
    assert document(site, "--set", "interlocks.low_oxygen.limit=5")["what_if"]
    assert not document(site, "--set", "site.name=Other")["what_if"]


def test_explain_shows_each_step(site, store):
    assert "No data" in invoke(report, site, "--explain", "2026-03-02 01:29").stdout
    write(store, step=300, stack_co=[70, 90, None, 80, 80, 80], stack_o2=14)
    text = invoke(report, site, "--explain", "2026-03-02 01:29", "--set", "compliance.deduction=fixed").stdout
    for words in (
        "WHAT-IF",
        "from 2026-03-02 01:00 UTC+01:00",
        "25.00 minutes of CO, 30.00 minutes of O2",
        "120000.00 / 1500 = 80.0000",
        "80.0000 × (21 − 11) / (21 − 14.0000) = 114.2857",
        "5.0000 (fixed: 10 % of 50)",
        "114.2857 − 5.0000 = 109.29",
        "100: EXCEEDED",
        "109.29, discarded, 109.29",
        "--from 2026-03-02T00:00:00Z --to 2026-03-02T00:30:00Z",
    ):
        assert words in text


def test_reports_missed_while_the_machine_was_off_are_caught_up(site, store, monkeypatch):
    store.add_event(Event(MONDAY - 2 * DAY, "run", "started", "Started."))
    write(store, MONDAY - 9 * DAY, stack_co=[5] * 7 * 48 + [5] * 20 + [GAP] * 76 + [5])
    config = load_config(site, ["compliance.reports.formats=[json]"])
    wanted = ["daily-2026-02-28.json", "daily-2026-03-01.json", "monthly-2026-02.json"]
    assert sorted(each.path.name for each in due(site, store, config, MONDAY)) == wanted
    (blocker := site / "reports").write_text("in the way")
    monkeypatch.setattr(reporting, "_FIRST_LOOK_S", 0)
    monkeypatch.setattr(reporting, "_LOOK_EVERY_S", 0.01)
    job = Job(config, shared := ServiceState(site))
    shared.plant_time = MONDAY
    (thread := threading.Thread(target=reporting.run, args=[job])).start()
    try:
        assert "could not be written" in wait_for(lambda: shared.conditions.get("reports"))
        blocker.unlink()
        wait_for(lambda: not shared.conditions)
    finally:
        job.stopping.set()
        thread.join()
    assert sorted(each.name for each in (site / "reports" / "2026").iterdir()) == wanted
    monthly = json.loads((site / "reports" / "2026" / wanted[-1]).read_text("utf-8"))
    assert monthly["period"]["last"] == str(date(2026, 2, 28))
    assert not list(due(site, store, config, MONDAY))


@pytest.mark.parametrize("value", ["<0.01", "< 0.01", "≤0.01", "0.01"])
def test_a_result_below_detection_is_taken_as_the_detection_limit(site, store, value):
    write(store, stack_co=[5, 5])
    result = ("--from", "2026-03-02", "--substance", "Hg", "--unit", "mg/Nm³", "--value", value)
    said = invoke(note, "note", "laboratory", site, "Report 7", *result).stdout
    (entered,) = document(site)["notes"]
    assert entered["sample"]["value"] == 0.01
    words = "Reported as <0.01, and taken as that detection limit."
    assert (words in said) == (words in entered["text"]) == (value != "0.01")


@pytest.mark.parametrize("value", ["<", ">0.01", "<-1", "<nan", "n.d."])
def test_a_result_that_is_no_number_is_refused(site, store, value):
    result = ("--from", "2026-03-02", "--substance", "Hg", "--unit", "mg/Nm³", "--value", value)
    with pytest.raises(InputError, match="a number"):
        invoke(note, "note", "laboratory", site, "Report 7", *result)


@pytest.mark.parametrize(
    ("words", "period"),
    [("yesterday", "2025-12-31"), ("Last month", "2025-12"), ("this-year", "2026"), ("2026-H1", "2026-H1")],
)
def test_a_period_may_be_given_in_words(words, period):
    assert spelt_out(words, date(2026, 1, 1)) == period


@pytest.mark.parametrize(("value", "fails"), [("0,04", False), ("0,06", True)])
def test_a_result_is_taken_as_written_in_polish_and_one_over_its_limit_is_told(site, store, value, fails):
    result = ("--from", "02.03.2026", "--substance", "rtęć", "--unit", "mg/m3u", "--value", value)
    said = invoke(note, "note", "laboratory", site, "7", *result, "--limit", "0,04").stdout
    assert "Its limit is 0.04" in said and ("does NOT meet" in said) == fails
