from copy import deepcopy

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.historian.incidents import incident_files
from kilnctl.historian.store import Store
from kilnctl.integrations.monitoring import metrics
from kilnctl.runtime.client import ask
from kilnctl.runtime.loading import changes, with_defaults
from kilnctl.runtime.requests import GetStatus, Reload
from kilnctl.vocabulary.errors import InputError
from tests.support.own_logic import LOGIC, SIGNALS
from tests.support.processes import kilnctl, wait_for


@pytest.mark.long
def test_a_hot_plant_takes_a_new_file_with_no_bump_and_refuses_what_it_cannot_take(rig):
    def reload(*flags, expect=0):
        done = kilnctl("reload", rig.site, *flags, expect=expect, input="")
        return done.stdout + done.stderr

    assert "Nothing to apply" in reload()
    rig.command("set", "feed_rate", 650)
    rig.edit('name: "site"', 'name: "Zakład"')
    rig.edit("afterburner_volume: 8.4", "afterburner_volume: 8.6")
    assert "plant.afterburner_volume from 8.4 to 8.6" in reload("--dry-run")
    assert "add --yes" in reload(expect=2)
    with pytest.raises(InputError, match="changed again"):
        ask(rig.site, Reload("of another", "me"))
    assert rig.status()["site"] == "site"

    before = rig.status()
    assert "Applied." in reload("--yes")
    after = rig.status()
    assert (after["site"], after["feed_rate"], after["pid"]) == ("Zakład", 650, before["pid"])
    assert [event.subject for event in rig.events("handover")] == ["granted"]
    assert "link" not in [event.subject for event in rig.events("trip")]
    audited = rig.events("config")[-1]
    assert audited.who and audited.data["text"] == (rig.site / "plant.yaml").read_text()
    assert {"key": "plant.afterburner_volume", "old": 8.4, "new": 8.6} in audited.data["changes"]

    rig.edit("Zakład", "Third name")
    rig.edit("scan: 100ms", "scan: 200ms")
    assert "scan from 100ms to 200ms  (needs a restart)" in reload("--yes", expect=1)
    rig.edit("scan: 200ms", "scann: 200ms")
    assert 'Did you mean "scan"' in reload("--yes", expect=2)
    assert rig.status()["site"] == "Zakład"
    assert len(rig.events("config")) == 2


def test_a_tighter_limit_trips_at_once(rig):
    rig.edit("limit: 6 ", "limit: 6.25 ")
    kilnctl("reload", rig.site, "--yes")
    rig.proxy.falsify(afterburner_o2=6.2)
    wait_for(lambda: "low_oxygen" in rig.status()["blocked_by"])


def test_keys_that_an_older_controller_does_not_know_are_no_changes():
    new = reference_config().model_dump(mode="json")
    old = deepcopy(new)
    del old["cross_checks"], old["devices"]["plc"]["write"], old["signals"]["flue_flow"]["index"]
    old["plant"]["afterburner_volume"] = 9.0
    assert [each.key for each in changes(with_defaults(old), new)] == ["plant.afterburner_volume"]


@pytest.mark.long
def test_own_logic_and_labels_change_on_a_running_plant_and_its_trip_replays_exactly(make_rig):
    rig, plant = make_rig("--minimal"), "plant.yaml"
    first = "logic:\n  outputs:\n    ash_conveyor_run: {formula: 'TOF(permit, T#1h)', fallback: false}\n"
    start = (rig.site / plant).read_text() + SIGNALS
    (rig.site / plant).write_text(start + first)
    rig.places["ash_conveyor_run"] = 300
    rig.sim()
    rig.run()
    rig.permit()
    wait_for(lambda: rig.coil("ash_conveyor_run"))

    logic = LOGIC.replace("drum_turning", "permit").replace("delay: 5s, ", "")
    (rig.site / plant).write_text(
        start.replace("scrubber_flow: {", "scrubber_flow: {label: Liquor, ") + logic
    )
    assert "Applied." in kilnctl("reload", rig.site, "--yes").stdout
    status = wait_for(lambda: (it := ask(rig.site, GetStatus(), messages=True))["first_out"] and it)
    assert (status["blocked_by"], status["loops"]["quench"]["mode"]) == (["scrubber"], "auto")
    assert rig.coil("ash_conveyor_run")  # its timer runs on
    shown = metrics(status).decode()
    assert 'tripped{interlock="scrubber"} 1.0' in shown and 'signal{signal="scrubber_ratio"}' in shown

    rig.edit("scrubber_flow < 3 OR NOT scrubber_pump_running", "scrubber_flow > 30")
    kilnctl("reload", rig.site, "--yes")
    assert rig.status()["interlocks"]["scrubber"]["needs_reset"]
    rig.permit()
    rig.process.kill()
    wait_for(lambda: not rig.coil("ash_conveyor_run"))
    wait_for(lambda: any(path.stat().st_size for path in incident_files(rig.site)))
    assert "is the same" in kilnctl("replay", rig.site, "last").stdout
    with Store.open(rig.site) as store:
        assert {"scrubber_ratio", "quench_setpoint", "quench_output"} <= set(store.signals())
