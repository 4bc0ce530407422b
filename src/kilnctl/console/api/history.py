"""Trends and events, as JSON and as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Query, Response
from numpy.typing import NDArray
from pydantic import BaseModel

from kilnctl.console.api.shapes import Text, WithTexts, attachment, period
from kilnctl.console.asker import asked, for_asker
from kilnctl.console.context import Shared
from kilnctl.console.description import describe
from kilnctl.historian.exporting import write_csv
from kilnctl.historian.store import Store, StoredEvent
from kilnctl.historian.verifying import faults_under, losses
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.happenings import CommandAnswered, ConfigLoaded, ShiftTakenOver
from kilnctl.vocabulary.languages import ENGLISH
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.recalling import with_recalled_texts
from kilnctl.vocabulary.spreadsheets import inert
from kilnctl.vocabulary.times import format_local_time, format_time

router = APIRouter(tags=["history"])

MOST_SIGNALS = 16
LONGEST_PERIOD_S = 21 * 365 * 86400
LONGEST_RAW_EXPORT_S = 86400
EXPORTED_POINTS = 10_000
MOST_EXPORTED_EVENTS = 50_000
_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}

_Time = Annotated[
    str, Query(max_length=40, description="ISO 8601; in the site's zone unless it has an offset.")
]
_Times = Annotated[
    Literal["utc", "site"], Query(description="`site`: as the site's clocks, with their offset.")
]


class Series(BaseModel):
    """Equal buckets of `step` seconds from `start`. One with no good sample in it is null."""

    start: str
    step: float
    min: list[float | None]
    mean: list[float | None]
    max: list[float | None]


class RecordedEvent(BaseModel):
    id: int
    time: str
    kind: str
    subject: str
    text: Text
    who: str
    data: WithTexts


@dataclass
class TrendQuery:
    context: Shared
    signal: Annotated[list[str], Query(min_length=1, max_length=MOST_SIGNALS)]
    start: Annotated[_Time, Query(alias="from")]
    end: Annotated[_Time, Query(alias="to")]

    def checked(self, store: Store) -> tuple[list[str], float, float]:
        start, end = period(self.context.config, **{"from": self.start, "to": self.end})
        if end - start > LONGEST_PERIOD_S:
            raise InputError(say("to: a trend spans at most 20 years."))
        if strangers := [name for name in self.signal if name not in self.context.config.definitions]:
            known = describe(self.context.config, store.signals(), demo=False).signals
            for name in strangers:
                if name not in known:
                    raise InputError(
                        say('signal: there is no "{name}".{hint}', name=name[:64], hint=suggest(name, known))
                    )
        return list(dict.fromkeys(self.signal)), start, end


@dataclass
class EventQuery:
    context: Shared
    kind: Annotated[tuple[str, ...], Query(max_length=20, description="Repeatable; all unless given.")] = ()
    text: Annotated[str, Query(max_length=100, description="Looked for in text, subject and person.")] = ""
    start: Annotated[_Time, Query(alias="from")] = ""
    end: Annotated[_Time, Query(alias="to")] = ""

    def find(self, store: Store, limit: int, before: int | None = None) -> list[StoredEvent]:
        edges = {"from": self.start or "1970-01-01T00:00Z", "to": self.end or "2200-01-01T00:00Z"}
        start, end = period(self.context.config, **edges)
        language = asked()
        found = store.events(
            start if self.start else None,
            end if self.end else None,
            self.kind,
            self.text,
            limit=limit,
            newest_first=True,
            before=before,
            said=None if language is ENGLISH else lambda it: for_asker(with_recalled_texts(it).text),
        )
        return [with_recalled_texts(each) for each in found]


@router.get("/trends")
async def trends(
    query: Annotated[TrendQuery, Depends()], points: Annotated[int, Query(ge=1, le=2000)] = 500
) -> dict[str, Series]:
    """The least, mean and most of each signal in about `points` buckets."""

    def read(store: Store) -> dict[str, Series]:
        names, start, end = query.checked(store)
        found = {name: store.trend(name, start, end, points) for name in names}
        return {
            name: Series(
                start=format_time(trend.time[0]),
                step=trend.step,
                min=_listed(trend.min),
                mean=_listed(trend.mean),
                max=_listed(trend.max),
            )
            for name, trend in found.items()
        }

    return await query.context.read(read)


@router.get("/trends.csv", response_class=Response, responses=_CSV)
async def trends_as_csv(query: Annotated[TrendQuery, Depends()], times: _Times = "utc") -> Response:
    """Up to a day, every record. Beyond that, the least, mean and most in 10,000 buckets.

    Samples that fail their check are refused. If a repair lost some of them, the file's name says so.
    """
    zone = query.context.config.site.zone if times == "site" else None

    def read(store: Store) -> Response:
        names, start, end = query.checked(store)
        if problems := faults_under(store, start, end):
            detail = say(
                "The record fails its check, so nothing here can be relied on. {problems}",
                problems=problems[0],
            )
            raise HTTPException(409, detail)
        if end - start <= LONGEST_RAW_EXPORT_S:
            write_csv(store.frames(start, end, names), names, file := io.StringIO(), zone)
            text = file.getvalue()
        else:
            found = [store.trend(name, start, end, EXPORTED_POINTS) for name in names]
            columns = [_listed(values) for trend in found for values in (trend.min, trend.mean, trend.max)]
            header = ["time", *(f"{name}_{part}" for name in names for part in ("min", "mean", "max"))]
            text = _table(header, zip((_stamp(time, zone) for time in found[0].time), *columns, strict=True))
        lost = "-partly-lost" if any(each.concerns(start, end) for each in losses(store)) else ""
        return attachment(f"trend-{_stamp(start, zone)[:10]}{lost}.csv", text.encode())

    return await query.context.export(read)


@router.get("/events")
async def events(
    query: Annotated[EventQuery, Depends()],
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    before: Annotated[int | None, Query(ge=0, lt=2**63, description="Only lower ids: the next page.")] = None,
) -> list[RecordedEvent]:
    """The audit trail, newest first."""
    return await query.context.read(lambda store: list(map(_recorded, query.find(store, limit, before))))


@router.get("/events.csv", response_class=Response, responses=_CSV)
async def events_as_csv(query: Annotated[EventQuery, Depends()], times: _Times = "utc") -> Response:
    zone = query.context.config.site.zone if times == "site" else None

    def read(store: Store) -> Response:
        found = query.find(store, MOST_EXPORTED_EVENTS + 1)
        if len(found) > MOST_EXPORTED_EVENTS:
            raise InputError(
                say("More than {most} events match. Choose a shorter period.", most=MOST_EXPORTED_EVENTS)
            )
        rows = (
            (
                e.id,
                _stamp(e.time, zone),
                *map(inert, (e.kind, e.subject, for_asker(e.text), e.who, _reason(e))),
            )
            for e in found
        )
        text = _table(("id", "time", "kind", "subject", "text", "who", "reason"), rows)
        return attachment("events.csv", text.encode("utf-8-sig"))  # without the mark, Excel garbles °C

    return await query.context.export(read)


def _stamp(time: float, zone: tzinfo | None) -> str:
    return format_time(time) if zone is None else format_local_time(time, zone)


def _recorded(event: StoredEvent) -> RecordedEvent:
    return RecordedEvent(
        id=event.id,
        time=format_time(event.time),
        kind=event.kind,
        subject=event.subject,
        text=event.text,
        who=event.who,
        data={}
        if event.kind in (ConfigLoaded.KIND, ShiftTakenOver.KIND)
        else dict(event.data),  # not all of plant.yaml for a viewer
    )


def _reason(event: StoredEvent) -> str:
    return command.reason if (command := CommandAnswered.of(event)) else ""


def _listed(values: NDArray[np.float64]) -> list[float | None]:
    return [None if value != value else value for value in values.round(4).tolist()]


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    writer = csv.writer(file := io.StringIO(), lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return file.getvalue()
