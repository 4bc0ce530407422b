"""The logbook, and the handover."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from kilnctl.console.due import DueList
from kilnctl.console.shown import LIFETIME_S, ShownSummaries
from kilnctl.historian.store import Store
from kilnctl.reports.worker import WorkerFailed
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import Charged
from tests.support.console import PASSWORD, Bench

PRESENT = ("plant", "interlocks", "alarms", "shelved", "loops", "sensors")


@pytest.fixture(autouse=True)
def nothing_due(monkeypatch):
    """Spares each test the report's process. The tests of the records have the real one."""
    monkeypatch.setattr(DueList, "get", lambda _: [])


def person(bench, name="olga"):
    client = bench.client()
    client.post("session", json={"name": name, "password": PASSWORD}).raise_for_status()
    return client


def sections(client):
    return {each["key"]: each for each in client.get("handover").json()["summary"]["sections"]}


def order(client, action, target="", value=None, reason=""):
    answer = client.post(
        "commands", json={"action": action, "target": target, "value": value, "reason": reason}
    )
    assert answer.json()["accepted"], answer.text


def sign(client, **more):
    return client.post("handovers", json={"ticket": client.get("handover").json()["ticket"], **more})


def test_an_entry_is_corrected_only_by_a_further_one(bench):
    olga, text = bench.client("operator"), "<b>Ram</b> sticks {x}\n=2+2 żółć"
    first = olga.post("logbook", json={"text": text, "time": "2026-03-02T08:15"}).json()["number"]
    second = olga.post("logbook", json={"text": "The gate sticks", "corrects": first}).json()["number"]
    assert [
        (it["text"], it["happened"], it["corrects"], it["corrected_by"]) for it in olga.get("logbook").json()
    ] == [
        ("The gate sticks", "2026-03-02T07:15:00Z", first, None),
        (text, "2026-03-02T07:15:00Z", None, second),
    ]
    assert olga.get("logbook", params={"text": "ŻÓŁĆ"}).json()[0]["corrected_by"] == second
    assert "Correct that one" in olga.post("logbook", json={"text": "No", "corrects": first}).text
    audited = olga.get("events", params={"kind": "logbook"}).json()[-1]
    assert (audited["who"], audited["text"]) == ("operator-token", text.replace("\n", " "))


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"text": " \n"}, "1 to 2000"),
        ({"text": "x" * 2001}, "1 to 2000"),
        ({"text": "a\x1b[2Jb"}, "control character"),
        ({"time": "2026-03-02T09:00"}, "in the future"),
        ({"time": "2025-03-02T09:00"}, "31 days ago"),
        ({"time": "9 o'clock"}, "is not a time"),
        ({"corrects": 1}, "no entry 1"),
    ],
)
def test_an_entry_that_cannot_be_right_is_refused(shared_bench, given, reason):
    answer = shared_bench.client("operator").post("logbook", json={"text": "Fine"} | given)
    assert (answer.status_code, reason in answer.json()["detail"]) == (422, True)
    assert shared_bench.client("viewer").get("logbook").json() == []


def test_a_repeated_request_enters_nothing_twice_also_after_a_restart(tmp_path):
    bench, given = Bench(tmp_path), {"text": "Once", "key": "k"}
    with bench.serving(), ThreadPoolExecutor(3) as pool:
        answers = list(
            pool.map(lambda _: bench.client("operator").post("logbook", json=given).json(), range(3))
        )
    with bench.serving():
        client = bench.client("operator")
        assert answers == [client.post("logbook", json=given).json()] * 3
        assert "recorded already" in client.post("logbook", json=given | {"text": "Other"}).text
        assert len(client.get("logbook").json()) == 1


def test_the_handover_writes_itself_and_is_kept_as_it_was_shown(bench):
    olga, emil = person(bench), person(bench, "emil")
    bench.start()
    bench.advance(240)
    order(olga, "set", "feed_rate", 600)
    order(olga, "set", "feed_rate", 650, "Wet waste")
    order(olga, "set", "draught.mode", "manual", "It hunts")
    order(olga, "shelve", "thermocouple_disagrees", 3600, "Ordered")
    order(olga, "maintain", "hf", 1800, "Filter")
    order(emil, "prove", "over_temperature")
    olga.post("logbook", json={"text": "Before"})
    bench.advance(15)
    shown = emil.get("handover").json()
    found = {each["key"]: each["lines"] for each in shown["summary"]["sections"]}

    def brief(key):
        return [(each["subject"], each["who"], each["words"]) for each in found[key]]

    assert brief("loops") == [("draught", "olga", "It hunts")]
    assert brief("shelved") == [("thermocouple_disagrees", "olga", "Ordered")]
    assert brief("sensors") == [("stack_hf", "olga", "Filter")]
    assert brief("interlocks") == brief("alarms") == brief("stops") == [("over_temperature", "", "")]
    assert found["settings"][0]["text"].endswith("to 650 kg/h, in 2 changes.")
    assert [each["words"] for each in found["logbook"]] == ["Before"]
    with Store.open(bench.site) as store:
        kg = sum(each.kg for each in Charged.among(store.events()))
    assert found["tonnes"][0]["value"] == pytest.approx(kg / 1000) and kg > 0

    olga.post("logbook", json={"text": "While it was read"})
    order(olga, "set", "draught.mode", "auto")
    number = emil.post("handovers", json={"ticket": shown["ticket"], "remark": "Seen"}).json()["number"]
    kept = bench.client("viewer").get(f"handovers/{number}").json()
    assert (kept["who"], kept["remark"], kept["summary"]) == ("emil", "Seen", shown["summary"])
    assert [each["number"] for each in olga.get("handovers").json()] == [number]
    following = sections(olga)
    assert [each["words"] for each in following["logbook"]["lines"]] == ["While it was read"]
    assert [each["subject"] for each in following["settings"]["lines"]] == ["draught.mode"]
    assert following["tonnes"]["nothing"]


def test_a_standing_cause_is_said_once_and_a_broken_sensor_is_named(bench):
    bench.start()
    bench.advance(120)
    bench.plant.simulator.apply({"fault": {"signal": "boiler_level", "kind": "open"}})
    bench.advance(40)
    found = sections(bench.client("viewer"))
    (tripped,) = found["interlocks"]["lines"]
    assert tripped["text"].count(bench.status()["interlocks"]["boiler"]["text"].rstrip(".")) == 1
    assert [each["subject"] for each in found["sensors"]["lines"]] == ["boiler_level"]


def test_only_its_reader_signs_a_summary_and_only_once(bench):
    olga, emil = person(bench), person(bench, "emil")
    hers, his = (each.get("handover").json()["ticket"] for each in (olga, emil))
    assert person(bench, "vera").get("handover").json()["ticket"] is None
    assert "not with a token" in bench.client("operator").post("handovers", json={"ticket": hers}).text
    assert "out of date" in emil.post("handovers", json={"ticket": hers}).text
    assert [olga.post("handovers", json={"ticket": hers}).status_code for _ in range(2)] == [200, 422]
    assert "olga has signed a handover meanwhile" in emil.post("handovers", json={"ticket": his}).text
    assert sign(emil).status_code == 200


def test_a_summary_cannot_be_signed_long_after_it_was_read():
    now = [0.0]
    shown = ShownSummaries(lambda: now[0])
    ticket = shown.add("summary", "olga")
    assert shown.find(ticket, "olga") == "summary"
    now[0] = LIFETIME_S + 1
    with pytest.raises(InputError, match="out of date"):
        shown.find(ticket, "olga")


def test_what_is_not_known_is_said_and_never_shown_as_none(bench, monkeypatch):
    def fail(_):
        raise WorkerFailed("killed")

    olga = person(bench)
    assert sections(olga)["record"]["nothing"] == "The record is whole."
    monkeypatch.setattr(DueList, "get", fail)
    bench.silent = True
    monkeypatch.setattr(bench, "now", lambda: bench.plant.now + 600)
    found = sections(olga)
    assert {found[key]["doubt"] for key in PRESENT} == {"Not known: the controller does not answer."}
    assert all("10 min" in found[key]["doubt"] for key in ("stops", "exceedances", "tonnes", "settings"))
    assert found["due"]["doubt"].startswith("Not known")
    assert [key for key, each in found.items() if each["nothing"]] == ["logbook"]
    assert sign(olga).status_code == 200

    monkeypatch.setattr(bench, "now", lambda: bench.plant.now + 30 * 86_400)
    assert [each["subject"] for each in sections(olga)["record"]["lines"]] == ["gap", "not_covered"]
    monkeypatch.setattr(bench, "now", lambda: bench.plant.now - 3600)
    assert olga.get("handover").status_code == 200
