"""Every text for people can be looked up in a catalogue."""

import io

import pytest
from babel.messages.pofile import read_po

from kilnctl.vocabulary.languages import OWN_FOLDER
from tests.support.languages import all_uses
from tools.catalogue import catalogue, faults, merged, read, uses_in, uses_in_page, write

IMPORT = "from kilnctl.vocabulary.messages import plural, say\n"


def test_every_template_is_a_literal_whose_placeholders_are_its_values():
    found = all_uses()
    assert len(found) > 100
    assert [f"{use.file}:{use.line}: {use.fault}" for use in found if use.fault] == []


@pytest.mark.parametrize("path", sorted(OWN_FOLDER.glob("*.po")), ids=lambda path: path.name)
def test_no_message_of_a_catalogue_is_missing_stale_or_misshapen(path):
    """CONTRIBUTING.md says how to mend one."""
    assert list(faults(catalogue(all_uses()), read(path))) == []


@pytest.mark.parametrize(
    "call",
    [
        'say(f"O2 is {o2}")',
        "say(template)",
        'say("a" if b else "c")',
        'say("O2 is {o2}")',
        'say("O2 is low", o2=5)',
        'say("{o2.value}", o2=5)',
        'say("{o2:.{decimals}f}", o2=5)',
        'say("{o2}", **values)',
        'plural("one", many, 2)',
        'plural("one", "{count} {things}", 2)',
        "map(say, templates)",
    ],
)
def test_a_text_that_no_catalogue_could_serve_is_found(call):
    (use,) = uses_in(IMPORT + call, "a.py")
    assert use.fault


@pytest.mark.parametrize(
    "call",
    [
        "say(`O2 is ${o2}`)",
        'say("O2 is " + o2)',
        'say("O2 is {o2}", { value: f(1) }), o2',
        'plural("one", many, 2)',
        'word("no_such_kind", value)',
    ],
)
def test_so_is_one_in_a_page(call):
    (use,) = uses_in_page(call, "a.js")
    assert use.fault


HEADER = 'msgid ""\nmsgstr "Language: pl\\nPlural-Forms: nplurals=3; plural=(n==1 ? 0 : n<5 ? 1 : 2);\\n"\n\n'
LOW = 'msgid "O2 is {o2:g}"\nmsgstr "O2: {o2:g}"\n\n'
TRIPS = 'msgid "a trip"\nmsgid_plural "{count} trips"\nmsgstr[0] "A"\nmsgstr[1] "{count} B"\n'
THIRD = 'msgstr[2] "{count} C"\n\n'
WANTED = catalogue(
    uses_in(IMPORT + 'say("O2 is {o2:g}", o2=5), plural("a trip", "{count} trips", n)', "a.py")
)


def parsed(entries):
    return read_po(io.StringIO(HEADER + entries))


@pytest.mark.parametrize(
    ("entries", "fault"),
    [
        (LOW + TRIPS + THIRD, None),
        (TRIPS + THIRD, "missing"),
        ("#, fuzzy\n" + LOW + TRIPS + THIRD, "missing"),
        (LOW + TRIPS, "missing"),
        (LOW + TRIPS + THIRD + 'msgid "Gone"\nmsgstr "Brak"\n', "stale"),
        (LOW.replace("O2: {o2:g}", "O2") + TRIPS + THIRD, "wrong placeholders"),
        (LOW.replace("O2: {o2:g}", "{o2:d}") + TRIPS + THIRD, "wrong placeholders"),
        (LOW.replace("O2: {o2:g}", "{o2:g") + TRIPS + THIRD, "wrong placeholders"),
        (LOW + TRIPS + THIRD.replace("count", "number"), "wrong placeholders"),
        (LOW + TRIPS + THIRD.replace("{count} ", ""), "wrong placeholders"),
    ],
)
def test_each_flaw_of_a_catalogue_is_found(entries, fault):
    assert [each.split(":")[0] for each in faults(WANTED, parsed(entries))] == [fault] * bool(fault)


def test_merging_takes_the_newer_translation_and_drops_the_stale():
    old = parsed(LOW + 'msgid "Gone"\nmsgstr "Brak"\n')
    write(
        file := io.BytesIO(),
        merged(WANTED, old, parsed("#: a.py:3\n" + LOW.replace("O2:", "Tlen") + TRIPS + THIRD)),
    )
    assert list(faults(WANTED, read_po(io.BytesIO(file.getvalue())))) == []
    assert b"Tlen" in file.getvalue()
    assert b"a.py" not in file.getvalue()
