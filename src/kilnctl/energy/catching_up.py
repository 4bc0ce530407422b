"""Keeping the recorded figures level with the records that they come from, a UTC day at a time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import astuple
from datetime import UTC, date, datetime
from functools import cache, cached_property
from math import inf

from kilnctl.compliance.timeline import Timeline
from kilnctl.config.model import Config
from kilnctl.energy.figures import Carried, derive
from kilnctl.historian.averages import timeline_of
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import ConfigLoaded, Imported

_FORMAT = 1
_METHOD = 2  # days of an earlier one are done again. 0.1.0 named none, and took a meter's jump for use.
_DAY = 1440  # minutes


def catch_up(
    history: Store,
    config: Config,
    *,
    now: float = inf,
    redo: bool = False,
    going: Callable[[], bool] = lambda: True,
) -> int:
    """Works out each day whose records have changed since it was last done, and says how many there were.

    Days keep the settings that they were done with, unless `redo`: so one of an earlier method is done again
    with the settings recorded for it. `going` is asked before each day.
    """
    first, last = _recorded_minutes(history, now)
    carried, eve, done = Carried(), "", 0
    settings_of, timeline = _RecordedSettings(history, config), cache(lambda: timeline_of(history, config))
    for day in history.days():
        if day < first // _DAY or day * _DAY >= last:
            continue
        # A day's figures also rest on the evening before, and on the year's totals.
        own = history.fingerprint(_date(day))
        basis = (
            f"{own} {eve} {carried.year} {carried.clean_minutes} {[round(kwh) for kwh in carried.year_kwh]}"
        )
        until, progress = min(last, (day + 1) * _DAY), _progress(history, day)
        # What came before the oldest day may have expired, and must not undo that day's totals.
        outdated = not redo and _is_outdated(history, day)
        if outdated and going():
            if not eve and (expired := _progress(history, day - 1)):
                carried = expired[2]
            carried, done = (
                _work(history, settings_of(day), timeline(), day * _DAY, until, carried, basis),
                done + 1,
            )
        elif outdated:
            break
        elif not redo and progress and progress[1] == until and progress[0].startswith(basis if eve else own):
            carried = progress[2]
        elif going():
            carried, done = _work(history, config, timeline(), day * _DAY, until, carried, basis), done + 1
        else:
            break
        eve = own
    return done


def renew(history: Store, config: Config, end: float) -> bool:
    """Does again the days before `end` that an earlier method made. False if some are left as they were."""
    if outdated := [day for day in history.days() if day * 86_400 < end and _is_outdated(history, day)]:
        try:
            catch_up(history, config, now=(max(outdated) + 1) * 86_400)
        except InputError:  # a full disk, or a damaged file
            return False
    return True


class _RecordedSettings:
    """For a day: those of the latest import that reaches into it, else the last that the controller ran."""

    def __init__(self, history: Store, present: Config) -> None:
        self._history, self._present = history, present

    @cached_property
    def _events(self) -> Sequence[Event]:
        return self._history.events(kinds=(ConfigLoaded.KIND, Imported.KIND))

    def __call__(self, day: int) -> Config:
        start, end = day * 86_400, (day + 1) * 86_400
        ran = ConfigLoaded.among(each for each in self._events if each.time < end)
        logs = [it for it in Imported.among(self._events) if it.start and it.start < end and it.end > start]
        for recorded in [*(it.config for it in logs[-1:]), *(it.config for it in ran[-1:])]:
            with suppress(ValueError):
                return Config.model_validate(recorded)
        return self._present


def _is_outdated(history: Store, day: int) -> bool:
    kept = history.get(_key(day))
    return kept is not None and kept["format"] <= _FORMAT and kept.get("method", 1) < _METHOD


def follow(history: Store, config: Config, now: float) -> bool:
    """Adds the minutes that have ended since the last call. False if `catch_up` is needed instead."""
    _, last = _recorded_minutes(history, now)
    progress = _progress(history, (last - 1) // _DAY)
    if progress is None or progress[1] > last:  # a new day, or the clock was set back
        return False
    if _is_outdated(history, (last - 1) // _DAY):
        return False
    if progress[1] < last:
        _work(history, config, timeline_of(history, config), progress[1], last, progress[2], basis="")
    return True


def _work(
    history: Store, config: Config, timeline: Timeline, first: int, last: int, before: Carried, basis: str
) -> Carried:
    frame, carried = derive(history, config, first, last, before, timeline)
    with history.transaction():
        history.add_derived(frame)
        history.put(
            _key(first // _DAY),
            {
                "format": _FORMAT,
                "method": _METHOD,
                "basis": basis,
                "until": last,
                "carried": astuple(carried),
            },
        )
    return carried


def _progress(history: Store, day: int) -> tuple[str, int, Carried] | None:
    """What the day's figures were made from, the minute that they reach, and what they hand on."""
    if (kept := history.get(_key(day))) is None:
        return None
    if kept["format"] > _FORMAT:
        raise InputError(
            f"The engineering figures of {_date(day)} were made by a later kilnctl. Use that one."
        )
    year, year_kwh, *clean = kept["carried"]
    return kept["basis"], kept["until"], Carried(year, tuple(year_kwh), *clean)


def _recorded_minutes(history: Store, now: float) -> tuple[int, int]:
    span = history.span()
    return (int(span[0] // 60), int(min(now, span[1]) // 60)) if span else (0, 0)


def _key(day: int) -> str:
    return f"figures {_date(day)}"


def _date(day: int) -> date:
    return datetime.fromtimestamp(day * 86_400, UTC).date()
