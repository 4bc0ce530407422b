"""The feeder: the ram's stroke, or the screw's speed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from kilnctl.config.model import Config
from kilnctl.controller.checks import Fault, Latch
from kilnctl.controller.loops.situation import Stroke
from kilnctl.controller.part import Absence, Part
from kilnctl.vocabulary.memory import fleeting, kept
from kilnctl.vocabulary.messages import SavedText, say
from kilnctl.vocabulary.readings import Reading, known

FEEDING_OUTPUTS = ("weigher_fill", "ram_forward_request", "screw_speed")

_RAM_OUTPUTS = ("weigher_fill", "gate_open_request", "ram_forward_request")
_SWITCHES = (("gate_open", "gate_shut"), ("ram_forward", "ram_home"))
_LOWERING_S = 3.0
_TIMED_FILL_S = 2.0
_RAISED = 1.1  # times the last scan's feed rate; the governor is never so quick
_LEAST_DELIVERY = 0.1  # of the feed asked of the screw

StepName = Literal[
    "with the PLC",
    "waiting",
    "weighing",
    "weighed",
    "lowering draught",
    "opening gate",
    "pushing",
    "returning ram",
    "shutting gate",
    "feeding",
]
STEP_LABELS: dict[StepName, str] = {
    "with the PLC": say("with the PLC"),
    "waiting": say("waiting"),
    "weighing": say("weighing"),
    "weighed": say("weighed"),
    "lowering draught": say("lowering draught"),
    "opening gate": say("opening gate"),
    "pushing": say("pushing"),
    "returning ram": say("returning ram"),
    "shutting gate": say("shutting gate"),
    "feeding": say("feeding"),
}


class Move(NamedTuple):
    outputs: tuple[str, ...]  # that are on
    until: str  # the limit switch that ends it, if one does
    then: StepName
    without_permit: StepName | None  # where it goes when the permit drops
    waits_for: str = ""  # in words, where no limit switch ends it


STROKE: dict[StepName, Move] = {
    "waiting": Move((), "", "weighing", None, "a charge is due, with the permit"),
    "weighing": Move(("weigher_fill",), "", "weighed", "waiting", "the weight is reached"),
    "weighed": Move((), "", "lowering draught", "waiting", "the strategy lets it go"),
    "lowering draught": Move((), "", "opening gate", "waiting", f"{_LOWERING_S:g} s, and under suction"),
    "opening gate": Move(("gate_open_request",), "gate_open", "pushing", "shutting gate"),
    "pushing": Move(
        ("gate_open_request", "ram_forward_request"), "ram_forward", "returning ram", "returning ram"
    ),
    "returning ram": Move(("gate_open_request",), "ram_home", "shutting gate", None),
    "shutting gate": Move((), "gate_shut", "waiting", None),
}
_GATE_STILL_SHUT = ("weighing", "weighed", "lowering draught")
_TIMED_OUT: dict[StepName, str] = {
    "weighing": say("The feeder timed out while weighing"),
    "opening gate": say("The feeder timed out while opening gate"),
    "pushing": say("The feeder timed out while pushing"),
    "returning ram": say("The feeder timed out while returning ram"),
    "shutting gate": say("The feeder timed out while shutting gate"),
}


class Order(NamedTuple):
    """What the feeder is to do in this scan."""

    permit: bool
    rate_kg_h: float
    charge_kg: float
    hold: bool  # weigh, but begin no stroke
    last_kg: float | None = None  # of the last charge, if it was weighed


@dataclass(slots=True)
class ChargingMemory:
    step: StepName = fleeting("step", "with the PLC")
    step_s: float = fleeting("step_s", 0.0)
    owed_kg: float = kept("owed_kg", 0.0)
    rate_kg_h: float = kept("rate_kg_h", 0.0)  # in the last scan
    fault: SavedText = fleeting("fault", "")
    timed_out: bool = fleeting("timed_out", False)  # that fault has lasted already
    # On the weigher as the gate opened; 0 if the stroke is broken off.
    loaded_kg: float = fleeting("loaded_kg", 0.0)
    assumed_kg: float = fleeting("assumed_kg", 0.0)  # went in during the last scan, if the settings are right
    fill_s_kg: float = fleeting("fill_s_kg", 0.0)  # how slowly the weigher filled, when it last did


class Charging(Part[ChargingMemory]):
    def __init__(self, config: Config) -> None:
        self._memory = ChargingMemory()
        self._rules = config.interlocks.feeder
        self._least_draught = config.interlocks.draught.limit
        self._screw_kg_h = config.control.screw_capacity
        self._ram = "ram_forward_request" in config.signals
        self._screw = "screw_speed" in config.signals
        self._outputs = [name for name in _RAM_OUTPUTS if name in config.signals]

    @property
    def step(self) -> StepName:
        return self._memory.step

    @property
    def gate_in_use(self) -> bool:
        return self._memory.step in ("lowering draught", "opening gate", "pushing", "returning ram")

    @property
    def feeding(self) -> bool:
        return self._memory.step in ("pushing", "feeding")

    @property
    def fault(self) -> Fault | None:
        memory = self._memory
        latch = Latch.AT_ONCE if memory.timed_out else Latch.IF_IT_LASTS
        return Fault(memory.fault, latch=latch) if memory.fault else None

    @property
    def assumed_kg(self) -> float | None:
        """For a site without a weigher. None unless kilnctl feeds it."""
        fed = (self._ram or self._screw) and self._memory.step != "with the PLC"
        return self._memory.assumed_kg if fed else None

    def stroke(self, permit: bool, rate_kg_h: float, charge_kg: float, weight: float | None) -> Stroke | None:
        memory, step = self._memory, self._memory.step
        if not self._ram or step == "with the PLC" or not (self.gate_in_use or (permit and rate_kg_h)):
            return None
        kg, in_s = memory.loaded_kg or weight or charge_kg, 0.0
        if step in ("waiting", "weighing", "shutting gate"):
            kg, in_s = max(charge_kg, weight or 0.0), max(0.0, charge_kg - (weight or 0.0)) * memory.fill_s_kg
            if step != "weighing":
                in_s += max(0.0, -memory.owed_kg) / rate_kg_h * 3600
        return Stroke(kg, in_s, max(0.0, memory.owed_kg) / charge_kg, step)

    def wake(self, absence: Absence) -> None:
        """A restart brings no charge forward, and none is owed for it."""
        memory = self._memory
        due_kg = memory.owed_kg + memory.rate_kg_h / 3600 * max(0.0, absence.seconds)
        memory.owed_kg = min(0.0, due_kg) if memory.rate_kg_h else 0.0

    def track(self, readings: Mapping[str, Reading]) -> None:
        self._memory.step, self._memory.timed_out, self._memory.loaded_kg = "with the PLC", False, 0.0
        self._memory.assumed_kg = 0.0
        self._memory.fault = _disagreement(readings) if self._ram else ""

    def outputs(self, readings: Mapping[str, Reading], order: Order, dt: float) -> dict[str, float]:
        self._memory.assumed_kg = 0.0
        if self._screw:
            return {"screw_speed": self._turn_screw(readings, order, dt)}
        if not self._ram:
            return {}
        memory = self._memory
        memory.step_s += dt
        self._owe(order, dt)
        paused = not order.rate_kg_h and memory.step in _GATE_STILL_SHUT
        left_behind = ""
        if (move := STROKE.get(memory.step)) is None:  # taken over from the PLC, perhaps in mid-stroke
            self._enter("shutting gate" if readings["ram_home"].good == 1 else "returning ram")
        elif (paused or not order.permit) and move.without_permit:
            memory.loaded_kg = 0.0
            self._enter(move.without_permit)
        elif readings[move.until].good == 1 if move.until else self._is_done(readings, order):
            if memory.step == "opening gate":
                memory.loaded_kg = known(readings, "charge_weight") or order.charge_kg
                memory.owed_kg -= memory.loaded_kg
            elif memory.step == "pushing":
                memory.assumed_kg = memory.loaded_kg
            elif memory.step == "shutting gate":
                left_behind = self._left_behind(known(readings, "charge_weight"))
            self._enter(move.then)
        lasting = left_behind or self._time_out()
        memory.fault, memory.timed_out = (
            lasting or _disagreement(readings) or self._overload(readings),
            bool(lasting),
        )
        on = STROKE[memory.step].outputs
        return {name: float(name in on) for name in self._outputs}

    def _owe(self, order: Order, dt: float) -> None:
        memory = self._memory
        if memory.step == "waiting" and order.rate_kg_h > _RAISED * memory.rate_kg_h:
            # The last charge has burnt meanwhile, so a pause or a slow spell counts at the new rate.
            ahead_kg = (order.last_kg or order.charge_kg) - order.rate_kg_h / 3600 * memory.step_s
            memory.owed_kg = max(memory.owed_kg, min(0.0, -ahead_kg))
        memory.rate_kg_h = order.rate_kg_h
        # A stop is made up for by one charge at most: a burst of them would only starve the kiln again.
        most_kg = order.charge_kg * (2 if order.hold else 1)
        if memory.owed_kg < most_kg or not order.permit:
            memory.owed_kg = min(memory.owed_kg + order.rate_kg_h / 3600 * dt, most_kg)

    def _is_done(self, readings: Mapping[str, Reading], order: Order) -> bool:
        memory = self._memory
        if memory.step == "waiting":
            if readings["gate_shut"].good == 0:  # it has crept open: shut it, or time out
                self._enter("shutting gate")
                return False
            return order.permit and order.rate_kg_h > 0 and memory.owed_kg > 0
        if memory.step == "weighing":
            if "weigher_fill" not in self._outputs:  # the ram takes what its hopper holds
                return True
            weight = readings["charge_weight"].good or 0.0
            if weight > 0 and memory.step_s > _TIMED_FILL_S:
                memory.fill_s_kg = memory.step_s / weight
            return weight >= order.charge_kg
        if memory.step == "weighed":
            return not order.hold
        # The gate of a kiln under pressure would let flames out.
        drawing = (
            "kiln_draught" not in readings or (readings["kiln_draught"].good or 0.0) >= self._least_draught
        )
        return memory.step_s >= _LOWERING_S and drawing

    def _left_behind(self, weight: float | None) -> str:
        """A whole stroke empties the weigher. If not, nobody knows what it puts in."""
        loaded_kg, self._memory.loaded_kg = self._memory.loaded_kg, 0.0
        if weight is not None and loaded_kg and abs(weight) > loaded_kg / 2:
            return say(
                "The weigher read {loaded_kg:.0f} kg before the stroke, and reads {weight:.0f} kg after it",
                loaded_kg=loaded_kg,
                weight=weight,
            )
        return ""

    def _overload(self, readings: Mapping[str, Reading]) -> str:
        weight, heaviest = known(readings, "charge_weight") or 0.0, self._rules.heaviest
        return (
            say(
                "The weigher holds {weight:.0f} kg, more than {heaviest:g} kg",
                weight=weight,
                heaviest=heaviest,
            )
            if weight > heaviest
            else ""
        )

    def _time_out(self) -> str:
        memory, rules = self._memory, self._rules
        timed = memory.step in _TIMED_OUT
        if timed and memory.step_s > (rules.weighing if memory.step == "weighing" else rules.stroke):
            return _TIMED_OUT[memory.step]
        return ""

    def _turn_screw(self, readings: Mapping[str, Reading], order: Order, dt: float) -> float:
        memory = self._memory
        rate_kg_h = min(order.rate_kg_h, self._screw_kg_h) if order.permit else 0.0
        memory.step = "feeding" if rate_kg_h else "waiting"
        memory.assumed_kg = rate_kg_h * dt / 3600
        if "feed_rate" in readings:
            starved = (readings["feed_rate"].good or 0.0) < _LEAST_DELIVERY * rate_kg_h and rate_kg_h > 0
        else:
            starved = readings["feeder_running"].good != 1 and rate_kg_h > 0
        memory.step_s = memory.step_s + dt if starved else 0.0
        memory.timed_out = memory.step_s > self._rules.stroke
        memory.fault = say("The screw shows no feed") if memory.timed_out else ""
        return 100 * rate_kg_h / self._screw_kg_h

    def _enter(self, step: StepName) -> None:
        self._memory.step, self._memory.step_s = step, 0.0


def _disagreement(readings: Mapping[str, Reading]) -> str:
    for one, other in _SWITCHES:
        if readings[one].good and readings[other].good:
            return say("The limit switches {one} and {other} are both on", one=one, other=other)
    return ""
