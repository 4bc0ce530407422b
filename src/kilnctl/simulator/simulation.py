"""The simulated plant and its PLC, as one thing that can be advanced, read and disturbed."""

from collections.abc import Mapping
from math import ceil, inf, isfinite
from typing import Any

from kilnctl.config.document import Document
from kilnctl.config.model import Config
from kilnctl.config.section import Misfit
from kilnctl.plant.handshake import WATCHDOG_SIGNALS
from kilnctl.simulator.changes import Change, Constants, Fault
from kilnctl.simulator.fallback import Fallback
from kilnctl.simulator.plant import PlantModel
from kilnctl.simulator.plc import OWN, Plc, RigWiring, field_signals
from kilnctl.simulator.sensors import Sensors
from kilnctl.simulator.truth import Truth
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say

_LONGEST_STEP_S = 1.0
_SETTLING_S = 90
_MOST_SUSTAINED_KG_H = 850.0
_POWERED = ("exhaust_fan", "air_fan", "cooling_fan", "kiln_burner", "afterburner_burner", "drum", "feeder")
AT_700_KG_H = {
    "exhaust_fan_demand": 46.0,
    "primary_air_valve": 42.0,
    "secondary_air_valve_1": 38.0,
    "secondary_air_valve_2": 38.0,
    "feedwater_valve": 37.0,
}
_MENU: tuple[tuple[str, dict[str, Any]], ...] = (
    (say("Wet waste"), {"waste": {"moisture": 68}, "for": "20m"}),
    (say("Dry waste"), {"waste": {"moisture": 35}, "for": "20m"}),
    (say("Secondary air lost"), {"fault": {"equipment": "secondary_air", "kind": "trip"}, "for": "20s"}),
    (say("Thermocouple A breaks"), {"fault": {"signal": "afterburner_temp_a", "kind": "open"}, "for": "5m"}),
    (say("O2 probe breaks"), {"fault": {"signal": "afterburner_o2", "kind": "open"}, "for": "1m"}),
    (say("Exhaust fan trips"), {"fault": {"equipment": "exhaust_fan", "kind": "trip"}, "for": "1m"}),
    (say("Feeder jams"), {"fault": {"equipment": "feeder", "kind": "jam"}, "for": "10m"}),
    (say("Steam demand lost"), {"steam_demand": 0, "for": "15m"}),
    (say("Link to the PLC cut"), {"fault": {"equipment": "link", "kind": "cut"}, "for": "15s"}),
)


class Simulator:
    """`registers` is the PLC's image of every declared signal, in standard units.

    `feed` is what a hot plant has been burning, and what the PLC's own feeder charges, in kg/h. With
    `needs_permit=False` the PLC charges without kilnctl, as an existing plant does. With
    `plc_logic=False` there is only the plant, for a real PLC on a test rig: `write` it that PLC's outputs and
    its `OWN` inputs, and send the PLC the registers named in `sensed`.
    """

    def __init__(
        self,
        config: Config,
        *,
        start: str = "hot",
        seed: int = 0,
        feed: float | None = None,
        constants: Constants | None = None,
        needs_permit: bool = True,
        plc_logic: bool = True,
    ) -> None:
        if start not in ("hot", "cold"):
            raise InputError(f'The plant starts "hot" or "cold", not "{start[:40]}".')
        hot = start == "hot"
        feed = getattr(config.control, "feed_rate", 700.0) if feed is None else feed
        self.time = 0.0
        self.link_up = True
        self.registers = dict.fromkeys([*config.signals, *WATCHDOG_SIGNALS], 0.0)
        needs_permit &= not config.shadow_only
        self._burning_kg_h = min(feed, _MOST_SUSTAINED_KG_H) if hot else 0.0
        constants = constants or Constants()
        self.plant = PlantModel(config.plant, constants, hot, seed)
        self._usual = config.plant.moisture, self.plant.emissions.sulphur, self.plant.emissions.chlorine
        self._changes: list[tuple[Change, float]] = []
        self._next_end = inf
        self._broken: dict[str, str] = {}
        definitions = {name: config.definitions[name] for name in config.signals}
        shown = field_signals(config)
        self._inputs = {
            name: definition
            for name, definition in definitions.items()
            if definition.direction == "in" and name not in shown.values()
        }

        # Where kilnctl cannot light the burners, someone at the plant has.
        firing = hot or not {"control_request", "afterburner_burner_run"} <= definitions.keys()
        screw = "screw_speed" in shown or "screw_speed" in definitions or "feed_rate" in definitions
        fallback = Fallback(feed, screw, firing, config.sequence)
        self.plc = Plc(config, fallback, needs_permit)
        self._settle(hot)
        if not plc_logic:
            settled, self.plc = self.plc.demands, RigWiring(config, fallback, needs_permit)
            self.plc.demands = settled
        self._remote = frozenset(self.plc.remote.watchdog_s)
        self.sensed = [name for name in self._inputs if name not in OWN]
        values = self.plant.values
        self._sensors = Sensors(self._inputs, values, constants.sensor_lag, seed)
        self._sensors.read(values, self.registers, 0.0, 1.0)
        self.truth = Truth(values, burning=self._burning_kg_h > 0)

    def _settle(self, hot: bool) -> None:
        """Lets the PLC's loops find their places, with the bed held as it is."""
        plant, plc, feed = self.plant, self.plc, self._burning_kg_h
        if hot:
            plc.demands |= {name: at * max(feed, 300) / 700 for name, at in AT_700_KG_H.items()}
            plc.demands |= {"exhaust_fan_run": 1.0, "air_fan_run": 1.0, "exhaust_damper": 60.0}
            for name, drive in plant.drives.items():
                drive.position = 1.0 if name == "air_fan_run" else plc.demands[name] / 100
        for second in range(-_SETTLING_S if hot else -1, 0):
            plant.bed.settle(feed / 3600, plant.supply.moisture)
            plant.step(plc.demands, {}, 1.0)
            plc.cycle(self.registers, plant.values, second, 1.0)

    def advance(self, dt: float) -> None:
        steps = ceil(dt / _LONGEST_STEP_S)
        for _ in range(steps):
            self._step(dt / steps)

    def _step(self, dt: float) -> None:
        plant, plc = self.plant, self.plc
        plc.cycle(self.registers, plant.values, self.time, dt)
        plant.step(plc.demands, self._broken, dt)
        self.time = round(self.time + dt, 9)
        self._sensors.read(plant.values, self.registers, self.time, dt)
        self.truth.add(plant.charged_kg, plc.permit, dt)
        self.truth.charges_without_permit = plc.charges_without_permit
        self.truth.feeder_collisions = plant.feeder.collisions
        if self.time >= self._next_end:  # now, or a cut link would lose one request too many
            self._changes = [(change, end) for change, end in self._changes if end > self.time]
            self._take_effect()

    def hold(self, dt: float) -> None:
        """Waits for a controller: the plant runs, but its bed stays as it began and its metrics at nought."""
        self.advance(dt)
        self.plant.bed.settle(self._burning_kg_h / 3600, self.plant.supply.moisture)
        self.truth = Truth(self.plant.values, burning=self._burning_kg_h > 0)

    def write(self, name: str, value: float) -> None:
        """A write from outside. Like a real PLC's range check, this ignores what is not a number."""
        if name in self.registers and isfinite(value):
            self.registers[name] = float(value)
            if name in self._remote:
                self.plc.remote.write(name, float(value), self.time)

    def apply(self, asked: Mapping[str, Any] | Change) -> str:
        """Makes a change now, and says what it was."""
        change = asked if isinstance(asked, Change) else Document("change", dict(asked)).validate(Change)
        try:
            change.check_signal(self._inputs)
        except Misfit as misfit:
            raise InputError(f"{misfit.key}: {misfit}") from None
        if not change.describe():
            raise InputError("A change needs a fault, waste or steam_demand.")
        self._changes.append((change, inf if change.lasting is None else self.time + change.lasting))
        self._take_effect()
        return change.describe()

    def clear_faults(self) -> None:
        self._changes.clear()
        self._take_effect()

    def faults(self) -> list[str]:
        return [change.describe() for change, _ in self._changes]

    def menu(self) -> list[dict[str, Any]]:
        """Ready-made changes that any site can take."""
        return [{"label": label, "change": change} for label, change in _MENU]

    def _take_effect(self) -> None:
        """Works out the plant's condition from the changes in force; of two that clash the later wins."""
        plant = self.plant
        moisture, sulphur, chlorine = self._usual
        fat = plant.fuel.usual_fat
        signals: dict[str, Fault] = {}
        self._broken, plant.demand.fixed_kg_h = {}, None
        for change, _ in self._changes:
            if (fault := change.fault) and fault.signal:
                signals |= dict.fromkeys(fault.signals(self._inputs), fault)
            elif fault and fault.equipment:
                self._broken[fault.equipment] = fault.kind
            if waste := change.waste:
                moisture = moisture if waste.moisture is None else waste.moisture
                fat = fat if waste.fat is None else waste.fat / 100
                sulphur = sulphur if waste.sulphur is None else waste.sulphur / 100
                chlorine = chlorine if waste.chlorine is None else waste.chlorine / 100
            if change.steam_demand is not None:
                plant.demand.fixed_kg_h = change.steam_demand
        if "power" in self._broken:
            self._broken |= dict.fromkeys((*_POWERED, "feedwater", "link"), "trip")
            self.plc.watchdog.trip()
        plant.supply.moisture, plant.supply.fat = moisture / 100, fat
        plant.emissions.sulphur, plant.emissions.chlorine = sulphur, chlorine
        self._sensors.fail(signals, self.registers, self.time)
        self.link_up = "link" not in self._broken
        self._next_end = min((end for _, end in self._changes), default=inf)
