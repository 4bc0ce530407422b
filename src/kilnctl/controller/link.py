"""Whether the PLC is alive and listening, and to kilnctl alone."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.checks import Fault, Latch
from kilnctl.controller.conditioning import WATCHDOG_S
from kilnctl.controller.hazards import urgent_signals
from kilnctl.controller.part import Part
from kilnctl.vocabulary.memory import fleeting
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality, Reading, known

_COILS = (
    "charge_permit",
    "control_request",
)  # the PLC clears these when it restarts or its watchdog runs out
_SETTLING_S = 1.5
_ECHO_RETURNS_S = 3.0
_FOREIGN_HELD_S = 10.0
_COUNTS, _MOST_CYCLES = 65536, 5000  # of the PLC's counter: before it wraps, and between two scans
_CLEARED = Fault(
    say("The PLC cleared kilnctl's outputs: it restarted, or its watchdog ran out"), latch=Latch.AT_ONCE
)
_STALLED = Fault(say("The controller stalled for longer than the PLC's watchdog waits"), latch=Latch.AT_ONCE)


@dataclass(slots=True)
class LinkMemory:
    healthy_s: float = fleeting("healthy_s", 0.0)
    on_s: dict[str, float] = fleeting("on_s", dict)  # how long each coil has been written as 1
    echoes: list[float] = fleeting("echoes", list)  # the last heartbeats written
    heartbeat: float | None = fleeting("heartbeat", None)  # as last read back
    foreign_for_s: float = fleeting("foreign_for_s", 0.0)
    leapt_to: float | None = fleeting("leapt_to", None)  # a count that has not been echoed


class Link(Part[LinkMemory]):
    def __init__(self, config: Config) -> None:
        self._memory = LinkMemory()
        self._echoes_kept = round(_ECHO_RETURNS_S / config.scan)
        urgent = urgent_signals(config)
        self._on_plc = [name for name in config.on_the_plc() if name in urgent]

    @property
    def settled(self) -> bool:
        """The PLC re-arms only on fresh heartbeats that come without a permit, so those go first."""
        return self._memory.healthy_s >= _SETTLING_S

    @property
    def foreign_heartbeat(self) -> bool:
        return self._memory.foreign_for_s > 0

    def fault(
        self, readings: Mapping[str, Reading], still_s: float, stalled: bool, dt: float
    ) -> Fault | None:
        """`still_s`: how long the counter has not moved. Only an outage past the watchdog latches."""
        memory, fault = self._memory, None
        for coil in memory.on_s:
            memory.on_s[coil] += dt
            read_back = readings[coil]
            if read_back.good != 1 and memory.on_s[coil] - read_back.age >= WATCHDOG_S:
                fault = (
                    _CLEARED if read_back.good == 0 else Fault(say("{coil} cannot be read back", coil=coil))
                )
        if stalled:
            fault = _STALLED
        if silent := self._silent(readings, still_s):
            outage = still_s >= WATCHDOG_S or fault in (_CLEARED, _STALLED)
            latch = Latch.AT_ONCE if outage else Latch.NEVER
            fault = Fault(say("The PLC is silent or frozen ({reason})", reason=silent.reason), latch=latch)
        memory.healthy_s = 0.0 if fault else memory.healthy_s + dt
        self._listen(known(readings, "heartbeat"), dt)
        return fault

    def _silent(self, readings: Mapping[str, Reading], still_s: float) -> Reading | None:
        """The reading that shows that the PLC does not answer, if one does."""
        if (counter := readings["plc_counter"]).good is None:
            return counter
        # Its signals come in several requests, and one may be stale a scan before the counter is.
        for name in self._on_plc if still_s else ():
            if readings[name].quality is Quality.STALE:
                return readings[name]
        return None

    def _listen(self, heartbeat: float | None, dt: float) -> None:
        memory = self._memory
        memory.foreign_for_s = max(0.0, memory.foreign_for_s - dt)
        # A PLC that has restarted reads 0.
        changed = heartbeat and memory.heartbeat not in (None, heartbeat)
        if changed and memory.echoes and heartbeat not in memory.echoes:
            memory.foreign_for_s = _FOREIGN_HELD_S
        memory.heartbeat = heartbeat

    def echo(self, counter: float | None) -> float | None:
        """The heartbeat. The PLC trips on a count that it never showed, so a leap must first move on."""
        memory = self._memory
        if counter is None:
            return None
        leapt = memory.echoes and (counter - memory.echoes[-1]) % _COUNTS > _MOST_CYCLES
        memory.leapt_to = counter if leapt and memory.leapt_to in (None, counter) else None
        return counter if memory.leapt_to is None else None

    def wrote(self, outputs: Mapping[str, float]) -> None:
        memory = self._memory
        memory.on_s = {coil: memory.on_s.get(coil, 0.0) for coil in _COILS if outputs.get(coil)}
        if "heartbeat" in outputs:
            memory.echoes.append(outputs["heartbeat"])
            del memory.echoes[: -self._echoes_kept]
