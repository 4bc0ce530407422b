"""What the function block of `map --format st` does, in Python. A test holds the two equal."""

from collections import deque
from collections.abc import Mapping
from math import inf

from kilnctl.config.model import Config
from kilnctl.plant import handshake

_WATCHDOG_S = 1.0
_REARM_S = 0.5
_LONGEST_CYCLE_S = 0.1  # a longer step stands for several of the PLC's cycles
_EPSILON_S = 1e-6
_NO_FEED = dict.fromkeys(handshake.OFF_WITHOUT_PERMIT, 0.0)
_EMERGENCY = dict.fromkeys(handshake.OFF_IN_EMERGENCY, 0.0)
_NO_AFTERBURNER = dict.fromkeys(handshake.OFF_WITH_AFTERBURNER, 0.0)


class Watchdog:
    def __init__(self) -> None:
        self.counter = 0
        self.armed = False
        self.lost = False  # it has been armed, and is no longer
        self.new_echo = False
        self._shown: deque[tuple[float, int]] = deque()  # the counts of the last second, and since when
        self._echo = 0.0
        self._echoed_at = -inf
        self._clean_since = inf

    def cycle(self, heartbeat: float, permit: bool, time: float, dt: float) -> None:
        shown = self._shown
        if not shown:
            shown.append((time - dt, self.counter))
        last_cycle = time + dt - _LONGEST_CYCLE_S if dt > _LONGEST_CYCLE_S else time
        self.new_echo = heartbeat != self._echo
        if self.new_echo:  # an echo that stands still stays old when the counter wraps round to it
            self._echo, self._echoed_at = heartbeat, -inf
            for when, count in reversed(shown):
                if count == heartbeat:
                    self._echoed_at = when
                    break
        if time - self._echoed_at > _WATCHDOG_S + _EPSILON_S:
            self.trip()
        elif not self.armed:
            self._clean_since = inf if permit else min(self._clean_since, time)
            self.armed = last_cycle - self._clean_since >= _REARM_S - _EPSILON_S
            self.lost &= not self.armed
        self.counter = (self.counter + 1) % 65536
        shown.append((last_cycle, self.counter))
        while time - shown[0][0] > _WATCHDOG_S:
            shown.popleft()

    def trip(self) -> None:
        self.lost |= self.armed
        self.armed, self._clean_since = False, inf


class Block:
    """Each cycle is `listen`, then the PLC's own loops, then `drive`. Both write into `registers`.

    `contacts` has the emergency stop and the feeder's limit switches. With `needs_permit=False` the permit
    is taken as given.
    """

    def __init__(self, config: Config, needs_permit: bool = True) -> None:
        self.watchdog = Watchdog()
        self.permit = self.granted = self.horn = False
        self.emergency = self.afterburner_held = False
        self.outputs = [
            name
            for name, signal in config.signals.items()
            if signal.direction == "out" and signal.catalogued and name not in handshake.HANDSHAKE
        ]
        wired = config.on_the_plc()
        self._fallbacks = {name: value for name, value in config.own_outputs.items() if name in wired}
        self._feeds = {name: each.feeds for name, each in config.logic.driven.items() if each.feeds}
        self._holds = [name for name in handshake.HOLDS if name in config.outputs_on_the_plc()]
        self._proofs = [name for name in handshake.PROOF_OF_RESET if name in wired]
        self._shows_its_reset = handshake.shows_its_reset(
            config.outputs_on_the_plc(), config.signals, config.control.mode == "full"
        )
        self._needs_permit = needs_permit
        self._confirmations = 0
        self._kept: list[str] = []  # the holds that were on in the last cycle
        self._stop_latched = self._reset_free = self._gate_asked = False

    def listen(
        self,
        registers: dict[str, float],
        contacts: Mapping[str, float],
        local_reset: bool,
        time: float,
        dt: float,
    ) -> None:
        watchdog = self.watchdog
        watchdog.cycle(registers["heartbeat"], registers["charge_permit"] > 0, time, dt)
        if not watchdog.armed:
            registers["charge_permit"] = 0.0
            if "control_request" in registers:
                registers["control_request"] = 0.0
        # A controller rewrites the coil before each heartbeat, so a stray late write does not outlive two.
        self._confirmations = self._confirmations + watchdog.new_echo if registers["charge_permit"] > 0 else 0
        self.granted = registers.get("control_request", 0.0) > 0
        self.horn = watchdog.lost or (watchdog.armed and registers.get("horn", 0.0) > 0)
        pressed = not contacts["emergency_stop_ok"]
        self._keep_emergency(registers, pressed, local_reset and self._reset_free and not pressed)
        self._reset_free = not local_reset
        self.permit = (self._confirmations >= 2 or not self._needs_permit) and not self.emergency

    def _keep_emergency(self, registers: dict[str, float], pressed: bool, reset: bool) -> None:
        holds = self._holds
        if not (pressed or self._stop_latched or self.emergency or self.afterburner_held) and not any(
            map(registers.get, holds)
        ):
            return  # the usual cycle
        if self._stop_latched and (reset or self._kilnctl_was_reset(registers)):
            self._stop_latched = False
        self._stop_latched |= pressed
        if not self.watchdog.armed:
            for name in holds:
                on = registers[name] > 0 or name in self._kept or self._stop_latched
                registers[name] = float(on and not reset)
        kept = self._kept = [name for name in holds if registers[name] > 0]
        stopped = pressed or (self._stop_latched and not self.granted)
        self.emergency = stopped or "emergency_hold" in kept
        self.afterburner_held = stopped or (bool(kept) and holds[-1] in kept)

    def _kilnctl_was_reset(self, registers: Mapping[str, float]) -> bool:
        if not self.watchdog.armed:
            return False
        if "emergency_hold" in self._kept and not registers["emergency_hold"] > 0:
            return True
        started = self.granted and any(registers[name] > 0 for name in self._proofs)
        return self.watchdog.new_echo and (self._confirmations >= 2 or started or not self._shows_its_reset)

    def drive(
        self, registers: dict[str, float], contacts: Mapping[str, float], field: dict[str, float]
    ) -> None:
        """`field` comes with the demands of whoever has the loops, and leaves as what the plant gets."""
        if not self.permit:
            field.update(_NO_FEED)
        if self.emergency:
            field.update(_EMERGENCY)
        if self.afterburner_held:
            field.update(_NO_AFTERBURNER)
        if not (field["gate_open_request"] and contacts["gate_open"]):
            field["ram_forward_request"] = 0.0
        if self._gate_asked and not contacts["ram_home"]:
            field["gate_open_request"] = 1.0
        self._gate_asked = field["gate_open_request"] > 0
        if not self.granted:
            for name in self.outputs:
                registers[name] = field[name]
        for name, fallback in self._fallbacks.items():
            if not self.watchdog.armed:
                registers[name] = fallback
            feeds = self._feeds.get(name)
            stopped = (feeds == "waste" and not self.permit) or (feeds == "fuel" and self.emergency)
            field[name] = 0.0 if stopped else registers[name]
