"""The simulator and the controller, taking turns in one process as fast as they can."""

import json
from collections.abc import Mapping
from math import inf, nan

from kilnctl.config.devices import signals_on
from kilnctl.config.model import Config
from kilnctl.controller.controller import Controller
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Answer, Command
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Reading, good_reading
from kilnctl.vocabulary.scans import Inputs, Step

STEP_S = 0.5
_AWAY = "kilnctl is not running."
_SILENT = say("the PLC does not answer")


def read_plant(config: Config, simulator: Simulator) -> dict[str, Reading]:
    """Every signal, read this instant."""
    if not simulator.link_up:
        return dict.fromkeys(config.signals, Reading.stale(_SILENT, age=1.0))
    return {name: signal.judge(simulator.registers[name]) for name, signal in config.signals.items()}


def write_plant(simulator: Simulator, outputs: Mapping[str, float]) -> None:
    if simulator.link_up:
        for name, value in outputs.items():
            simulator.write(name, value)


class Reader:
    """As `read_plant`, for every scan: a reading that has not changed is not made anew."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._ranges = [(name, *config.definitions[name].good_range) for name in config.signals]
        self._last: dict[str, Reading] | None = None

    def read(self, simulator: Simulator) -> dict[str, Reading]:
        if self._last is None or not simulator.link_up:
            self._last = read_plant(self._config, simulator)
            return self._last
        readings, registers, signals = self._last.copy(), simulator.registers, self._config.signals
        for name, low, high in self._ranges:
            if (value := registers[name]) != readings[name].good:
                readings[name] = good_reading(value) if low <= value <= high else signals[name].judge(value)
        self._last = readings
        return readings


class _Polling:
    """Reads the plant as field I/O does: each device at its period, and between reads its values age."""

    def __init__(self, config: Config) -> None:
        self._reader = Reader(config)
        self._fresh: dict[str, Reading] | None = None
        self._held: dict[str, tuple[float, Mapping[str, Reading]]] = {}  # by device: when, and what it gave
        self._devices = [
            (name, device.period or 0.0, device.stale_after(config.scan), signals_on(name, config.signals))
            for name, device in config.devices.items()
        ]

    def read(self, simulator: Simulator) -> dict[str, Reading]:
        time, up = simulator.time, simulator.link_up
        if up:
            self._fresh = self._reader.read(simulator)
        fresh = self._fresh
        if fresh is None:
            return self._reader.read(simulator)
        aged: dict[str, Reading] = {}
        for device, period, stale_after, signals in self._devices:
            read_at, held = self._held.get(device, (-inf, fresh))
            age = round(time - read_at, 9)
            if up and age >= period:
                self._held[device] = time, fresh
            elif age > stale_after:
                aged |= dict.fromkeys(signals, Reading.stale(_SILENT, age))
            else:
                aged |= {name: _at_age(held[name], age) for name in signals}
        return fresh | aged if aged else fresh


def _at_age(reading: Reading, age: float) -> Reading:
    value = nan if reading.measured is None else reading.measured
    return Reading(value, reading.quality, age, reading.reason)


class Lockstep:
    """A controller and a simulator that take turns. `now` is the plant's clock, in seconds since 1970.

    While kilnctl is `away`, `controller` is the one that left, as it was then.
    """

    def __init__(self, config: Config, simulator: Simulator, now: float, step_s: float = STEP_S) -> None:
        self.config = config
        self.simulator = simulator
        self.controller = Controller(config)
        self.now = now
        self.step_s = step_s
        self.unrecorded_s = 0.0
        self.away = False
        self._polling = _Polling(config)

    def scan(self, *commands: Command) -> Step:
        """One step of the plant. While kilnctl is away nothing is written, and commands are refused."""
        if self.away:
            step = Step({}, [], [Answer(command.id, False, _AWAY) for command in commands], None)
        else:
            inputs = Inputs(self.now, self._polling.read(self.simulator), self.unrecorded_s)
            step = self.controller.step(inputs, commands, self.step_s)
            write_plant(self.simulator, step.outputs)
        self.simulator.advance(self.step_s)
        self.now += self.step_s
        return step

    def leave(self, *, cleanly: bool = False) -> None:
        """kilnctl is killed, or with `cleanly` it lets go of the plant first. The PLC runs on."""
        if cleanly and not self.away:
            write_plant(self.simulator, self.controller.release(self.now).outputs)
        self.away = True

    def come_back(self, *, saved: bool = True, config: Config | None = None) -> None:
        """kilnctl starts again: from its saved state unless that is lost, and with `config` if given."""
        self.config = config or self.config
        self.controller = (
            Controller.resume(self.config, json.loads(json.dumps(self.controller.save())), self.now)
            if saved
            else Controller(self.config)
        )
        self._polling = _Polling(self.config)
        self.away, self.unrecorded_s = False, 0.0

    def restart(
        self, away_s: float, *, cleanly: bool = False, saved: bool = True, config: Config | None = None
    ) -> None:
        self.leave(cleanly=cleanly)
        for _ in range(round(away_s / self.step_s)):
            self.scan()
        self.come_back(saved=saved, config=config)

    def reload(self, config: Config) -> None:
        """As `kilnctl reload` does, so `config` has the same devices and signals."""
        self.config = config
        self.controller = Controller.exact(config, self.controller.save())

    def step_clock(self, seconds: float) -> None:
        """Sets the wall clock forward or back. The plant's own time runs on evenly."""
        self.now += seconds
