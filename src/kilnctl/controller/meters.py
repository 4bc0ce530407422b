"""Running totals that stay right when a meter wraps round or is replaced."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.journal import Journal
from kilnctl.controller.part import Part
from kilnctl.plant.meters import Dial, Tally
from kilnctl.vocabulary.happenings import MeterReplaced
from kilnctl.vocabulary.memory import kept
from kilnctl.vocabulary.readings import Reading


@dataclass(slots=True)
class MetersMemory:
    tallies: dict[str, Tally] = kept("tallies", dict)


class Meters(Part[MetersMemory]):
    def __init__(self, config: Config, journal: Journal) -> None:
        self._memory = MetersMemory()
        self.definitions = {
            name: each.definition for name, each in config.signals.items() if each.definition.kind == "meter"
        }
        self._dials = {name: Dial.of(each, config.plant.size) for name, each in self.definitions.items()}
        self._journal = journal

    def totals(self) -> dict[str, float]:
        return {name: each.total for name, each in self._memory.tallies.items() if name in self.definitions}

    def read(self, readings: Mapping[str, Reading]) -> list[float | None]:
        """The total of each meter; None while it cannot be read. What it counts meanwhile is not lost."""
        return [
            None if (value := readings[name].good) is None else self._count(name, value)
            for name in self.definitions
        ]

    def _count(self, name: str, value: float) -> float:
        definition, now = self.definitions[name], self._journal.time
        tally = self._memory.tallies.get(name) or self._memory.tallies.setdefault(name, Tally(value, now))
        old = tally.reading
        if self._dials[name].advance(tally, value, now) is None:
            replaced = MeterReplaced(name, old, value, definition.label, definition.unit, definition.decimals)
            self._journal.tell(replaced)
        return tally.total
