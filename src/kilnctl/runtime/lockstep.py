"""The simulator and the controller, taking turns in one process as fast as they can."""

from collections.abc import Mapping

from kilnctl.config.model import Config
from kilnctl.controller.controller import Controller
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Command
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.scans import Inputs, Step

STEP_S = 0.5
_SILENT = "the PLC does not answer"


def read_plant(
    config: Config, simulator: Simulator, before: Mapping[str, Reading] | None = None
) -> dict[str, Reading]:
    """Every signal as field I/O would give it. Unchanged readings of `before` are reused, for speed."""
    if not simulator.link_up:
        return dict.fromkeys(config.signals, Reading.stale(_SILENT, age=1.0))
    signals = config.signals
    if before is None:
        return {name: signals[name].judge(value) for name, value in simulator.registers.items()}
    readings, roles = dict(before), config.roles
    for name, value in simulator.registers.items():
        if value != readings[name].good:
            low, high = roles[name].range
            readings[name] = Reading(value) if low <= value <= high else signals[name].judge(value)
    return readings


def write_plant(simulator: Simulator, outputs: Mapping[str, float]) -> None:
    if simulator.link_up:
        for name, value in outputs.items():
            simulator.write(name, value)


class Lockstep:
    """A controller and a simulator that take turns. `now` is the plant's clock, in seconds since 1970."""

    def __init__(self, config: Config, simulator: Simulator, now: float, step_s: float = STEP_S) -> None:
        self.config = config
        self.simulator = simulator
        self.controller = Controller(config)
        self.now = now
        self.step_s = step_s
        self.unrecorded_s = 0.0
        self._readings = read_plant(config, simulator)

    def scan(self, *commands: Command) -> Step:
        self._readings = read_plant(self.config, self.simulator, self._readings)
        step = self.controller.step(
            Inputs(self.now, self._readings, self.unrecorded_s), commands, self.step_s
        )
        write_plant(self.simulator, step.outputs)
        self.simulator.advance(self.step_s)
        self.now += self.step_s
        return step
