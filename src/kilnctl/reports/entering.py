"""Entering a note for a period that is written as reports print it."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from kilnctl.compliance.laboratory import Sample
from kilnctl.compliance.qal3 import charted
from kilnctl.config.model import Config
from kilnctl.energy.catching_up import catch_up
from kilnctl.historian import wrong_clock
from kilnctl.historian.averages import timeline_of
from kilnctl.historian.notes import add_sample, checked_text
from kilnctl.historian.quality import calibrations_in, checks_in
from kilnctl.historian.store import Store
from kilnctl.reports.periods import parse_moment, parse_period
from kilnctl.reports.tables.quality import check_outcome
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say


@dataclass(frozen=True)
class Entered:
    number: int
    start: float
    end: float


def enter_note(
    site: Path, config: Config, start: str, end: str | None, add: Callable[[Store, float, float], object]
) -> Entered:
    """`add` records the note for the period. A day counts in full."""
    with Store.open(site) as store:
        timeline = timeline_of(store, config)
        first = parse_moment(start, timeline, "--from")
        last = parse_moment(end or start, timeline, "--to", day_end=True)
        with store.transaction():  # so that the newest event is this one
            add(store, first, last)
            (event,) = store.events(limit=1, newest_first=True)
    return Entered(event.id, first, last)


def below_detection(result: str) -> tuple[bool, str]:
    """Whether it is written as "<0.01", and its number."""
    sign = re.match(r"\s*(<=?|≤)", result)
    return bool(sign), result[sign.end() if sign else 0 :]


def enter_sample(
    store: Store, sample: Sample, below: bool, start: float, end: float, text: str, who: str, now: float
) -> list[str]:
    """Returns what to tell of how it is judged."""
    said: list[str] = []
    if below:
        said.append(say("Reported as <{value:g}, and taken as that detection limit.", value=sample.value))
        text = say("{text} ({remark})", text=checked_text(text), remark=said[0])
    add_sample(store, sample, start, end, text, who, now)
    if (limit := sample.binding_limit) is None:
        return [
            *said,
            say(
                "It is listed and not judged: no limit is built in for that name and unit, "
                "and none was given."
            ),
        ]
    said.append(say("Its limit is {limit:g}, in the same unit.", limit=limit))
    return said + [say("The result does NOT meet it.")] * bool(replace(sample, limit=limit).exceeds)


def time_sent(edge: Callable[[bool], float], now: float) -> float:
    """`edge` gives its start, or its end. A day alone does not show that it went before the day's end."""
    return max(edge(False), min(edge(True) - 1, now))


def last_check(store: Store) -> str:
    """What came of the zero or span check that was entered last."""
    chart = charted(checks_in(store), calibrations_in(store))
    return say("The check: {outcome}.", outcome=check_outcome(max(chart, key=lambda each: each.check.note)))


def return_days(period: str) -> tuple[date, date]:
    with suppress(InputError):
        first, last = parse_period(period)
        if (first.month, first.day) == (1, 1) and last.month in (6, 12):
            return first, last
    raise InputError(
        say(
            '"{period}": a return is for a first half-year or a year, as in 2026-H1 or 2026.',
            period=period[:40],
        )
    )


def enter_clock_note(
    site: Path,
    config: Config,
    start: str,
    end: str | None,
    really: str | None,
    text: str,
    who: str,
    now: float,
) -> tuple[int, int]:
    """The note's number, and how many rows it moved or set aside."""
    with Store.open(site) as store:
        timeline = timeline_of(store, config)
        first = parse_moment(start, timeline, "--from", since=1970)
        last = parse_moment(end or start, timeline, "--to", day_end=True, since=1970)
        right = None if really is None else parse_moment(really, timeline, "--really")
        rows = wrong_clock.correct(store, first, last, right, text, who, now)
        number = store.clock_corrections()[-1].id
        catch_up(store, config)
    return number, rows
