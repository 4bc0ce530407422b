"""Calibrations, zero and span checks, and what is due: from the command to the report and the alarm."""

import json
import time

import pytest
from typer.testing import CliRunner

from kilnctl.cli.commands import due, note, report
from kilnctl.config.reference import reference_text
from kilnctl.config.site import load_config
from kilnctl.historian.notes import add_note, notes
from kilnctl.historian.quality import begin_watching
from kilnctl.replay.history import stops_in
from kilnctl.reports.due import agenda
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import NoteEntered
from tests.support.emissions import loaded, write
from tests.support.history import DAY, MONDAY

QAL2 = "--analyser co --laboratory Lab --slope 1 --intercept 0"
QAL3 = "--analyser co --point span --reference 80 --deviation 2"
NOW = MONDAY + 400 * DAY


@pytest.fixture
def site(tmp_path, store, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: NOW)
    (tmp_path / "plant.yaml").write_text(reference_text(minimal=True, timezone="UTC"), "utf-8")
    loaded(store, MONDAY - DAY, load_config(tmp_path))
    return tmp_path


def invoke(command, *arguments):
    result = CliRunner().invoke(command.app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def enter(site, line):
    kind, *options = line.split()
    return invoke(note, "note", kind, site, "Report 7", *options)


def document(site, *options):
    return json.loads(invoke(report, site, "--format", "json", *options))


def kinds(made):
    return [each["kind"] for each in made["qualifications"]]


def test_a_qal2_entered_later_judges_the_past_from_its_date_and_changes_no_sample(site, store):
    def means(*options):
        return [day["mean"] for day in document(site, *options)["pollutants"]["co"]["days"]]

    write(store, stack_co=[40] * 144)
    assert means() == [40, 40, 40]
    enter(site, f"qal2 --from 2026-03-03 {QAL2} --slope 1.255 --intercept 1")
    loaded(store, MONDAY + 2 * DAY, load_config(site))
    assert means() == means("--fresh") == means("--set", "compliance.limits.co.daily=60") == [40, 51.2, 51.2]
    assert means("--set", "compliance.analysers.co.slope=2") == [80, 80, 80]
    made = document(site)
    assert made["verdict"]["status"] == "does_not_comply"
    assert made["quality"]["calibrations"][0]["figures"] == {"slope": 1.255, "intercept": 1}
    assert "calibration_entered_later" in kinds(made)
    assert "calibration_entered_later" not in kinds(document(site, "--period", "2026-03-02"))
    assert "plant.yaml now differs" not in invoke(report, site)
    invoke(note, "note", "withdraw", site, notes(store)[0].id, "Wrong analyser")
    assert means() == [40, 40, 40]
    assert "calibration_withdrawn" in kinds(document(site))


@pytest.mark.parametrize(
    ("first", "qal2", "month"), [(0, "2026-03-02", "2026-04"), (-12, "2025-12-08", "2026-02")]
)
def test_eight_weeks_outside_the_valid_range_count_across_months_and_years(site, store, first, qal2, month):
    write(store, MONDAY + first * 7 * DAY, 6 * 3600, stack_co=([35] * 2 + [10] * 26) * 8)
    enter(site, f"qal2 --from {qal2} {QAL2} --valid-to 30")
    made = document(site, "--period", month)
    (count,) = made["quality"]["valid_range"]
    assert len(count["weeks"]) == 8
    assert count["spent"] == count["weeks"][5]["end"]
    assert "valid_range_spent" in kinds(made)
    assert "too often above its valid range" in invoke(due, site)


def test_an_ast_begins_the_count_again(site, store):
    write(store, MONDAY, 6 * 3600, stack_co=([35] * 2 + [10] * 26) * 8)
    enter(site, f"qal2 --from 2026-03-02 {QAL2} --valid-to 30")
    enter(site, "ast --from 2026-04-06 --analyser co --laboratory Lab")
    made = document(site, "--period", "2026-04")
    assert [(len(each["weeks"]), each["spent"]) for each in made["quality"]["valid_range"]] == [
        (5, None),
        (3, None),
    ]


def test_checks_by_hand_are_charted_and_one_out_of_control_is_on_page_one(site, store):
    write(store, stack_co=[5] * 96)
    assert "in control" in enter(site, f"qal3 --from 2026-03-02T08:00 {QAL3} --reading 81")
    assert "OUT OF CONTROL" in enter(site, f"qal3 --from 2026-03-02T09:00 {QAL3} --reading 86")
    assert "qal3_out_of_control" in kinds(document(site, "--period", "2026-03-03"))
    page = invoke(report, site, "--format", "html")
    assert all(words in page for words in ("CO: Shewhart", "CO: CUSUM of drift", "CO: CUSUM of precision"))
    invoke(
        note,
        "note",
        "withdraw",
        site,
        document(site)["quality"]["checks"][1]["check"]["note"],
        "Empty bottle",
    )
    assert [each for each in kinds(document(site)) if "qal3" in each] == ["qal3_withdrawn"]


@pytest.mark.parametrize("limit", ["", "--limit 0.1", "--limit 10"])
def test_dioxins_over_their_limit_call_for_a_notice(site, store, limit):
    write(store, stack_co=[5] * 48)
    enter(site, "notice --from 2026-03-02")
    enter(site, f"laboratory --from 2026-03-02 --substance dioxins --value 5 --unit ng/Nm3 {limit}")
    assert document(site)["verdict"]["status"] == "does_not_comply"
    assert "1 exceedance: dioxins" in invoke(report, site, "--notice")
    (listed,) = (each for each in agenda(store, load_config(site), NOW).duties if each.kind == "notice")
    assert [listed.state(NOW + DAY + late) for late in (0, 1)] == ["due", "overdue"]


def test_a_result_is_notified_even_for_a_day_with_no_record(site):
    enter(site, "laboratory --from 2026-03-02 --substance Hg --value 51 --unit ug/Nm3")
    assert "1 exceedance: Hg" in invoke(report, site, "--notice", "--period", "2026-03-02")


@pytest.mark.parametrize(
    ("toc", "loss", "fails"), [(2.99, None, False), (3, None, True), (3, 4.99, False), (3, 5, True)]
)
def test_ash_must_be_under_one_of_its_two_limits(site, store, toc, loss, fails):
    for name, value in (("TOC", toc), ("LOI", loss)):
        if value:
            enter(site, f"laboratory --from 2026-03-02 --substance {name} --value {value} --unit %")
    assert any(each.sample.exceeds for each in notes(store)) == fails


@pytest.mark.parametrize(
    ("first", "second", "day", "failed"),
    [
        ("Pb --value 0.4", "Cu --value 100 --unit ug/Nm3", 2, None),
        ("Pb --value 0.4", "Cu --value 101 --unit ug/Nm3", 2, "Pb + Cu: 0.501"),
        ("Cd --value 0.04", "Tl --value 0.04 --unit mg/Nm3", 2, "Cd + Tl: 0.08"),
        ("Cd --value 0.04", "Tl --value 0.04 --unit mg/Nm3", 3, None),
        ("Cd --value 0.04", "Pb --value 0.49 --unit mg/Nm3", 2, None),
    ],
)
def test_the_metals_of_one_sample_are_added_up(site, store, first, second, day, failed):
    write(store, stack_co=[10] * 96)
    enter(site, f"laboratory --from 2026-03-02 --substance {first} --unit mg/Nm3")
    enter(site, f"laboratory --from 2026-03-0{day} --substance {second}")
    made = document(site)
    assert [each.split(",")[0] for each in made["verdict"]["reasons"]] == [failed] * bool(failed)
    assert len(made["notices"]) == bool(failed)
    assert ("No exceedance to notify" in invoke(report, site, "--notice")) == (not failed)


def test_each_exceedance_is_listed_until_its_notice_is_recorded(site, store):
    def states():
        return [
            each["state"]
            for each in json.loads(invoke(due, site, "--json", "--all"))
            if each["kind"] == "notice"
        ]

    write(store, stack_co=[5] * 16 + [120] * 2 + [5] * 30 + [60] * 48)
    assert states() == ["overdue", "overdue"]
    enter(site, "notice --from 2026-03-02 --sent 2026-03-03T08:30")
    enter(site, "notice --from 2026-03-03 --sent 2026-03-05T00:01")
    assert states() == ["sent", "sent_late"]
    assert [each["sent"] for each in document(site)["notices"]] == [
        "2026-03-03T08:30:00Z",
        "2026-03-05T00:01:00Z",
    ]
    assert "first half of 2026" in invoke(due, site)
    enter(site, "return --period 2026-H1 --sent 2026-07-30")
    assert "first half of 2026" not in invoke(due, site)
    assert CliRunner().invoke(due.app, [str(site), "--check"]).exit_code == 1


def test_an_upgrade_raises_no_advisory_for_the_past_and_then_one_for_each_kind(site, store):
    write(store, stack_co=[120, 5] * 48)
    config = load_config(site)
    begin_watching(store, NOW)
    assert agenda(store, config, NOW).advisories() == {}
    advised = agenda(store, load_config(site, ["due.since=2026-03-03"]), NOW).advisories()
    assert set(advised) == {"due.notice", "due.return", "due.laboratory"}
    assert advised["due.notice"].startswith("26 are overdue")  # 24 half-hours, and both days


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("comment --from 1971-02-01 --to 2190-01-01", "too far in the future"),
        ("comment --from 1971-02-01 --to 2026-03-02", "at most 31 days"),
        ("shutdown --from 2026-03-10 --to 2099-01-01", "too far in the future"),
        ("shutdown --from 2026-03-02T23:59 --to 2026-03-04", "overlaps note"),
        ("laboratory --from 2026-03-02 --substance PCDD/F --value 0 --unit ng/Nm3", "overlaps note"),
        ("laboratory --from 2026-03-09 --substance dioxins --value 5 --unit ppb", "does not convert"),
        (f"qal2 --from 2026-03-02T12:00 {QAL2}", "overlaps note"),
        (f"qal2 --from 2030-01-01 {QAL2}", "too far in the future"),
        (f"qal2 --from 2026-04-01 {QAL2} --slope 0.099", "slope 0.099 is out of range"),
        (f"qal2 --from 2026-04-01 {QAL2} --intercept nan", "intercept nan is out of range"),
        (f"qal2 --from 2026-04-01 {QAL2} --analyser c0", "not among the analysers"),
        (f"ast --from 2026-04-01 {QAL2} --failed", "sets no calibration"),
        (f"qal3 --from 2026-03-02 {QAL3} --reading 79", "overlaps note"),
        (f"qal3 --from 2026-03-03 {QAL3} --reading 79 --deviation 0", "0 is out of range: .* above 0 and"),
        (f"qal3 --from 1990-03-03 {QAL3} --reading 79", "long before this site's record"),
        (f"qal2 --from 1990-03-03 {QAL2}", "long before this site's record"),
        ("laboratory --from 1990-03-03 --substance dioxins --value 0 --unit ng/Nm3", "long before"),
        ("qal3 --from 2026-03-03 --analyser co --point zero --reading 1", "set qal3.co"),
        ("notice --from 2026-03-02 --sent 2026-03-01", "cannot have been sent"),
        ("notice --from 2026-03-02 --sent 2030-01-01", "in the future"),
        ("return --period 2026 --sent 2026-12-31", "cannot have been sent"),
        ("return --period 2026-H1", "overlaps note"),
        ("return --period 2026-H2", "first half-year or a year"),
    ],
)
def test_bad_input_is_refused_with_its_reason_and_leaves_no_trace(site, store, line, words):
    enter(site, "shutdown --from 2026-03-02")
    enter(site, "laboratory --from 2026-03-02 --substance dioxins --value 0 --unit ng/Nm3")
    enter(site, f"qal2 --from 2026-03-02 {QAL2}")
    enter(site, f"qal3 --from 2026-03-02 {QAL3} --reading 80")
    enter(site, "return --period 2026-H1 --sent 2026-07-01")
    head = store.head()
    with pytest.raises(InputError, match=words):
        enter(site, line)
    assert store.head() == head


def test_a_shutdown_may_reach_92_days_ahead_and_touch_another(store):
    add_note(store, "shutdown", MONDAY, MONDAY + DAY, "Relining", "operator", MONDAY)
    with pytest.raises(InputError, match="too far"):
        add_note(store, "shutdown", MONDAY + DAY, MONDAY + 92 * DAY + 1, "Relining", "operator", MONDAY)
    add_note(store, "shutdown", MONDAY + DAY, MONDAY + 92 * DAY, "Relining", "operator", MONDAY)
    assert len(notes(store)) == 2


def test_an_endless_comment_of_the_first_release_explains_no_exceedance(site, store):
    write(store, stack_co=[120] + [5] * 47)
    store.add_event(NoteEntered("comment", 4e7, 6.9e9, "Wet waste.").at(MONDAY, "operator"))
    made = document(site)
    assert ([each["comment"] for each in made["exceedances"]], len(made["notes"])) == ([""], 1)


def test_a_failing_result_cannot_leave_the_verdict_without_a_word(site, store):
    write(store, stack_co=[5] * 48)
    enter(site, "laboratory --from 2026-03-02 --substance dioxins --value 5 --unit ng/Nm3")
    invoke(note, "note", "withdraw", site, notes(store)[0].id, "A slip")
    enter(site, "laboratory --from 2026-03-02 --substance dioxins --value 5 --unit ng --limit 10")
    assert {"laboratory_withdrawn", "laboratory_not_judged"} <= set(kinds(document(site)))


def test_a_replay_of_history_judges_by_the_calibration_too(site, store):
    write(store, step=60, stack_co=[60] * 32, afterburner_o2=9)
    before = stops_in(store, load_config(site), MONDAY, MONDAY + DAY).stops
    enter(site, f"qal2 --from 2026-03-02 {QAL2} --slope 2")
    assert (len(before), len(stops_in(store, load_config(site), MONDAY, MONDAY + DAY).stops)) == (0, 1)


@pytest.mark.parametrize(("day", "told"), [("2025-03-01", True), ("2025-03-02", False)])
def test_an_overdue_ast_stands_on_page_one(site, store, day, told):
    write(store, stack_co=[10] * 48)
    enter(site, f"qal2 --from {day} {QAL2}")
    late = [
        each["message"] for each in document(site)["qualifications"] if each["kind"] == "calibration_overdue"
    ]
    assert late == ["Overdue: AST of CO, due by 2026-03-01."] * told


def test_a_calibration_may_be_years_older_than_the_record_and_a_check_only_one(site, store):
    write(store, stack_co=[1, 2])
    enter(site, f"qal2 --from 2021-03-02 {QAL2}")
    enter(site, f"qal3 --from 2025-04-01 {QAL3} --reading 80")
    with pytest.raises(InputError, match="the earliest that it takes is 2025-03-01"):
        enter(site, f"qal3 --from 2025-02-01 {QAL3} --reading 80")


def test_a_report_takes_the_dates_that_a_polish_one_prints(site, store):
    write(store, stack_co=[1, 2])
    period = document(site, "--from", "02.03.2026", "--to", "3.03.2026")["period"]
    assert (period["first"], period["last"]) == ("2026-03-02", "2026-03-03")


@pytest.mark.parametrize("code", ["en", "pl"])
def test_a_unit_that_ends_in_a_full_stop_gets_no_second_one(site, store, code):
    write(store, stack_co=[1, 2])
    result = ("--from", "2026-03-02", "--substance", "LOI", "--value", "7", "--unit", "% s.m.")
    invoke(note, "note", "laboratory", site, "Report 7", *result)
    said = CliRunner().invoke(
        report.app, [str(site), "--language", code, "--format", "html", "--output", str(site / "r.html")]
    )
    text = (site / "r.html").read_text()
    assert "5 % s.m." in text and "s.m.." not in text, said.output
