"""The proof test: force one interlock to trip, and time the permit's drop as the PLC reports it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.conditioning import WATCHDOG_S
from kilnctl.controller.journal import Journal, Refused
from kilnctl.controller.part import Part
from kilnctl.vocabulary.happenings import ProofTested
from kilnctl.vocabulary.memory import fleeting, kept
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import ProofStatus
from kilnctl.vocabulary.times import format_time

_GIVEN_UP_S = 3.0


@dataclass(slots=True)
class Result:
    time: str = kept("time")
    drop_ms: float | None = kept("drop_ms")
    passed: bool = kept("passed")


@dataclass(slots=True)
class ProofMemory:
    forced: str | None = fleeting("forced", None)
    who: str = kept("who", "")
    tripped_s: float | None = kept("tripped_s", None)  # since the scan that dropped the permit
    results: dict[str, Result] = kept("results", dict)


class Proof(Part[ProofMemory]):
    def __init__(self, config: Config, journal: Journal) -> None:
        self._memory = ProofMemory()
        self._journal = journal
        self._read_back = "permit_active" if "permit_active" in config.signals else "charge_permit"

    @property
    def forced(self) -> str | None:
        """The interlock that is under test."""
        return self._memory.forced

    def status(self) -> dict[str, ProofStatus]:
        return {
            name: {"time": each.time, "drop_ms": each.drop_ms, "passed": each.passed}
            for name, each in self._memory.results.items()
        }

    def keep_only(self, interlocks: Collection[str]) -> None:
        """A later interlock of the same name has not been proved."""
        memory = self._memory
        memory.results = {name: each for name, each in memory.results.items() if name in interlocks}
        if memory.forced not in interlocks:
            memory.forced = None

    def begin(self, interlock: str, who: str, permit: bool, readings: Mapping[str, Reading]) -> None:
        if self._memory.forced:
            raise Refused(say("the proof test of {forced} is still under way.", forced=self._memory.forced))
        if not permit or readings[self._read_back].good != 1:
            raise Refused(
                say("there is no permit to drop. Wait until the PLC shows that charging is permitted.")
            )
        self._memory.forced, self._memory.who, self._memory.tripped_s = interlock, who, None

    def watch(self, readings: Mapping[str, Reading], dt: float) -> None:
        """Called before the interlocks are judged."""
        memory = self._memory
        if not memory.forced:
            return
        active = readings[self._read_back].good
        if memory.tripped_s is None:
            memory.tripped_s = 0.0
            if active != 1:
                self._end(memory.forced, None, say("something else dropped the permit first"))
            return
        memory.tripped_s += dt
        if active == 0:
            drop_ms = float(round(memory.tripped_s * 1000))
            self._end(
                memory.forced,
                drop_ms,
                say("the PLC dropped the permit within {drop_ms:.0f} ms", drop_ms=drop_ms),
            )
        elif memory.tripped_s >= _GIVEN_UP_S:
            self._end(
                memory.forced, None, say("the PLC showed no drop within {seconds:g} s", seconds=_GIVEN_UP_S)
            )

    def _end(self, name: str, drop_ms: float | None, outcome: str) -> None:
        memory = self._memory
        passed = drop_ms is not None and drop_ms <= WATCHDOG_S * 1000
        memory.results[name] = Result(format_time(self._journal.time), drop_ms, passed)
        self._journal.tell(ProofTested(name, drop_ms, passed, outcome), memory.who)
        memory.forced = None
