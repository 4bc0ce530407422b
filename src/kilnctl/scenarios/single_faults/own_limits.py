"""The site's own interlocks, worked out on the model's true values."""

from collections.abc import Iterator

from kilnctl.config.model import Config
from kilnctl.controller.own.judging import Judging
from kilnctl.plant.catalogue import VOTED_O2
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.readings import Reading


class OwnLimits:
    def __init__(self, config: Config, simulator: Simulator) -> None:
        logic, self._simulator = config.logic, simulator
        self._judging = Judging(config, logic.value_order, logic.interlocks)
        self._named = logic.signals() - logic.values.keys()
        self._rules = [
            (name, logic.interlock_label(name), each.delay) for name, each in logic.interlocks.items()
        ]

    def check(self, dt: float) -> Iterator[tuple[str, float, bool]]:
        """The label and the delay of each, and whether it truly has cause to stop charging."""
        faults = self._judging.run({name: self._true(name) for name in self._named}, dt)
        for name, label, delay_s in self._rules:
            yield label, delay_s, name in faults and faults[name].measured

    def _true(self, name: str) -> Reading:
        """Of what kilnctl works out from its own memory, the model knows only the permit."""
        simulator = self._simulator
        name = {VOTED_O2: "afterburner_o2", "permit": "permit_active"}.get(name, name)
        value = simulator.plant.values.get(name, simulator.registers.get(name))
        return Reading.bad("not simulated") if value is None else Reading(float(value))
