"""Host, Origin, TLS, and requests that make no sense."""

import socket
import ssl
import subprocess

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.console.server import serve
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.typed_numbers import typed_number
from tests.support.console import PASSWORD, Bench
from tests.support.processes import require

FEED = {"action": "set", "target": "feed_rate"}
DAY = "from=2026-03-02&to=2026-03-03"


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.other.example", "other.example@localhost", "192.0.2.1", "["]
)
def test_a_strange_host_name_is_refused(shared_bench, host):
    answer = shared_bench.client("viewer").get("status", headers={"host": host})
    assert (answer.status_code, "console.names" in answer.text) == (400, True)


def test_another_sites_page_cannot_command(shared_bench):
    client = shared_bench.client("operator")
    foreign = [{"origin": each} for each in ("https://other.example", "null", "http://127.0.0.1:1")]
    for headers in [*foreign, {"sec-fetch-site": "same-site"}]:
        assert client.post("commands", json=FEED | {"value": 1}, headers=headers).status_code == 403
    as_a_form = client.post("commands", content='{"action": "start"}', headers={"content-type": "text/plain"})
    assert as_a_form.status_code == 422
    assert (
        client.post("commands", json=FEED | {"value": 700}, headers={"origin": shared_bench.url}).status_code
        == 200
    )


def test_behind_a_proxy_its_name_is_known_and_the_cookie_is_secure(tmp_path):
    with Bench(tmp_path, "console.behind_tls_proxy=true", "console.names=[kiln.example]").serving() as bench:

        def sign_in(origin):
            headers = {"host": "kiln.example", "origin": origin, "x-forwarded-proto": "https"}
            return bench.client().post(
                "session", json={"name": "olga", "password": PASSWORD}, headers=headers
            )

        assert "Secure" in sign_in("https://kiln.example").headers["set-cookie"]
        assert sign_in("http://kiln.example").status_code == 403


def test_beyond_loopback_it_needs_tls_or_a_proxy():
    with pytest.raises(InputError, match=r"console\.host.*console\.tls"):
        reference_config(["console.host=0.0.0.0"])
    assert (
        reference_config(["console.host=0.0.0.0", "console.behind_tls_proxy=true"]).console.host == "0.0.0.0"
    )


def test_it_serves_https_and_names_a_missing_certificate(tmp_path):
    bench = Bench(tmp_path, "console.tls={certificate: c.pem, key_file: k.pem}")
    with pytest.raises(InputError, match=r"console\.tls.*No such file"):
        serve(bench, lambda _: False)
    making = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -out c.pem -keyout k.pem -subj /CN=kiln"
    )
    command = [require("openssl", "openssl"), *making.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with (
        bench.serving(),
        bench.client(verify=ssl.create_default_context(cafile=tmp_path / "c.pem")) as client,
    ):
        answer = client.post("session", json={"name": "olga", "password": PASSWORD})
        assert (answer.url.scheme, "Secure" in answer.headers["set-cookie"]) == ("https", True)


def test_a_port_in_use_is_named(tmp_path):
    bench = Bench(tmp_path)
    with (
        socket.create_server(("127.0.0.1", bench.config.console.port)),
        pytest.raises(InputError, match="in use"),
    ):
        serve(bench, lambda _: False)


@pytest.mark.parametrize(
    ("body", "code", "reason"),
    [
        ('{"action": "set", "target": "feed_rate", "value": NaN}', 422, "value"),
        ('{"action": "set", "target": "feed_rate", "value": 1e999}', 422, "value"),
        ('{"action": "set", "target": "feed_rate", "value": true}', 422, "value"),
        ('{"action": "set", "target": "feed_rate", "value": "nan"}', 422, "not a number"),
        ('{"action": "set", "target": "feed_rate", "value": "1,000.5"}', 422, "not a number"),
        ('{"action": "set", "target": "feed_rate", "value": "\\ud800"}', 422, "value"),
        ('{"action": "set", "target": "feed_rate", "value": 5000}', 409, "1000"),
        ('{"action": "set", "target": "feed_rate", "value": -1}', 409, "1000"),
        ('{"action": "set", "target": "feed_rate"}', 409, "feed_rate"),
        ('{"action": "set", "target": "interlocks.low_oxygen.limit", "value": 1}', 409, "no setting"),
        ('{"action": "set", "target": "feed_rate", "value": "1,000"}', 422, "could mean 1000"),
        ('{"action": "set", "target": "feed_rate", "value": 1, "clock": 0}', 409, "too late"),
        ('{"action": "bypass"}', 422, "action"),
        ('{"action": "stop", "who": "somebody else"}', 422, "who"),
        ('{"action": "stop", "reason": "a\\u001b[2J"}', 422, "control character"),
        ('{"action": "stop", "\\ud800": 1}', 422, ""),
        ('{"action": ', 422, "JSON"),
        ("[]", 422, "JSON object"),
        ('{"action": "bypass", "reason": "\\"' + "[" * 30 + '"}', 422, "action"),
        pytest.param("[" * 8000 + "]" * 8000, 400, "body", id="deep"),
        pytest.param('{"reason": "' + "x" * 20_000 + '"}', 413, "larger", id="large"),
    ],
)
def test_a_bad_command_is_refused_with_its_reason(shared_bench, body, code, reason):
    before = shared_bench.status()["feed_rate"]
    answer = shared_bench.client("engineer").post(
        "commands", content=body, headers={"content-type": "application/json"}
    )
    assert (answer.status_code, reason in answer.json()["detail"]) == (code, True), answer.text
    assert shared_bench.status()["feed_rate"] == before


def test_a_large_body_is_refused_without_its_length_too(shared_bench):
    assert shared_bench.client().post("session", content=(b" " * 1000 for _ in range(20))).status_code == 413


@pytest.mark.parametrize(
    ("typed", "number"),
    [("9,125", 9.125), ("0,050", 0.05), (",5", 0.5), ("−2", -2), ("1 400", 1400), ("1\u202f400,5", 1400.5)],
)
def test_numbers_are_read_as_people_type_them(typed, number):
    assert typed_number(typed, most=8000) == number


def test_a_decimal_comma_is_understood(shared_bench):
    order = {"action": "set", "target": "oxygen.setpoint", "value": " 9,5 "}
    assert shared_bench.client("operator").post("commands", json=order).json()["accepted"]
    assert shared_bench.status()["settings"]["oxygen.setpoint"]["value"] == 9.5


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        (f"trends?signal=stack_c0&{DAY}", 'Did you mean "stack_co"'),
        (f"trends?{DAY}", "signal"),
        (f"trends?{'signal=stack_co&' * 17}{DAY}", "at most 16"),
        (f"trends?signal=stack_co&points=1000000&{DAY}", "points"),
        (f"trends?signal=stack_co&points=NaN&{DAY}", "points"),
        ("trends?signal=stack_co&from=NaN&to=2026-03-02", "from"),
        ("trends?signal=stack_co&from=2026-03-03&to=2026-03-02", "after from"),
        ("trends?signal=stack_co&from=1971-01-01&to=2199-01-01", "20 years"),
        ("trends.csv?signal=stack_co&from=2026-03-02&to=9999-12-31", "2200"),
        ("events?limit=0", "limit"),
        (f"events?before={2**64}", "before"),
        ("emissions?day=2026-02-30", "day"),
        ("emissions?day=9999-12-31", "day"),
        ("report?from=2026-03-02&to=2026-03-01", "on or after"),
        ("report?from=2020-03-02&to=2026-03-01", "within a year"),
        (f"report?{DAY}&format=exe", "format"),
        pytest.param(f"events?text={'x' * 5000}", "longer", id="long"),
    ],
)
def test_a_bad_query_is_refused_with_its_reason(shared_bench, query, reason):
    answer = shared_bench.client("viewer").get(query)
    assert (answer.is_client_error, reason in answer.json()["detail"]) == (True, True), answer.text
