"""The one-second record."""

from collections.abc import Mapping
from math import nan

from kilnctl.config.model import Config
from kilnctl.controller.loops.bank import Loops
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.scans import Record

_LOOP_DECIMALS = 1


class Sampler:
    def __init__(self, config: Config, loops: Loops) -> None:
        self._loops = loops
        self._signals = [
            (name, role.decimals) for name, role in config.roles.items() if role.kind != "counter"
        ]
        self._names = tuple(name for name, _ in self._signals) + loops.trend_names
        self._second: int | None = None

    def sample(self, time: float, readings: Mapping[str, Reading]) -> Record | None:
        """A record in the first scan of each second."""
        if (second := int(time)) == self._second:
            return None
        self._second = second
        taken = [(readings[name], decimals) for name, decimals in self._signals]
        taken += [(Reading(nan if v is None else v), _LOOP_DECIMALS) for v in self._loops.trend()]
        values = [
            nan if each.measured is None else round(each.measured, decimals) for each, decimals in taken
        ]
        return Record(second, self._names, values, bytes([each.quality for each, _ in taken]))
