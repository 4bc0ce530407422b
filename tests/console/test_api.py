"""What the routes answer."""

import csv
import json
import socket
import threading

from pydantic import TypeAdapter

from kilnctl.console import stream
from kilnctl.historian.store import Store
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.status import Status
from tests.support.console import Bench
from tests.support.history import DAY, MONDAY, record
from tests.support.processes import wait_for


def rows_in(answer):
    return list(csv.reader(answer.content.decode("utf-8-sig").splitlines()))


def test_the_status_is_what_the_openapi_document_says(shared_bench):
    client = shared_bench.client("viewer")
    TypeAdapter(Status).validate_json(client.get("status").content, strict=True, extra="forbid")
    document = client.get("openapi.json").json()
    answer = document["paths"]["/api/v1/status"]["get"]["responses"]["200"]
    assert answer["content"]["application/json"]["schema"] == {"$ref": "#/components/schemas/Status"}
    assert "charge_permit" in document["components"]["schemas"]["Status"]["required"]


def test_every_recorded_signal_is_described_with_the_sites_own_limits(tmp_path):
    with Bench(tmp_path, "interlocks.low_oxygen.limit=6.5").serving() as bench:
        signals = bench.client("viewer").get("plant").json()["signals"]
    assert [limit["value"] for limit in signals["afterburner_o2"]["limits"]] == [6.5]
    assert signals["waste_lhv"]["unit"] == "MJ/kg"
    assert not [name for name, signal in signals.items() if signal["group"] == "in the history only"]


def test_a_trend_has_null_for_bad_values_and_for_gaps(shared_bench):
    with Store.open(shared_bench.site) as store:
        record(store, MONDAY, stack_co=[10, 30, None, None])
        record(store, MONDAY + 6, stack_co=[0, 0])
    client = shared_bench.client("viewer")
    window = {"signal": "stack_co", "from": "2026-03-02", "to": "2026-03-02T00:00:08"}
    assert client.get("trends", params=window | {"points": 4}).json()["stack_co"] == {
        "start": "2026-03-02T00:00:00Z",
        "step": 2,
        "min": [10, None, None, 0],
        "mean": [20, None, None, 0],
        "max": [30, None, None, 0],
    }
    assert [row[1] for row in rows_in(client.get("trends.csv", params=window))[1:]] == [
        "10",
        "30",
        "",
        "",
        "0",
        "0",
    ]
    header, first, second, *_ = rows_in(client.get("trends.csv", params=window | {"to": "2026-03-09"}))
    assert header == ["time", "stack_co_min", "stack_co_mean", "stack_co_max"]
    assert (first[1:], second[1:]) == (["0.0", "10.0", "30.0"], ["", "", ""])


def test_the_journal_is_searched_paged_and_exported_without_formulas(shared_bench):
    with Store.open(shared_bench.site) as store:
        for n in range(3):
            store.add_event(Event(MONDAY + n, "command", "x", f"=ŻAR({n})", "@olga", {"reason": "+1"}))
        store.add_event(Event(MONDAY, "config", "loaded", "Loaded.", data={"text": "the whole plant.yaml"}))
    client = shared_bench.client("viewer")
    newest = client.get("events", params={"text": "żar", "limit": 2}).json()
    older = client.get("events", params={"text": "żar", "before": newest[-1]["id"]}).json()
    assert [event["text"] for event in newest + older] == ["=ŻAR(2)", "=ŻAR(1)", "=ŻAR(0)"]
    _, row = rows_in(client.get("events.csv", params={"text": "żar", "to": "2026-03-02T00:00:01Z"}))
    assert row[4:] == ["'=ŻAR(0)", "'@olga", "'+1"]
    assert "whole plant.yaml" not in client.get("events").text


def test_a_days_half_hours_and_comments_are_the_reports(shared_bench):
    with Store.open(shared_bench.site) as store:
        hour = {"stack_co": [40] * 1800 + [60] * 1800, "stack_o2": [16] * 3600, "waste_burning": [1] * 3600}
        record(store, MONDAY - DAY, **hour)
    client = shared_bench.client("operator")
    comment = {"start": "2026-03-01T00:30Z", "end": "2026-03-01T01:00Z", "text": "Wet waste."}
    assert client.post("comments", json=comment).status_code == 204
    day = client.get("emissions", params={"day": "2026-03-01"}).json()
    rows = day["pollutants"]["co"]["half_hours"]
    assert [(row["value"], row["exceeded"]) for row in rows[:3]] == [(80, False), (120, True), (None, False)]
    assert (len(rows), day["comments"][0]["who"]) == (48, "operator-token")
    report = client.get("report", params={"from": "2026-03-01", "to": "2026-03-01", "format": "json"})
    assert [row["corrected"] for row in report.json()["pollutants"]["co"]["half_hours"][:2]] == [80, 120]
    assert "Wet waste." in report.text


def test_a_silent_controller_is_never_passed_off_as_live(bench):
    client = bench.client("operator")
    bench.silent = True
    assert client.get("status").status_code == client.get(f"{bench.url}/healthz").status_code == 503
    assert client.post("commands", json={"action": "start"}).status_code == 503
    with client.stream("GET", "stream") as answer:
        assert json.loads(next(answer.iter_lines()).removeprefix("data: "))["status"] is None


def test_a_browser_that_stops_reading_holds_nobody_up_and_loses_its_place(bench, monkeypatch):
    monkeypatch.setattr(stream, "STUCK_S", 1.0)
    monkeypatch.setattr(stream, "LONGEST_GAP_S", 0.0)
    monkeypatch.setattr(stream, "MOST_CLIENTS", 2)
    client, clocks, enough = bench.client("viewer"), [], threading.Event()

    def read():
        with client.stream("GET", "stream") as answer:
            for line in filter(None, answer.iter_lines()):
                clocks.append(json.loads(line.removeprefix("data: "))["clock"])
                if enough.is_set():
                    return

    def answer_to_a_third():
        with client.stream("GET", "stream") as answer:
            return answer.status_code

    reader = threading.Thread(target=read)
    reader.start()
    try:
        wait_for(lambda: clocks, "the first message")
        with socket.create_connection(("127.0.0.1", bench.config.console.port)) as stuck:
            headers = f"Host: localhost\r\nAuthorization: Bearer {bench.tokens['viewer']}"
            stuck.sendall(f"GET /api/v1/stream HTTP/1.1\r\n{headers}\r\n\r\n".encode())
            assert stuck.recv(12) == b"HTTP/1.1 200"
            assert answer_to_a_third() == 429
            wait_for(lambda: answer_to_a_third() == 200, "the stuck client's place")
            before = len(clocks)
            wait_for(lambda: len(clocks) > before + 5, "the healthy client's messages")
    finally:
        enough.set()
        reader.join()
    assert clocks == sorted(set(clocks))


def test_a_csv_has_the_sites_times_if_asked_and_no_sample_that_was_altered(bench):
    with Store.open(bench.site) as store:
        record(store, MONDAY, stack_co=[10, 30])
        store.add_event(Event(MONDAY, "trip", "draught", "Gone."))
    client, window = bench.client("viewer"), {"from": "2026-03-02T00:00Z", "to": "2026-03-02T00:01Z"}
    trend = window | {"signal": "stack_co"}
    assert rows_in(client.get("trends.csv", params=trend))[1][0] == "2026-03-02T00:00:00Z"
    local = "2026-03-02T01:00:00+01:00"
    assert rows_in(client.get("trends.csv", params=trend | {"times": "site"}))[1][0] == local
    assert rows_in(client.get("events.csv", params=window | {"times": "site"}))[1][1] == local
    with Store.open(bench.site) as store:
        store.connection.execute("UPDATE samples SET numbers = zeroblob(length(numbers))")
    answer = client.get("trends.csv", params=trend)
    assert (answer.status_code, "fails its check" in answer.text) == (409, True)


def test_a_person_reads_labels_where_a_program_reads_names(bench):
    client, order = (
        bench.client("operator"),
        {"action": "set", "target": "draught.setpoint", "reason": "feed_rate"},
    )
    assert (
        client.post("commands", json=order | {"value": 55}).json()["detail"].startswith("draught.setpoint ")
    )
    answer = client.post("commands?language=en", json=order | {"value": 60}).json()
    assert answer["detail"] == "Draught: setpoint changed from 55 to 60 Pa."
    (event,) = client.get("events?language=en&limit=1&kind=command").json()
    assert answer["detail"] in event["text"]
    assert (event["data"]["target"], event["data"]["reason"]) == ("draught.setpoint", "feed_rate")
