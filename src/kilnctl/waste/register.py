"""The register as the audit chain tells it. Nothing else is stored, so whatever keeps the chain keeps it."""

from dataclasses import dataclass, field, replace
from typing import Self

from kilnctl.historian.store import Store, StoredEvent
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import LoadEntered, LoadMarked
from kilnctl.vocabulary.messages import say
from kilnctl.waste.loads import CONSIGNMENT


@dataclass
class Entry:
    first: StoredEvent
    versions: list[LoadEntered] = field(default_factory=list)  # each with its time filled in
    withdrawn: bool = False
    finished: float | None = None  # when it was declared used up

    @property
    def load(self) -> LoadEntered:
        return self.versions[-1]

    @property
    def number(self) -> int:
        return self.load.number

    @property
    def time(self) -> float:
        return self.load.time or 0.0


@dataclass(frozen=True)
class Amendment:
    """A correction, a withdrawal, a choice, or a declaration that a consignment is used up."""

    number: int | None
    time: float | None  # from when a choice or a declaration holds; the others hold throughout
    event: StoredEvent


class Register:
    """One that is kept reads only what is new, so a writer can read it before it takes the store's lock."""

    def __init__(self) -> None:
        self._begin([])

    def _begin(self, clock_notes: list[int]) -> None:
        self.entries: dict[int, Entry] = {}
        self.choices: list[tuple[float, int | None]] = []
        self.amendments: list[Amendment] = []
        self.last_number = self.last_event = 0
        self.clock_notes = clock_notes

    def read(self, store: Store) -> Self:
        with store.snapshot():
            if (notes := [each.id for each in store.clock_corrections()]) != self.clock_notes:
                self._begin(notes)
            for event in store.events(kinds=(LoadEntered.KIND, LoadMarked.KIND), after=self.last_event):
                self._take(event)
        return self

    def _take(self, event: StoredEvent) -> None:
        told = LoadEntered.of(event) or LoadMarked.of(event)
        assert told
        time = event.time if told.time is None else told.time
        self.last_event, self.last_number = event.id, max(self.last_number, told.number or 0)
        if isinstance(told, LoadMarked) or told.reason:
            dated = isinstance(told, LoadMarked) and told.mark in ("chosen", "finished")
            self.amendments.append(Amendment(told.number, time if dated else None, event))
        if isinstance(told, LoadEntered):
            self.entries.setdefault(told.number, Entry(event)).versions.append(replace(told, time=time))
        elif told.mark == "chosen":
            self.choices.append((time, told.number))
        elif entry := self.entries.get(told.number or 0):  # a repair may have lost it
            if told.mark == "withdrawn":
                entry.withdrawn = True
            else:
                entry.finished = time if told.mark == "finished" else None

    def consignments(self) -> list[Entry]:
        """Those that stand, oldest first."""
        standing = (it for it in self.entries.values() if it.load.what == CONSIGNMENT and not it.withdrawn)
        return sorted(standing, key=lambda each: (each.time, each.number))

    def entry(self, number: int) -> Entry:
        if number not in self.entries:
            raise InputError(say("The waste register has no entry {number}.", number=number))
        return self.entries[number]

    def standing(self, number: int) -> Entry:
        if (entry := self.entry(number)).withdrawn:
            raise InputError(say("Entry {number} was withdrawn.", number=number))
        return entry
