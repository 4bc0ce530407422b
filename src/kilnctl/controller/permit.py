"""The permit to charge: trips, latches, the recovery time and the first cause."""

from dataclasses import dataclass, field

from kilnctl.config.model import Config
from kilnctl.controller.checks import Facts, Fault
from kilnctl.controller.interlocks import Interlock, interlocks
from kilnctl.controller.journal import Journal

_PROOF = Fault("A proof test forced this trip")
_WATCHED_IN_PURGE = ("link", "emergency_stop")  # the others need the fans, which are only starting


@dataclass(slots=True)
class PermitMemory:
    on: bool = False
    first_out: str | None = None
    healthy_s: float | None = None  # how long everything has been healthy
    tripped: dict[str, str] = field(default_factory=dict)  # the cause, until the margin is regained
    latched: dict[str, str] = field(default_factory=dict)  # the cause, until reset
    beyond_s: dict[str, float] = field(default_factory=dict)  # how long a limit has been passed
    emergencies: list[str] = field(default_factory=list)  # latches that also stop the burners
    proven: list[str] = field(default_factory=list)  # healthy since it was needed; only these latch
    told: list[str] = field(default_factory=list)  # trips that have had their event


class Permit:
    def __init__(self, config: Config, journal: Journal) -> None:
        self.table = {each.name: each for each in interlocks(config)}
        self.memory = PermitMemory()
        self.faults: dict[str, str] = {}  # in this scan
        self.nearly: list[str] = []  # no fault in this scan, but short of the margin or waiting out a delay
        self.hazard = False  # the cause of an emergency stands in this scan, latched or not
        self._recovery_s = config.interlocks.recovery
        self._journal = journal

    @property
    def blocked_by(self) -> list[str]:
        memory = self.memory
        return [name for name in self.table if name in memory.tripped or name in memory.latched]

    @property
    def left_s(self) -> float | None:
        """Of the recovery time."""
        memory = self.memory
        return None if memory.on or memory.healthy_s is None else self._recovery_s - memory.healthy_s

    def cause(self, name: str) -> str:
        return self.memory.tripped.get(name) or self.memory.latched[name]

    def are_met(self, names: tuple[str, ...], forced: str | None) -> bool | None:
        """Whether these interlocks' conditions hold now; None if one is unknown and none is broken."""
        failing = [name for name in names if name in self.faults and name != forced]
        if not failing:
            return True
        return False if any(name in self.memory.beyond_s for name in failing) else None

    def judge(self, facts: Facts, state: str, forced: str | None, dt: float) -> None:
        """Trips, latches and clears each interlock. `forced` is one under proof test."""
        memory = self.memory
        self.faults, self.nearly, self.hazard = {}, [], False
        for name, interlock in self.table.items():
            found = [fault for check in interlock.checks if (fault := check.fault(facts))]
            if name == forced:
                found.append(_PROOF)
            needed = state != "stopped" and (state != "purge" or name in _WATCHED_IN_PURGE)
            if not needed and name in memory.proven:
                memory.proven.remove(name)
            if standing := self._past_delay(interlock, found, dt):
                self._trip(interlock, standing)
            elif found or (interlock.floor and not interlock.floor.has_margin(facts)):
                self.nearly.append(name)
                if name in memory.tripped:
                    memory.tripped[name] = found[0].text if found else "Not yet back by its margin"
            else:
                memory.tripped.pop(name, None)
                if needed and name not in memory.proven:
                    memory.proven.append(name)

    def _past_delay(self, interlock: Interlock, found: list[Fault], dt: float) -> list[Fault]:
        beyond_s, name = self.memory.beyond_s, interlock.name
        if not found or not any(fault.measured for fault in found):
            beyond_s.pop(name, None)
            return found
        beyond_s[name] = beyond_s[name] + dt if name in beyond_s else 0.0
        return [fault for fault in found if not fault.measured or beyond_s[name] >= interlock.delay_s]

    def _trip(self, interlock: Interlock, faults: list[Fault]) -> None:
        memory, name = self.memory, interlock.name
        self.faults[name] = memory.tripped[name] = text = "; ".join(fault.text for fault in faults)
        hazard = interlock.emergency and any(fault.measured for fault in faults)
        self.hazard |= hazard
        if interlock.latches and name in memory.proven and any(fault.may_latch for fault in faults):
            memory.latched.setdefault(name, text)
            if hazard and name not in memory.emergencies:
                memory.emergencies.append(name)

    def decide(self, running: bool, ready: bool, dt: float) -> None:
        """`ready` is false while the PLC has yet to re-arm, or to grant the loops."""
        memory, blocked = self.memory, self.blocked_by
        self._tell_trips(blocked, running)
        was_on = memory.on
        if running and ready and not blocked and (was_on or not self.nearly):
            memory.healthy_s = 0.0 if memory.healthy_s is None else memory.healthy_s + dt
            memory.on = was_on or memory.healthy_s >= self._recovery_s
        else:
            memory.healthy_s, memory.on = None, False
        if memory.on and not was_on:
            memory.first_out = None
            self._journal.tell("permit", "on", "Charging is permitted.")
        elif was_on and not memory.on:
            otherwise = "the PLC has taken the loops" if running else "the plant is shutting down"
            self._tell_off(f"first cause {memory.first_out}" if memory.first_out else otherwise)

    def withdraw(self, why: str) -> None:
        if self.memory.on:
            self._tell_off(why)
        self.memory.on, self.memory.healthy_s = False, None

    def _tell_off(self, why: str) -> None:
        data = {"first_out": self.memory.first_out, "blocked_by": self.blocked_by}
        self._journal.tell("permit", "off", f"Charging stopped: {why}.", "", **data)

    def _tell_trips(self, blocked: list[str], running: bool) -> None:
        memory = self.memory
        # A cold plant is without the permit but has not tripped, and what a dead link hides is no news.
        everything = running and "link" not in self.faults
        for name in blocked:
            if name not in memory.told and (everything or name in memory.latched):
                memory.told.append(name)
                self._journal.tell("trip", name, f"Trip, {name}: {self.cause(name)}.")
        for name in [name for name in memory.told if name not in blocked]:
            memory.told.remove(name)
            self._journal.tell("clear", name, f"Cleared: {name}.")
        if memory.first_out is None and memory.told:
            memory.first_out = memory.told[0]

    def reset(self, at_rest: bool) -> list[str]:
        """Clears the latches whose cause has gone, and names them. At rest a stopped fan is no fault."""
        memory = self.memory
        cleared = [
            name for name in self.table if name in memory.latched and (at_rest or name not in self.faults)
        ]
        for name in cleared:
            del memory.latched[name]
        memory.emergencies = [name for name in memory.emergencies if name in memory.latched]
        return cleared

    def rest(self) -> None:
        """The plant has come to rest, cold: it starts afresh, with no reset."""
        self.reset(at_rest=True)
        self.memory.told, self.memory.first_out = [], None

    def forget_unfitted(self) -> None:
        """After loading a memory from a site with other equipment."""
        memory = self.memory
        memory.latched = {name: why for name, why in memory.latched.items() if name in self.table}
        memory.emergencies = [name for name in memory.emergencies if name in memory.latched]
