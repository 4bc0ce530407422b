"""The simulated PLC: its counter, the watchdog, the permit, and the handover of the loops."""

from collections import deque
from collections.abc import Collection, Mapping
from math import inf

from kilnctl.config.catalogue import ROLES
from kilnctl.simulator.fallback import Fallback

HANDSHAKE = ("heartbeat", "charge_permit", "control_request", "horn")
OWN = ("plc_counter", "permit_active", "control_granted")  # inputs that come from no sensor
OUTPUTS = tuple(name for name, role in ROLES.items() if role.direction == "out" and name not in HANDSHAKE)

_WATCHDOG_S = 1.0
_REARM_S = 0.5
_EPSILON_S = 1e-6
_FEEDING = ("gate_open_request", "ram_forward_request", "screw_speed")
_STOPPED_BY_THE_BUTTON = (*_FEEDING, "weigher_fill", "drum_run", "kiln_burner_run", "afterburner_burner_run")


class Watchdog:
    def __init__(self) -> None:
        self.counter = 1
        self.armed = False
        self.lost = False  # it has been armed, and is no longer
        self._held: deque[tuple[float, int]] = deque()
        self.echo = 0.0
        self._echoed_at = -inf
        self._clean_s = 0.0

    def cycle(self, heartbeat: float, permit: bool, time: float, dt: float) -> None:
        held = self._held
        held.append((time, self.counter))
        while time - held[0][0] > _WATCHDOG_S + _EPSILON_S:
            held.popleft()
        if heartbeat != self.echo:  # an echo that stands still stays old when the counter wraps round to it
            self.echo = heartbeat
            self._echoed_at = next((when for when, value in reversed(held) if value == heartbeat), -inf)
        if time - self._echoed_at > _WATCHDOG_S + _EPSILON_S:
            self.trip()
        elif not self.armed:
            self._clean_s = 0.0 if permit else self._clean_s + dt
            self.armed = self._clean_s >= _REARM_S - _EPSILON_S
            self.lost &= not self.armed
        self.counter = (self.counter + 1) % 65536

    def trip(self) -> None:
        self.lost |= self.armed
        self.armed, self._clean_s = False, 0.0


class Plc:
    def __init__(self, declared: Collection[str], fallback: Fallback, needs_permit: bool) -> None:
        self.watchdog = Watchdog()
        self.fallback = fallback
        self.demands = dict.fromkeys(OUTPUTS, 0.0)  # what goes to the field
        self.permit = self.granted = False
        self.charges_without_permit = 0
        self._beats = 0  # heartbeats for which the permit has stayed on
        self._needs_permit = needs_permit
        self._theirs = [name for name in OUTPUTS if name in declared]
        self._their_burner = "afterburner_burner_run" in declared
        other_feeder = ("weigher_fill", *_FEEDING[:2]) if "screw_speed" in declared else ("screw_speed",)
        self._all_theirs = all(name in declared or name in other_feeder for name in OUTPUTS)
        self._one_secondary_valve = "secondary_air_valve_2" not in declared
        self._has_cooling = "cooling_air_flow" in declared
        self._feeding = self._counted = False
        self._unpermitted_s = 0.0

    def cycle(self, registers: dict[str, float], values: dict[str, float], time: float, dt: float) -> None:
        beat = registers["heartbeat"] != self.watchdog.echo
        self.watchdog.cycle(registers["heartbeat"], registers["charge_permit"] > 0, time, dt)
        if not self.watchdog.armed:
            registers["charge_permit"] = 0.0
            if "control_request" in registers:
                registers["control_request"] = 0.0
        # A controller rewrites the coil before each heartbeat, so a stray late write does not outlive two.
        self._beats = self._beats + beat if registers["charge_permit"] > 0 else 0
        self.permit = self._beats >= 2 or not self._needs_permit
        self.granted = registers.get("control_request", 0.0) > 0
        self._choose(registers, values, self.granted, dt)
        if not self.permit:
            self.demands.update(dict.fromkeys(_FEEDING, 0.0))
        if not values["emergency_stop_ok"]:
            self.demands.update(dict.fromkeys(_STOPPED_BY_THE_BUTTON, 0.0))
        if not self.granted:
            for name in self._theirs:
                registers[name] = self.demands[name]
        values["plc_counter"] = self.watchdog.counter
        values["permit_active"], values["control_granted"] = self.permit, self.granted
        values["horn"] = registers.get("horn", 0.0) > 0 or self.watchdog.lost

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
            for name in self._theirs:
                demands[name] = registers[name]
            if self._one_secondary_valve:
                demands["secondary_air_valve_2"] = demands["secondary_air_valve_1"]
        if not self._has_cooling:
            demands["cooling_air_fan"] = 0.0
        permitted = registers["charge_permit"] > 0 or not self._needs_permit
        self._count(demands["ram_forward_request"] > 0 or demands["screw_speed"] > 0, permitted, dt)

    def _count(self, feeding: bool, permitted: bool, dt: float) -> None:
        """Feeding begun without the permit counts, and so does feeding kept up after it has gone.

        The permit and the feeder's outputs may arrive in separate writes, hence the half second of grace.
        """
        if feeding and not permitted:
            if not self._counted and (not self._feeding or self._unpermitted_s >= 0.5):
                self.charges_without_permit += 1
                self._counted = True
            self._unpermitted_s += dt
        else:
            self._counted, self._unpermitted_s = False, 0.0
        self._feeding = feeding


class RigWiring(Plc):
    """The wires to a real PLC on a test rig, which has the watchdog, the permit and the loops itself.

    Its outputs go to the field as they are. Only equipment that the site's map leaves out is run from here.
    """

    def cycle(self, registers: dict[str, float], values: dict[str, float], time: float, dt: float) -> None:
        values.update({name: registers.get(name, 0.0) for name in OWN})
        self.permit = registers.get("permit_active", registers["charge_permit"]) > 0
        self.granted = values["control_granted"] > 0
        self._choose(registers, values, True, dt)
