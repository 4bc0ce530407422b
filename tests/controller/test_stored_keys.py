"""The keys of the saved state are a stored format. Mend the code or add a migration: these never change."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from kilnctl.config.site import load_config
from kilnctl.controller.controller import Controller
from kilnctl.historian.incidents import Checkpoint, incident_files, read_incident
from kilnctl.historian.store import Store
from kilnctl.vocabulary.memory import dump, fleeting, kept, restore
from tests.support.processes import kilnctl
from tools.control_tables import stored_keys
from tools.keep_site import KEPT

# Of format 1: what is worked out anew, and what has another place today.
REPLACED = ("format", "instruments.", "averages.before_today", "averages.released_s")
MOVED = {
    "scan.in_control": "handover.in_control",
    "scan.feed_allowed": "loops.feed_allowed",
    "scan.feed_limited_by": "loops.feed_limited_by",
    "scan.alarms_due_s": "alarms.waited_s",
    "scan.forecast_due_s": "forecast.due_s",
    "scan.forecast": "forecast.text",
}
RESTART_KEEPS = (
    *("sequence.", "settings.", "meters.", "alarms.standing.", "averages.", "loops.settings."),
    *("loops.parts.turn.", "loops.parts.charge.", "waste.burning_for_s", "waste.total_kg"),
    *("permit.first_out", "permit.tripped", "permit.latched", "permit.emergencies", "permit.told"),
)


def leaves(saved, path=""):
    if not (isinstance(saved, dict) and saved):
        return {path[:-1]: saved}
    return {place: leaf for key in saved for place, leaf in leaves(saved[key], f"{path}{key}.").items()}


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    site = tmp_path_factory.mktemp("kept") / "site"
    kilnctl("restore", KEPT / "0.1.0.zip", site)
    (incident,) = incident_files(site)
    with Store.open(site) as store:
        states = [store.saved_state()]
    states += [each.state for each in read_incident(incident) if isinstance(each, Checkpoint)]
    assert len(states) > 1
    assert {state["format"] for state in states} == {1}
    return load_config(site), states


def lost(old, controller):
    new = leaves(json.loads(json.dumps(controller.save())))
    old = {MOVED.get(key, key): leaf for key, leaf in leaves(old).items() if not key.startswith(REPLACED)}
    return [key for key, leaf in old.items() if key not in new or new[key] != leaf]


def test_format_1_loads_whole_for_a_replay(first_release):
    config, states = first_release
    for state in states:
        assert lost(state, Controller.exact(config, state)) == []


def test_format_1_resumes_with_all_that_a_restart_keeps(first_release):
    config, states = first_release
    for state in states:
        gone = lost(state, Controller.resume(config, state, state["time"] + 1))
        assert [key for key in gone if key.startswith(RESTART_KEEPS)] == []
        assert {"link.healthy_s", "conditioning.counter", "permit.proven"} <= set(gone)


def test_the_keys_of_format_3_are_those_that_were_written_down():
    pinned = Path(__file__).with_name("format_3.txt").read_text(encoding="utf-8").splitlines()
    assert [f"{path}: {' '.join(keys)}" for path, keys in stored_keys().items()] == pinned


def test_a_field_is_stored_under_its_key_and_a_restart_keeps_only_what_is_kept():
    @dataclass
    class Memory:
        renamed: float = kept("total", 0.0)
        timer_s: float = fleeting("timer", 0.0)

    saved, resumed, exact = dump(Memory(5.0, 2.0)), Memory(), Memory()
    restore(resumed, saved, restart=True)
    restore(exact, saved, restart=False)
    assert (saved, resumed, exact) == ({"total": 5, "timer": 2}, Memory(5, 0), Memory(5, 2))
