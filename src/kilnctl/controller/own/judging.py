"""Works out the site's own values, and what its own interlocks find. A replay of history uses it too."""

from collections.abc import Iterable, Mapping, MutableMapping

from kilnctl.config.model import Config
from kilnctl.controller.checks import Fault, Latch, unknown_fault
from kilnctl.formulas.program import Program
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.readings import Reading, good_reading

_FIGURES_SHOWN = 6


def new_program(config: Config) -> Program:
    return Program(name for name, each in config.definitions.items() if each.kind == "contact")


class Judging:
    def __init__(self, config: Config, values: Iterable[str], interlocks: Iterable[str]) -> None:
        """Each of `values` comes after those that it reads."""
        logic, self._definitions = config.logic, config.definitions
        self.program = program = new_program(config)
        self._values = [
            (name, program.add(f"values.{name}", logic.formulas[f"values.{name}"].formula, name))
            for name in values
        ]
        self._interlocks = [
            (name, program.add(f"interlocks.{name}", logic.formulas[f"interlocks.{name}"].formula))
            for name in interlocks
        ]
        self._labels = {name: logic.interlock_label(name) for name, _ in self._interlocks}
        self._shown = {name: logic.reads(f"interlocks.{name}")[:_FIGURES_SHOWN] for name in self._labels}
        self._last: dict[str, tuple[object, Fault]] = {}  # a text costs more than its formula

    def run(self, readings: MutableMapping[str, Reading], dt: float) -> dict[str, Fault]:
        """Adds the values to `readings`, and gives the faults by interlock."""
        self.program.run(readings, dt)
        results = self.program.results
        for name, place in self._values:
            result = results[place]
            readings[name] = result if result.__class__ is Reading else good_reading(result + 0.0)
        return {
            name: self._fault(name, result, readings)
            for name, place in self._interlocks
            if (result := results[place])
        }

    def _fault(self, name: str, result: Reading | float, readings: Mapping[str, Reading]) -> Fault:
        basis = result if isinstance(result, Reading) else [readings[each].good for each in self._shown[name]]
        if name not in self._last or self._last[name][0] != basis:
            self._last[name] = basis, self._explained(name, result, readings)
        return self._last[name][1]

    def _explained(self, name: str, result: Reading | float, readings: Mapping[str, Reading]) -> Fault:
        label = self._labels[name]
        if isinstance(result, Reading):
            return unknown_fault(say("{label}: its condition", label=label), result)
        figures = joined(self._figure(each, readings[each].good or 0.0) for each in self._shown[name])
        text = say("{label}: {figures}", label=label, figures=figures) if figures else label
        return Fault(text, True, Latch.AT_ONCE)  # the site has a delay to ride through what is brief

    def _figure(self, name: str, value: float) -> str:
        definition = self._definitions[name]
        if definition.kind == "contact":
            return say("{name} is on", name=name) if value else say("{name} is off", name=name)
        if definition.unit:
            return say("{name} is {value:.5g} {unit}", name=name, value=value, unit=definition.unit)
        return say("{name} is {value:.5g}", name=name, value=value)
