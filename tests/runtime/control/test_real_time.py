import json
import os
import signal
import time
from itertools import pairwise

import pytest

from tests.support.processes import kilnctl, wait_for


def test_each_legal_limit_clears_the_coil_in_the_scan_that_reads_it(make_rig):
    rig = make_rig()
    rig.sim()
    rig.run("--set", "scan=400ms")  # so that a busy machine, too, finishes each read within its scan
    for cause, values in (
        ("low_temperature", {"afterburner_temp_a": 849.9, "afterburner_temp_c": 849.9}),
        ("short_residence", {"flue_flow": 6000}),
        ("low_oxygen", {"afterburner_o2": 5.99}),
        ("low_oxygen", {"afterburner_o2": float("nan")}),
    ):
        rig.permit()
        rig.proxy.falsify(**values)
        assert not any(wait_for(rig.proxy.permits_since_falsified))
        assert not rig.coil("charge_permit")
        status = json.loads(kilnctl("status", rig.site, "--json").stdout)
        assert status["first_out"] == cause
        assert cause in status["blocked_by"]
    shown = kilnctl("status", rig.site, "--signals").stdout
    assert "CHARGING STOPPED" in shown and "bad: no valid value" in shown


@pytest.mark.long
def test_one_failed_thermocouple_does_not_stop_charging(rig):
    rig.proxy.falsify(afterburner_temp_b=float("nan"))
    wait_for(lambda: len(rig.proxy.permits_since_falsified()) >= 15)
    assert all(rig.proxy.permits_since_falsified())
    assert rig.status()["signals"]["afterburner_temp_b"]["quality"] == "bad"


@pytest.mark.long
def test_a_frozen_counter_clears_the_coil_within_a_second_of_scans_and_needs_a_reset(rig):
    rig.proxy.falsify(plc_counter=int(rig.status()["signals"]["plc_counter"]["value"]))
    wait_for(lambda: 0 in rig.proxy.permits_since_falsified())
    assert rig.proxy.permits_since_falsified().index(0) <= 10
    assert not rig.coil("charge_permit")
    assert "still there" in kilnctl("command", rig.site, "reset", expect=1).stdout
    rig.proxy.falsify()
    wait_for(lambda: rig.status()["next_step"] == "Give the command reset.")
    assert rig.status()["first_out"] == "link"
    rig.permit()


def test_the_watchdog_clears_the_coil_of_a_frozen_or_killed_controller(rig):
    rig.process.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: not rig.coil("charge_permit") and not rig.coil("control_request"))
    finally:
        rig.process.send_signal(signal.SIGCONT)
    wait_for(lambda: rig.status()["next_step"] == "Give the command reset.")
    assert not rig.coil("charge_permit")
    rig.permit()
    rig.process.kill()
    wait_for(lambda: not rig.coil("charge_permit"))
    kilnctl("status", rig.site, expect=1)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.long
def test_a_signal_drops_the_permit_hands_back_and_loses_no_record(rig, number):
    kilnctl("command", rig.site, "set", "feed_rate", "650")
    asked = int(time.time())
    wait_for(lambda: int(time.time()) > asked and rig.command("reset"))
    rig.process.send_signal(number)
    assert rig.process.wait() == 0
    assert [value for kind, value in rig.proxy.frames if kind == "permit"][-1] == 0
    assert not rig.coil("control_request")
    assert rig.seconds()[-1] > asked
    assert rig.events("run")[-1].subject == "stopped"
    rig.run()
    assert (rig.status()["state"], rig.status()["feed_rate"]) == ("running", 650)


@pytest.mark.long
def test_control_goes_on_without_the_service_and_no_record_is_lost(rig):
    service = rig.status()["service_pid"]
    os.kill(service, signal.SIGSTOP)
    try:
        wait_for(lambda: rig.status()["unrecorded_s"] > 2)
        assert rig.coil("charge_permit")
        assert "not yet recorded" in kilnctl("command", rig.site, "stop").stderr
        assert not rig.coil("charge_permit")
    finally:
        os.kill(service, signal.SIGKILL)
    wait_for(lambda: rig.status()["service_pid"] not in (None, service) and rig.status()["unrecorded_s"] == 0)
    assert {later - earlier for earlier, later in pairwise(rig.seconds())} == {1}
    assert [event.subject for event in rig.events("command")].count("stop") == 1


@pytest.mark.long
def test_a_minimal_site_waits_for_its_plc_and_for_start(make_rig):
    rig = make_rig("--minimal")
    rig.run()
    assert "link" in rig.status()["blocked_by"]
    assert "not answering" in kilnctl("command", rig.site, "start", expect=1).stdout
    assert "already running" in kilnctl("run", rig.site, expect=2).stderr
    rig.sim()
    wait_for(lambda: not rig.status()["blocked_by"])
    assert not rig.coil("charge_permit")
    rig.permit()
    wait_for(lambda: rig.status()["signals"]["waste_burning"]["value"] == 1)
    assert json.loads(kilnctl("report", rig.site, "--format", "json").stdout)["simulated"]
    assert "in use" in kilnctl("sim", rig.site, expect=2).stderr
