"""A site with a scrubber, a quench and an ash conveyor of its own."""

from functools import cache

from kilnctl.config.cross_checks import NAMES, CrossCheck
from kilnctl.config.reference import reference_text
from kilnctl.config.site import parse_config

SIGNALS = """\
  scrubber_flow: {table: input, address: 300, type: float32, unit: m3/h, range: [0, 20]}
  scrubber_pump_running: {table: discrete, address: 300}
  quench_temp: {table: input, address: 302, type: float32, unit: °C, range: [0, 1200]}
  quench_valve: {table: holding, address: 300, type: float32, unit: "%", range: [0, 100], direction: out}
  ash_conveyor_run: {table: coil, address: 300, direction: out}
"""
LOGIC = """\
logic:
  values:
    scrubber_ratio: {formula: "1000 * scrubber_flow / flue_flow", unit: l/Nm3, label: Liquid to gas}
  interlocks:
    scrubber: {stops_when: "scrubber_flow < 3 OR NOT scrubber_pump_running", delay: 5s, returns: reset,
               label: Scrubber dry, action: Start the standby pump.}
  outputs:
    ash_conveyor_run: {formula: "TOF(drum_turning, T#2m)", fallback: false}
  loops:
    quench: {measurement: quench_temp, output: quench_valve, setpoint: 180, gain: 1, integral: 20s,
             acts: direct, fallback: 60}
"""
HEALTHY = {"scrubber_flow": 8, "scrubber_pump_running": 1, "quench_temp": 180, "drum_turning": 0}
_DRUM = "  drum_turning: {table: discrete, address: 301}\n"
_plain = cache(reference_text)


def own_text(logic=LOGIC, signals="", minimal=True):
    return _plain(minimal=minimal) + SIGNALS + _DRUM * minimal + signals + logic


@cache
def own_site(*overrides, logic=LOGIC, signals="", minimal=True):
    """For the bench: with no recovery time, and no cross-checks."""
    config = parse_config(own_text(logic, signals, minimal), ["interlocks.recovery=0s", *overrides])
    off = {name: CrossCheck(switched_off="readings made by hand") for name in NAMES}
    return config.model_copy(update={"cross_checks": off})
