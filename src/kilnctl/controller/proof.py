"""The proof test: force one interlock to trip, and time the permit's drop as the PLC reports it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kilnctl.config.model import Config
from kilnctl.controller.conditioning import WATCHDOG_S
from kilnctl.controller.journal import Journal, Refused
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import ProofStatus
from kilnctl.vocabulary.times import format_time

_GIVEN_UP_S = 3.0


@dataclass(slots=True)
class ProofMemory:
    forced: str | None = None
    who: str = ""
    tripped_s: float | None = None  # since the scan that dropped the permit
    results: dict[str, ProofStatus] = field(default_factory=dict)


class Proof:
    def __init__(self, config: Config, journal: Journal) -> None:
        self.memory = ProofMemory()
        self._journal = journal
        self._read_back = "permit_active" if "permit_active" in config.signals else "charge_permit"

    def begin(self, interlock: str, who: str, permit: bool, readings: Mapping[str, Reading]) -> None:
        if self.memory.forced:
            raise Refused(f"the proof test of {self.memory.forced} is still under way.")
        if not permit or readings[self._read_back].good != 1:
            raise Refused("there is no permit to drop. Wait until the PLC shows that charging is permitted.")
        self.memory.forced, self.memory.who, self.memory.tripped_s = interlock, who, None

    def watch(self, readings: Mapping[str, Reading], dt: float) -> None:
        """Called before the interlocks are judged."""
        memory = self.memory
        if not memory.forced:
            return
        active = readings[self._read_back].good
        if memory.tripped_s is None:
            memory.tripped_s = 0.0
            if active != 1:
                self._end(memory.forced, None, "something else dropped the permit first")
            return
        memory.tripped_s += dt
        if active == 0:
            drop_ms = float(round(memory.tripped_s * 1000))
            self._end(memory.forced, drop_ms, f"the PLC dropped the permit within {drop_ms:.0f} ms")
        elif memory.tripped_s >= _GIVEN_UP_S:
            self._end(memory.forced, None, f"the PLC showed no drop within {_GIVEN_UP_S:g} s")

    def _end(self, name: str, drop_ms: float | None, outcome: str) -> None:
        memory = self.memory
        passed = drop_ms is not None and drop_ms <= WATCHDOG_S * 1000
        memory.results[name] = {"time": format_time(self._journal.time), "drop_ms": drop_ms, "passed": passed}
        text = f"Proof test of {name} {'passed' if passed else 'failed'}: {outcome}."
        self._journal.tell("proof_test", name, text, memory.who, drop_ms=drop_ms, passed=passed)
        memory.forced = None
