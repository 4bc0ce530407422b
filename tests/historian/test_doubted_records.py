"""Every reader owns to damage, and neither a wrong clock nor an upgrade spoils what is sound."""

import fcntl
import sqlite3
from contextlib import closing

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.historian.averages import timeline_of
from kilnctl.historian.repairing import repair
from kilnctl.historian.store import Store, StoreError
from kilnctl.historian.verifying import doubts, faults_under, verify_site
from kilnctl.historian.vouching import vouch
from kilnctl.reports.requested import explained
from kilnctl.runtime.control.listening import sole_controller
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.languages import ENGLISH
from tests.support.emissions import loaded
from tests.support.history import DAY, MONDAY, imported, minimal_site, record, stored
from tests.support.processes import kilnctl

CONFIG = reference_config(minimal=True)
LOG = f"time,stack_co\n{MONDAY},5\n{MONDAY + 60},6\n"


@pytest.fixture
def site(tmp_path):
    return minimal_site(tmp_path / "site")


def execute(site, script):
    with closing(sqlite3.connect(site / "data/history.sqlite")) as connection:
        connection.executescript(script)


def run(store, start, o2, days=(0,)):
    compliance = CONFIG.compliance.model_copy(update={"reference_o2": o2})
    loaded(store, start, CONFIG.model_copy(update={"compliance": compliance}))
    for day in days:
        record(store, start + day * DAY, stack_co=[1.0, 2.0])
        vouch(store)


def reference_o2(store, *days):
    timeline = timeline_of(store, CONFIG, False)
    return [timeline.until(MONDAY + day * DAY).rules.reference_o2 for day in days]


@pytest.mark.parametrize("wrong", [946_684_820, MONDAY + 2 * DAY])
def test_settings_loaded_under_a_clock_in_the_past_hold_only_after_the_record(site, wrong):
    with Store.open(site) as store:
        run(store, MONDAY, 11, (0, 1, 5, 9))
        run(store, wrong, 12)
        run(store, wrong + 3600, 13)
        assert reference_o2(store, 1, 6, 8, 11) == [11, 11, 11, 13]


def test_settings_loaded_after_a_clock_in_the_future_hold_at_once(site):
    with Store.open(site) as store:
        run(store, MONDAY, 11)
        run(store, MONDAY + 4000 * DAY, 12)
        run(store, MONDAY + 2 * DAY, 13)
        assert reference_o2(store, 1, 3, 5000) == [11, 13, 13]


def test_an_import_keeps_its_settings_under_a_clock_in_the_past(site):
    imported(site, LOG)
    with Store.open(site) as store:
        record(store, 946_684_819, stack_co=[1.0])
        vouch(store)
        run(store, 946_684_820, 13)
        assert reference_o2(store, 0.001, 2) == [11, 13]


def test_a_store_is_not_upgraded_under_a_controller_of_the_first_release(site):
    imported(site, LOG)
    execute(site, "DROP TABLE sums; PRAGMA user_version = 1")
    with (site / "data/control.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for _ in range(2):
            with pytest.raises(StoreError, match="controller of an earlier kilnctl"):
                stored(site, "stack_co")
    with sole_controller(site):
        assert stored(site, "stack_co") == [(MONDAY, 5), (MONDAY + 60, 6)]


def test_a_report_knows_that_the_end_of_the_chain_was_cut_off(site):
    with Store.open(site) as store:
        for n in range(3):
            store.add_event(Event(MONDAY + n, "command", "set", "Changed.", "operator", {}))
    execute(site, "DELETE FROM events WHERE id = 3; UPDATE sqlite_sequence SET seq = 2 WHERE name = 'events'")
    with Store.open(site) as store:
        assert "cut short" in faults_under(store, MONDAY, MONDAY + DAY)[0]
        next(site.glob("data/history/events/*")).unlink()
        assert "latest records are gone" in faults_under(store, MONDAY, MONDAY + DAY)[0]


def test_an_export_and_an_explanation_own_to_altered_samples(site):
    with Store.open(site) as store:
        record(store, MONDAY, stack_co=[900.0], stack_o2=[11.0])
        assert not doubts(store, MONDAY, MONDAY + DAY)
    execute(site, "UPDATE samples SET numbers = zeroblob(16)")
    done = kilnctl("export", site, "--from", "2026-03-02", "--to", "2026-03-03", expect=1)
    assert "fails its check" in done.stderr
    with Store.open(site) as store:
        told = explained(store, CONFIG, "2026-03-02T00:10", False, ENGLISH)
        assert told.startswith("The record fails its check")


def test_the_log_of_a_lost_day_can_be_imported_again(site):
    imported(site, LOG)
    next(site.glob("data/history/imported/*")).unlink()
    assert repair(site, None, "engineer", MONDAY + DAY).lost
    assert imported(site, LOG).new
    assert not imported(site, LOG).new
    assert not repair(site, None, "engineer", MONDAY + DAY).lost
    assert stored(site, "stack_co") == [(MONDAY, 5), (MONDAY + 60, 6)]
    assert not verify_site(site).problems
