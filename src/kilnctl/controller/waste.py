"""What goes into the kiln, as observed, whoever drives the feeder, and for how long it burns.

When in doubt whether waste burns, it does: the emission record and the burn-out hang on it. So any one sign
of feeding is enough, a hot plant with no known past is taken to hold waste, and time in which nothing could
be seen, or the fire was stopped, burns nothing out. Only a cold plant ends that doubt. Where the
feeder's contact is the only sign, it may be dead, so there the permit itself counts as feeding.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.journal import Journal
from kilnctl.controller.part import Absence, Part
from kilnctl.plant.burning import LEAST_FEED
from kilnctl.vocabulary.happenings import Charged
from kilnctl.vocabulary.memory import kept
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Reading, known

WEIGHERS = ("charge_weight", "feed_rate")

_LONGEST_CHARGE_S = 300.0  # a feed that never pauses is recorded in pieces
_LAG_S = 1.0  # a feeder that is seen to start now was told to up to this long ago
_COASTING_S = 20.0  # it may take this long to stop
_ALONE_S = 60.0  # a sign of feeding that two others deny for this long is stuck
_MISSED = 2  # a weigher that empties ahead of its ram makes every other charge seem missed
_LEAST_LOAD = 0.008  # of an hour's waste at the plant's capacity
_EMPTY, _EMPTY_S = 0.25, 2.0  # the weigher has been emptied: this share of its load is left, for this long


@dataclass(slots=True)
class Charge:
    """One that is under way. `permit` and `legal` are as they were when it began."""

    permit: bool = kept("permit")
    legal: bool | None = kept("legal")
    lasted_s: float = kept("lasted_s", 0.0)
    kg: float | None = kept("kg", None)  # delivered by a screw
    unsignalled: bool = kept("unsignalled", False)  # feeder_running has read 0 throughout


@dataclass(slots=True)
class WasteMemory:
    burning_for_s: float = kept("burning_for_s", 0.0)  # what is left of the burn-out
    total_kg: float = kept("total_kg", 0.0)
    last_kg: float | None = kept("last_kg", None)
    loaded_kg: float | None = kept("loaded_kg", None)  # on the weigher before the stroke
    charge: Charge | None = kept("charge", None)
    since_permit_s: float = kept("since_permit_s", _COASTING_S)
    since_legal_s: float = kept("since_legal_s", _COASTING_S)
    past_known: bool = kept("past_known", True)
    paused: bool = kept("paused", False)  # the burn-out stands still
    peak_kg: float = kept("peak_kg", 0.0)  # the most on the weigher since the last charge
    # How long the weigher has been empty, with no other sign of a stroke.
    emptied_s: float = kept("emptied_s", 0.0)
    alone_s: dict[str, float] = kept("alone_s", dict)  # by sign of feeding
    missed: int = kept("missed", 0)  # charges in a row that feeder_running has not shown
    unfed_s: float = kept("unfed_s", 0.0)  # of permit since the last feed, where nothing weighs it


class Waste(Part[WasteMemory]):
    def __init__(self, config: Config, journal: Journal) -> None:
        self._memory = WasteMemory(past_known=False)
        self.weighed = any(name in config.signals for name in WEIGHERS)
        self._burn_out_s = config.control.burn_out
        self._hot_c, self._cold_c = config.sequence.hot, config.sequence.cold
        rate = config.definitions.get("feed_rate")
        self._least_rate = LEAST_FEED * rate.range[1] if rate else 0.0
        self._least_load_kg = _LEAST_LOAD * config.plant.capacity
        self._journal = journal
        self.charged_kg = 0.0  # in this scan

    @property
    def burning(self) -> bool:
        return self._memory.burning_for_s > 0

    @property
    def burn_out_left_s(self) -> float:
        return self._memory.burning_for_s

    @property
    def burn_out_paused(self) -> bool:
        return self._memory.paused

    @property
    def total_kg(self) -> float:
        return self._memory.total_kg

    @property
    def last_kg(self) -> float | None:
        return self._memory.last_kg

    @property
    def feeding_unpermitted(self) -> bool:
        """A charge began without the permit, or has gone on long after it dropped."""
        memory = self._memory
        return memory.charge is not None and (not memory.charge.permit or memory.since_permit_s > _COASTING_S)

    @property
    def contact_fault(self) -> str:
        memory = self._memory
        if memory.alone_s.get("feeder_running", 0.0) >= _ALONE_S:
            return say("The feeder's contact stays on while the feeder stands still")
        return say("The feeder's contact stays off while waste goes in") if memory.missed >= _MISSED else ""

    @property
    def long_unfed(self) -> bool:
        return self.burning and self._memory.unfed_s >= self._burn_out_s

    def doubt(self) -> None:
        """The heat for which it was taken to hold waste may not be there. A cold plant will show that."""
        self._memory.paused = True

    def wake(self, absence: Absence) -> None:
        """In a long absence the plant may have been fed without kilnctl.

        The time away burns nothing out: the clock may have been set, or the plant without power.
        """
        self._memory.paused = True
        self._memory.past_known &= not absence.unwatched

    def burn(self, readings: Mapping[str, Reading], halted: bool, dt: float) -> None:
        """Counts the burn-out down. `halted`: an emergency has stopped the drum and its air."""
        memory = self._memory
        temps = [t for name in ("afterburner_temp", "kiln_temp") if (t := known(readings, name)) is not None]
        hottest_c = max(temps, default=self._hot_c)
        seen = readings["plc_counter"].good is not None
        if seen and not memory.past_known:
            memory.past_known = True
            if hottest_c >= self._hot_c:
                memory.burning_for_s = self._burn_out_s
        if memory.paused and hottest_c < self._cold_c:
            memory.burning_for_s = 0.0
        memory.paused = halted or not seen or not temps

    def observe(
        self, readings: Mapping[str, Reading], commanded: bool, permit: bool, legal: bool | None, dt: float
    ) -> None:
        """`commanded`: kilnctl drives the ram in or the screw round. `legal` is None if it is unknown."""
        memory = self._memory
        self.charged_kg = 0.0
        memory.since_permit_s = 0.0 if permit else memory.since_permit_s + dt
        memory.since_legal_s = 0.0 if legal else memory.since_legal_s + dt
        weight, rate = known(readings, "charge_weight"), known(readings, "feed_rate")
        feeding = self._feeding(readings, commanded, rate, dt)
        unproven = permit and not self.weighed
        memory.unfed_s = 0.0 if feeding else memory.unfed_s + dt * unproven
        if unproven:
            memory.burning_for_s = self._burn_out_s
        if feeding is None:
            return
        if not feeding and not memory.charge and self._emptied(weight, dt):
            # The stroke is over by now, and all that is known is that it came within the feeder's coasting.
            was_legal = memory.since_legal_s < _COASTING_S or legal
            memory.charge = Charge(memory.since_permit_s < _COASTING_S, was_legal)
            memory.charge.unsignalled = readings["feeder_running"].good == 0
        if feeding or memory.charge:
            memory.burning_for_s = self._burn_out_s
        if not (feeding or unproven or memory.paused):
            memory.burning_for_s = max(0.0, memory.burning_for_s - dt)
        coasting = not permit and memory.since_permit_s < _COASTING_S
        if memory.charge and (not feeding or (memory.charge.lasted_s >= _LONGEST_CHARGE_S and not coasting)):
            self._record(memory.charge, weight)
        if not feeding:
            return
        charge = memory.charge = memory.charge or Charge(
            memory.since_permit_s <= _LAG_S, memory.since_legal_s <= _LAG_S or legal, unsignalled=True
        )
        charge.lasted_s += dt
        charge.unsignalled &= readings["feeder_running"].good == 0
        if not charge.unsignalled:
            memory.missed = 0
        elif charge.lasted_s >= _ALONE_S and memory.alone_s.get("feed_rate") == 0:  # a screw never pauses
            memory.missed = _MISSED
        if rate is not None:
            kg = rate / 3600 * dt
            charge.kg = (charge.kg or 0.0) + kg
            memory.total_kg += kg
            self.charged_kg += kg

    def _feeding(
        self, readings: Mapping[str, Reading], commanded: bool, rate: float | None, dt: float
    ) -> bool | None:
        """None if nothing can tell."""
        contact, flowing = readings["feeder_running"].good, None if rate is None else rate > self._least_rate
        # Each of these that is 0 denies that anything is fed.
        against = [contact, flowing, known(readings, "screw_speed")]
        against += [None if (on := known(readings, n)) is None else not on for n in ("ram_home", "gate_shut")]
        denied = not commanded and against.count(0) >= 2
        alone_s, feeding = self._memory.alone_s, commanded
        for name, on in (("feeder_running", contact), ("feed_rate", flowing)):
            if on:
                stuck = alone_s.get(name, 0.0) >= _ALONE_S
                alone_s[name] = alone_s.get(name, 0.0) + dt if denied or stuck else 0.0
                feeding |= not (stuck and denied)
            elif on is not None:
                alone_s.pop(name, None)
        return feeding if feeding or contact is not None or denied else None

    def _emptied(self, weight: float | None, dt: float) -> bool:
        """Follows the weigher between strokes, for one that nothing else shows."""
        memory = self._memory
        memory.peak_kg = peak_kg = max(memory.peak_kg, weight or 0.0)
        emptied = weight is not None and peak_kg >= self._least_load_kg and weight <= _EMPTY * peak_kg
        memory.emptied_s = memory.emptied_s + dt if emptied else 0.0
        memory.loaded_kg = peak_kg if emptied else weight
        return memory.emptied_s > _EMPTY_S

    def _record(self, charge: Charge, weight: float | None) -> None:
        memory, kg = self._memory, charge.kg
        if kg is None and weight is not None and memory.loaded_kg is not None:
            kg = max(0.0, memory.loaded_kg - weight)
            memory.total_kg += kg
            self.charged_kg += kg
        memory.last_kg = None if kg is None else round(kg, 1)
        memory.charge, memory.loaded_kg, memory.peak_kg, memory.emptied_s = None, weight, 0.0, 0.0
        memory.missed = memory.missed + ((kg or 0.0) >= self._least_load_kg) if charge.unsignalled else 0
        self._journal.tell(Charged(kg, charge.permit, charge.legal, charge.lasted_s))
