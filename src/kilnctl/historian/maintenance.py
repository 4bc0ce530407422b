"""When analysers were in maintenance, from the controller's events."""

from dataclasses import dataclass

from kilnctl.historian.store import Store
from kilnctl.vocabulary.happenings import MaintenanceChanged, WithheldReadingHigh


@dataclass(frozen=True)
class Spell:
    analyser: str
    start: float
    end: float  # as planned, if it has not ended
    who: str
    reason: str
    broken_off: bool


def maintenance_in(store: Store, start: float, end: float) -> list[Spell]:
    spells: dict[tuple[str, float], Spell] = {}
    for event in store.events(kinds=(MaintenanceChanged.KIND,)):
        if change := MaintenanceChanged.of(event):
            key = change.analyser, change.start
            who = spells[key].who if key in spells else event.who
            spells[key] = Spell(*key, change.end, who, change.reason, change.change == "broken_off")
    return [each for each in spells.values() if each.start < end and each.end > start]


def high_readings(store: Store, start: float, end: float) -> list[tuple[WithheldReadingHigh, float]]:
    """Each with the time at which it ended."""
    events = store.events(start, kinds=(WithheldReadingHigh.KIND,))
    return [
        (high, each.time) for each in events if (high := WithheldReadingHigh.of(each)) and high.start < end
    ]
