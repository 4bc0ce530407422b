"""The command line's jobs, done through the API."""

import pytest

from kilnctl.historian.notes import notes
from kilnctl.historian.quality import calibrations_in, checks_in, dispatches_in
from kilnctl.historian.store import Store
from kilnctl.vocabulary.scans import Record
from kilnctl.vocabulary.times import format_time
from tests.support.console import PASSWORD, Bench
from tests.support.history import MONDAY

CHECK = {"analyser": "co", "point": "span", "time": "2026-03-02T08:30", "reading": "81,2", "text": "Bottle 7"}
RESULT = {
    "substance": "PCDD/F",
    "value": "< 0,012",
    "unit": "ng TEQ/Nm³",
    "start": "2026-02-20",
    "text": "26/3",
}
QAL2 = {"kind": "qal2", "analyser": "nox", "start": "2026-02-02", "laboratory": "L", "text": "26/4"}
QAL2 |= {"slope": "1,035", "intercept": "−2"}
GOOD = {"checks": CHECK, "laboratory": RESULT, "calibrations": QAL2, "dispatches": {"text": "By post"}}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """At 09:00 in Warsaw, after a half-hour of CO over its limit."""
    folder = tmp_path_factory.mktemp("site")
    names, start = ("stack_co", "stack_o2", "waste_burning"), int(MONDAY) + 6 * 3600
    with Store.open(folder) as store:
        store.append(
            "early",
            1,
            [Record(start + n, names, [150, 11, 1], bytes(3)) for n in range(1800)],
            [],
            None,
            True,
        )
    with Bench(
        folder, "qal3.co.deviation=1.5", "qal3.co.span=80", timezone="Europe/Warsaw"
    ).serving() as bench:
        yield bench


def test_entries_take_a_decimal_comma_and_local_time_and_say_what_came_of_them(bench):
    olga, check = bench.client("operator"), CHECK | {"reference": "80", "deviation": 1.5}
    assert olga.post("checks", json=check).json()["detail"] == "The check: in control."
    assert "detection limit. Its limit is 0.1" in olga.post("laboratory", json=RESULT).json()["detail"]
    assert bench.client("engineer").post("calibrations", json=QAL2).status_code == 200
    twice = check | {"time": "2025-10-26T02:30+01:00", "point": "zero", "reference": 0}
    assert "OUT OF CONTROL" in olga.post("checks", json=twice).text
    with Store.open(bench.site) as store:
        assert [(it.start, it.reading) for it in checks_in(store)] == [
            (MONDAY + 7.5 * 3600, 81.2),
            (1761442200, 81.2),
        ]
        assert calibrations_in(store)[0].figures == {"slope": 1.035, "intercept": -2}
        assert notes(store)[-1].sample.value == 0.012
    assert "overlaps" in olga.post("checks", json=check).text

    wrong, calibration, *_ = olga.get("records").json()
    assert (wrong["failed"], calibration["what"]) == (True, "QAL2, NOx, slope 1.035, intercept -2")
    answers = [
        olga.post("withdrawals", json={"number": it["number"], "text": "Typo"})
        for it in (wrong, calibration, wrong)
    ]
    assert [each.status_code for each in answers] == [200, 403, 422]
    assert olga.get("records").json()[0]["withdrawn"] == "operator-token: Typo"


@pytest.mark.parametrize(
    ("path", "given", "reason"),
    [
        ("checks", {"reading": "8l"}, "Reading: '8l' is not a number"),
        ("checks", {"reading": "nan"}, "is not a number"),
        ("checks", {"reading": "1,200"}, "could mean 1200"),
        ("checks", {"reading": 1e6}, "out of range"),
        ("checks", {"time": "2026-03-02T10:00"}, "2026-03-02 10:00:00 is in the future"),
        ("checks", {"time": "2025-10-26T02:30"}, "twice"),
        ("checks", {"time": "2025-03-30T02:30"}, "skipped"),
        ("checks", {"time": "0001-01-01T00:00+14:00"}, "between the years"),
        ("checks", {"analyser": "hg"}, "not among the analysers"),
        ("checks", {"analyser": "nox"}, "gas's value"),
        ("checks", {"text": " "}, "cannot be empty"),
        ("laboratory", {"value": "-1"}, "0 or more"),
        ("laboratory", {"unit": "ppb"}, "does not convert"),
        ("laboratory", {"start": "2026-03-05"}, "in the future"),
        ("laboratory", {"start": "1900-01-01"}, "is not a day"),
        ("laboratory", {"end": "2026-02-01"}, "before the start"),
        ("calibrations", {"slope": "103,5"}, "slope 103.5 is out of range"),
        ("calibrations", {"failed": True}, "Only an AST"),
        ("dispatches", {"kind": "return", "period": "2026-H1"}, "cannot have been sent"),
        ("dispatches", {"kind": "return", "period": "May"}, "first half-year or a year"),
        (
            "dispatches",
            {"kind": "notice", "period": "2026-03-02", "sent": "2026-03-01T10:00"},
            "cannot have been",
        ),
    ],
)
def test_what_cannot_be_right_is_refused_with_the_reason_and_leaves_no_trace(site, path, given, reason):
    client = site.client("engineer")
    head = client.get("events", params={"limit": 1}).json()
    answer = client.post(path, json=GOOD[path] | given)
    assert answer.status_code == 422 and reason in answer.json()["detail"]
    assert client.get("events", params={"limit": 1}).json() == head


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("shift-report?day=2026-03-02&shift=4", "shifts are 1 to 3"),
        ("shift-report?day=2026-03-02&shift=2", "has not begun"),
        ("shift-report?day=2026-02-30&shift=1", "is not a day"),
        ("notice", "either the days"),
        ("notice?from=2026-03-02&to=2026-03-01", "1 to 31 days"),
        ("notice?at=2026-03-03T08:00", "has not begun"),
    ],
)
def test_a_report_of_no_such_period_is_refused(site, query, reason):
    assert reason in site.client("viewer").get(query).json()["detail"]


@pytest.mark.long
def test_an_exceedance_gets_its_comment_and_its_notice_which_is_then_no_longer_due(site):
    olga = site.client("operator")

    def lines(key):
        return next(it for it in olga.get("handover").json()["summary"]["sections"] if it["key"] == key)[
            "lines"
        ]

    over = next(each for each in lines("exceedances") if "half-hour" in each["label"])
    assert (over["start"], over["value"], over["attention"]) == ("2026-03-02T06:00:00Z", 150, True)
    assert [each["end"] for each in lines("due")] == ["2026-03-03T06:30:00Z"]
    assert [each["start"] for each in lines("record")] == ["2026-03-02T06:30:00Z"]
    comment = {"start": over["start"], "end": over["end"], "text": "A wet load", "key": "k"}
    assert [olga.post("comments", json=comment).status_code for _ in range(2)] == [204, 204]
    assert next((each["attention"], each["words"]) for each in lines("exceedances")) == (False, "A wet load")
    notice = olga.get("notice", params={"at": over["start"], "format": "html"})
    assert "notice-2026-03-02.html" in notice.headers["content-disposition"]
    assert "Notice of exceedance" in notice.text and "A wet load" in notice.text
    report = olga.get("shift-report", params={"day": "2026-03-02", "shift": 1, "format": "json"}).json()
    assert report["period"]["start"] == "2026-03-02T05:00:00Z"
    duty = olga.get("due").json()[0]
    olga.post(
        "dispatches", json={"kind": "notice", "period": duty["day"], "text": "By e-mail"}
    ).raise_for_status()
    assert lines("due") == []
    assert olga.get("due", params={"all": True}).json()[0]["state"] == "sent"


def session(bench, password=PASSWORD):
    client = bench.client()
    return client if client.post("session", json={"name": "vera", "password": password}).is_success else None


def test_a_new_password_needs_the_old_one_is_audited_and_ends_the_other_sessions(bench):
    here, elsewhere, new = session(bench), session(bench), "zażółć gęślą jaźń"
    for given, reason in [
        ({"old": "wrong", "new": new}, "present password is wrong"),
        ({"old": PASSWORD, "new": "short"}, "10 to 200"),
        ({"old": PASSWORD, "new": " " * 12}, "only spaces"),
        ({"old": PASSWORD, "new": PASSWORD}, "the same"),
    ]:
        assert reason in here.post("password", json=given).json()["detail"]
    assert elsewhere.get("session").status_code == 200
    assert here.post("password", json={"old": PASSWORD, "new": new}).status_code == 204
    assert [each.get("session").status_code for each in (here, elsewhere)] == [200, 401]
    trail = here.get("events", params={"kind": ["user", "session"], "limit": 2})
    assert [(each["who"], each["text"][:26]) for each in trail.json()] == [
        ("vera", "vera was given a new passw"),
        ("vera", "vera gave a wrong password"),
    ]
    assert session(bench, new) and not session(bench)


def test_guessing_the_old_password_is_throttled_without_keeping_its_owner_out(bench):
    client = session(bench)
    answers = [client.post("password", json={"old": f"guess {n}", "new": "a long new one"}) for n in range(6)]
    assert [each.status_code for each in answers] == [422] * 5 + [429]
    assert session(bench)


def test_a_day_alone_is_that_day_of_the_reports_and_a_sending_counts_from_its_end(bench):
    olga = bench.client("operator")
    olga.post("checks", json=CHECK | {"time": "2025-07-01", "reference": 80, "deviation": 1.5})
    assert olga.get("records").json()[0]["start"] == "2025-06-30T23:00:00Z"
    sending = {"kind": "notice", "period": "2026-02-20", "sent": "2026-02-21", "text": "By post"}
    olga.post("dispatches", json=sending).raise_for_status()
    with Store.open(bench.site) as store:
        assert format_time(dispatches_in(store)[0].sent) == "2026-02-21T22:59:59Z"
