"""What goes into the kiln, as observed, whoever drives the feeder."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.journal import Journal
from kilnctl.vocabulary.readings import Reading

_LONGEST_CHARGE_S = 300.0  # a feed that never pauses is recorded in pieces
_LAG_S = 1.0  # a feeder that is seen to start now was told to up to this long ago
_COASTING_S = 20.0  # it may take this long to stop


@dataclass(slots=True)
class Charge:
    """One that is under way. `permit` and `legal` are as they were when it began."""

    permit: bool
    legal: bool | None
    lasted_s: float = 0.0
    kg: float | None = None  # delivered by a screw


@dataclass(slots=True)
class WasteMemory:
    burning_for_s: float = 0.0  # what is left of the burn-out
    total_kg: float = 0.0
    last_kg: float | None = None
    loaded_kg: float | None = None  # on the weigher before the stroke
    charge: Charge | None = None
    since_permit_s: float = _COASTING_S
    since_legal_s: float = _COASTING_S


class Waste:
    def __init__(self, config: Config, journal: Journal) -> None:
        self.memory = WasteMemory()
        self.weighed = "charge_weight" in config.signals or "feed_rate" in config.signals
        self._burn_out_s = config.control.burn_out
        self._journal = journal

    @property
    def burning(self) -> bool:
        return self.memory.burning_for_s > 0

    @property
    def feeding_unpermitted(self) -> bool:
        """A charge began without the permit, or has gone on long after it dropped."""
        memory = self.memory
        return memory.charge is not None and (not memory.charge.permit or memory.since_permit_s > _COASTING_S)

    def observe(self, readings: Mapping[str, Reading], permit: bool, legal: bool | None, dt: float) -> None:
        """`legal` says whether the three legal conditions are met; None if that is unknown."""
        memory = self.memory
        memory.since_permit_s = 0.0 if permit else memory.since_permit_s + dt
        memory.since_legal_s = 0.0 if legal else memory.since_legal_s + dt
        if (feeding := readings["feeder_running"].good) is None:
            return  # unseen time burns nothing out
        memory.burning_for_s = self._burn_out_s if feeding else max(0.0, memory.burning_for_s - dt)
        weight = readings["charge_weight"].good if "charge_weight" in readings else None
        coasting = not permit and memory.since_permit_s < _COASTING_S
        if memory.charge and (not feeding or (memory.charge.lasted_s >= _LONGEST_CHARGE_S and not coasting)):
            self._record(memory.charge, weight)
        if not feeding:
            memory.loaded_kg = weight
            return
        charge = memory.charge = memory.charge or Charge(
            memory.since_permit_s <= _LAG_S, memory.since_legal_s <= _LAG_S or legal
        )
        charge.lasted_s += dt
        if "feed_rate" in readings and (rate := readings["feed_rate"].good) is not None:
            charge.kg = (charge.kg or 0.0) + rate / 3600 * dt
            memory.total_kg += rate / 3600 * dt

    def _record(self, charge: Charge, weight: float | None) -> None:
        memory, kg = self.memory, charge.kg
        if kg is None and weight is not None and memory.loaded_kg is not None:
            kg = max(0.0, memory.loaded_kg - weight)
            memory.total_kg += kg
        memory.last_kg = None if kg is None else round(kg, 1)
        memory.charge, memory.loaded_kg = None, weight
        text = "Waste charged." if kg is None else f"Charged {kg:.0f} kg."
        self._journal.tell(
            "charge", "feeder", text, kg=memory.last_kg, permit=charge.permit, legal=charge.legal
        )
