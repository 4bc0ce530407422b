"""Incidents, and the interlocks over history."""

import csv
import gzip
import json
import random

import pytest

from kilnctl.config.reference import reference_config, reference_text
from kilnctl.historian.incidents import IncidentRecorder, Scan, incident_files, read_incident
from kilnctl.historian.store import Store
from kilnctl.replay.history import stops_in
from kilnctl.replay.incident import compare, rerun
from kilnctl.scenarios.lockstep import Lockstep
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Command
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.scans import Inputs
from tests.support.crashes import Plant
from tests.support.history import DAY, MONDAY, imported, mangled, minimal_site, record
from tests.support.own_logic import own_site
from tests.support.processes import kilnctl, wait_for


@pytest.fixture(scope="module")
def tripped(tmp_path_factory):
    """The reference plant, whose O2 probe fails for 20 s after seven minutes."""
    site, config = tmp_path_factory.mktemp("site"), reference_config()
    (site / "plant.yaml").write_text(reference_text(), encoding="utf-8")
    plant, recorder = Lockstep(config, Simulator(config), MONDAY), IncidentRecorder(site, config)
    step = plant.controller.step

    def recorded(inputs, commands, dt):
        result = step(inputs, commands, dt)
        recorder.scan(inputs, commands, dt, result.outputs, result.events)
        return result

    plant.controller.step = recorded
    commands = {5: Command("1", "start"), 200: Command("2", "set", "feed_rate", 500.0)}
    while (second := plant.now - MONDAY) < 560:
        if second % 30 == 0:
            recorder.checkpoint(plant.now, plant.controller.save(), False)
        if second == 420:
            plant.simulator.apply({"fault": {"signal": "afterburner_o2", "kind": "open"}, "for": "20s"})
        plant.scan(*[commands[second]] if second in commands else [])
    return site


def test_an_incident_runs_from_five_minutes_before_to_one_after_and_replays_exactly(tripped):
    (path,) = incident_files(tripped)
    result = compare(rerun(path))
    (trip,) = [time for time, text in result.recorded if text.startswith("Trip")]
    assert (300 <= trip - result.start <= 330, result.end - trip, result.differing) == (True, 60, 0)
    assert compare(rerun(path, reference_config())).differing == 0, "from the first checkpoint alone"


def test_the_command_lists_replays_and_traces(tripped, tmp_path):
    name = kilnctl("replay", tripped).stdout.split()[0]
    assert name.endswith("low_oxygen")
    assert "is the same" in kilnctl("replay", tripped, name, "--trace", tmp_path / "trace.csv").stdout
    rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    assert {(row["charge_permit.recorded"], row["charge_permit.replayed"]) for row in rows} == {
        ("1.0", "1.0"),
        ("0.0", "0.0"),
    }


def test_under_another_configuration_the_permit_returns_sooner(tripped):
    result = json.loads(
        kilnctl("replay", tripped, "last", "--set", "interlocks.recovery=5s", "--json").stdout
    )
    assert "charge_permit was 0.0, and is now 1.0" in result["first_difference"]
    assert [it["text"] for it in result["replayed"] if it not in result["recorded"]] == [
        "Charging is permitted."
    ]


def test_outputs_that_the_controller_would_not_give_fail_the_replay(tripped, tmp_path):
    content = gzip.decompress(incident_files(tripped)[0].read_bytes())
    (other := tmp_path / "other.gz").write_bytes(
        gzip.compress(content.replace(b'"charge_permit":0.0', b'"charge_permit":1.0', 1), 1)
    )
    assert "1 scans differ" in kilnctl("replay", tripped, other, expect=1).stdout


def test_an_incident_cut_short_by_a_crash_replays_as_far_as_it_goes(tripped, tmp_path):
    (cut := tmp_path / "cut.gz").write_bytes(incident_files(tripped)[0].read_bytes()[:-3000])
    result = compare(rerun(cut))
    assert (result.scans > 600, result.differing) == (True, 0)


def test_a_mangled_incident_is_read_or_refused(tripped, tmp_path):
    lines = gzip.decompress(incident_files(tripped)[0].read_bytes()).splitlines(keepends=True)[:5]
    chance, outcomes = random.Random(0), set()
    for _ in range(400):
        at = chance.randrange(len(lines))
        content = b"".join([*lines[:at], mangled(lines[at], chance), *lines[at + 1 :]])
        (path := tmp_path / "mangled.gz").write_bytes(
            chance.choice([gzip.compress(content, 1)] * 9 + [content])
        )
        try:
            outcomes.add(bool(list(read_incident(path))))
        except InputError:
            outcomes.add("refused")
    assert {True, "refused"} <= outcomes


def test_the_oldest_incidents_make_room_and_a_clock_set_back_overwrites_none(tmp_path):
    recorder, chance = (
        IncidentRecorder(tmp_path, reference_config(["historian.incidents_mb=1"])),
        random.Random(0),
    )
    for n in range(12):
        for events in ([Event(MONDAY, "trip", "link", "Trip.")], []):
            recorder.checkpoint(MONDAY, {"noise": chance.randbytes(20_000).hex()}, False)
            recorder.scan(Inputs(n, {"co": Reading(1.0)}), [], 100, {}, events)
    files = sorted(incident_files(tmp_path), key=lambda path: path.stat().st_mtime_ns)
    assert 500_000 < sum(path.stat().st_size for path in files) <= 1_000_000
    lasts = [[it.inputs.time for it in read_incident(path) if isinstance(it, Scan)][-1] for path in files]
    assert sorted(lasts) == list(range(12 - len(files), 12)) and len(files) < 12


@pytest.mark.long
def test_a_trip_of_a_running_controller_replays_exactly(tmp_path):
    with Plant.simulated(tmp_path, "--set=interlocks.recovery=200ms") as plant:
        plant.start()
        wait_for(
            lambda: (
                [kilnctl("command", plant.site, it, expect=None) for it in ("start", "reset")]
                and plant.status()["charge_permit"]
            )
        )
        kilnctl("command", plant.site, "prove", "low_oxygen")
        wait_for(lambda: any(path.stat().st_size for path in incident_files(plant.site)))
    assert "is the same" in kilnctl("replay", plant.site, "last").stdout


def minute_log(site, header, rows):
    imported(site, f"time,{header}\n" + "".join(f"{MONDAY + 60 * n},{row}\n" for n, row in enumerate(rows)))
    with Store.open(site) as store:
        outcome = stops_in(store, reference_config(minimal=True), MONDAY, MONDAY + DAY)
    return outcome, [(it.first_out, (it.start - MONDAY) / 60, (it.end - MONDAY) / 60) for it in outcome.stops]


def test_history_shows_when_charging_would_have_stopped(tmp_path):
    rows = ["900,9,1", "849,9,1", "851,9,0", "900,9,0", "900,9,0", "900,No Data,0", "900,9,0", "900,9,0"]
    outcome, stops = minute_log(
        minimal_site(tmp_path), "afterburner_temp,afterburner_o2,feeder_running", rows
    )
    assert stops == [("low_temperature", 1, 4), ("low_oxygen", 5, 7)]
    assert [stop.fed_s for stop in outcome.stops] == [60, 0]
    assert "short_residence" in outcome.not_judged
    said = kilnctl("replay", tmp_path, "--history", "--set", "interlocks.low_temperature.limit=1100").stdout
    assert "Stops: 1, for 0.13 h" in said


def test_a_half_hour_over_the_co_limit_would_have_stopped_charging_at_its_end(tmp_path):
    _, stops = minute_log(minimal_site(tmp_path), "stack_co,stack_o2", ["150,11"] * 30 + ["5,11"] * 90)
    assert stops[0][:2] == ("emissions", 30)


def test_an_own_interlock_is_tried_on_history_from_before_it_was_written(tmp_path):
    flows = [8.0] * 20 + [1.0] * 20 + [8.0] * 20 + [None] + [8.0] * 20
    with Store.open(minimal_site(tmp_path)) as store:
        record(store, MONDAY, scrubber_flow=flows, flue_flow=[2000.0] * len(flows))
        thin = "logic.interlocks.thin={stops_when: 'TON(scrubber_ratio < 1, T#10s)', returns: reset}"
        outcome = stops_in(store, own_site(thin), MONDAY, MONDAY + DAY)
    assert (outcome.judged, "scrubber" in outcome.not_judged) == (["thin"], True)
    stops = [(each.start - MONDAY, each.end - MONDAY, each.needs_reset) for each in outcome.stops]
    assert stops == [(30, 40, True), (60, 61, False)]
