"""`kilnctl waste`, and what keeps the register."""

import json
import re

import pytest
from typer.testing import CliRunner

from kilnctl.cli.main import app
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import Message
from tests.support.waste import charged, listed, waste

GOOD = {"category": 3, "supplier": "Ubojnia Łęg", "document": "HD-1", "mass": 1200, "at": "2026-03-02T01:00"}


def add(site, **changed):
    given = {key: value for key, value in (GOOD | changed).items() if value is not None}
    return waste("add", site, *(f"--{key}={value}" for key, value in given.items()))


def test_a_consignment_is_listed_as_entered_with_its_time_on_the_sites_clocks(site):
    assert listed(site) == []
    add(site, code="020202", carrier=" Trans\tPol ")
    (line,) = listed(site)
    assert line | {"category": 3, "supplier": "Ubojnia Łęg", "document": "HD-1", "mass_kg": 1200} == line
    assert (line["at"], line["code"], line["carrier"]) == ("2026-03-02T00:00:00Z", "02 02 02", "Trans Pol")


@pytest.mark.parametrize(
    ("mass", "kg"), [("1200,5", 1200.5), ("1 200", 1200), ("1,200 t", 1200), ("0.250", 0.25)]
)
def test_a_mass_is_read_as_people_type_it(site, mass, kg):
    add(site, mass=mass)
    assert listed(site)[0]["mass_kg"] == kg


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        *(({"mass": mass}, "cannot be right") for mass in (0, -5, 1e9, "0.001", "1200t")),
        *(({"mass": mass}, "is not a number") for mass in ("nan", "inf", "1e999", "", "12 lb", "9" * 500)),
        ({"mass": "1,200"}, "could mean 1200 kg or 1.2 kg"),
        ({"at": "2150-01-01"}, "in the future"),
        ({"at": "1999-01-01"}, "more than 10 years ago"),
        ({"at": "0026-03-02"}, "between the years"),
        ({"at": "2026-02-30"}, "is not a time"),
        ({"at": "2026-03-29T02:30"}, "the clocks skipped"),
        ({"at": "2025-10-26T02:30"}, "twice"),
        ({"category": 4}, "1, 2 or 3"),
        ({"supplier": " \u200b"}, "Supplier: is needed"),
        ({"document": "a\x1b[2J"}, "control character"),
        ({"document": "a\udcff"}, "control character"),
        ({"description": "x" * 201}, "the limit is 200"),
        ({"code": "99 99"}, "not a waste code"),
    ],
)
def test_what_cannot_be_right_is_refused_with_a_message_and_nothing_is_entered(site, changed, words):
    with pytest.raises(InputError, match=re.escape(words)) as refusal:
        add(site, **changed)
    assert isinstance(str(refusal.value), Message)
    assert listed(site) == []


def test_a_repeat_enters_nothing_and_another_load_under_the_document_is_remarked_on(site):
    add(site, at=None)
    assert "entry 1 already" in add(site, at=None, document="hd-1")
    with pytest.raises(InputError, match="but for: Carrier"):
        add(site, at=None, carrier="C")
    assert "Entry 1 has the same document" in add(site)
    assert "entry 2 already" in add(site)
    assert len(listed(site)) == 2


def test_corrections_and_withdrawals_are_further_entries_and_put_the_charges_right(site):
    add(site, mass=60), add(site, document="HD-2", at="2026-03-02T01:01")
    with Store.open(site) as store:
        charged(store, (600, 50), (700, 50))
        before = store.events()
    assert [each["left_kg"] for each in listed(site)] == [0, 1160]
    assert "mass from 60 to 600 kg" in waste("correct", site, 1, "--mass=600", "--reason=A zero was lost")
    assert "says so already" in waste("correct", site, 1, "--mass=600", "--reason=Again")
    assert [(each["left_kg"], each["corrected"]) for each in listed(site)] == [(500, True), (1200, False)]
    waste("withdraw", site, 1, "--reason=Refused at the gate")
    assert [(each["number"], each["left_kg"]) for each in listed(site)] == [(2, 1100)]
    assert "Refused at the gate" in waste("list", site, "--all")
    with Store.open(site) as store:
        assert store.events()[:-2] == before
    for words, command in {
        "was withdrawn": ("correct", site, 1, "--mass=5", "--reason=x"),
        "no entry 9": ("withdraw", site, 9, "--reason=x"),
        "Reason: is needed": ("withdraw", site, 2, "--reason= "),
        "has none": ("correct", site, 2, "--recipient=B", "--reason=x"),
        "had not arrived": ("choose", site, 2, "--at=2026-03-01"),
    }.items():
        with pytest.raises(InputError, match=words):
            waste(*command)


def test_the_operator_chooses_and_finishes_and_ash_is_no_consignment(site):
    add(site, mass=60), add(site, document="HD-2", at="2026-03-02T01:01")
    waste("ash", site, "--recipient=Eko", "--document=KPO-1", "--mass=0,4 t", "--code=19 01 11*")
    with Store.open(site) as store:
        charged(store, (600, 50), (1200, 50))
    waste("choose", site, 2, "--at=2026-03-02T01:15")
    found = json.loads(waste("charges", site, "--from=2026-03-02", "--json"))
    assert [each["shares"] for each in found] == [[{"consignment": n, "kg": 50}] for n in (1, 2)]
    assert "1160 kg in stock. Charges come from consignment 2, as chosen." in waste("stock", site)
    waste("finish", site, 1)
    assert [each["written_off_kg"] for each in listed(site)] == [10, 0]
    assert [(each["recipient"], each["mass_kg"]) for each in listed(site, "--ash")] == [("Eko", 400)]
    for number, words in ((1, "used up"), (3, "is ash")):
        with pytest.raises(InputError, match=words):
            waste("choose", site, number)


@pytest.mark.parametrize("way", ["backup", "mirror", "repair"])
def test_the_register_is_kept_by(way, site, tmp_path):
    def kilnctl(*words):
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.output

    add(site), add(site, document="HD-2")
    waste("correct", site, 2, "--mass=900", "--reason=Tare")
    before, copy, other = listed(site), tmp_path / "copy", tmp_path / "other"
    if way == "backup":
        kilnctl("backup", site, copy := copy.with_suffix(".zip"))
    elif way == "mirror":
        copy.mkdir()
        kilnctl("mirror", site, "--set", f"historian.mirror.path={copy}")
    if way == "repair":
        (site / "data/history.sqlite").unlink()
        kilnctl("repair", other := site)
    else:
        kilnctl("restore", copy, other)
    kilnctl("verify", other)
    assert listed(other) == before
    assert "Consignment 3" in add(other, document="HD-3")


def test_a_list_begins_at_the_time_that_it_prints(site):
    add(site, at="1.07.2025 8:30")
    assert "2025-07-01 08:30" in waste("list", site, "--from=2025-07-01T08:30", "--to=today")
    assert listed(site, "--from=yesterday") == []


def test_a_corrected_time_names_its_zone(site):
    add(site, at="2025-10-26T02:30+02:00")
    said = waste("correct", site, 1, "--at=2025-10-26T02:30+01:00", "--reason=Slip")
    assert "from 2025-10-26 02:30 CEST to 2025-10-26 02:30 CET" in said


def test_an_arrival_is_not_moved_to_after_it_was_used_up(site):
    add(site)
    waste("finish", site, 1, "--at=2026-03-02T03:00")
    with pytest.raises(InputError, match="declared used up before then"):
        waste("correct", site, 1, "--at=2026-03-02T04:00", "--reason=Slip")
    waste("finish", site, 1, "--undo")
    waste("correct", site, 1, "--at=2026-03-02T04:00", "--reason=Slip")
    assert listed(site)[0]["left_kg"] == 1200
