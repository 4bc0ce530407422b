"""The drum: it turns, then rests."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from kilnctl.config.model import Config
from kilnctl.controller.loops.situation import Demands, Turns
from kilnctl.controller.part import Part
from kilnctl.vocabulary.memory import fleeting
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Reading

_HOLDS_OWED = 1.5  # no more turning is made up than this many of the longest holds took

DRUM_LABELS = {
    "turning": say("turning"),
    "resting": say("resting"),
    "held": say("held, for the fire's sake"),
    "stopped": say("stopped"),
    "with the PLC": say("with the PLC"),
}


@dataclass(slots=True)
class DrumMemory:
    doing: Literal["turning", "resting", "held", "stopped", "with the PLC"] = fleeting(
        "doing", "with the PLC"
    )
    turning: bool = fleeting("turning", False)
    phase_s: float = fleeting("phase_s", 0.0)  # since it began to turn, or to rest
    pace: float = fleeting("pace", 1.0)  # multiplies this turn and the rest after it
    owed_s: float = fleeting("owed_s", 0.0)  # of turning


class Drum(Part[DrumMemory]):
    def __init__(self, config: Config) -> None:
        self._memory = DrumMemory()
        self._longest_hold_s = config.control.full.longest_hold
        self._least_rest_s = config.control.full.turn_delay

    @property
    def doing(self) -> str:
        return self._memory.doing

    def turns(self, turn_s: float, rest_s: float) -> Turns | None:
        memory = self._memory
        if memory.doing in ("stopped", "with the PLC") or not rest_s:
            return None
        left_s = max(0.0, (turn_s if memory.turning else rest_s) * memory.pace - memory.phase_s)
        in_s, left_s = (0.0, left_s) if memory.turning else (left_s, 0.0)
        most_s = self._most_owed_s(turn_s, rest_s)
        return Turns(turn_s, in_s, memory.owed_s, min(1.0, memory.owed_s / most_s) if most_s else 1.0, left_s)

    def _most_owed_s(self, turn_s: float, rest_s: float) -> float:
        return _HOLDS_OWED * self._longest_hold_s * turn_s / rest_s

    def track(self, readings: Mapping[str, Reading], dt: float) -> None:
        """Follows the PLC's turns, so that taking over neither cuts one short nor adds one."""
        memory = self._memory
        turning = "drum_turning" in readings and readings["drum_turning"].good == 1
        memory.phase_s = memory.phase_s + dt if turning == memory.turning else 0.0
        memory.doing, memory.turning, memory.pace = "with the PLC", turning, 1.0
        memory.owed_s = 0.0

    def run(self, wanted: bool, turn_s: float, rest_s: float, demands: Demands, dt: float) -> bool:
        """A hold only moves turns in time, so the ash leaves as it should. With no rest there is none."""
        memory = self._memory
        if not wanted:
            memory.doing, memory.turning, memory.phase_s, memory.owed_s = "stopped", False, 0.0, 0.0
            return False
        memory.phase_s += dt
        left_s = (turn_s if memory.turning else rest_s) * memory.pace - memory.phase_s
        if not rest_s:
            memory.turning, memory.owed_s = True, 0.0
        elif memory.turning:
            if left_s <= 0 and memory.owed_s > 0 and not demands.hold_drum:
                memory.owed_s = max(0.0, memory.owed_s - dt)
            elif left_s <= 0:
                memory.turning, memory.phase_s = False, 0.0
        elif demands.hold_drum and -left_s < self._longest_hold_s:
            if left_s <= 0:
                memory.owed_s = min(memory.owed_s + dt * turn_s / rest_s, self._most_owed_s(turn_s, rest_s))
        elif left_s <= 0 or (memory.owed_s >= turn_s * memory.pace and memory.phase_s >= self._least_rest_s):
            memory.owed_s = max(0.0, memory.owed_s - max(0.0, left_s) * turn_s / rest_s)
            memory.turning, memory.phase_s, memory.pace = True, 0.0, demands.drum_pace
        overdue = memory.phase_s > rest_s * memory.pace
        memory.doing = "turning" if memory.turning else "held" if overdue else "resting"
        return memory.turning
