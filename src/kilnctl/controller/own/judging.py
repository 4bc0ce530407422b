"""Works out the site's own values, and what its own interlocks find. A replay of history uses it too."""

from collections.abc import Iterable, Mapping, MutableMapping
from functools import partial

from kilnctl.config.model import Config
from kilnctl.controller.checks import Fault, Latch, unknown_fault
from kilnctl.formulas.program import Program
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality, Reading, good_reading

_FIGURES_SHOWN = 6


def new_program(config: Config) -> Program:
    return Program(name for name, each in config.definitions.items() if each.kind == "contact")


class Judging:
    def __init__(self, config: Config, values: Iterable[str], interlocks: Iterable[str]) -> None:
        """Each of `values` comes after those that it reads."""
        self._logic = logic = config.logic
        self._definitions = config.definitions
        self.program = program = new_program(config)
        self._readings: Mapping[str, Reading] = {}  # of the last scan
        self._values = [
            (name, program.add(f"values.{name}", logic.formulas[f"values.{name}"].formula, name))
            for name in values
        ]
        self._interlocks = []
        for name in interlocks:
            place = program.add(f"interlocks.{name}", logic.formulas[f"interlocks.{name}"].formula)
            fault = Fault(logic.interlock_label(name), explained=partial(self._explained, name, place))
            unknown = {
                Quality.BAD: fault._replace(unknown=True),
                Quality.STALE: fault._replace(unknown=True, stale=True, latch=Latch.NEVER),
            }
            # It latches at once: the site has its delay to ride through what is brief.
            self._interlocks.append(
                (name, place, fault._replace(measured=True, latch=Latch.AT_ONCE), unknown)
            )

    def run(self, readings: MutableMapping[str, Reading], dt: float) -> dict[str, Fault]:
        """Adds the values to `readings`, and gives the faults by interlock."""
        self.program.run(readings, dt)
        results, self._readings = self.program.results, readings
        for name, place in self._values:
            result = results[place]
            readings[name] = result if result.__class__ is Reading else good_reading(result + 0.0)
        return {
            name: unknown[result.quality] if result.__class__ is Reading else stop
            for name, place, stop, unknown in self._interlocks
            if (result := results[place])
        }

    def _explained(self, name: str, place: int) -> str:
        logic, readings, result = self._logic, self._readings, self.program.results[place]
        label = logic.interlock_label(name)
        if not isinstance(result, Reading):
            figures = ", ".join(map(self._figure, logic.reads(f"interlocks.{name}")[:_FIGURES_SHOWN]))
            return say("{label}: {figures}", label=label, figures=figures) if figures else label
        for signal in logic.needed[name]:
            if readings[signal].good is None and signal not in logic.values:
                return unknown_fault(self._definitions[signal].label, readings[signal]).text
        return say("{label}: its formula has no result ({reason})", label=label, reason=result.reason)

    def _figure(self, name: str) -> str:
        """As a formula would have it, and so the same in every language and tense."""
        definition, value = self._definitions[name], self._readings[name].good
        if value is None or definition.kind == "contact":
            return f"{name} = {'?' if value is None else 'TRUE' if value else 'FALSE'}"
        return f"{name} = {value:.5g} {definition.unit}".rstrip()
