"""What the page of production shows."""

from dataclasses import dataclass
from typing import Literal

from kilnctl.waste.account import Time

Step = Literal["day", "month"]


@dataclass(frozen=True)
class Quantity:
    name: str
    label: str
    unit: str
    decimals: int


@dataclass(frozen=True)
class Figures:
    first: str  # its first and last day
    last: str
    hours: float  # as far as they have passed
    recorded_hours: float
    values: dict[str, float | None]  # by quantity; None is unknown
    partial: list[str]  # the quantities that are known for only a part of the recorded time


@dataclass(frozen=True)
class LostTime:
    cause: str
    label: str
    stops: int
    hours: float


@dataclass(frozen=True)
class AlarmCount:
    name: str
    label: str
    priority: str
    count: int


@dataclass(frozen=True)
class Production:
    at: Time  # when it was worked out
    quantities: list[Quantity]
    rows: list[Figures]  # up to today
    total: Figures
    lost: list[LostTime]  # the longest first
    alarms: list[AlarmCount]  # the commonest first
    simulated: bool
