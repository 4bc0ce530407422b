"""The journal of an earlier release can be read in Polish."""

import shutil

import pytest

from kilnctl.historian.store import Store
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.languages import language
from kilnctl.vocabulary.recalling import with_recalled_texts
from tests.support.languages import english_words
from tools.keep_site import KEPT


def in_polish(event):
    polish = language("pl")
    event = with_recalled_texts(event)
    return " ".join(map(polish, (event.text, event.data.get("action", "")))).strip()


@pytest.mark.parametrize(
    ("name", "as_written"),
    [("0.1.0", ["note"]), pytest.param("store-2", ["note", "simulation"], marks=pytest.mark.long)],
)
def test_no_english_is_left_but_what_is_kept_as_written(name, as_written, tmp_path):
    shutil.unpack_archive(KEPT / f"{name}.zip", site := tmp_path / "site")
    with Store.open(site) as store:
        said = {in_polish(each) for each in store.events() if each.kind not in as_written}
    assert len(said) > 15
    assert [each for each in said if english_words(each, "shift")] == []


@pytest.mark.parametrize(
    ("kind", "stored", "polish"),
    [
        (
            "alarm",
            "Low oxygen: Afterburner O2 is 5.86 %, below 6 %.",
            "Niskie stężenie tlenu: O2 w komorze dopalania: 5,86 %, poniżej 6 %.",
        ),
        ("alarm", "Low oxygen: shelved for 30m.", "Niskie stężenie tlenu: odłożono na 30 min."),
        (
            "command",
            "Command 'ack' accepted: acknowledged 5 alarms.",
            "Polecenie „Potwierdź” przyjęte: potwierdzono 5 alarmów.",
        ),
        ("session", "day signed out.", "day: wylogowanie."),
        ("note", "Charging is permitted.", "Charging is permitted."),
        ("alarm", "Something that no template says", "Something that no template says"),
    ],
)
def test_a_stored_sentence_is_recognised_only_where_kilnctl_wrote_it(kind, stored, polish):
    assert in_polish(Event(0, kind, "", stored)) == polish
