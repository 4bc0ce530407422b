"""Works out the site's own values, and what its own interlocks find. A replay of history uses it too."""

from collections.abc import Iterable, Mapping, MutableMapping
from functools import partial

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
        self._logic = logic
        self._readings: Mapping[str, Reading] = {}  # of the last scan
        # A trip latches at once: the site has its delay to ride through what is brief.
        self._stops = {
            name: Fault(
                logic.interlock_label(name), True, Latch.AT_ONCE, explained=partial(self._explained, name)
            )
            for name, _ in self._interlocks
        }
        self._unknown: dict[str, tuple[Reading, Fault]] = {}  # a text costs more than its formula

    def run(self, readings: MutableMapping[str, Reading], dt: float) -> dict[str, Fault]:
        """Adds the values to `readings`, and gives the faults by interlock."""
        self.program.run(readings, dt)
        results, self._readings = self.program.results, readings
        for name, place in self._values:
            result = results[place]
            readings[name] = result if result.__class__ is Reading else good_reading(result + 0.0)
        return {
            name: self._unknown_fault(name, result) if result.__class__ is Reading else self._stops[name]
            for name, place in self._interlocks
            if (result := results[place])
        }

    def _unknown_fault(self, name: str, why: Reading) -> Fault:
        if name not in self._unknown or self._unknown[name][0] is not why:
            label = self._stops[name].text
            text = say("{label}: its condition is unknown ({reason})", label=label, reason=why.reason)
            self._unknown[name] = why, unknown_fault(label, why)._replace(text=text)
        return self._unknown[name][1]

    def _explained(self, name: str) -> str:
        label, named = self._stops[name].text, self._logic.reads(f"interlocks.{name}")[:_FIGURES_SHOWN]
        values = ((each, self._readings[each].good) for each in named)
        figures = joined(self._figure(each, value) for each, value in values if value is not None)
        return say("{label}: {figures}", label=label, figures=figures) if figures else label

    def _figure(self, name: str, value: float) -> str:
        definition = self._definitions[name]
        if definition.kind == "contact":
            return say("{name} is on", name=name) if value else say("{name} is off", name=name)
        if definition.unit:
            return say("{name} is {value:.5g} {unit}", name=name, value=value, unit=definition.unit)
        return say("{name} is {value:.5g}", name=name, value=value)
