"""Which settings were in force when."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from math import inf
from typing import Any

from kilnctl.compliance.settings import Settings
from kilnctl.config.compliance import Limits
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.times import format_time

SETTING_EVENTS = ("config", "import", "settings")
_NO_LIMITS = Limits()


def _parsed(config: Any, time: float) -> Settings:
    try:
        return Settings.recorded(config)
    except (KeyError, ValueError):
        raise InputError(
            f"The settings recorded at {format_time(time)} cannot be read. "
            "Use the kilnctl that recorded them or a later one, and run kilnctl verify."
        ) from None


class Timeline:
    """Replays the audit trail, so that nothing in today's plant.yaml changes a period already judged.

    - Settings that the controller loaded hold from then on.
    - Imported time that no settings cover yet gets those of the moment of its import.
    - A `settings` event puts settings in force for a stated period, whatever held there before.

    Time that none of these covers takes the settings before it, else those after it, else `present`.
    """

    def __init__(self, events: Iterable[Event], present: Settings) -> None:
        self._edges: list[float] = [-inf]
        painted: list[Settings | None] = [None]
        known: list[tuple[Any, Settings]] = []
        for event in events:
            if not (config := event.data.get("config")):
                continue
            settings = next((parsed for raw, parsed in reversed(known) if raw == config), None)
            if settings is None:
                settings = _parsed(config, event.time)
                known.append((config, settings))
            begin, end = event.data.get("from", event.time // 1), event.data.get("to", inf)
            if begin is None or end is None:  # an import of no rows
                continue
            for edge in (begin, end):
                at = bisect_right(self._edges, edge)
                if self._edges[at - 1] < edge < inf:
                    self._edges.insert(at, edge)
                    painted.insert(at, painted[at - 1])
            for at in range(bisect_left(self._edges, begin), bisect_left(self._edges, end)):
                if event.kind != "import" or painted[at] is None:
                    painted[at] = settings
        edges, self._edges = self._edges, [-inf]
        self._settings = [next((each for each in painted if each), present)]
        for edge, each in zip(edges, painted, strict=True):
            if each and each != self._settings[-1]:
                self._edges.append(edge)
                self._settings.append(each)

    def until(self, end: float) -> Settings:
        """The settings by which a half-hour, day or period that ends then is judged."""
        return self._settings[bisect_right(self._edges, end - 0.0005) - 1]

    def pieces(self, start: float, end: float) -> Iterator[tuple[float, float, Settings]]:
        for begin, finish, settings in zip(self._edges, [*self._edges[1:], inf], self._settings, strict=True):
            if begin < end and finish > start:
                yield max(begin, start), min(finish, end), settings

    def limits(self, pollutant: str, end: float) -> Limits:
        return self.until(end).rules.limits.get(pollutant, _NO_LIMITS)
