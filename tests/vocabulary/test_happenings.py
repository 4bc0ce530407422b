"""The stored kind, subject, keys and sentence of each kind of event."""

import re
from math import nan
from pathlib import Path

import pytest

from kilnctl.vocabulary import happenings as h
from kilnctl.vocabulary.events import Event

KINDS = [
    (
        h.CommandAnswered("set", "o2", 9.0, 8.0, True, "wet", "Done."),
        "command set target value old accepted reason",
        "Command 'set' accepted: Done.",
    ),
    (h.Tripped("link", "silent"), "trip link", "Trip, link: silent."),
    (h.TripCleared("link"), "clear link", "Cleared: link."),
    (
        h.ProofTested("link", None, False, "no drop"),
        "proof_test link drop_ms passed",
        "Proof test of link failed: no drop.",
    ),
    (h.PermitGiven(), "permit on", "Charging is permitted."),
    (h.PermitWithdrawn("link", ["link"], "why"), "permit off first_out blocked_by", "Charging stopped: why."),
    (
        h.AlarmChanged("a", "shelved", "low", "Look.", "A", shelved_s=3600),
        "alarm a change priority action",
        "A: shelved for 1h.",
    ),
    (h.StateEntered("purge"), "state purge", "State: purge."),
    (h.LoopsGranted(), "handover granted", "kilnctl has the loops."),
    (h.LoopsReturned(), "handover returned", "The PLC has the loops."),
    (h.Charged(49.46, True, True), "charge feeder kg permit legal", "Charged 49 kg."),
    (
        h.LoadEntered("consignment", 7, None, 1200.0, 3, supplier="A", document="HD-1"),
        "waste consignment number time mass_kg category description code supplier origin recipient carrier"
        " document file simulated reason",
        "Consignment 7: 1200 kg of category 3 from A, document HD-1.",
    ),
    (h.LoadMarked("finished", 7), "stock finished number time reason", "Consignment 7 is declared used up."),
    (
        h.MeterReplaced("gas", 9, 1, "Gas", "Nm³", 1),
        "meter gas old new",
        "Gas went from 9.0 to 1.0 Nm³: taken as replaced.",
    ),
    (h.ConfigLoaded("", [], {}), "config loaded text overrides config", "plant.yaml loaded."),
    (h.RunStarted(True, "1"), "run started shadow", "kilnctl 1 started in shadow mode."),
    (h.RunStopped(), "run stopped", "kilnctl stopped; the PLC has the loops."),
    (h.ClockStepped(-42.0), "clock_step  seconds", "The clock was set back by 42 s."),
    (h.NoteEntered("comment", 1, 2, "Wet."), "note comment from to", "Wet."),
    (
        h.MaintenanceChanged("co", "begun", 0, 60, "Span gas.", 60),
        "maintenance co change from to reason",
        "CO: in maintenance for 1m.",
    ),
    (
        h.WithheldReadingHigh("co", 0, 600, 150, 100, "mg/Nm³"),
        "withheld co from seconds value limit unit",
        "In maintenance, CO read 150 mg/Nm³ for 600 s, above 100.",
    ),
    (h.LogbookWritten("A\nB", 0, 3), "logbook entry words happened corrects", "Correction of entry 3: A B"),
    (
        h.ShiftTakenOver(0, 1, 5, {}),
        "shift taken over from to last_event summary words",
        "The shift was taken over.",
    ),
    (h.NoteWithdrawn(3, "Wrong."), "note withdrawal note", "Wrong."),
    (h.SettingsApplied(1, 2, {}, "New."), "settings settings from to config", "New."),
    (h.AccountChanged("a", "token", "viewer"), "user a", "a was added as a token with the role viewer."),
    (h.SessionChanged("a", "begun", "::1"), "session a", "a signed in from ::1."),
    (
        h.Imported("a", 0, 1, "", {}, [], {}, 2),
        "import a from to source_sha256 columns files config replaced",
        "Imported 2 rows of a, from 1970-01-01T00:00:00Z to 1970-01-01T00:00:01Z.",
    ),
    (h.DaySealed("d", [], "live", 2, "f"), "sealed d files last_sample", "Sealed 2 live rows of d into f."),
    (
        h.RowsVouched("d", 0, 60, 1, 60, "ab"),
        "vouched d from to first last sha256",
        "Vouched for the samples up to 1970-01-01T00:01:00Z.",
    ),
    (
        h.StoreSetAside("f", None, "Torn."),
        "set_aside f state_time",
        "A new history was begun, and the old one put in f: Torn.",
    ),
    (h.FilesMended(["f"]), "repair files mended", "Put 1 file right from a good copy."),
    (
        h.StoreRebuilt("k", [], [], [], []),
        "repair store kept files adopted gaps lost",
        "The history was rebuilt, and nothing is lost.",
    ),
    (
        h.ClockCorrected(0, 1, None, [], None, [], [], "Flat battery."),
        "clock_note  from to shift records last_right files removed",
        "Flat battery.",
    ),
    (h.DayExpired("d", [], 86400), "expired d files", "Removed the samples of d: older than 1d."),
    (h.Restored("b", "ab"), "restore b head", "Restored from b, a backup of 1970-01-01T00:00:00Z."),
    (h.FaultSimulated("x"), "simulation fault", "Simulated fault: x."),
    (h.SimulatedFaultsCleared(), "simulation cleared", "Simulated faults cleared."),
]


@pytest.mark.parametrize(("happening", "stored", "sentence"), KINDS)
def test_each_kind_is_stored_as_in_the_first_release_and_read_back_by_its_own_class(
    happening, stored, sentence
):
    event = happening.at(0)
    assert (" ".join([event.kind, event.subject, *event.data]), event.text) == (stored, sentence)
    (read,) = (found for kind in h.Happening.__subclasses__() if (found := kind.of(event)))
    assert type(read) is type(happening)
    assert read.data() == event.data


def test_the_manual_lists_every_kind():
    page = (Path(__file__).parents[2] / "docs/reference/history-format.md").read_text()
    rows = page.split("| `kind` |")[1].split("\n\n")[0].splitlines()[2:]
    listed = {kind for row in rows for kind in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert listed == {kind.KIND for kind in h.Happening.__subclasses__()}


def test_a_value_that_json_cannot_hold_is_kept_as_text():
    assert h.CommandAnswered("set", "o2", nan, None, False).data()["value"] == "nan"


def test_what_was_not_recorded_is_unknown():
    assert h.Charged.of(Event(0, "charge", "feeder", "", data={"kg": 5})) == h.Charged(5, None, None)
