"""The simulated plant and its PLC, as one thing that can be advanced, read and disturbed."""

from collections.abc import Mapping
from math import ceil, inf, isfinite
from random import Random
from typing import Any

from kilnctl.config.document import Document
from kilnctl.config.model import Config
from kilnctl.config.section import Misfit
from kilnctl.plant.handshake import WATCHDOG_SIGNALS
from kilnctl.simulator.changes import Change, Constants, Fault
from kilnctl.simulator.equipment import Equipment
from kilnctl.simulator.fallback import Fallback
from kilnctl.simulator.instruments import Instruments
from kilnctl.simulator.own_signals import OwnSignals
from kilnctl.simulator.plant import PlantModel
from kilnctl.simulator.plc import OWN, Plc, RigWiring, field_signals
from kilnctl.simulator.sensors import Faults, Sensors
from kilnctl.simulator.truth import Truth
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say

_LONGEST_STEP_S = 1.0
_SETTLING_S, _LONGEST_SWING_S = 90, 300
_LONGEST_MENU = 16
_MOST_SUSTAINED_KG_H = 850.0
_POWERED = ("exhaust_fan", "air_fan", "cooling_fan", "kiln_burner", "afterburner_burner", "drum", "feeder")
AT_700_KG_H = {
    "exhaust_fan_demand": 46.0,
    "primary_air_valve": 42.0,
    "secondary_air_valve_1": 38.0,
    "secondary_air_valve_2": 38.0,
    "feedwater_valve": 37.0,
}
_THROTTLED = 28.0  # per cent of damper, before a fixed-speed fan at that feed
_MENU: tuple[tuple[str, dict[str, Any]], ...] = (
    (say("Wet waste"), {"waste": {"moisture": 68}, "for": "20m"}),
    (say("Dry waste"), {"waste": {"moisture": 35}, "for": "20m"}),
    (say("Secondary air lost"), {"fault": {"equipment": "secondary_air", "kind": "trip"}, "for": "20s"}),
    (say("Thermocouple A breaks"), {"fault": {"signal": "afterburner_temp_a", "kind": "open"}, "for": "5m"}),
    (say("O2 probe breaks"), {"fault": {"signal": "afterburner_o2", "kind": "open"}, "for": "1m"}),
    (say("Exhaust fan trips"), {"fault": {"equipment": "exhaust_fan", "kind": "trip"}, "for": "1m"}),
    (say("Feeder jams"), {"fault": {"equipment": "feeder", "kind": "jam"}, "for": "10m"}),
    (say("Steam demand lost"), {"steam_demand": 0, "for": "15m"}),
    (say("Hot water pump trips"), {"fault": {"equipment": "water_pump", "kind": "trip"}, "for": "2m"}),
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
        feed = config.control.feed_rate if feed is None else feed
        self.time = 0.0
        self.link_up = True
        self.registers = dict.fromkeys([*config.signals, *WATCHDOG_SIGNALS], 0.0)
        needs_permit &= not config.shadow_only
        self.equipment = equipment = Equipment(config)
        self._burning_kg_h = min(feed, _MOST_SUSTAINED_KG_H * equipment.size) if hot else 0.0
        constants = constants or Constants()
        self.plant = PlantModel(config, equipment, constants, hot, seed)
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
        fallback = Fallback(config, equipment, feed, firing)
        self.plc = Plc(config, fallback, needs_permit)
        self._settle(hot)
        if not plc_logic:
            settled, self.plc = self.plc.demands, RigWiring(config, fallback, needs_permit)
            self.plc.demands = settled
        self._remote = frozenset(self.plc.remote.watchdog_s)
        self.sensed = [name for name in self._inputs if name not in OWN]
        values = self.plant.values
        modelled = {name: each for name, each in self._inputs.items() if config.declares(name)}
        self._own = OwnSignals(config, [name for name in self._inputs if name not in modelled], seed)
        self._own.settle(values, self.plc.demands, self.registers)
        self._instruments, self._faults = Instruments(config), Faults(self._inputs, Random(f"faults {seed}"))
        exposed = values | self._instruments.exposed_to(values)
        self._sensors = Sensors(modelled, exposed, constants.sensor_lag, equipment.size, seed)
        self._sense(1.0)
        self.truth = self._new_truth()

    def _new_truth(self) -> Truth:
        return Truth(self.plant.values, self._burning_kg_h > 0, self.equipment.hotter_c)

    def _sense(self, dt: float) -> None:
        values, registers = self.plant.values, self.registers
        if self._own.fitted:
            self._own.step(values, self.plc.demands, registers, self.time, dt)
        if self._instruments.convert:
            values = values | self._instruments.exposed_to(values)
        self._sensors.read(values, registers, self.time, dt)
        self._faults.falsify(registers, self.time)

    def _settle(self, hot: bool) -> None:
        """Lets the PLC's loops find their places, with the bed held as it is."""
        plant, plc, feed = self.plant, self.plc, self._burning_kg_h
        if hot:
            like_kg_h = max(feed / self.equipment.size, 300)  # on the reference plant
            plc.demands |= {name: at * like_kg_h / 700 for name, at in AT_700_KG_H.items()}
            plc.demands |= {"exhaust_fan_run": 1.0, "air_fan_run": 1.0, "exhaust_damper": 60.0}
            if self.equipment.fixed_fan:
                plc.demands["exhaust_damper"] = _THROTTLED * like_kg_h / 700
            if hotter_c := self.equipment.hotter_c:
                plc.demands |= {
                    "afterburner_burner_run": 1.0,
                    "afterburner_burner_rate": min(hotter_c / 3, 100.0),
                }
            plant.start_at(plc.demands)
        swinging_s = _LONGEST_SWING_S if hot and self.equipment.on_off else 0
        for second in range(-_SETTLING_S - swinging_s if hot else -1, 0):
            if second >= -swinging_s and self._past_the_swing():
                break
            plant.bed.settle(feed / 3600, plant.supply.moisture)
            plant.step(plc.demands, {}, 1.0)
            plc.cycle(self.registers, plant.values, second, 1.0)

    def _past_the_swing(self) -> bool:
        """An on/off burner never settles. A run should not begin while one lights and the kiln puffs."""
        values, demands = self.plant.values, self.plc.demands
        lighting = any(
            demands[f"{name}_run"] and not values[f"{name}_flame"] for name in self.equipment.on_off
        )
        return not lighting and 35 < values["kiln_draught"] < 100

    def advance(self, dt: float) -> None:
        steps = ceil(dt / _LONGEST_STEP_S)
        for _ in range(steps):
            self._step(dt / steps)

    def _step(self, dt: float) -> None:
        plant, plc = self.plant, self.plc
        plc.cycle(self.registers, plant.values, self.time, dt)
        plant.step(plc.demands, self._broken, dt)
        self.time = round(self.time + dt, 9)
        self._sense(dt)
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
        self.truth = self._new_truth()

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
            change.check_signal([*self._inputs, *self._own.outputs])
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
        """Ready-made changes that suit this site."""
        offered = [(label, change) for label, change in _MENU if self._suits(change)]
        for name, definition in self._own.outputs.items():
            fault = {"signal": name, "kind": "open"}
            offered.append((say("{output} fails", output=definition.label), {"fault": fault, "for": "2m"}))
        return [{"label": label, "change": change} for label, change in offered[:_LONGEST_MENU]]

    def _suits(self, change: Mapping[str, Any]) -> bool:
        fault = change.get("fault", {})
        if "steam_demand" in change:
            return self.equipment.steam
        if "signal" in fault:
            return fault["signal"] in self._inputs
        return not self.equipment.lacks(fault.get("equipment"))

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
            self._broken |= dict.fromkeys((*_POWERED, "feedwater", "water_pump", "link"), "trip")
            self.plc.watchdog.trip()
        plant.supply.moisture, plant.supply.fat = moisture / 100, fat
        plant.emissions.sulphur, plant.emissions.chlorine = sulphur, chlorine
        sensors = {name: fault for name, fault in signals.items() if name in self._inputs}
        self._faults.set(sensors, self.registers, self.time)
        self._own.fail(signals, "power" not in self._broken, plant.values, self.time)
        self.link_up = "link" not in self._broken
        self._next_end = min((end for _, end in self._changes), default=inf)
