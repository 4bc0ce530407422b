"""What a scenario says must and must not happen, and the judging of it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.controller.sequence import State
from kilnctl.simulator.changes import one_of

Result = Literal["passed", "failed", "not judged"]

ALARM_METRICS = ("alarms", "alarms_in_10m_max")
METRICS = (
    *("waste_kg", "gas_nm3", "steam_kg", "co_mean", "co_half_hour_max", "feed_stops", "seconds_below_850"),
    *("seconds_below_6_o2", "seconds_below_2s", "charges_without_permit", "kg_charged_out_of_limits"),
    *("feeder_collisions", "co_p99", "seconds_gate_under_pressure", "fuel_kg", "seconds_too_cold"),
    *ALARM_METRICS,
)
_SUBJECTS = ("permit", "signal", "metric", "tripped", "first_out", "state", "alarm")


def clock(seconds: float) -> str:
    """1:05:00, or 0:10:00.5."""
    minutes, rest = divmod(round(seconds, 1), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:04.1f}".removesuffix(".0")


class Expectation(Section):
    permit: bool | None = None
    """The permit to charge, as the PLC has it."""
    signal: str | None = None
    """The true value of a signal, whatever its sensor says."""
    metric: str | None = None
    """A figure of the whole run."""
    tripped: str | None = None
    """An interlock that blocks charging."""
    first_out: str | None = None
    """The interlock that stopped charging first."""
    state: str | None = None
    """The controller's state."""
    alarm: str | None = None
    """An alarm that is active."""
    at_least: float | None = None
    """The least that the signal or metric may be."""
    at_most: float | None = None
    """The most."""
    since: Duration = Field(0.0, alias="from")
    """When to begin looking."""
    by: Duration | None = None
    """It must be so at some moment up to this time."""
    to: Duration | None = None
    """It must be so at every moment up to this time. With neither `by` nor `to`, up to the end."""
    never: bool = False
    """It must be so at no moment."""

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        named = [subject for subject in _SUBJECTS if getattr(self, subject) is not None]
        if len(named) != 1:
            raise Misfit(named[-1] if named else "signal", f"name exactly one of: {', '.join(_SUBJECTS)}.")
        if (named[0] in ("signal", "metric")) == (self.at_least is None and self.at_most is None):
            raise Misfit(named[0], "a signal or a metric needs at_least or at_most; nothing else takes them.")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise Misfit("at_most", "is below at_least.")
        if self.by is not None and (self.to is not None or self.never):
            raise Misfit("by", "means at some moment, so it goes with neither `to` nor `never`.")
        for key, end in (("by", self.by), ("to", self.to)):
            if end is not None and end <= self.since:
                raise Misfit(key, "should be later than `from`.")
        if self.metric is not None:
            one_of("metric", self.metric, METRICS, "a metric")
            if self.since or self.by or self.to or self.never:
                raise Misfit("metric", "covers the whole run, so it takes no from, by, to or never.")
        if self.state is not None:
            one_of("state", self.state, get_args(State), "a state")
        return self

    @property
    def needs_insight(self) -> bool:
        """Only the controller itself can tell."""
        return bool(
            self.tripped or self.first_out or self.state or self.alarm or self.metric in ALARM_METRICS
        )

    def admits(self, value: float) -> bool:
        low, high = self.at_least, self.at_most
        return (low is None or value >= low) and (high is None or value <= high)

    def __str__(self) -> str:
        if self.signal or self.metric:
            bounds = (("at least", self.at_least), ("at most", self.at_most))
            words = " and ".join(f"{word} {bound:g}" for word, bound in bounds if bound is not None)
            subject, claim = self.signal or self.metric, words
        elif self.permit is not None:
            subject, claim = "the permit", "on" if self.permit else "off"
        elif self.first_out:
            subject, claim = "the first out", self.first_out
        elif self.state:
            subject, claim = "the state", self.state
        else:
            subject, claim = (self.tripped, "tripped") if self.tripped else (f"alarm {self.alarm}", "active")
        text = f"{subject} is {'never ' * self.never}{claim}"
        if self.metric:
            return text
        if self.by:
            return f"{text} by {clock(self.by)}" + (
                f", looking from {clock(self.since)}" if self.since else ""
            )
        if not self.since and not self.to:
            return text if self.never else f"{text} throughout"
        return f"{text} from {clock(self.since)} to {clock(self.to) if self.to else 'the end'}"


@dataclass(frozen=True)
class Inside:
    """What only the controller can tell, and the wire does not carry."""

    state: str
    tripped: Collection[str]
    first_out: str | None
    alarms: Collection[str]


@dataclass(frozen=True)
class Verdict:
    expectation: str
    result: Result
    seen: str


class Watch:
    """Follows one expectation through a run."""

    def __init__(self, wish: Expectation) -> None:
        self._wish = wish
        self.begins = inf if wish.metric else wish.since
        self.ends = wish.by or wish.to or inf
        self._decided: str | None = None
        self._looked = False
        self._low, self._high = inf, -inf

    def look(self, time: float, permit: bool, values: Mapping[str, float], inside: Inside | None) -> None:
        wish = self._wish
        if wish.signal:
            value = values[wish.signal]
            self._low, self._high = min(self._low, value), max(self._high, value)
            holds = wish.admits(value)
        elif wish.permit is not None:
            holds = permit == wish.permit
        elif inside is None:
            return
        elif wish.first_out:
            holds = wish.first_out == inside.first_out
        else:
            holds = (
                wish.state == inside.state or wish.tripped in inside.tripped or wish.alarm in inside.alarms
            )
        self._looked = True
        if holds == (wish.by is not None or wish.never):
            seen = f"{values[wish.signal]:.5g}" if wish.signal else "yes" if holds else "no"
            self._decided, self.ends = f"{seen} at {clock(time)}", -inf
            if inside and not holds and not wish.signal:
                self._decided += f" ({', '.join([inside.state, *inside.tripped])})"

    def verdict(self, metrics: Mapping[str, float], over_the_wire: bool, cut_at: float | None) -> Verdict:
        wish, text = self._wish, str(self._wish)
        if over_the_wire and wish.needs_insight:
            return Verdict(text, "not judged", "cannot be seen over the wire")
        if cut_at is not None and self.ends > cut_at:
            return Verdict(text, "not judged", "the run was stopped first")
        if wish.metric:
            value = metrics[wish.metric]
            return Verdict(text, "passed" if wish.admits(value) else "failed", f"{value:g}")
        if not self._looked:
            return Verdict(text, "failed", "no step fell in that time; widen it")
        passed = (self._decided is not None) == (wish.by is not None)
        otherwise = "never" if wish.by or wish.never else "throughout"
        seen = self._decided or (f"{self._low:.5g} to {self._high:.5g}" if wish.signal else otherwise)
        return Verdict(text, "passed" if passed else "failed", seen)
