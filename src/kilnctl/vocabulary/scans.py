"""What goes into one step of the controller, and what comes out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from kilnctl.vocabulary.commands import Answer
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.readings import Reading


@dataclass(frozen=True, slots=True)
class Inputs:
    time: float  # the wall clock, seconds since 1970; it may step, so it only labels and never times
    readings: Mapping[str, Reading]  # every declared signal; an output's entry is its value read back
    unrecorded_s: float = 0.0  # how long the oldest record has waited to be stored
    conditions: Mapping[str, str] = field(default_factory=dict)  # troubles outside the controller, to alarm


@dataclass(frozen=True, slots=True)
class Record:
    """One second of history: the first scan in that second, rounded to each signal's decimals."""

    time: int  # seconds since 1970
    names: tuple[str, ...]  # the same object from one record to the next
    values: Sequence[float]  # NaN unless the quality is good or over range
    qualities: bytes


@dataclass(frozen=True, slots=True)
class Step:
    outputs: Mapping[str, float]  # only what is to be written in this scan
    events: Sequence[Event]
    answers: Sequence[Answer]
    record: Record | None
