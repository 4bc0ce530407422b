"""Whether the PLC is alive and listening, and to kilnctl alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kilnctl.config.model import Config
from kilnctl.controller.conditioning import WATCHDOG_S
from kilnctl.vocabulary.readings import Reading

_COILS = (
    "charge_permit",
    "control_request",
)  # the PLC clears these when it restarts or its watchdog runs out
_SETTLING_S = 1.5
_ECHO_RETURNS_S = 3.0
_FOREIGN_HELD_S = 10.0


@dataclass(slots=True)
class LinkMemory:
    healthy_s: float = 0.0
    on_s: dict[str, float] = field(default_factory=dict)  # how long each coil has been written as 1
    echoes: list[float] = field(default_factory=list)  # the last heartbeats written
    heartbeat: float | None = None  # as last read back
    foreign_for_s: float = 0.0


class Link:
    def __init__(self, config: Config) -> None:
        self.memory = LinkMemory()
        self._echoes_kept = round(_ECHO_RETURNS_S / config.scan)

    @property
    def settled(self) -> bool:
        """The PLC re-arms only on fresh heartbeats that come without a permit, so those go first."""
        return self.memory.healthy_s >= _SETTLING_S

    @property
    def foreign_heartbeat(self) -> bool:
        return self.memory.foreign_for_s > 0

    def fault(self, readings: Mapping[str, Reading], stalled: bool, dt: float) -> str:
        memory, fault = self.memory, ""
        for coil in memory.on_s:
            memory.on_s[coil] += dt
            read_back = readings[coil]
            if read_back.good != 1 and memory.on_s[coil] - read_back.age >= WATCHDOG_S:
                fault = "The PLC cleared kilnctl's outputs: it restarted, or its watchdog ran out"
        if stalled:
            fault = "The controller stalled for longer than the PLC's watchdog waits"
        if readings["plc_counter"].good is None:
            fault = f"The PLC is silent or frozen ({readings['plc_counter'].reason})"
        memory.healthy_s = 0.0 if fault else memory.healthy_s + dt
        self._listen(readings["heartbeat"].good, dt)
        return fault

    def _listen(self, heartbeat: float | None, dt: float) -> None:
        memory = self.memory
        memory.foreign_for_s = max(0.0, memory.foreign_for_s - dt)
        # A PLC that has restarted reads 0.
        changed = heartbeat and memory.heartbeat not in (None, heartbeat)
        if changed and memory.echoes and heartbeat not in memory.echoes:
            memory.foreign_for_s = _FOREIGN_HELD_S
        memory.heartbeat = heartbeat

    def wrote(self, outputs: Mapping[str, float]) -> None:
        memory = self.memory
        memory.on_s = {coil: memory.on_s.get(coil, 0.0) for coil in _COILS if outputs.get(coil)}
        if "heartbeat" in outputs:
            memory.echoes.append(outputs["heartbeat"])
            del memory.echoes[: -self._echoes_kept]
