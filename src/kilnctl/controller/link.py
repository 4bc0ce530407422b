"""Whether the PLC is alive and listening."""

from collections.abc import Mapping

from kilnctl.controller.conditioning import WATCHDOG_S
from kilnctl.vocabulary.readings import Reading


class Link:
    def __init__(self) -> None:
        self._healthy_s = self._refused_s = 0.0

    @property
    def settled(self) -> bool:
        """The PLC re-arms only on fresh heartbeats that come without a permit, so those go first."""
        return self._healthy_s >= 1.5 * WATCHDOG_S

    def fault(self, readings: Mapping[str, Reading], permit_written: bool, dt: float) -> str:
        refused = permit_written and readings["charge_permit"].good != 1
        self._refused_s = self._refused_s + dt if refused else 0.0
        fault = ""
        if readings["plc_counter"].good is None:
            fault = f"The PLC is silent or frozen ({readings['plc_counter'].reason})"
        elif not 0 <= dt <= WATCHDOG_S:
            fault = "The controller stalled for longer than the PLC's watchdog waits"
        elif self._refused_s >= WATCHDOG_S:
            fault = "The PLC cleared the permit: it restarted, or its watchdog ran out"
        self._healthy_s = 0.0 if fault else self._healthy_s + dt
        return fault
