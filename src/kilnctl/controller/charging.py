"""The feeder: the ram's stroke, or the screw's speed."""

from collections.abc import Mapping
from math import inf

from kilnctl.config.model import Config
from kilnctl.vocabulary.readings import Reading

_RAM_OUTPUTS = ("weigher_fill", "gate_open_request", "ram_forward_request")
_LOWERING_S = 3.0

# Step: the outputs that are on, the contact that ends it, the next step, and the seconds it may take.
_STROKE: dict[str, tuple[tuple[str, ...], str, str, float]] = {
    "waiting": ((), "", "weighing", inf),
    "weighing": (("weigher_fill",), "", "lowering draught", 300),
    "lowering draught": ((), "", "opening gate", inf),
    "opening gate": (("gate_open_request",), "gate_open", "pushing", 30),
    "pushing": (("gate_open_request", "ram_forward_request"), "ram_forward", "returning ram", 30),
    "returning ram": (("gate_open_request",), "ram_home", "shutting gate", 30),
    "shutting gate": ((), "gate_shut", "waiting", 30),
}
_NEEDS_PERMIT = {
    "weighing": "waiting",
    "lowering draught": "waiting",
    "opening gate": "shutting gate",
    "pushing": "returning ram",
}


class Charging:
    def __init__(self, config: Config) -> None:
        self._control = config.control
        self._ram = "ram_forward_request" in config.signals
        self._screw = "screw_speed" in config.signals
        self.feed_rate = config.control.feed_rate
        self.step = "with the PLC"
        self.fault = ""
        self._step_s = self._owed_kg = 0.0

    @property
    def gate_in_use(self) -> bool:
        return self.step in ("lowering draught", "opening gate", "pushing", "returning ram")

    def track(self) -> None:
        self.step, self.fault = "with the PLC", ""

    def outputs(self, readings: Mapping[str, Reading], permit: bool, dt: float) -> dict[str, float]:
        if self._screw:
            self.step = "feeding" if permit else "waiting"
            return {"screw_speed": min(100.0, 100 * self.feed_rate / self._control.screw_capacity) * permit}
        if not self._ram:
            return {}
        self._step_s += dt
        # A stop is made up for by one charge at most: a burst of them would only starve the kiln again.
        self._owed_kg = min(self._owed_kg + self.feed_rate / 3600 * dt, self._control.charge)
        if self.step not in _STROKE:  # taken over from the PLC, perhaps in mid-stroke
            self._enter("shutting gate" if readings["ram_home"].good == 1 else "returning ram")
        elif not permit and self.step in _NEEDS_PERMIT:
            self._enter(_NEEDS_PERMIT[self.step])
        elif self._is_done(readings, permit):
            if self.step == "opening gate":
                self._owed_kg -= readings["charge_weight"].good or self._control.charge
            self._enter(_STROKE[self.step][2])
        on, _, _, allowed_s = _STROKE[self.step]
        self.fault = f"The feeder timed out while {self.step}" if self._step_s > allowed_s else ""
        for one, other in (("gate_open", "gate_shut"), ("ram_forward", "ram_home")):
            if readings[one].good == readings[other].good == 1:
                self.fault = f"The limit switches {one} and {other} are both on"
        return {name: float(name in on) for name in _RAM_OUTPUTS}

    def _is_done(self, readings: Mapping[str, Reading], permit: bool) -> bool:
        if self.step == "waiting":
            return permit and self._owed_kg > 0
        if self.step == "weighing":
            weight = readings["charge_weight"].good
            return weight is not None and weight >= self._control.charge
        if self.step == "lowering draught":
            return self._step_s >= _LOWERING_S
        return readings[_STROKE[self.step][1]].good == 1

    def _enter(self, step: str) -> None:
        self.step, self._step_s = step, 0.0
