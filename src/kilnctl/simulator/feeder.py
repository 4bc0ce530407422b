"""The two ways in for waste: a weigher, gate and ram, or a screw."""

from collections.abc import Mapping

from kilnctl.simulator.actuators import Drive
from kilnctl.simulator.equipment import Equipment
from kilnctl.simulator.streams import clamp

_FILL_KG_S = 3.0
_WEIGHER_KG = 450.0
_LONGEST_FILL_S = 120.0  # of the site's usual charge
_GATE_S = 4.0
_RAM_S = 8.0
_GATE_ON_THE_RAM = 0.5


class Feeder:
    """A site drives one of the two. A ram with no weigher takes what its hopper holds."""

    def __init__(self, equipment: Equipment) -> None:
        size, charge_kg, self._weighs = equipment.size, equipment.charge_kg, equipment.weighs
        self.screw_kg_h = equipment.screw_kg_h
        self._fill_kg_s = max(_FILL_KG_S * size, charge_kg / _LONGEST_FILL_S)
        self._full_kg = max(_WEIGHER_KG * size, 1.25 * charge_kg) if self._weighs else charge_kg
        self.weight_kg, self.stroke_kg = 0.0 if self._weighs else charge_kg, 0.0
        self.gate = self.ram = 0.0  # 0 is shut and home, 1 open and forward
        self.screw = Drive(2.0)
        self.running = False
        self.collisions = 0  # the gate was told to shut on the ram, or the ram to push at a gate not open
        self._colliding = False

    def step(self, demands: Mapping[str, float], faults: Mapping[str, str], dt: float) -> float:
        """kg that enter the kiln in this step."""
        dead = "feeder" in faults
        if (demands["weigher_fill"] if self._weighs else self.gate == 0) and not dead and self.ram == 0:
            self.weight_kg = min(self._full_kg, self.weight_kg + self._fill_kg_s * dt)
        opening = demands["gate_open_request"]
        colliding = (self.ram > 0 and not opening) or (demands["ram_forward_request"] > 0 and self.gate < 1)
        self.collisions += colliding and not self._colliding
        self._colliding = colliding
        if not dead and "gate" not in faults:
            lowest = _GATE_ON_THE_RAM if self.ram > 0 else 0.0
            self.gate = clamp(self.gate + (dt if opening else -dt) / _GATE_S, lowest)
        pushed = 0.0
        if not dead and "ram" not in faults:
            before = self.ram
            forward = demands["ram_forward_request"] and self.gate == 1
            self.ram = clamp(before + (dt if forward else -dt) / _RAM_S)
            if before == 0:
                self.stroke_kg = self.weight_kg
            if self.ram > before:
                pushed = self.weight_kg * ((self.ram - before) / (1 - before))
                self.weight_kg -= pushed
        self.screw.step(demands["screw_speed"], "trip" if dead else None, dt)
        if self.screw.position < 0.01 and (dead or demands["screw_speed"] <= 0):
            self.screw.position = 0.0
        pushed += self.screw.position * self.screw_kg_h / 3600 * dt
        self.running = pushed > 0
        return pushed
