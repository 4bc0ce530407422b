"""Which settings were in force when."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from math import inf
from typing import Any

from kilnctl.compliance.calibration import Dated, calibrated_spans
from kilnctl.compliance.settings import Settings
from kilnctl.config.compliance import Limits
from kilnctl.plant.afterburner import Chamber
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import ConfigLoaded, Imported, SettingsApplied
from kilnctl.vocabulary.messages import Moment, say

SETTING_EVENTS = (ConfigLoaded.KIND, Imported.KIND, SettingsApplied.KIND)
_NO_LIMITS = Limits()


def _parsed(config: Any, time: float) -> Settings:
    try:
        return Settings.recorded(config)
    except (KeyError, ValueError):
        raise InputError(
            say(
                "The settings recorded at {time} cannot be read. "
                "Use the kilnctl that recorded them or a later one, and run kilnctl verify.",
                time=Moment(time),
            )
        ) from None


def _between(
    changes: list[tuple[float, Settings]], start: float, end: float
) -> Iterator[tuple[float, float, Settings]]:
    for (begin, settings), (finish, _) in pairwise([*changes, (inf, changes[-1][1])]):
        if begin < end and finish > start:
            yield max(begin, start), min(finish, end), settings


class Timeline:
    """Replays the audit trail, so that nothing in today's plant.yaml changes a period already judged.

    - Settings that the controller loaded hold from then on.
    - Imported time that no settings cover yet gets those of the moment of its import.
    - A `settings` event puts settings in force for a stated period, whatever held there before.

    Time that none of these covers takes the settings before it, else those after it, else `present`.
    QAL2 and AST records then set their figures over all of these, each from its date.
    """

    def __init__(
        self, events: Iterable[Event], present: Settings, calibrations: Sequence[Dated] = ()
    ) -> None:
        self.calibrations = calibrations
        self._edges: list[float] = [-inf]
        painted: list[Settings | None] = [None]
        known: list[tuple[Any, Settings]] = []
        for event in events:
            dated = Imported.of(event) or SettingsApplied.of(event)
            if not (told := dated or ConfigLoaded.of(event)) or not (config := told.config):
                continue
            settings = next((parsed for raw, parsed in reversed(known) if raw == config), None)
            if settings is None:
                settings = _parsed(config, event.time)
                known.append((config, settings))
            begin, end = (dated.start, dated.end) if dated else (event.time // 1, inf)
            if begin is None or end is None:  # an import of no rows
                continue
            for edge in (begin, end):
                at = bisect_right(self._edges, edge)
                if self._edges[at - 1] < edge < inf:
                    self._edges.insert(at, edge)
                    painted.insert(at, painted[at - 1])
            for at in range(bisect_left(self._edges, begin), bisect_left(self._edges, end)):
                if event.kind != Imported.KIND or painted[at] is None:
                    painted[at] = settings
        first = next((each for each in painted if each), present)
        self._spans = [
            (-inf, first),
            *((edge, each) for edge, each in zip(self._edges, painted, strict=True) if each),
        ]
        latest = self._spans[-1][1]
        self._spans = [(edge, each.in_units_of(latest)) for edge, each in self._spans]
        self._spans = calibrated_spans(self._spans, calibrations)
        changes = [next(same) for _, same in groupby(self._spans, key=lambda span: span[1])]
        self._edges, self._settings = [edge for edge, _ in changes], [each for _, each in changes]

    def until(self, end: float) -> Settings:
        """The settings by which a half-hour, day or period that ends then is judged."""
        return self._settings[bisect_right(self._edges, end - 0.0005) - 1]

    def pieces(self, start: float, end: float) -> Iterator[tuple[float, float, Settings]]:
        return _between(list(zip(self._edges, self._settings, strict=True)), start, end)

    def pieces_to_read(self, start: float, end: float) -> Iterator[tuple[float, float, Settings]]:
        """The pieces, cut also where the chamber or the sources change."""
        runs = groupby(self._spans, key=lambda span: (span[1], span[1].chamber, span[1].sources))
        return _between([next(same) for _, same in runs], start, end)

    def chambers(self, present: Chamber, start: float, end: float) -> list[tuple[float, Chamber]]:
        """From when `present` had which O2 probes and conversions: a reading is as its instrument gave it."""
        pieces = (
            (begin, present._replace(probes=each.chamber.probes, conversions=each.chamber.conversions))
            for begin, _, each in self.pieces_to_read(start, end)
        )
        return [next(same) for _, same in groupby(pieces, key=lambda piece: piece[1])]

    def limits(self, pollutant: str, end: float) -> Limits:
        return self.until(end).rules.limits.get(pollutant, _NO_LIMITS)
