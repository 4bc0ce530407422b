"""The simulated PLC: kilnctl's function block, beside the PLC's own loops."""

from collections.abc import Mapping

from kilnctl.config.model import Config
from kilnctl.plant.handshake import FIELD
from kilnctl.simulator.block import Block
from kilnctl.simulator.equipment import OUTPUTS, Equipment
from kilnctl.simulator.fallback import Fallback
from kilnctl.simulator.remote import RemoteOutputs

OWN = ("plc_counter", "permit_active", "control_granted")  # inputs that come from no sensor
FEEDS = ("ram_forward_request", "screw_speed")  # the outputs that move waste into the kiln

_GRACE_S = 0.5


def field_signals(config: Config) -> dict[str, str]:
    """By output, the signal that shows what the plant gets, where the site declares one."""
    return {name: FIELD + name for name in OUTPUTS if FIELD + name in config.signals}


class Plc:
    def __init__(self, config: Config, fallback: Fallback, needs_permit: bool) -> None:
        declared, equipment = config.signals, Equipment(config)
        self.block = Block(config, needs_permit)
        self.watchdog = self.block.watchdog
        self.fallback = fallback
        self.remote = RemoteOutputs(config)
        self.demands = dict.fromkeys(OUTPUTS, 0.0)  # what goes to the field
        self.field_signals = field_signals(config)
        self.permit = self.granted = False
        self.local_reset = False  # the button at the PLC
        self.charges_without_permit = 0
        self._needs_permit, self._own_outputs = needs_permit, config.own_outputs
        self._their_burner = "afterburner_burner_run" in declared
        self._all_theirs = all(map(config.declares, equipment.outputs))
        self._one_secondary_valve = "secondary_air_valve_2" not in declared
        self._has_cooling = equipment.cooling
        self._feeding = self._counted = False
        self._unpermitted_s = 0.0

    def cycle(self, registers: dict[str, float], values: dict[str, float], time: float, dt: float) -> None:
        block = self.block
        # In a plant that runs without kilnctl, whoever releases the emergency stop also resets it.
        reset = self.local_reset if self._needs_permit else bool(values["emergency_stop_ok"])
        block.listen(registers, values, reset, time, dt)
        self.permit, self.granted = block.permit, block.granted
        self._choose(registers, values, self.granted, dt)
        remote = self.remote.at(time) if self.remote.written else None
        self._count(self.demands | remote if remote else self.demands, registers, dt)
        block.drive(registers, values, self.demands)
        if remote:
            self.demands.update(remote)
            registers.update(remote)
        for name, shown in self.field_signals.items():
            registers[shown] = self.demands[name]
        values["plc_counter"] = self.watchdog.counter
        values["permit_active"], values["control_granted"] = self.permit, self.granted
        values["horn"] = block.horn

    def _choose(
        self, registers: Mapping[str, float], values: Mapping[str, float], theirs: bool, dt: float
    ) -> None:
        """Takes each demand from the output registers if the loops are theirs, and else from its own."""
        self.fallback.watch(values, not (theirs and self._their_burner), dt)
        demands = self.demands
        if theirs and self._all_theirs:
            self.fallback.rest()
        else:
            demands = self.demands = self.fallback.demands(values, demands, self.permit, dt)
        if theirs:
            for name in self.block.outputs:
                demands[name] = registers[name]
            if self._one_secondary_valve:
                demands["secondary_air_valve_2"] = demands["secondary_air_valve_1"]
        if not self._has_cooling:
            demands["cooling_air_fan"] = 0.0

    def _count(self, demands: Mapping[str, float], registers: Mapping[str, float], dt: float) -> None:
        """Feeding begun without the permit counts, and so does feeding kept up after it has gone.

        The permit and the feeder's outputs may arrive in separate writes, hence the half second of grace.
        """
        feeding = demands["ram_forward_request"] > 0 or demands["screw_speed"] > 0
        if feeding and self._needs_permit and not registers["charge_permit"] > 0:
            if not self._counted and (not self._feeding or self._unpermitted_s >= _GRACE_S):
                self.charges_without_permit += 1
                self._counted = True
            self._unpermitted_s += dt
        else:
            self._counted, self._unpermitted_s = False, 0.0
        self._feeding = feeding


class RigWiring(Plc):
    """The wires to a real PLC on a test rig, which has the watchdog, the permit and the loops itself.

    The plant gets the PLC's field outputs. An output that has none is taken from kilnctl's register, and
    equipment that the site's map leaves out is run from here.
    """

    def cycle(self, registers: dict[str, float], values: dict[str, float], time: float, dt: float) -> None:
        values.update({name: registers.get(name, 0.0) for name in OWN})
        self.permit = registers.get("permit_active", registers["charge_permit"]) > 0
        self.granted = values["control_granted"] > 0
        self._choose(registers, values, True, dt)
        self.demands.update({name: registers[name] for name in self._own_outputs})
        self.demands.update({name: registers[shown] for name, shown in self.field_signals.items()})
        self._count(self.demands, registers, dt)

    def _count(self, demands: Mapping[str, float], registers: Mapping[str, float], dt: float) -> None:
        """The permit and the feeder are read a moment apart, so half a second in all does not count."""
        feeding = any(demands[name] > 0 for name in FEEDS)
        if self.permit and registers["charge_permit"] > 0:
            self._counted, self._unpermitted_s = False, 0.0
        elif feeding:
            self._unpermitted_s += dt
            if self._unpermitted_s > _GRACE_S and not self._counted:
                self.charges_without_permit += 1
                self._counted = True
        else:
            self._counted = False
