"""Polish grammar and figures, and a further language that is only a file."""

import subprocess
import sys
from datetime import UTC, date, datetime

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import StateEntered, Tripped
from kilnctl.vocabulary.languages import ENGLISH, FURTHER_FOLDER, codes, language, language_or_english
from kilnctl.vocabulary.messages import Duration, Moment, plural, say

GERMAN = r"""
msgid ""
msgstr "Content-Type: text/plain; charset=utf-8\nPlural-Forms: nplurals=2; plural=(n != 1);\n"

msgctxt "language"
msgid "1,234.5"
msgstr "1.234,5"

msgid "{kg:,.1f} kg burnt"
msgstr "{kg:,.1f} kg verbrannt"

msgid "Asks for {more}"
msgstr "Will {more} und {more.__class__}"

msgid "Misformats {word}"
msgstr "Falsch {word:.2f}"

#, fuzzy
msgid "Unsure"
msgstr "Unsicher"
"""


@pytest.mark.parametrize(
    ("count", "noun"),
    [(0, "alarmów"), (1, "alarm"), (2, "alarmy"), (5, "alarmów"), (12, "alarmów"), (22, "alarmy")],
)
def test_polish_has_three_plural_forms(count, noun):
    text = plural("acknowledged {count} alarm.", "acknowledged {count} alarms.", count)
    assert language("pl")(text) == f"potwierdzono {count} {noun}."


@pytest.mark.parametrize(
    ("value", "spec", "polish"),
    [
        (1234567.891, ",.2f", "1\u00a0234\u00a0567,89"),
        (0.05, "g", "0,05"),
        (2026, "", "2026"),
        ("0.1.0", "", "0.1.0"),
        (date(2026, 3, 2), "%Y-%m-%d", "02.03.2026"),
        (date(2026, 3, 2), "%Y-%m", "03.2026"),
        (datetime(2026, 3, 2, 8, 30, tzinfo=UTC), "%Y-%m-%d %H:%M", "02.03.2026 08:30"),
        (Moment(1772440200), "", "02.03.2026 08:30:00 UTC"),
        (Duration(1800), "", "30 min"),
        (Duration(0.5), "", "0,5 s"),
        (Duration(7 * 86400), "", "7 dni"),
        (Duration(2 * 365.25 * 86400), "", "2 lata"),
    ],
)
def test_values_are_written_the_polish_way_and_english_is_as_it_was(value, spec, polish):
    assert language("pl").write(value, spec) == polish
    assert ENGLISH.write(value, spec) == format(value, spec)


def test_a_name_in_a_sentence_becomes_a_word_unless_it_is_the_sites_own():
    polish = language("pl")
    assert polish(StateEntered("warm_up").sentence()) == "Stan: wygrzewanie."
    assert "niskie stężenie tlenu" in polish(Tripped("low_oxygen", "x").sentence()).lower()
    assert "scrubber" in polish(Tripped("scrubber", "x").sentence())


def test_a_persons_words_are_never_looked_up():
    assert language("pl")("Low oxygen") == "Low oxygen"


def test_a_further_language_is_one_file_and_its_flaws_fall_back_to_english(tmp_path, monkeypatch):
    (tmp_path / "de.po").write_text(GERMAN)
    with pytest.raises(InputError, match=r'site\.language: there is no language "de"\. Choose from en, pl'):
        reference_config(language="de")
    monkeypatch.setenv(FURTHER_FOLDER, str(tmp_path))
    assert "de" in codes()
    german = language(reference_config(language="de").site.language)
    assert german(say("{kg:,.1f} kg burnt", kg=1234.5)) == "1.234,5 kg verbrannt"
    for text in (say("Asks for {more}", more=1), say("Misformats {word}", word="a"), say("Unsure")):
        assert german(text) == text


@pytest.mark.parametrize("content", [b"not a catalogue", b'msgid "a"\nmsgstr "\xff"\n'])
def test_a_broken_catalogue_is_named_and_silences_no_alarm(content, tmp_path, monkeypatch):
    (tmp_path / "de.po").write_bytes(content)
    monkeypatch.setenv(FURTHER_FOLDER, str(tmp_path))
    with pytest.raises(InputError, match=r"de\.po: this catalogue cannot be read"):
        language("de")
    assert language_or_english("de") is ENGLISH


def test_loading_a_polish_site_and_its_controller_reads_no_catalogue():
    code = (
        "import sys, kilnctl.runtime.loading, kilnctl.controller.controller\n"
        "from kilnctl.config.reference import reference_config\n"
        "reference_config(language='pl'); sys.exit('babel' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
