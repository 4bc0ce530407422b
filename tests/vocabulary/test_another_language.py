"""What people read of an eventful run can be said wholly through a catalogue."""

import json
import re

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.console.description import describe
from kilnctl.historian.store import Store
from kilnctl.plant.catalogue import CATALOGUE, DERIVED, EQUIPMENT
from kilnctl.simulator.changes import EQUIPMENT_FAULTS
from kilnctl.vocabulary.commands import ACTIONS, ROLES
from kilnctl.vocabulary.messages import Message, revived, with_messages
from tests.support.any_order import Play, Story
from tests.support.languages import made_up_language

STEPS = (
    (3, "say", "start"),
    (90, "say", "prove low_oxygen"),
    (95, "say", "reset"),
    (100, "say", "set feed_rate 500"),
    (101, "say", "set feed_rate 99999"),
    (102, "say", "set secondary_air.mode manual"),
    (103, "say", "release"),
    (120, "lie", "afterburner_o2", "open", None, 40),
    (120, "lie", "stack_co", "open", None, 90),
    (150, "say", "shelve bad_signal.stack_co 600"),
    (151, "say", "ack"),
    (170, "fail", "exhaust_fan", "trip", 40),
    (190, "leave", True),
    (195, "come_back", True, "full"),
    (200, "say", "reset"),
    (220, "say", "reset"),
    (222, "say", "start"),
    (250, "fail", "link", EQUIPMENT_FAULTS["link"][0], 10),
    (280, "say", "stop"),
)
# These hold names, which are the same in every language, and by which programs know things.
NAMES = {
    "name",
    "state",
    "permit_state",
    "quality",
    "unit",
    "priority",
    "mode",
    "role",
    "choices",
    "value",
    "signals",
    "kind",
}
NAMES |= {"permit_state", "suspects"}
NAMES |= {"blocked_by", "first_out", "time", "since", "change", "target", "old", "direction", "trips"}


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        return made_up_language(tmp_path_factory.mktemp("languages"), patch)


def texts(tree, key=""):
    if isinstance(tree, dict):
        for name, each in tree.items():
            yield from texts(each, name)
    elif isinstance(tree, list | tuple):
        for each in tree:
            yield from texts(each, key)
    elif isinstance(tree, str) and (isinstance(tree, Message) or key not in NAMES):
        yield key, tree


def english_in(tree, wide, names):
    """A text may quote names and units. Any other word in ASCII letters is English."""
    units = (each.unit for each in (CATALOGUE | DERIVED).values())
    names = {*names, *ACTIONS, *ROLES, *(word for unit in units for word in re.findall(r"\w+", unit))}
    said = {(key, wide(text)) for key, text in texts(tree)}
    return sorted(
        (key, text)
        for key, text in said
        if set(re.findall(r"\b[A-Za-z][a-z]{2,}\b", re.sub(r"\w+(\.\w+)+", "", text))) - names
    )


def what_people_read(story, site):
    play, seen, events = Play(story), [], []
    scan = play.plant.scan

    def watched(*commands):
        step = scan(*commands)
        if step and step.events:
            events.extend(step.events)
            seen.append(play.plant.controller.status())
        return step

    play.plant.scan = watched
    play.run()
    with Store.open(site) as store:
        store.append("run", 1, [], events, None, True)
        return revived(json.loads(json.dumps(with_messages(seen)))), store.events()


def names_in(statuses):
    names = {each["state"] for each in statuses} | {*statuses[0]["interlocks"], *statuses[0]["settings"]}
    names |= set(statuses[0]["loops"])
    return names | {choice for each in statuses[0]["settings"].values() for choice in each["choices"]}


def test_the_status_alarms_and_stored_events_of_an_eventful_run(wide, tmp_path):
    statuses, events = what_people_read(Story("ram", "hot", 1, STEPS, 300), tmp_path)
    assert {"command", "trip", "clear", "permit", "alarm", "state", "proof_test"} <= {e.kind for e in events}
    stored = [{"text": e.text, "data": {**e.data, "reason": None}} for e in events]  # a reason is a person's
    assert english_in([statuses, stored], wide, names_in(statuses)) == []


def test_the_description_of_the_plant(wide):
    signals = describe(reference_config(), [], demo=False).signals.values()
    shown = [[each.label, each.group, *(limit.label for limit in each.limits)] for each in signals]
    assert english_in(shown, wide, EQUIPMENT) == []


def test_english_that_came_past_the_catalogue_is_found(wide):
    assert english_in({"text": "The fan stands."}, wide, ()) == [("text", "The fan stands.")]
