"""Who may do what."""

import time

import pytest
from fastapi.routing import iter_route_contexts

from kilnctl.console import stream
from kilnctl.console.accounts import Accounts
from kilnctl.console.app import make_app
from kilnctl.console.sessions import MOST_SESSIONS_PER_USER, Sessions, Throttle
from kilnctl.historian.store import Store, StoreError
from kilnctl.integrations import monitoring
from kilnctl.vocabulary.commands import ROLES
from tests.support.console import PASSWORD, USERS, Bench

HOUR = "from=2026-03-02T08:00Z&to=2026-03-02T09:00Z"
COMMENT = {"start": "2026-03-02T08:00Z", "end": "2026-03-02T08:30Z", "text": "Wet waste."}
DAY = "?from=2026-03-02&to=2026-03-02"
LOAD = {"document": "HD-1", "mass_kg": 1200}
# Every route: the least role that may use it, a good request for it, and its answer.
ROUTES = {
    "GET /healthz": (None, "", None, 200),
    "GET /sign-in": (None, "", None, 200),
    "GET /open/{name:path}": (None, "theme.css", None, 200),
    "POST /api/v1/session": (None, "", {"name": "vera", "password": PASSWORD}, 200),
    "GET /api/v1/words": (None, "", None, 200),
    "PUT /api/v1/session/language": ("viewer", "", {"language": "en"}, 204),
    "GET /": ("viewer", "", None, 200),
    "GET /app/{name:path}": ("viewer", "main.js", None, 200),
    "GET /metrics": ("viewer", "", None, 200),
    "GET /api/v1/openapi.json": ("viewer", "", None, 200),
    "GET /api/v1/session": ("viewer", "", None, 200),
    "DELETE /api/v1/session": ("viewer", "", None, 204),
    "GET /api/v1/plant": ("viewer", "", None, 200),
    "GET /api/v1/status": ("viewer", "", None, 200),
    "GET /api/v1/stream": ("viewer", "", None, 200),
    **{f"GET /api/v1/manual/{name}": ("viewer", "", None, 200) for name in ("contents", "page", "search")},
    "GET /api/v1/manual/pictures/{name:path}": ("viewer", "images/shift.png", None, 200),
    "GET /api/v1/storage": ("viewer", "", None, 200),
    "GET /api/v1/trends": ("viewer", f"?signal=stack_co&{HOUR}", None, 200),
    "GET /api/v1/trends.csv": ("viewer", f"?signal=stack_co&{HOUR}", None, 200),
    "GET /api/v1/events": ("viewer", "", None, 200),
    "GET /api/v1/events.csv": ("viewer", "", None, 200),
    "GET /api/v1/emissions": ("viewer", "", None, 200),
    **{
        f"GET /api/v1/{name}": ("viewer", "", None, 200)
        for name in ("logbook", "handover", "handovers", "due", "shifts", "analysers", "records")
    },
    # These are asked nothing, and refuse that only to those whom they admit.
    **{
        f"GET /api/v1/{name}": ("viewer", "", None, 422)
        for name in ("handovers/{number}", "shift-report", "notice")
    },
    **{
        f"POST /api/v1/{name}": ("operator", "", {}, 422)
        for name in ("logbook", "handovers", "checks", "laboratory", "dispatches", "withdrawals")
    },
    "POST /api/v1/calibrations": ("engineer", "", {}, 422),
    "POST /api/v1/password": ("viewer", "", {}, 422),
    "GET /api/v1/allowances": ("viewer", "", None, 200),
    "GET /api/v1/report": ("viewer", "?from=2026-03-02&to=2026-03-02&format=csv", None, 200),
    "GET /api/v1/production": ("viewer", DAY, None, 200),
    "GET /api/v1/waste": ("viewer", DAY, None, 200),
    "GET /api/v1/waste/stock": ("viewer", "", None, 200),
    "GET /api/v1/waste/charges": ("viewer", DAY, None, 200),
    "POST /api/v1/waste/consignments": ("operator", "", LOAD | {"category": 3, "supplier": "A"}, 200),
    "POST /api/v1/waste/ash": ("operator", "", LOAD | {"recipient": "B"}, 200),
    "POST /api/v1/waste/corrections": ("operator", "", {"number": 1, "carrier": "C", "reason": "Slip."}, 200),
    "POST /api/v1/waste/choices": ("operator", "", {"number": None}, 200),
    "POST /api/v1/waste/finishes": ("operator", "", {"number": 1}, 200),
    "POST /api/v1/waste/withdrawals": ("operator", "", {"number": 2, "reason": "Slip."}, 200),
    "POST /api/v1/comments": ("operator", "", COMMENT, 204),
    "POST /api/v1/commands": ("operator", "", {"action": "set", "target": "feed_rate", "value": 600}, 200),
}


def test_the_walk_knows_every_route(shared_bench):
    routes = iter_route_contexts(make_app(shared_bench, monitoring.router).routes)
    assert {f"{method} {route.path}" for route in routes for method in route.methods} == set(ROUTES)


@pytest.mark.parametrize("role", [None, *ROLES])
def test_every_route_admits_its_roles_and_no_others(shared_bench, role):
    found, expected = {}, {}
    for route, (least, rest, body, success) in ROUTES.items():
        method, path = route.replace("{name:path}", "").split()
        with (
            shared_bench.client(role) as client,
            client.stream(method, shared_bench.url + path + rest, json=body) as answer,
        ):
            found[route] = answer.status_code
            assert "default-src 'none'" in answer.headers["content-security-policy"]
        if least is None or (role and ROLES.index(role) >= ROLES.index(least)):
            expected[route] = success
        else:
            expected[route] = 403 if role else 303 if path == "/" else 401
    assert found == expected


@pytest.mark.parametrize("path", ["/docs", "/openapi.json", "/api/v1/simulator", "/open/%2e%2e/app/main.js"])
def test_a_real_site_has_no_other_page_and_no_simulator(shared_bench, path):
    assert shared_bench.client("engineer").get(shared_bench.url + path).status_code == 404


def test_only_an_engineer_tunes_and_the_refusal_is_recorded(shared_bench):
    order = {"action": "set", "target": "draught.gain", "value": 0.06}
    assert shared_bench.client("operator").post("commands", json=order).status_code == 403
    engineer = shared_bench.client("engineer")
    assert engineer.post("commands", json=order).status_code == 200
    recorded = engineer.get("events", params={"kind": "command", "limit": 2}).json()
    assert [(each["who"], each["data"]["accepted"]) for each in recorded] == [
        ("engineer-token", True),
        ("operator-token", False),
    ]


def signed_in(bench, name="olga"):
    client = bench.client()
    assert client.post("session", json={"name": name, "password": PASSWORD}).status_code == 200
    return client


def test_a_new_site_has_no_password_at_all(tmp_path):
    with Store.open(tmp_path) as store:
        assert Accounts(store).all() == {}


def test_the_cookie_is_hidden_from_scripts_and_dies_with_the_sign_out(bench):
    client = bench.client()
    answer = client.post("session", json={"name": " Olga", "password": PASSWORD})
    assert {"httponly", "samesite=strict"} <= set(answer.headers["set-cookie"].lower().split("; "))
    copy = bench.client(cookies=dict(client.cookies))
    assert copy.get("session").json()["name"] == "olga"
    client.delete("session")
    assert copy.get("session").status_code == 401


def test_a_session_outlasts_a_restart_but_not_a_new_password(tmp_path):
    bench = Bench(tmp_path)
    with bench.serving():
        cookies = dict(signed_in(bench).cookies)
    with bench.serving(), Store.open(tmp_path) as store:
        client = bench.client(cookies=cookies)
        assert client.get("session").json()["role"] == "operator"
        Accounts(store).set_role("olga", "viewer", "test")
        assert client.post("commands", json={"action": "stop"}).status_code == 403
        Accounts(store).set_password("olga", "another long one", "test")
        assert client.get("session").status_code == 401


def test_sessions_expire_and_are_few(shared_bench):
    now = [0.0]
    with Store.open(shared_bench.site) as store:
        sessions, olga = Sessions(store, 100, lambda: now[0]), Accounts(store).find("olga")
        oldest, *others = [sessions.begin(store, olga) for _ in range(MOST_SESSIONS_PER_USER + 1)]
        now[0] = 99.9
        assert sessions.find(store, oldest) is None
        assert all(sessions.find(store, secret) for secret in others)
        now[0] = 100
        assert not any(sessions.find(store, secret) for secret in others)


def test_a_token_ends_when_it_expires_or_is_removed_and_so_does_its_stream(bench, monkeypatch):
    monkeypatch.setattr(stream, "RECHECK_ACCESS_S", 0)
    with Store.open(bench.site) as store:
        bench.tokens["late"] = Accounts(store).add_token("late", "viewer", -1, "test")
        assert bench.client("late").get("status").status_code == 401
        with bench.client("viewer").stream("GET", "stream") as answer:
            lines = answer.iter_lines()
            assert next(lines).startswith("data: ")
            Accounts(store).remove("viewer-token", "test")
            deadline = time.monotonic() + 60
            assert all(time.monotonic() < deadline for _ in lines)
    assert bench.client("viewer").get("status").status_code == 401


def test_a_wall_screen_opens_with_a_viewers_token_and_with_no_other(shared_bench):
    screen = shared_bench.client()
    assert screen.post("session", json={"token": shared_bench.tokens["operator"]}).status_code == 401
    assert screen.post("session", json={"token": shared_bench.tokens["viewer"]}).status_code == 200
    assert screen.get("session").json() == {
        "name": "viewer-token",
        "role": "viewer",
        "kind": "token",
        "expires": None,
    }


def test_wrong_passwords_are_throttled_without_locking_others_out(bench):
    client = bench.client()
    answers = [client.post("session", json={"name": "olga", "password": "wrong"}) for _ in range(5)]
    assert [answer.status_code for answer in answers] == [401] * 5
    assert client.post("session", json={"name": "nobody", "password": "x"}).json() == answers[0].json()
    held = client.post("session", json={"name": "OLGA", "password": PASSWORD})
    assert held.status_code == 429
    assert 0 < int(held.headers["retry-after"]) <= 5
    recorded = signed_in(bench, "emil").get("events", params={"kind": "session"}).json()
    assert [each["subject"] for each in recorded] == ["emil"] + ["olga"] * 5


def test_the_wait_doubles_up_to_a_limit_and_binds_only_its_own_address():
    now, waits = [0.0], []
    throttle = Throttle(lambda: now[0])
    while len(waits) < 8:
        if wait := throttle.attempt("a", "olga"):
            waits.append(wait)
            now[0] += wait
    assert waits == [5, 10, 20, 40, 80, 160, 300, 300]
    assert throttle.attempt("b", "olga") == 0
    assert [throttle.attempt("c", f"name{n}") for n in range(21)] == [0] * 20 + [5]


def test_an_operator_can_sign_in_when_nothing_can_be_written(bench, monkeypatch):
    def full(*_):
        raise StoreError("database or disk is full")

    monkeypatch.setattr(Store, "put", full)
    monkeypatch.setattr(Store, "add_event", full)
    assert signed_in(bench).get("session").json()["name"] == USERS["operator"]


def test_a_command_that_never_reaches_the_controller_is_audited_too(bench):
    viewer, operator = bench.client("viewer"), bench.client("operator")
    assert viewer.post("commands", json={"action": "stop", "reason": "Smoke"}).status_code == 403
    assert operator.post("commands", json={"action": "start", "clock": -9.0}).status_code == 409
    assert (
        operator.post("commands", json={"action": "set", "target": "feed_rate", "value": "x"}).status_code
        == 422
    )
    bench.silent = True
    assert operator.post("commands", json={"action": "reset"}).status_code == 503
    recorded = viewer.get("events", params={"kind": "command"}).json()[::-1]
    assert [(each["subject"], each["who"], each["data"]["accepted"]) for each in recorded] == [
        ("stop", "viewer-token", False),
        *((action, "operator-token", False) for action in ("start", "set", "reset")),
    ]
    assert recorded[0]["data"]["reason"] == "Smoke"
    assert [viewer.post("commands", json={"action": "stop"}).status_code for _ in range(30)] == [403] * 29 + [
        429
    ]


def test_an_ended_session_may_look_for_as_long_as_the_site_allows(shared_bench):
    now = [0.0]
    with Store.open(shared_bench.site) as store:
        sessions = Sessions(store, 100, lambda: now[0], viewing_s=50)
        secret = sessions.begin(store, Accounts(store).find("olga"))
        now[0] = 100
        sessions.begin(store, Accounts(store).find("emil"))
        account, until, view_only = sessions.find(store, secret)
        assert (account.role, until, view_only) == ("viewer", 150, True)
        now[0] = 150
        assert sessions.find(store, secret) is None


def test_the_next_persons_sign_in_ends_the_session_at_that_screen(bench):
    screen = signed_in(bench)
    copy = bench.client(cookies=dict(screen.cookies))
    assert screen.post("session", json={"name": "emil", "password": "wrong"}).status_code == 401
    assert copy.get("session").status_code == 200
    screen.post("session", json={"name": "emil", "password": PASSWORD})
    assert (screen.get("session").json()["name"], copy.get("session").status_code) == ("emil", 401)
