"""A measurement together with how far it can be trusted."""

from collections.abc import Mapping
from enum import IntEnum, IntFlag
from math import nan

from kilnctl.vocabulary.messages import say


class Quality(IntEnum):
    """The numbers are stored in the history, so they never change."""

    GOOD = 0
    OVER_RANGE = 1  # a pollutant above its analyser's range: the true value is at least this
    STALE = 2
    BAD = 3
    CALIBRATING = 4
    MISSING = 5  # in history only: nothing was recorded for this signal then

    @property
    def word(self) -> str:
        return self.name.lower()


class Origin(IntFlag):
    """Where a row came from; no flag means recorded live from a plant. The numbers are stored."""

    IMPORTED = 1
    SIMULATED = 2


_GOOD, _OVER_RANGE = Quality.GOOD, Quality.OVER_RANGE
_NOT_A_NUMBER = say("no valid value")
_blank = object.__new__


class Reading:
    """A value in its signal's standard unit, its quality, its age in seconds and, unless good, the reason.

    The number is only reachable through `good` and `measured`, which are None when it cannot be
    trusted. A contact reads 0.0 or 1.0. Thousands are made each second, hence slots and no dataclass.
    """

    __slots__ = ("age", "good", "measured", "quality", "reason")

    def __init__(
        self, value: float = nan, quality: Quality = _GOOD, age: float = 0.0, reason: str = ""
    ) -> None:
        if quality <= _OVER_RANGE and value - value != 0:  # NaN or infinite
            quality, reason = Quality.BAD, _NOT_A_NUMBER
        self.quality = quality
        self.age = age
        self.reason = reason
        self.good: float | None = value if quality is _GOOD else None
        self.measured: float | None = value if quality <= _OVER_RANGE else None

    @classmethod
    def bad(cls, reason: str, age: float = 0.0) -> "Reading":
        return cls(nan, Quality.BAD, age, reason)

    @classmethod
    def stale(cls, reason: str, age: float = 0.0) -> "Reading":
        return cls(nan, Quality.STALE, age, reason)

    def __repr__(self) -> str:
        return f"Reading({self.measured}, {self.quality.word}, age={self.age}, reason={self.reason!r})"


def good_reading(value: float) -> Reading:
    """`Reading(value)` at half the cost, for a value that is known to be finite."""
    reading = _blank(Reading)
    reading.good = reading.measured = value
    reading.quality, reading.age, reading.reason = _GOOD, 0.0, ""
    return reading


def known(readings: Mapping[str, Reading], name: str) -> float | None:
    """The good value of a signal that the site may lack."""
    return readings[name].good if name in readings else None
