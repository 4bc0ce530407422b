"""`sim` and `run` as separate processes, with a proxy between them."""

import json
import os
import signal
import time
from contextlib import ExitStack, suppress
from itertools import pairwise

import pytest
from pymodbus.client import ModbusTcpClient

from kilnctl.historian.store import Store
from kilnctl.runtime.client import NotRunning, ask, send_command
from tests.support.processes import KILNCTL, free_port, kilnctl, listening, started, wait_for
from tests.support.proxy import proxied


class Rig:
    def __init__(self, folder, stack, *flags):
        self.site, self.folder, self.stack = folder / "site", folder, stack
        port, self.plc_port = free_port(), free_port()
        kilnctl("init", self.site, "--plc", f"127.0.0.1:{port}", *flags)
        rows = json.loads(kilnctl("map", self.site, "--format", "json").stdout)
        self.places = {row["signal"]: row["address"] for row in rows}
        self.proxy = stack.enter_context(proxied(port, self.plc_port, self.places))

    def start(self, *arguments):
        return self.stack.enter_context(started([*KILNCTL, *arguments], self.folder / f"{arguments[0]}.log"))

    def sim(self):
        self.start("sim", self.site, "--listen", f"127.0.0.1:{self.plc_port}")
        wait_for(lambda: listening(self.plc_port))

    def run(self, *flags):
        self.process = self.start("run", self.site, "--set", "interlocks.recovery=200ms", *flags)
        wait_for(self.status)

    def status(self):
        with suppress(NotRunning):
            return ask(self.site, {"ask": "status"})

    def coil(self, name):
        with ModbusTcpClient("127.0.0.1", port=self.plc_port) as plc:
            return plc.read_coils(self.places[name]).bits[0]

    def permit(self):
        self.proxy.falsify()
        wait_for(lambda: send_command(self.site, "start")["accepted"])
        wait_for(
            lambda: (
                send_command(self.site, "reset")
                and self.status()["charge_permit"]
                and self.coil("charge_permit")
            )
        )
        self.proxy.frames.clear()

    def seconds(self):
        with Store.open(self.site) as store:
            return [
                ms // 1000 for (ms,) in store.connection.execute("SELECT time_ms FROM samples ORDER BY id")
            ]


@pytest.fixture
def make_rig(tmp_path):
    with ExitStack() as stack:
        yield lambda *flags: Rig(tmp_path, stack, *flags)
    assert not [log.name for log in tmp_path.glob("*.log") if "Traceback" in log.read_text()]


@pytest.fixture
def rig(make_rig):
    rig = make_rig()
    rig.sim()
    rig.run()
    rig.permit()
    return rig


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
    assert "CHARGING STOPPED" in shown and "bad: not a number" in shown


def test_one_failed_thermocouple_does_not_stop_charging(rig):
    rig.proxy.falsify(afterburner_temp_b=float("nan"))
    wait_for(lambda: len(rig.proxy.permits_since_falsified()) >= 15)
    assert all(rig.proxy.permits_since_falsified())
    assert rig.status()["signals"]["afterburner_temp_b"]["quality"] == "bad"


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
def test_a_signal_drops_the_permit_hands_back_and_loses_no_record(rig, number):
    kilnctl("command", rig.site, "set", "feed_rate", "650")
    asked = int(time.time())
    wait_for(lambda: int(time.time()) > asked and send_command(rig.site, "reset"))
    rig.process.send_signal(number)
    assert rig.process.wait() == 0
    assert [value for kind, value in rig.proxy.frames if kind == "permit"][-1] == 0
    assert not rig.coil("control_request")
    assert rig.seconds()[-1] > asked
    with Store.open(rig.site) as store:
        assert store.events()[-1].subject == "stopped"
    rig.run()
    assert (rig.status()["state"], rig.status()["feed_rate"]) == ("running", 650)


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
    with Store.open(rig.site) as store:
        assert [event.subject for event in store.events(kinds=["command"])].count("stop") == 1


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
