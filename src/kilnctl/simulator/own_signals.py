"""The site's own signals. They follow the model and the outputs, and take no part in its balances."""

from collections.abc import Mapping
from math import isnan, nan
from random import Random

from kilnctl.config.formula_text import read
from kilnctl.config.model import Config
from kilnctl.config.signals import Signal
from kilnctl.config.simulated import readable
from kilnctl.formulas.program import Program
from kilnctl.simulator.changes import Fault
from kilnctl.simulator.instruments import gas_states
from kilnctl.simulator.sensors import Faults
from kilnctl.simulator.streams import clamp, lagged
from kilnctl.vocabulary.readings import Reading

_UNLESS_TOLD = 0.02  # of the range, from its bottom


class _Input:
    def __init__(self, signal: Signal) -> None:
        rule, (self.gain, self.shift) = signal.simulated, signal.to_standard
        self.contact = signal.definition.kind == "contact"
        self.range = low, high = signal.definition.range
        self.lag_s, self.noise = (rule.lag, rule.noise * self.gain) if rule else (0.0, 0.0)
        self.true = 0.0 if self.contact else low + _UNLESS_TOLD * (high - low)
        if rule and rule.value is not None:
            self.true = rule.value * self.gain + self.shift
        self._differs_s = 0.0

    def follow(self, target: float, dt: float | None) -> None:
        """With no `dt`, at once."""
        if dt is None or isnan(target) or isnan(self.true):
            self.true = target
        elif not self.contact:
            self.true = lagged(self.true, target, self.lag_s, dt)
        else:
            self._differs_s = self._differs_s + dt if target != self.true else 0.0
            if self._differs_s >= self.lag_s:
                self.true, self._differs_s = target, 0.0


class OwnSignals:
    """An input's formula reads the other own inputs as they were a step ago, so they may form a circle."""

    def __init__(self, config: Config, inputs: list[str], seed: int) -> None:
        self._inputs = {name: _Input(config.signals[name]) for name in inputs}
        self.outputs = {name: config.definitions[name] for name in config.own_outputs}
        self.fitted = bool(self._inputs or self.outputs)
        self._faults = Faults(self.outputs, Random(f"own faults {seed}"))
        self._random = Random(f"own noise {seed}")
        self._powered = True
        rules = {name: config.signals[name].simulated for name in inputs}
        self._states = {
            name: of for name, of in gas_states(config).items() if name in rules and not rules[name]
        }
        formulas = {name: read(rule.formula) for name, rule in rules.items() if rule and rule.formula}
        self._program = Program(name for name, each in readable(config).items() if each.kind == "contact")
        self._places = {name: self._program.add(name, formula) for name, formula in formulas.items()}
        self._named = {name for formula in formulas.values() for name in formula.names}

    def fail(
        self, faults: Mapping[str, Fault], powered: bool, values: Mapping[str, float], time: float
    ) -> None:
        self._faults.set({name: faults[name] for name in faults.keys() & self.outputs}, values, time)
        self._powered = powered

    def settle(
        self, values: dict[str, float], demands: Mapping[str, float], registers: Mapping[str, float]
    ) -> None:
        """As after a long time with these demands: a pass for each formula that may wait for another."""
        for _ in range(min(len(self._places), 20) + 1):
            self._drive(values, demands, registers, 0.0)
            self._follow(values, demands, registers, None)

    def step(
        self,
        values: dict[str, float],
        demands: Mapping[str, float],
        registers: dict[str, float],
        time: float,
        dt: float,
    ) -> None:
        """Adds the true values to `values`, and the readings to `registers`."""
        self._drive(values, demands, registers, time)
        self._follow(values, demands, registers, dt)
        for name, each in self._inputs.items():
            noise = self._random.gauss(0, each.noise) if each.noise else 0.0
            registers[name] = clamp(each.true + noise, *each.range)

    def _drive(
        self,
        values: dict[str, float],
        demands: Mapping[str, float],
        registers: Mapping[str, float],
        time: float,
    ) -> None:
        got = {name: demands.get(name, registers[name]) for name in self.outputs}
        self._faults.falsify(got, time)
        for name, definition in self.outputs.items():
            dead = isnan(got[name]) or not self._powered
            values[name] = definition.off if dead else clamp(got[name], *definition.range)

    def _follow(
        self,
        values: dict[str, float],
        demands: Mapping[str, float],
        registers: Mapping[str, float],
        dt: float | None,
    ) -> None:
        inputs = self._inputs
        for name, of in self._states.items():
            inputs[name].true = values[of]
        true = {
            name: inputs[name].true
            if name in inputs
            else values.get(name, demands.get(name, registers.get(name, nan)))
            for name in self._named
        }
        self._program.run(
            {name: Reading(float(value)) for name, value in true.items()}, 86_400.0 if dt is None else dt
        )
        for name, place in self._places.items():
            result, each = self._program.results[place], inputs[name]
            each.follow(nan if isinstance(result, Reading) else result * each.gain + each.shift, dt)
        values.update({name: each.true for name, each in inputs.items()})
