"""The one-second record."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from operator import itemgetter

from kilnctl.config.model import Config
from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.meters import Meters
from kilnctl.controller.part import Part
from kilnctl.vocabulary.memory import fleeting
from kilnctl.vocabulary.readings import Quality, Reading
from kilnctl.vocabulary.scans import Record

_LOOP_DECIMALS = 1
_GOOD, _BAD = Quality.GOOD, Quality.BAD


@dataclass(slots=True)
class SamplerMemory:
    second: int | None = fleeting("second", None)


def _setpoint_decimals(config: Config, loop: str) -> int:
    own = config.logic.loops.get(loop)
    return max(config.definitions[own.measurement].decimals if own else 0, _LOOP_DECIMALS)


class Sampler(Part[SamplerMemory]):
    def __init__(self, config: Config, loops: Mapping[str, Loop], meters: Meters) -> None:
        self._memory = SamplerMemory()
        self._loops, self._meters = list(loops.values()), meters
        trends = [f"{name}_{part}" for name in loops for part in ("setpoint", "output")]
        definitions = {
            name: definition
            for name, definition in config.definitions.items()
            if definition.kind != "counter"
        }
        self._take = itemgetter(*definitions)
        self._names = (*definitions, *trends, *(f"{name}_total" for name in meters.definitions))
        decimals = [definition.decimals for definition in definitions.values()]
        decimals += [
            each for name in loops for each in (_setpoint_decimals(config, name), _LOOP_DECIMALS)
        ] + [definition.decimals for definition in meters.definitions.values()]
        self._scales = [10.0**each for each in decimals]

    def sample(self, time: float, readings: Mapping[str, Reading]) -> Record | None:
        """A record in the first scan of each second."""
        if (second := int(time)) == self._memory.second:
            return None
        self._memory.second = second
        taken = self._take(readings)
        worked_out = [value for loop in self._loops for value in (loop.target, loop.output)]
        worked_out += self._meters.read(readings)
        exact = [each.measured for each in taken] + worked_out
        qualities = [each.quality for each in taken] + [
            _BAD if each is None else _GOOD for each in worked_out
        ]
        # Four times as fast as round(value, decimals), which would be most of the scan's work.
        values = [
            nan if value is None else (value * scale + 0.5) // 1 / scale
            for value, scale in zip(exact, self._scales, strict=True)
        ]
        return Record(second, self._names, values, bytes(qualities))
