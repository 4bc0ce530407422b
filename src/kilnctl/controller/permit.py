"""The permit to charge: trips, latches, emergencies, the recovery time and the first cause.

A fault has up to three effects, and each asks for more proof than the one before, since each costs more:

1. It *trips*: charging stops in this scan. Doubt is enough.
2. It *latches*: only a person's reset lets charging go on. The fault must have lasted, and the interlock
   must have been healthy since it was needed. Needless resets teach people to bridge the interlock.
3. It is an *emergency*: the fire is stopped too, which leaves waste smouldering. The fault must be measured,
   have lasted, and have a second witness where the site has one. Only a reset ends it, in whatever state.
"""

from collections.abc import Callable
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.checks import Facts, Fault, Latch
from kilnctl.controller.dangers import Danger
from kilnctl.controller.interlocks import Interlock, interlocks
from kilnctl.controller.journal import Journal
from kilnctl.controller.part import Absence, Part
from kilnctl.vocabulary.happenings import PermitGiven, PermitWithdrawn, TripCleared, Tripped
from kilnctl.vocabulary.memory import fleeting, kept
from kilnctl.vocabulary.messages import SavedText, joined, say

LASTING_S = 2.0
_PROOF = Fault(say("A proof test forced this trip"), latch=Latch.AT_ONCE)
_NEVER, _NO_DANGER = Latch.NEVER, Danger.NONE
_SHORT = say("Not yet back by its margin")
_WATCHED_IN_PURGE = ("link", "emergency_stop")  # the others need the fans, which are only starting


@dataclass(slots=True)
class PermitMemory:
    on: bool = fleeting("on", False)
    first_out: str | None = kept("first_out", None)
    first_text: SavedText = kept("first_text", "")  # its cause, when it tripped
    first_at: float | None = kept("first_at", None)
    healthy_s: float | None = fleeting("healthy_s", None)  # how long everything has been healthy
    tripped: dict[str, SavedText] = kept("tripped", dict)  # the cause, until the margin is regained
    latched: dict[str, SavedText] = kept("latched", dict)  # the cause, until reset
    beyond_s: dict[str, float] = fleeting("beyond_s", dict)  # how long a limit has been passed
    faulty_s: dict[str, float] = fleeting("faulty_s", dict)  # how long a fault that may latch has stood
    danger_s: dict[str, float] = fleeting("danger_s", dict)  # how long the cause of an emergency has
    emergencies: list[str] = kept("emergencies", list)  # latches that also stop the fire
    kiln_only: list[str] = kept("kiln_only", list)  # those of them that leave the afterburner firing
    proven: list[str] = kept("proven", list)  # healthy since it was needed; only these latch
    excused: list[str] = kept("excused", list)  # reset past a bad signal, which does not latch again
    told: list[str] = kept("told", list)  # trips that have had their event


class Permit(Part[PermitMemory]):
    def __init__(self, config: Config, journal: Journal) -> None:
        self.table = {each.name: each for each in interlocks(config)}
        self._memory = PermitMemory()
        self.faults: dict[str, str] = {}  # in this scan
        self.nearly: list[str] = []  # no fault in this scan, but short of the margin or waiting out a delay
        self.dangers: dict[str, Danger] = {}  # in this scan, latched or not
        self._blind: set[str] = set()  # faulty in this scan only for signals that are known to be bad
        self._explained: dict[str, Callable[[], str] | None] = {}  # by fault of this scan
        self._urgent: set[str] = set()  # emergencies that a reset would not get rid of
        self._own = tuple(config.logic.interlocks)
        self.gone: list[str] = []  # those that stood tripped, and that plant.yaml no longer has
        self._recovery_s = config.interlocks.recovery
        self._journal = journal

    @property
    def on(self) -> bool:
        return self._memory.on

    @property
    def first_out(self) -> str | None:
        return self._memory.first_out

    @property
    def first_trip(self) -> tuple[str, float | None]:
        """The cause of `first_out` when it tripped, and the time. An older state has neither."""
        return self._memory.first_text, self._memory.first_at

    @property
    def emergencies(self) -> tuple[str, ...]:
        return tuple(self._memory.emergencies)

    @property
    def needs_reset(self) -> bool:
        return bool(self._memory.latched)

    @property
    def blocked_by(self) -> list[str]:
        memory = self._memory
        if not memory.tripped and not memory.latched:
            return []
        return [name for name in self.table if name in memory.tripped or name in memory.latched]

    @property
    def left_s(self) -> float | None:
        """Of the recovery time."""
        memory = self._memory
        return None if memory.on or memory.healthy_s is None else self._recovery_s - memory.healthy_s

    @property
    def timing(self) -> bool:
        """Whether time alone could change anything: the recovery, a delay, or a young fault."""
        memory = self._memory
        young = any(s < LASTING_S for name, s in memory.faulty_s.items() if self.table[name].latches)
        return young or self.left_s is not None or any(name in memory.beyond_s for name in self.nearly)

    @property
    def emergency(self) -> Danger:
        """What is stopped until a reset."""
        memory = self._memory
        if not memory.emergencies:
            return Danger.NONE
        return Danger.KILN if set(memory.emergencies) <= set(memory.kiln_only) else Danger.FIRE

    @property
    def danger(self) -> Danger:
        """What must stand still now, whether it needs a reset or not."""
        return max(self.emergency, *self.dangers.values()) if self.dangers else self.emergency

    def is_tripped(self, name: str) -> bool:
        return name in self._memory.tripped

    def is_latched(self, name: str) -> bool:
        return name in self._memory.latched

    def is_proven(self, name: str) -> bool:
        """Whether it has been healthy since it was needed."""
        return name in self._memory.proven

    def cause(self, name: str) -> str:
        if name in self.faults and (explained := self._explained.get(name)):
            return explained()
        return self._memory.tripped.get(name) or self._memory.latched[name]

    def are_met(self, names: tuple[str, ...], forced: str | None) -> bool | None:
        """Whether these interlocks' conditions hold now; None if one is unknown and none is broken."""
        if not self.faults:
            return True
        failing = [name for name in names if name in self.faults and name != forced]
        if not failing:
            return True
        return False if any(name in self._memory.beyond_s for name in failing) else None

    def judge(self, facts: Facts, state: str, fire: bool, forced: str | None, dt: float) -> None:
        """Trips, latches and clears each interlock.

        `fire`: waste burns, or kilnctl may light a burner. `forced` is an interlock under proof test.
        """
        memory = self._memory
        self.faults, self.nearly, self.dangers, self._blind, self._urgent = {}, [], {}, set(), set()
        proven = set(memory.proven)
        for name, interlock in self.table.items():
            found = []
            for check in interlock.checks:  # a comprehension would cost a call for each interlock
                if fault := check.fault(facts):
                    found.append(fault)
            if name == forced:
                found.append(_PROOF)
            needed = state != "stopped" and (state != "purge" or name in _WATCHED_IN_PURGE)
            if not needed and name in proven:
                memory.proven.remove(name)
            if found:
                self._weigh(interlock, found, facts, fire, dt)
                continue
            if name in memory.tripped or name in memory.beyond_s:
                self._forget_fault(name)
            if interlock.floor and not interlock.floor.has_margin(facts):
                self._fall_short(name, _SHORT)
            else:
                memory.tripped.pop(name, None)
                if needed and name not in proven:
                    memory.proven.append(name)

    def _forget_fault(self, name: str) -> None:
        memory = self._memory
        for timers in (memory.beyond_s, memory.faulty_s, memory.danger_s):
            timers.pop(name, None)
        if name in memory.excused:
            memory.excused.remove(name)

    def _fall_short(self, name: str, text: str) -> None:
        self.nearly.append(name)
        if name in self._memory.tripped:
            self._memory.tripped[name] = text

    def _weigh(self, interlock: Interlock, found: list[Fault], facts: Facts, fire: bool, dt: float) -> None:
        memory, name = self._memory, interlock.name
        # What a dead link hides or garbles is one cause, and the link's to latch.
        counts = name not in memory.excused and "link" not in self.faults
        measured, blind, latch = False, True, _NEVER
        for fault in found:
            measured |= fault.measured
            blind &= fault.unknown and not fault.stale
            if fault.latch > latch and (counts or not fault.unknown):
                latch = fault.latch
        danger = interlock.danger(facts.readings) if interlock.danger and measured else _NO_DANGER
        past_delay = _lasted(memory.beyond_s, name, measured, dt) >= interlock.delay_s
        lasting = _lasted(memory.faulty_s, name, latch > _NEVER, dt) >= LASTING_S
        dangerous = _lasted(memory.danger_s, name, danger > _NO_DANGER, dt) >= LASTING_S
        if not (standing := found if past_delay else [fault for fault in found if not fault.measured]):
            self._fall_short(name, found[0].text)
            return
        text = standing[0].text if len(standing) == 1 else joined([fault.text for fault in standing], "; ")
        self.faults[name] = memory.tripped[name] = text
        self._explained[name] = standing[0].explained if len(standing) == 1 else None
        if blind:
            self._blind.add(name)
        may_latch = interlock.latches and name not in memory.latched and (lasting or latch is Latch.AT_ONCE)
        if may_latch and name in memory.proven:
            memory.latched[name] = self.cause(name)
        if danger and past_delay and (dangerous or interlock.by_hand):
            self.dangers[name] = danger
            if name in memory.proven or interlock.by_hand or (fire and not interlock.waits_for_fans):
                self._urgent.add(name)
                self.declare_emergency(name, text, danger)

    def declare_emergency(self, name: str, cause: str, danger: Danger) -> None:
        memory = self._memory
        memory.latched.setdefault(name, cause)
        if name not in memory.emergencies:
            memory.emergencies.append(name)
            memory.kiln_only.append(name)
        if danger is Danger.FIRE and name in memory.kiln_only:
            memory.kiln_only.remove(name)

    def decide(self, running: bool, ready: bool, dt: float) -> None:
        """`ready` is false while the PLC has yet to re-arm, or to grant the loops."""
        memory, blocked = self._memory, self.blocked_by
        if blocked or memory.told:
            self._tell_trips(blocked, running)
        was_on = memory.on
        if running and ready and not blocked and (was_on or not self.nearly):
            memory.healthy_s = 0.0 if memory.healthy_s is None else memory.healthy_s + dt
            memory.on = was_on or memory.healthy_s >= self._recovery_s
        else:
            memory.healthy_s, memory.on = None, False
        if memory.on and not was_on:
            self.forget_first_cause()
            self._journal.tell(PermitGiven())
        elif was_on and not memory.on:
            otherwise = say("the PLC has taken the loops") if running else say("the plant is shutting down")
            self._tell_off(
                say("first cause {first_out}", first_out=memory.first_out) if memory.first_out else otherwise
            )

    def withdraw(self, why: str) -> None:
        if self._memory.on:
            self._tell_off(why)
        self._memory.on, self._memory.healthy_s = False, None

    def _tell_off(self, why: str) -> None:
        self._journal.tell(PermitWithdrawn(self._memory.first_out, self.blocked_by, why))

    def _tell_trips(self, blocked: list[str], running: bool) -> None:
        memory = self._memory
        # A cold plant is without the permit but has not tripped, and what a dead link hides is no news.
        news = blocked if running and "link" not in self.faults else ["link"] * ("link" in memory.proven)
        told, standing = set(memory.told), set(blocked)
        fresh = [name for name in blocked if name not in told and (name in news or name in memory.latched)]
        for name in fresh:
            memory.told.append(name)
            self._journal.tell(Tripped(name, self.cause(name)))
        for name in [name for name in memory.told if name not in standing]:
            memory.told.remove(name)
            self._journal.tell(TripCleared(name))
        if memory.first_out is None and (first := next(iter(fresh or memory.latched), None)):
            memory.first_out, memory.first_text = first, self.cause(first)
            memory.first_at = self._journal.time if fresh else None

    def forget_first_cause(self) -> None:
        """It explains nothing once the plant has begun anew, unless it still waits for its reset."""
        memory = self._memory
        if memory.first_out not in memory.latched:
            memory.first_out, memory.first_text, memory.first_at = None, "", None

    def reset(self, at_rest: bool) -> list[str]:
        """Clears the latches whose cause has gone, and names them. At rest a stopped fan is no fault.

        A broken sensor cannot show that the cause has gone, and must not keep the burners out for that. Its
        interlock goes on withholding the permit.
        """
        memory = self._memory
        held = self._urgent if at_rest else self.faults.keys() - self._blind
        cleared = [name for name in self.table if name in memory.latched and name not in held]
        memory.excused += [name for name in cleared if name in self._blind and name not in memory.excused]
        self._unlatch(cleared)
        return cleared

    def rest(self) -> None:
        """The plant has come to rest, cold: it starts afresh, and only an emergency needs a reset."""
        memory = self._memory
        self._unlatch([name for name in memory.latched if name not in memory.emergencies])
        memory.told = list(memory.latched)
        self.forget_first_cause()

    def assume_charging(self) -> None:
        """For a replay of history, which begins on a plant that is taken to be healthy and charging."""
        self._memory.on, self._memory.proven = True, list(self.table)

    def wake(self, absence: Absence) -> None:
        """The PLC's watchdog has run out meanwhile, as it should: that is no fault of the link."""
        self._memory.proven = [name for name in self._memory.proven if name != "link"]

    def load(self, saved: object, restart: bool) -> None:
        """The latches of equipment that is gone are forgotten, but an emergency outlives its signal."""
        super().load(saved, restart)
        memory = self._memory
        gone = [name for name in memory.latched if name not in self.table]
        for name in gone:
            if name in memory.emergencies:
                danger = Danger.KILN if name in memory.kiln_only else Danger.FIRE
                self.declare_emergency("link", memory.latched[name], danger)
        self._unlatch(gone)
        self.gone = [name for name in dict.fromkeys((*gone, *memory.tripped)) if name not in self.table]
        for name in (memory.tripped.keys() | memory.beyond_s.keys()) - self.table.keys():
            self._forget_fault(name)
            memory.tripped.pop(name, None)
        # One that the site adds while charging is needed from its first scan.
        proven = dict.fromkeys((*memory.proven, *(self._own if memory.on else ())))
        memory.proven = [name for name in proven if name in self.table]

    def _unlatch(self, names: list[str]) -> None:
        memory = self._memory
        for name in names:
            del memory.latched[name]
        memory.emergencies = [name for name in memory.emergencies if name in memory.latched]
        memory.kiln_only = [name for name in memory.kiln_only if name in memory.latched]


def _lasted(timers: dict[str, float], name: str, stands: bool, dt: float) -> float:
    """For how long it has stood without a break, counted from its first scan; -1 if it does not."""
    if not stands:
        timers.pop(name, None)
        return -1.0
    timers[name] = timers[name] + dt if name in timers else 0.0
    return timers[name]
