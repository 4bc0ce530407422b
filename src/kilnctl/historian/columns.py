"""Cutting, joining and overlaying frames. Nothing here touches the disk."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Quality

DAY_MS = 86_400_000
Times = NDArray[np.int64]
_HANDFUL = 16
_EPOCH = date(1970, 1, 1)
_MISSING = np.uint8(Quality.MISSING)


def date_of(day: int) -> date:
    """The store counts UTC days from 1970."""
    return _EPOCH + timedelta(days=day)


def day_of(when: date) -> int:
    return (when - _EPOCH).days


def handfuls(names: Sequence[str]) -> Iterator[Sequence[str]]:
    """A day of every signal takes 100 MB, and reading it as much again. So it is read in pieces."""
    return (names[at : at + _HANDFUL] for at in range(0, len(names), _HANDFUL))


def blank(time_ms: Times, hold_ms: Times, names: Iterable[str]) -> Frame:
    """Rows in which every signal is missing."""
    values = {name: np.full(len(time_ms), np.nan) for name in names}
    qualities = {name: np.full(len(time_ms), _MISSING) for name in values}
    return Frame(time_ms, hold_ms, np.zeros(len(time_ms), np.uint8), values, qualities)


def take(frame: Frame, rows: slice | NDArray[Any]) -> Frame:
    return Frame(
        frame.time_ms[rows],
        frame.hold_ms[rows],
        frame.origin[rows],
        {name: column[rows] for name, column in frame.values.items()},
        {name: column[rows] for name, column in frame.qualities.items()},
    )


def cut(frame: Frame, low: int, high: int) -> Frame:
    """What lies from `low` up to `high`; a row across either end is shortened."""
    ends = frame.time_ms + frame.hold_ms
    rows = slice(np.searchsorted(ends, low, "right"), np.searchsorted(frame.time_ms, high))
    inside, begins = take(frame, rows), np.maximum(frame.time_ms[rows], low)
    return Frame(
        begins, np.minimum(ends[rows], high) - begins, inside.origin, inside.values, inside.qualities
    )


def by_day(frame: Frame) -> Iterator[tuple[int, Frame]]:
    if len(frame.time_ms):
        last = (frame.end_ms - 1) // DAY_MS
        for day in range(int(frame.time_ms[0]) // DAY_MS, last + 1):
            if len((inside := cut(frame, day * DAY_MS, (day + 1) * DAY_MS)).time_ms):
                yield day, inside


def join(frames: Sequence[Frame], names: Sequence[str], ranks: Times | None = None) -> Frame:
    """All the rows, in time order. Rows of one time go by `ranks`, or else stay in the order given."""
    if len(frames) == 1 and list(frames[0].values) == list(names):
        joined = frames[0]
    else:
        times, holds = ([getattr(each, key) for each in frames] for key in ("time_ms", "hold_ms"))
        joined, first = blank(np.concatenate(times), np.concatenate(holds), names), 0
        for frame in frames:
            rows = slice(first, first := first + len(frame.time_ms))
            joined.origin[rows] = frame.origin
            for name in joined.values.keys() & frame.values.keys():
                joined.values[name][rows] = frame.values[name]
                joined.qualities[name][rows] = frame.qualities[name]
    if np.all(joined.time_ms[1:] > joined.time_ms[:-1]):
        return joined
    return take(joined, np.lexsort([*([] if ranks is None else [ranks]), joined.time_ms]))


def covering(frame: Frame, times: Times) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """For each time, the last row that has begun by then, and whether that row still stands."""
    rows = np.searchsorted(frame.time_ms, times, "right") - 1
    return rows, (rows >= 0) & (times < (frame.time_ms + frame.hold_ms)[rows])


def overlay(top: Frame | None, others: Sequence[Frame], names: Sequence[str]) -> Frame:
    """The rows of `top` as they are, and the others' wherever it has none.

    Each signal comes from the first frame that is not missing it then; among the others, a stale
    value gives way too. No frame may be empty.
    """
    if top is not None and not others:
        return join([top], names)
    if top is None and all(one.time_ms[0] >= other.end_ms for one, other in pairwise(others)):
        return join(others, names)
    every = [*others, *([top] if top else [])]
    edges = np.unique(
        np.concatenate([t for each in every for t in (each.time_ms, each.time_ms + each.hold_ms)])
    )
    begins = edges[:-1]
    wanted = np.logical_or.reduce([covering(each, begins)[1] for each in others])
    if top is not None:
        wanted &= ~covering(top, begins)[1]
    beside = blank(begins[wanted], np.diff(edges)[wanted], names)
    merged = join([top, beside], names) if top else beside
    outside = ~covering(top, merged.time_ms)[1] if top else np.True_
    for frame in others:
        rows, covered = covering(frame, merged.time_ms)
        used = covered & outside
        for name in merged.values.keys() & frame.values.keys():
            held = merged.qualities[name]
            fill = covered & ((held == _MISSING) | (outside & (held == Quality.STALE)))
            fill &= frame.qualities[name][rows] != _MISSING
            merged.values[name][fill] = frame.values[name][rows[fill]]
            merged.qualities[name][fill] = frame.qualities[name][rows[fill]]
            used |= fill
        merged.origin[used] |= frame.origin[rows[used]]
    return merged
