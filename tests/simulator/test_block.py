"""The simulated PLC and the generated function block, side by side through random histories."""

from collections import Counter
from random import Random

import pytest

from kilnctl.commissioning.program import structured_text
from kilnctl.config.reference import reference_config
from kilnctl.io.scaling import Scaling
from kilnctl.plant.handshake import HOLDS
from kilnctl.simulator.block import Block
from kilnctl.simulator.equipment import OUTPUTS
from tests.support.sites import without
from tests.support.structured_text import FunctionBlock

pytestmark = pytest.mark.long  # blark takes seconds over each program

SCALED = [
    "signals.screw_speed.type=uint16",
    "signals.screw_speed.raw_4_20=[5000, 25000]",
    "signals.primary_air_valve.scale=-1",
    "signals.primary_air_valve.offset=100",
]
SITES = {
    "ram": lambda: reference_config(),
    "scaled screw with one hold": lambda: without(["afterburner_hold"], SCALED, feeder="screw"),
    "minimal": lambda: reference_config(minimal=True),
    "0.1.0": lambda: without(HOLDS),
    "0.1.0, interlocks only": lambda: without(HOLDS, ["control.mode=interlocks_only"]),
}
# Each is on for about this share of the time, and may change this often in a cycle.
SWITCHES = {
    "alive": (0.8, 0.06),
    "charge_permit": (0.7, 0.1),
    "control_request": (0.6, 0.05),
    "horn": (0.3, 0.1),
    "emergency_hold": (0.15, 0.05),
    "afterburner_hold": (0.15, 0.05),
    "emergency_stop_ok": (0.9, 0.08),
    "local_reset": (0.2, 0.05),
    "ram_home": (0.5, 0.2),
    "gate_open": (0.6, 0.2),
}
COILS = ("charge_permit", "control_request", "horn", *HOLDS)
FLAGS = {
    "permit": "permit_active",
    "granted": "control_granted",
    "horn": "sound_horn",
    "emergency": "emergency_active",
    "afterburner_held": "afterburner_held",
}


class Pair:
    def __init__(self, config, source, cycle_ms):
        self.ours, self.theirs, self.cycle_ms = Block(config), FunctionBlock(source), cycle_ms
        self.registers = dict.fromkeys(config.signals, 0.0)
        self.coils = [name for name in COILS if name in self.registers]
        self.raw = {name: Scaling(config.signals[name]).raw for name in (*self.ours.outputs, *self.coils)}
        self.write(dict.fromkeys(self.raw, 0.0))

    def write(self, values):
        for name in values.keys() & self.raw.keys():
            self.registers[name], self.theirs.values[name] = float(values[name]), self.raw[name](values[name])

    def echo(self, age):
        count = (self.ours.watchdog.counter - age) % 65536
        self.registers["heartbeat"] = self.theirs.values["heartbeat"] = count

    def cycle(self, switches, own):
        ours, values = self.ours, self.theirs.values
        contacts = {name: switches[name] for name in ("emergency_stop_ok", "ram_home", "gate_open")}
        values.update(contacts, gate_shut=not contacts["gate_open"], local_reset=switches["local_reset"])
        values.update({f"own_{name}": self.raw[name](own[name]) for name in ours.outputs})
        time, dt = self.theirs.now / 1000, self.cycle_ms / 1000
        self.theirs.cycle(self.cycle_ms)
        ours.listen(self.registers, contacts, switches["local_reset"], time, dt)
        field = own | {name: self.registers[name] for name in ours.outputs if ours.granted}
        ours.drive(self.registers, contacts, field)
        shown = {theirs: getattr(ours, name) for name, theirs in FLAGS.items()}
        shown |= {"armed": ours.watchdog.armed, "plc_counter": ours.watchdog.counter}
        shown |= {name: raw(self.registers[name]) for name, raw in self.raw.items()}
        shown |= {f"field_{name}": self.raw[name](field[name]) for name in ours.outputs}
        assert shown == {name: values[name] for name in shown}, f"at {time} s"
        return shown


def demands(random, config):
    """Often nothing at all, as in an emergency."""
    share = random.choice([0, 0.7])
    most = {name: 100 if name in config.signals and config.definitions[name].unit else 1 for name in OUTPUTS}
    return {name: float(random.randint(1, most[name]) * (random.random() < share)) for name in OUTPUTS}


@pytest.mark.parametrize("site", SITES)
def test_the_simulated_plc_does_what_the_function_block_does(site):
    config, seen = SITES[site](), Counter()
    source = structured_text(config)
    # With no permit and no local reset, the other ways to end an emergency stop come into play.
    stops = {"charge_permit": (0, 1), "local_reset": (0, 1), "emergency_stop_ok": (0.95, 0.5)}
    for seed, (cycle_ms, changes) in enumerate([(100, {}), (100, stops), (50, {})]):
        random, pair = Random(seed), Pair(config, source, cycle_ms)
        # The block takes a contact for connected once it has been on.
        switches = dict.fromkeys(SWITCHES, False) | {
            "emergency_stop_ok": True,
            "ram_home": True,
            "horn": True,
        }
        own, asked = demands(random, config), demands(random, config)
        for _ in range(1000):
            seen.update(name for name, on in pair.cycle(switches, own).items() if on)
            for name, (share, often) in (SWITCHES | changes).items():
                if random.random() < often:
                    switches[name] = random.random() < share
            if random.random() < 0.1:
                own, asked = demands(random, config), demands(random, config)
            if not pair.ours.watchdog.armed and random.random() < 0.5:
                switches["charge_permit"] = False  # or it would seldom re-arm
            if random.random() < (0.8 if switches["alive"] else 0.02):  # the few are writes that land late
                pair.write(asked | switches)
            if random.random() < (0.7 if switches["alive"] else 0.01):
                pair.echo(random.choice([0] * 200 + [1, 2, 8, 9, 10, 19, 20, -5]))
    assert all(100 < seen[name] < 2900 for name in ("armed", "permit_active", "emergency_active")), seen
