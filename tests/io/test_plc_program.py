"""The function block for the PLC, parsed by blark and then run."""

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.io.commissioning.program import structured_text
from tests.support.structured_text import FunctionBlock

pytestmark = pytest.mark.long  # blark takes seconds over each program


class Plc:
    def __init__(self, cycle_ms=10, overrides=(), **choices):
        self.block = FunctionBlock(structured_text(reference_config(overrides, **choices)))
        self.values, self._cycle_ms = self.block.values, cycle_ms

    def wait(self, ms):
        """Gives whether the permit was ever active."""
        active = False
        for _ in range(ms // self._cycle_ms):
            self.block.cycle(self._cycle_ms)
            active |= self.values["permit_active"]
        return active

    def scans(self, count, **outputs):
        active = False
        for _ in range(count):
            self.values.update(outputs, heartbeat=self.values["plc_counter"])
            active |= self.wait(100)
        return active

    def charging(self, **outputs):
        self.scans(8, charge_permit=False)
        self.scans(2, charge_permit=True, **outputs)
        assert self.values["permit_active"]
        return self


@pytest.mark.parametrize("cycle_ms", [2, 10, 100])
def test_the_permit_lasts_a_second_without_a_heartbeat_and_then_the_horn_sounds(cycle_ms):
    plc = Plc(cycle_ms)
    assert not plc.wait(1500) and not plc.values["sound_horn"]
    plc.charging(control_request=True).wait(700)
    assert plc.values["permit_active"] and plc.values["control_granted"] and not plc.values["sound_horn"]
    plc.wait(300)  # with the scan's own 100 ms: a cycle past the second, at the most
    assert not any(plc.values[name] for name in ("permit_active", "charge_permit", "control_granted"))
    assert plc.values["sound_horn"]
    plc.values["silence"] = True
    plc.wait(100)
    plc.values["silence"] = False
    plc.wait(100)
    assert not plc.values["sound_horn"]
    plc.charging(horn=True)
    assert plc.values["sound_horn"]


def test_a_controller_that_wakes_with_its_permit_on_cannot_charge():
    plc = Plc(minimal=True).charging()
    plc.wait(1200)
    assert not plc.scans(30, charge_permit=True)
    plc.charging()


def test_a_write_that_lands_late_cannot_restart_charging():
    plc = Plc(minimal=True).charging()
    old = plc.values["plc_counter"]
    plc.wait(1200)
    plc.values.update(charge_permit=True, heartbeat=old)
    assert not plc.wait(2000)
    plc.scans(10, charge_permit=False)
    assert plc.values["armed"]
    assert not plc.scans(1, charge_permit=True)  # lands between a scan's own permit and its heartbeat
    assert not plc.scans(5, charge_permit=False)


def test_the_counter_and_the_stopwatch_wrap_and_an_old_echo_stays_old():
    plc = Plc(minimal=True).charging()
    plc.values.update(plc_counter=65400, counts=[65400] * 20)
    plc.values["stopwatch"].began -= 3_598_000
    plc.values["last_time"] += 3_598_000
    for _ in range(30):
        plc.scans(1, charge_permit=True)
        assert plc.values["permit_active"]
    assert plc.values["plc_counter"] < 200 and plc.values["last_time"] < 3000
    plc.wait(1200)
    plc.values.update(plc_counter=plc.values["heartbeat"] - 10, counts=[plc.values["heartbeat"] - 10] * 20)
    plc.wait(900)
    assert not plc.values["armed"]


def test_the_loops_pass_both_ways_and_no_feeder_runs_without_the_permit():
    odd = "signals.screw_speed.node=s=a*)b(*{c}"
    plc = Plc(overrides=[odd], feeder="screw", protocol="opcua")
    plc.values.update(own_exhaust_fan_demand=46.0, own_screw_speed=30.0)
    plc.wait(100)
    shown = "exhaust_fan_demand", "field_exhaust_fan_demand", "field_screw_speed"
    assert [plc.values[name] for name in shown] == [46, 46, 0]
    plc.charging(control_request=True, exhaust_fan_demand=55.0, screw_speed=40.0)
    assert [plc.values[name] for name in shown] == [55, 55, 40]
    plc.values["charge_permit"] = False
    plc.wait(10)
    assert [plc.values[name] for name in shown] == [55, 55, 0]
    plc.wait(1000)
    assert [plc.values[name] for name in shown] == [46, 46, 0]
