"""The plant's states, from cold start to cool-down, as a table of transitions.

No state is itself a leave to light a burner. That leave, `may_fire`, is earned by a purge or by a chamber
that is hot enough to ignite any gas in it. It lasts while kilnctl has the loops and keeps the burners at
call, and must be earned again after any break: the plant may have cooled meanwhile, with its fans at rest.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

from kilnctl.config.model import Config
from kilnctl.controller.dangers import fan_seen_running
from kilnctl.controller.journal import Journal
from kilnctl.controller.part import Part
from kilnctl.controller.temperatures import LOWER_TEMP
from kilnctl.vocabulary.happenings import StateEntered
from kilnctl.vocabulary.memory import fleeting, kept
from kilnctl.vocabulary.messages import Duration, SavedText, say
from kilnctl.vocabulary.readings import Reading, known

State = Literal["stopped", "purge", "warm_up", "running", "burn_out", "cool_down", "emergency"]
FIRED: tuple[State, ...] = ("warm_up", "running", "burn_out", "cool_down")

_RAMP_LEAD_C = 50.0  # the ramp waits for a plant that lags by more


class Plant(NamedTuple):
    """What the transitions are decided on."""

    wanted: bool  # the operator's last word was start
    emergency: bool
    driven: bool  # kilnctl runs the loops; otherwise the PLC starts the plant up and shuts it down
    may_fire: bool
    held: bool  # kilnctl has the loops, and nothing forbids a flame
    hot: bool
    warm: bool  # both chambers have their interlock's limit and margin
    waste: bool
    cold: bool
    told_to_stop: bool  # in this scan

    @property
    def ending(self) -> bool:
        return not self.wanted and not self.waste

    @property
    def ready(self) -> bool:
        """To run with no warm-up."""
        return self.wanted and self.may_fire and (self.hot or not self.driven)


class Transition(NamedTuple):
    sources: tuple[State, ...]
    target: State
    when: str
    holds: Callable[[Plant], bool]


_ACTIVE: tuple[State, ...] = ("purge", *FIRED)

# The first that holds is taken, and at most one in a scan.
TRANSITIONS = (
    Transition(_ACTIVE, "emergency", "an emergency trip", lambda p: p.emergency),
    Transition(
        ("stopped",),
        "emergency",
        "start or stop, with no reset",
        lambda p: p.emergency and (p.wanted or (p.told_to_stop and p.waste)),
    ),
    Transition(("emergency",), "stopped", "stop, cold and burnt out", lambda p: p.ending and p.cold),
    Transition(("emergency",), "emergency", "", lambda p: p.emergency),
    Transition(("stopped", "purge", "burn_out", "emergency"), "running", "start, and hot", lambda p: p.ready),
    Transition(
        ("purge", "burn_out", "cool_down", "emergency"),
        "warm_up",
        "start, and it may fire",
        lambda p: p.wanted and p.may_fire,
    ),
    Transition(("stopped", "burn_out", "cool_down"), "purge", "start", lambda p: p.wanted),
    Transition(
        ("purge", "warm_up", "running", "burn_out", "emergency"),
        "cool_down",
        "stop, and burnt out",
        lambda p: p.ending,
    ),
    Transition(("warm_up", "running"), "burn_out", "stop", lambda p: not p.wanted),
    Transition(("stopped",), "burn_out", "stop, with waste", lambda p: p.told_to_stop and p.waste),
    Transition(("cool_down",), "burn_out", "waste after all", lambda p: p.waste),
    Transition(("purge", "emergency"), "burn_out", "stop, and it may fire", lambda p: p.may_fire),
    Transition(("emergency",), "purge", "reset", lambda p: True),
    Transition(
        ("warm_up", "running", "burn_out"),
        "purge",
        "the loops return, and it is not hot",
        lambda p: p.held and not p.may_fire,
    ),
    Transition(("warm_up",), "running", "both chambers warm", lambda p: p.warm or not p.driven),
    Transition(("cool_down",), "stopped", "cold", lambda p: p.cold or not p.driven),
)


@dataclass(slots=True)
class SequenceMemory:
    state: State = kept("state", "stopped")
    wanted: bool = kept("wanted", False)
    elapsed_s: float = kept("elapsed_s", 0.0)
    purged_s: float = fleeting("purged_s", 0.0)
    ramp_c: float | None = kept("ramp_c", None)
    stalled_s: float = kept("stalled_s", 0.0)
    gave_up: SavedText = kept("gave_up", "")  # why the plant shut down by itself; kept until the next start
    may_fire: bool = kept("may_fire", True)  # worked out anew whenever kilnctl does not have the loops


class Sequence(Part[SequenceMemory]):
    def __init__(self, config: Config, driven: bool, journal: Journal) -> None:
        self._memory = SequenceMemory()
        self._rules = config.sequence
        self._driven = driven
        self._journal = journal
        self._told_to_stop = False
        self._least_draught = config.interlocks.draught.limit
        heat, kiln = config.interlocks.low_temperature, config.interlocks.kiln_cold
        self._warm_at = {LOWER_TEMP: heat.limit + heat.margin}
        if "kiln_temp" in config.signals and "kiln_burner_run" in config.signals:
            self._warm_at["kiln_temp"] = kiln.limit + kiln.margin

    @property
    def state(self) -> State:
        return self._memory.state

    @property
    def wanted(self) -> bool:
        """Whether the operator's last word was start."""
        return self._memory.wanted

    @property
    def elapsed_s(self) -> float:
        return self._memory.elapsed_s

    @property
    def ramp_c(self) -> float | None:
        return self._memory.ramp_c

    @property
    def stalled(self) -> bool:
        return self._memory.stalled_s > 0

    @property
    def gave_up(self) -> str:
        """Why the plant shut down by itself, if it did."""
        return self._memory.gave_up

    @property
    def firing(self) -> bool:
        """Whether the state has the burners at call, and they may light."""
        memory = self._memory
        cooled = memory.state == "cool_down" and memory.ramp_c is None
        return memory.may_fire and memory.state in FIRED and not cooled

    def afterburner_firing(self, waste: bool) -> bool:
        """Through an emergency too, while waste burns. The caller asks whether its danger allows it."""
        memory = self._memory
        return self.firing or (memory.may_fire and memory.state == "emergency" and waste)

    @property
    def shutdown_in_s(self) -> float | None:
        return self._rules.shutdown_after - self._memory.stalled_s if self._memory.stalled_s else None

    def ask(self, wanted: bool) -> None:
        """The operator's start or stop."""
        self._memory.wanted, self._memory.gave_up = wanted, ""

    def stop(self) -> None:
        """On a stopped plant with waste in it, this begins the burn-out."""
        self.ask(False)
        self._told_to_stop = True

    def forbid_fire(self) -> None:
        """The heat that earned the leave to fire was never there."""
        self._memory.may_fire = False

    def start_afresh(self, wanted: bool) -> None:
        """After a long absence, or with a damaged memory. An emergency goes on."""
        state: State = "emergency" if self._memory.state == "emergency" else "stopped"
        self._memory = SequenceMemory(state, wanted)

    def advance(
        self,
        readings: Mapping[str, Reading],
        waste: bool,
        emergency: bool,
        clear: bool,
        aired: bool,
        blocked: bool,
        dt: float,
    ) -> None:
        """`clear`: kilnctl has the loops, and a flame is safe. `aired`: the combustion air flows.

        `blocked`: a violation stops charging.
        """
        memory = self._memory
        memory.elapsed_s += dt
        memory.may_fire &= clear and self.afterburner_firing(waste)
        stalled = blocked and memory.state == "running"
        if memory.state == "purge":
            stalled = not (clear and aired and self._swept(readings))
            memory.purged_s = 0.0 if stalled else memory.purged_s + dt
        elif memory.state == "warm_up":
            stalled = not self._ramp_up(readings, dt)
        elif memory.state == "cool_down" and memory.ramp_c is not None:
            ramp_c = memory.ramp_c - self._rules.cool_down_rate * dt / 3600
            memory.ramp_c = ramp_c if ramp_c > self._rules.hot else None
        self._escalate(stalled and self._driven, dt)
        if memory.state != "running" or emergency or not memory.wanted or not memory.may_fire:
            plant = self._plant(readings, waste, emergency, clear)
            if plant.waste and plant.hot:
                memory.ramp_c = None
            memory.may_fire = plant.may_fire and self._driven
            self._move(plant, readings)
        self._told_to_stop = False

    def _ramp_up(self, readings: Mapping[str, Reading], dt: float) -> bool:
        """Whether the plant keeps up."""
        memory = self._memory
        if memory.ramp_c is None:
            return False
        for name, warm_c in self._warm_at.items():
            temp = readings[name].good
            if temp is None or temp < min(warm_c, memory.ramp_c - _RAMP_LEAD_C):
                return False
        memory.ramp_c += self._rules.warm_up_rate * dt / 3600
        return True

    def _escalate(self, stalled: bool, dt: float) -> None:
        memory = self._memory
        memory.stalled_s = memory.stalled_s + dt if stalled else 0.0
        if memory.stalled_s >= self._rules.shutdown_after:
            memory.wanted, time = False, Duration(self._rules.shutdown_after)
            if memory.state == "running":
                memory.gave_up = say("Interlocks stopped charging for {time}", time=time)
            else:
                memory.gave_up = say("The start-up stalled for {time}", time=time)

    def _swept(self, readings: Mapping[str, Reading]) -> bool:
        contact = readings["exhaust_fan_running"].good if "exhaust_fan_running" in readings else 1
        if contact != 1 and not fan_seen_running(readings, self._least_draught):
            return False
        draught = readings["kiln_draught"].good if "kiln_draught" in readings else inf
        return draught is not None and draught >= self._least_draught

    def _plant(self, readings: Mapping[str, Reading], waste: bool, emergency: bool, clear: bool) -> Plant:
        memory, lower = self._memory, readings[LOWER_TEMP].good
        hot = lower is not None and lower >= self._rules.hot
        # Burning waste does not wait for a draught that a broken sensor may never show.
        earned = (hot and (waste or self._swept(readings))) or memory.purged_s >= self._rules.purge
        temps = [t for name in ("afterburner_temp", "kiln_temp") if (t := known(readings, name)) is not None]
        return Plant(
            wanted=memory.wanted,
            emergency=emergency,
            driven=self._driven,
            may_fire=memory.may_fire or earned or not self._driven,
            held=clear,
            hot=hot,
            warm=all((readings[name].good or 0.0) >= warm_c for name, warm_c in self._warm_at.items()),
            waste=waste,
            cold=max(temps, default=inf) < self._rules.cold,
            told_to_stop=self._told_to_stop,
        )

    def _move(self, plant: Plant, readings: Mapping[str, Reading]) -> None:
        memory = self._memory
        way = next((way for way in TRANSITIONS if memory.state in way.sources and way.holds(plant)), None)
        if way is None or way.target == memory.state:
            return
        temp = readings[LOWER_TEMP].good
        # Waste that burns needs its temperature at once, and the lining is still hot from it.
        warming = way.target == "warm_up" and (plant.cold or not plant.waste)
        cooling = way.target == "cool_down" and plant.hot and self.firing
        memory.ramp_c = (temp or 0.0) if warming or cooling else None
        memory.state, memory.elapsed_s, memory.purged_s, memory.stalled_s = way.target, 0.0, 0.0, 0.0
        self._journal.tell(StateEntered(way.target, memory.gave_up))

    def progress(self, burn_out_left_s: float) -> tuple[str, float | None]:
        """What the state is doing or waiting for, and the seconds that are left of it."""
        memory, rules = self._memory, self._rules
        ramp_c = memory.ramp_c
        match memory.state:
            case "purge" if not memory.purged_s:
                return say("The purge waits for the air, the draught and the PLC's grant of the loops."), None
            case "purge":
                return say("The purge must end."), max(0.0, rules.purge - memory.purged_s)
            case "warm_up":
                warm_c = self._warm_at[LOWER_TEMP]
                if ramp_c is None or memory.stalled_s:
                    return say("The warm-up waits for the chambers to heat: watch the burners."), None
                left_s = max(0.0, warm_c - ramp_c) / rules.warm_up_rate * 3600
                return say("The afterburner must warm up to {temp:g} °C.", temp=warm_c), left_s
            case "burn_out":
                return say("The last waste is burning out."), burn_out_left_s
            case "cool_down" if ramp_c is not None:
                return say(
                    "The burners ease the lining down. The fans then run for hours, until it is cold."
                ), (ramp_c - rules.hot) / rules.cool_down_rate * 3600
            case "cool_down" if self._driven:
                return say("The fans run until both chambers are below {cold:g} °C.", cold=rules.cold), None
        return "", None
