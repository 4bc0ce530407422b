"""The legal record: half-hours, allowances, comments and reports."""

import json
from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from kilnctl.compliance.calendar import DAY, Calendar
from kilnctl.compliance.means import Averages
from kilnctl.console.api.entries import Entry, enter_once
from kilnctl.console.api.shapes import Text, Words, attachment, period
from kilnctl.console.asker import asked_code
from kilnctl.console.context import OPERATOR, Shared, Visitor
from kilnctl.historian.averages import averages, timeline_of
from kilnctl.historian.notes import add_note, notes
from kilnctl.historian.store import Store
from kilnctl.reports.periods import parse_date
from kilnctl.reports.worker import CountAllowances, MakeReport, in_own_process
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import revived, say
from kilnctl.vocabulary.pollutants import per_mg
from kilnctl.vocabulary.times import format_time

router = APIRouter(tags=["emissions"])

LONGEST_REPORT_DAYS = 366
_ALLOWANCES_FRESH_S = 600

_Date = Annotated[str, Query(max_length=10, description="As 2026-03-02.")]


class HalfHour(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    start: str
    status: str
    reason: Text
    value: float | None
    """The figure that is judged, in mg/Nm³ at the reference O2."""
    exceeded: bool


class PollutantDay(BaseModel):
    half_hour_limit: float | None
    daily_limit: float | None
    status: str
    mean: float | None
    exceeded: bool
    half_hours: list[HalfHour]


class NewComment(Entry):
    start: Annotated[str, Field(max_length=40)]
    end: Annotated[str, Field(max_length=40)]
    text: Words


class Comment(BaseModel):
    kind: str
    start: str
    end: str
    text: str
    who: str


class EmissionsDay(BaseModel):
    day: date
    start: str
    end: str
    pollutants: dict[str, PollutantDay]
    comments: list[Comment]


class Allowance(BaseModel):
    year: int
    label: Text
    used: float
    allowed: float
    unit: str


@router.get("/emissions")
async def emissions(context: Shared, day: _Date = "") -> EmissionsDay:
    """One day as the report judges it; today by default."""
    wanted = parse_date(day, "day") if day else None

    def read(store: Store) -> EmissionsDay:
        now = context.service.now()
        calendar = Calendar(timeline_of(store, context.config).until(now))
        noon = (calendar.day_start(wanted or calendar.day_of(now))) + 12 * 3600
        judged = averages(store, context.config, noon, noon)
        shown = judged.calendar.day_of(noon)
        start, end = judged.calendar.day_start(shown), judged.calendar.day_start(shown + DAY)
        return EmissionsDay(
            day=shown,
            start=format_time(start),
            end=format_time(end),
            pollutants={name: _pollutant_day(judged, name, shown, end) for name in judged.half_hours},
            comments=[
                Comment(
                    kind=n.kind, start=format_time(n.start), end=format_time(n.end), text=n.text, who=n.who
                )
                for n in notes(store, start, end)
            ],
        )

    return await context.read(read)


def _pollutant_day(judged: Averages, name: str, day: date, end: float) -> PollutantDay:
    limits, whole = judged.timeline.limits(name, end), judged.days[name][day]

    def mg(value: float | None) -> float | None:
        return value and value / per_mg(name, limits.unit)

    return PollutantDay(
        half_hour_limit=mg(limits.half_hour),
        daily_limit=mg(limits.daily),
        status=whole.status,
        mean=mg(whole.mean),
        exceeded=bool(whole.exceeds),
        half_hours=[
            HalfHour(
                start=format_time(start),
                status=mean.status,
                reason=mean.reason,
                value=mg(mean.validated),
                exceeded=bool(mean.exceeds),
            )
            for start, mean in judged.half_hours[name].items()
        ],
    )


@router.get("/allowances")
async def allowances(context: Shared) -> list[Allowance]:
    """How much of each of the year's allowances is used; up to ten minutes old."""

    def work_out() -> bytes:
        now = context.service.now()
        if not 0 <= now - context.allowances[0] < _ALLOWANCES_FRESH_S:
            context.allowances = (
                now,
                in_own_process(context.service.site, context.config, CountAllowances(now)),
            )
        return context.allowances[1]

    return [Allowance(**row) for row in revived(json.loads(await context.yearly.run(work_out)))]


@router.post("/comments", status_code=204)
def comment(given: NewComment, visitor: Annotated[Visitor, OPERATOR], context: Shared) -> None:
    """Explains a period to the reader of a report. It changes no figure."""
    start, end = period(context.config, start=given.start, end=given.end)
    words = given.text, visitor.account.name, context.service.now()
    enter_once(context, visitor, given, lambda store: add_note(store, "comment", start, end, *words))


@router.get(
    "/report", response_class=Response, responses={200: {"content": {"application/octet-stream": {}}}}
)
async def report(
    context: Shared,
    start: Annotated[_Date, Query(alias="from")],
    end: Annotated[_Date, Query(alias="to")],
    form: Annotated[Literal["pdf", "xlsx", "csv", "html", "json"], Query(alias="format")] = "pdf",
) -> Response:
    """The compliance report of `kilnctl report`, for up to a year. Both days count."""
    first, last = parse_date(start, "from"), parse_date(end, "to")
    if not 0 <= (last - first).days < LONGEST_REPORT_DAYS:
        raise InputError(say("The last day should be on or after the first, and within a year of it."))
    site, config = context.service.site, context.config
    task = MakeReport(first, last, form, language=asked_code())
    content = await context.reports.run(lambda: in_own_process(site, config, task))
    return attachment(f"report-{first}-to-{last}.{form}", content)
