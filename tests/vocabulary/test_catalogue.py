"""Every text for people can be looked up in a catalogue."""

import pytest

from tests.support.languages import all_uses
from tools.catalogue import uses_in

IMPORT = "from kilnctl.vocabulary.messages import plural, say\n"


def test_every_template_is_a_literal_whose_placeholders_are_its_values():
    found = all_uses()
    assert len(found) > 100
    assert [f"{use.file}:{use.line}: {use.fault}" for use in found if use.fault] == []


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
