"""The site's own logic as a part of the controller.

The rules, and why:

1. It gives faults, which can only withhold the permit, and it writes only outputs that are the site's own.
2. Values and interlocks are worked out before the permit is decided, and outputs and loops after it.
3. Its outputs do not wait for `start` or for the PLC's loops: a quench is needed on a stopped plant too. They
   are written in every state but shadow, and the PLC gives each its fallback while kilnctl is away.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kilnctl.config.model import Config
from kilnctl.controller.checks import Fault
from kilnctl.controller.loops import settings
from kilnctl.controller.loops.pid import Pid
from kilnctl.controller.own.judging import Judging, new_program
from kilnctl.controller.own.loop import OwnLoop
from kilnctl.controller.part import Absence, Part
from kilnctl.formulas.program import Remembered
from kilnctl.vocabulary.memory import dump, fleeting, kept, restore
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.readings import Quality, Reading
from kilnctl.vocabulary.status import LoopStatus, SettingStatus

_NOT_FED = {"waste": say("no permit"), "fuel": say("emergency")}
_RESTING = say("runs_when is false")
_NAMES_SHOWN = 5


@dataclass(slots=True)
class LogicMemory(Remembered):
    """The programs and the loops hold most of this. It is here only while saving and loading."""

    settings: dict[str, list[Any]] = kept("settings", dict)
    outputs: dict[str, str] = kept("outputs", dict)  # by loop: manual holds for that output alone
    fallbacks: dict[str, float] = kept("fallbacks", dict)  # for an output whose logic is taken away
    applied: dict[str, float] = fleeting("applied", dict)  # per cent, by a loop's output
    pids: dict[str, Any] = fleeting("pids", dict)


class OwnLogic(Part[LogicMemory]):
    def __init__(self, config: Config) -> None:
        self._config, logic = config, config.logic
        self._memory = LogicMemory(fallbacks={name: each.fallback for name, each in logic.driven.items()})
        self._judging = Judging(config, logic.value_order, logic.interlocks)
        self._driving = program = new_program(config)
        places = {
            entry: program.add(entry, each.formula)
            for entry, each in logic.formulas.items()
            if entry.startswith(("outputs.", "loops."))
        }
        self._outputs = [
            (name, places[f"outputs.{name}"], config.definitions[name].range, rule.feeds)
            for name, rule in logic.outputs.items()
        ]
        self.loops = {name: OwnLoop(config, name) for name in logic.loops}
        self._runs_when = {name: places.get(f"loops.{name}") for name in logic.loops}
        self._unknown: dict[str, str] = {}  # in this scan: the outputs on their fallback, and why
        self.fitted = bool(logic)
        self.drives = bool(config.own_outputs)

    def judge(self, readings: dict[str, Reading], dt: float) -> dict[str, Fault]:
        """Adds the values to `readings`, and gives the faults by interlock."""
        return self._judging.run(readings, dt)

    def drive(
        self, readings: Mapping[str, Reading], may_feed: Mapping[str, bool], dt: float
    ) -> dict[str, float]:
        self._driving.run(readings, dt)
        results, outputs = self._driving.results, self.fallbacks()
        self._unknown = {}
        for name, place, (low, high), feeds in self._outputs:
            result = results[place]
            if result.__class__ is Reading:
                self._unknown[name] = result.reason
            elif not feeds or may_feed[feeds]:  # the fallback of what feeds is off
                outputs[name] = (low if result < low else high if result > high else result) + 0.0
        applied = self._memory.applied
        for loop in self.loops.values():
            name, feeds = loop.rule.output, loop.rule.feeds
            loop.measurement, read = readings[loop.rule.measurement].measured, readings[name]
            if name not in applied:  # it takes over from what the plant has, so that there is no bump
                if read.quality is Quality.STALE:
                    continue
                applied[name] = loop.per_cent(loop.rule.fallback if read.good is None else read.good)
            if feeds and not may_feed[feeds]:
                demand = loop.stop(_NOT_FED[feeds])
            else:
                demand = self._demand(loop, applied[name], dt)
            applied[name] = loop.output = demand
            outputs[name] = loop.in_its_unit(demand)
        return outputs

    def watch(self, readings: Mapping[str, Reading]) -> None:
        """In place of `drive`, for a shadow."""
        for loop in self.loops.values():
            loop.measurement = readings[loop.rule.measurement].measured
            loop.track()
            loop.output = None if (read := readings[loop.rule.output].good) is None else loop.per_cent(read)

    def _demand(self, loop: OwnLoop, applied: float, dt: float) -> float:
        place = self._runs_when[loop.name]
        runs = True if place is None else self._driving.results[place]
        if isinstance(runs, Reading):
            self._unknown[loop.rule.output] = runs.reason
            return loop.fall_back()
        if not runs:
            return loop.stop(_RESTING)
        demand = loop.demand(loop.setpoint, applied, dt)
        if loop.mode == "hold":
            self._unknown[loop.rule.output] = say("{name} is unknown", name=loop.rule.measurement)
        return demand

    def fallbacks(self) -> dict[str, float]:
        return dict(self._memory.fallbacks)

    @property
    def on_fallback(self) -> str:
        """Names the outputs that are, with the reason of each."""
        shown = list(self._unknown.items())[:_NAMES_SHOWN]
        return joined([say("{name} ({reason})", name=name, reason=why) for name, why in shown], "; ")

    def settings(self) -> dict[str, SettingStatus]:
        return settings.offered(self._config, self.loops, {})

    def set(self, name: str, value: float | str | None) -> str | None:
        """Changes a setting, or says why not."""
        return settings.change(self._config, self.loops, {}, name, value)

    def status(self) -> dict[str, LoopStatus]:
        return {name: loop.status() for name, loop in self.loops.items()}

    def layout(self) -> dict[str, type]:
        return super().layout() | {".pids.LOOP": Pid}

    def save(self) -> dict[str, Any]:
        judging, driving = self._judging.program.remembered(), self._driving.remembered()
        return super().save() | {
            "timers_s": judging.timers_s | driving.timers_s,
            "latches": judging.latches | driving.latches,
            "settings": settings.changed(self._config, self.loops, {}),
            "outputs": {name: loop.rule.output for name, loop in self.loops.items()},
            "pids": {loop.basis: dump(loop.pid) for loop in self.loops.values()},
        }

    def load(self, saved: Any, restart: bool) -> None:
        fallbacks = self._memory.fallbacks
        super().load(saved, restart)
        memory, definitions = self._memory, self._config.definitions
        for name in self._config.own_outputs.keys() & memory.fallbacks.keys() - fallbacks.keys():
            low, high = definitions[name].range
            fallbacks[name] = float(min(max(memory.fallbacks[name], low), high))
        looped = {loop.rule.output for loop in self.loops.values()}
        applied = {name: value for name, value in memory.applied.items() if name in looped}
        self._memory = LogicMemory(fallbacks=fallbacks, applied=applied)
        remembered = memory.moved_to(self._judging.program.keys + self._driving.keys)
        self._judging.program.recall(remembered)
        self._driving.recall(remembered)
        # A setpoint and a tuning hold for one measurement alone. Each PID's basis names it.
        measured = dict(basis.split()[:2] for basis in (saved or {}).get("pids", ()))
        swapped = {
            name for name, it in self.loops.items() if measured.get(name) not in (None, it.rule.measurement)
        }
        changes = {
            name: change
            for name, change in memory.settings.items()
            if name.partition(".")[0] not in swapped or name.endswith(".output")
        }
        settings.change_again(self._config, self.loops, {}, changes)
        for loop in self.loops.values():
            if memory.outputs.get(loop.name) != loop.rule.output:
                loop.manual = None
            elif loop.basis in memory.pids:
                restore(loop.pid, memory.pids[loop.basis], restart)
            loop.output = applied.get(loop.rule.output)
            loop.mode = "tracking" if loop.output is None else "auto" if loop.manual is None else "manual"

    def wake(self, absence: Absence) -> None:
        if absence.unwatched:
            self._judging.program.skip(absence.seconds)
            self._driving.skip(absence.seconds)
