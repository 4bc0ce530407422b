"""The API answers in the language asked for, and in English to whoever does not ask."""

import json

from tests.support.console import Bench
from tests.support.languages import english_words

POLISH = {"language": "pl"}


def leaves(tree, path=()):
    if isinstance(tree, dict | list):
        for key, each in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(each, (*path, key))
    else:
        yield path, tree


def test_only_texts_for_people_change_and_only_for_who_asks(shared_bench):
    with shared_bench.client("viewer") as client:
        client.put("session/language", json=POLISH).raise_for_status()
        plain = dict(leaves(client.get("status", headers={"accept-language": "pl"}).json()))
        polish = dict(leaves(client.get("status", params=POLISH).json()))
        signal = client.get("plant", params=POLISH).json()["signals"]["kiln_temp"]
        client.put("session/language", json={"language": "en"})
    assert plain.keys() == polish.keys()
    label = ("interlocks", "low_oxygen", "label")
    assert (plain[label], polish[label]) == ("Low oxygen", "Niskie stężenie tlenu")
    changed = {path[-1] for path in plain if plain[path] != polish[path]}
    assert not changed & {
        "state",
        "name",
        "priority",
        "mode",
        "quality",
        "role",
        "value",
        "time",
        "first_out",
    }
    assert (signal["label"], signal["kind"]) == ("Temperatura w piecu", "analog")


def test_two_streams_have_each_their_language(shared_bench):
    def label(answer):
        line = next(line for line in answer.iter_lines() if line.startswith("data: "))
        return json.loads(line[6:])["status"]["interlocks"]["low_oxygen"]["label"]

    with (
        shared_bench.client("viewer") as client,
        client.stream("GET", "stream") as plain,
        client.stream("GET", "stream", params=POLISH) as polish,
    ):
        assert (label(plain), label(polish)) == ("Low oxygen", "Niskie stężenie tlenu")


def test_every_kind_of_refusal_is_in_the_askers_language(shared_bench):
    with shared_bench.client() as stranger, shared_bench.client("operator") as client:

        def command(**order):
            return client.post("commands", params=POLISH, json=order)

        answers = [
            stranger.get("status", params=POLISH),
            client.get("status", params=POLISH, headers={"origin": "http://127.0.0.1:1"}),
            client.get("events", params=POLISH | {"limit": 0}),
            client.get("events", params=POLISH | {"from": "wczoraj"}),
            client.get("emissions", params=POLISH | {"day": "wczoraj"}),
            client.get("nic", params=POLISH),
            command(action="ack", reason="x" * 501),
            command(action="set", target="feed_rate", value="dużo"),
            command(action="set", target="feed_rate", value="99999,5"),
        ]
        unknown = client.get("status", params={"language": "../pl"})
    assert all(each.is_client_error for each in answers)
    assert [text for each in answers if english_words(text := each.json()["detail"])] == []
    assert (unknown.status_code, unknown.json()["detail"][:30]) == (422, "language: there is no language")


def test_the_journal_is_read_searched_and_exported_in_polish(shared_bench):
    with shared_bench.client("viewer") as client:
        query = {"text": "DODANO UŻYTKOWNIKA olga"}
        (event,) = client.get("events", params=POLISH | query).json()
        assert client.get("events", params=query).json() == []
        header, row = client.get("events.csv", params=POLISH | query).content.decode("utf-8-sig").splitlines()
        assert header == client.get("events.csv").content.decode("utf-8-sig").splitlines()[0]
    assert (event["kind"], event["text"]) == ("user", "Dodano użytkownika olga z rolą „operator”.")
    assert event["text"] in row


def test_the_pages_have_the_accounts_language_or_else_the_sites(tmp_path):
    with (
        Bench(tmp_path, language="pl").serving() as bench,
        bench.client() as stranger,
        bench.client("viewer") as one,
        bench.client("operator") as other,
    ):
        assert one.put("session/language", json={"language": "xx"}).status_code == 422
        assert one.put("session/language", json={"language": "en"}).status_code == 204
        assert [each.get("words").json()["language"] for each in (stranger, one, other)] == ["pl", "en", "pl"]
        words = stranger.get("words").json()
        assert other.get("status").json()["interlocks"]["low_oxygen"]["label"] == "Low oxygen"
    assert words["languages"] == {"en": "English", "pl": "Polski"}
    assert words["texts"]["Name"] == ["Nazwa"]
