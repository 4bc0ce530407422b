"""What is due, and the shift reports and notices that `kilnctl report` makes."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from kilnctl.compliance.calendar import Calendar
from kilnctl.console.api.shapes import Text, attachment
from kilnctl.console.asker import asked_code
from kilnctl.console.context import Context, Shared
from kilnctl.historian.averages import timeline_of
from kilnctl.historian.store import Store
from kilnctl.reports.periods import day_of, shift_period
from kilnctl.reports.worker import MakeReport, in_own_process
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.times import moment_of

router = APIRouter(tags=["duties"])

_LONGEST_NOTICE_DAYS = 31
_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": {}}}}
_Form = Annotated[Literal["pdf", "xlsx", "csv", "html", "json"], Query(alias="format")]
_Day = Annotated[str, Query(max_length=10, description="As 2026-03-02.")]


class Duty(BaseModel):
    """As in `kilnctl due --json`."""

    kind: str
    subject: str
    text: Text
    state: str
    start: str | None
    deadline: str | None
    sent: str | None
    advisory: bool
    day: date | None


@router.get("/due")
async def due(context: Shared, everything: Annotated[bool, Query(alias="all")] = False) -> list[Duty]:
    """The earliest first; with `all`, also what was sent. Up to five minutes old, but for what is entered."""
    found = await context.yearly.run(context.due.get)
    return [Duty(**each) for each in found if everything or each["sent"] is None]


@router.get("/shifts")
async def shifts(context: Shared) -> list[float]:
    """The hours at which they begin, by the site's clocks."""
    return sorted(set(context.config.compliance.reports.shifts))


@router.get("/shift-report", response_class=Response, responses=_FILE)
async def shift_report(context: Shared, day: _Day, shift: int, form: _Form = "pdf") -> Response:
    """Of the shift that begins on that day, counted from 1."""
    first, calendar = day_of(day, say("Day")), await _calendar(context)
    if shift_period(calendar, context.config.compliance.reports, first, shift).start > context.service.now():
        raise InputError(say("That shift has not begun yet."))
    task = MakeReport(first, first, form, language=asked_code(), shift=shift)
    return await _made(context, task, f"shift-{first}-{shift}")


@router.get("/notice", response_class=Response, responses=_FILE)
async def notice(
    context: Shared,
    start: Annotated[_Day, Query(alias="from")] = "",
    end: Annotated[_Day, Query(alias="to")] = "",
    at: Annotated[str, Query(max_length=40, description="In place of the days: an exceedance's time.")] = "",
    form: _Form = "pdf",
) -> Response:
    """The notice of some days' exceedances."""
    calendar = await _calendar(context)
    if bool(at) == bool(start or end):
        raise InputError(say("Give either the days, or the time of an exceedance."))
    if at:
        first = last = calendar.day_of(moment_of(at, say("Time"), context.config.site.zone))
    else:
        first, last = day_of(start, say("First day")), day_of(end or start, say("Last day"))
    if not 0 <= (last - first).days < _LONGEST_NOTICE_DAYS:
        raise InputError(
            say("A notice covers 1 to {days} days, from its first to its last.", days=_LONGEST_NOTICE_DAYS)
        )
    if calendar.day_start(first) > context.service.now():
        raise InputError(say("That day has not begun yet."))
    task = MakeReport(first, last, form, language=asked_code(), notice=True)
    return await _made(context, task, f"notice-{first}" if first == last else f"notice-{first}-to-{last}")


async def _calendar(context: Context) -> Calendar:
    def read(store: Store) -> Calendar:
        return Calendar(timeline_of(store, context.config).until(context.service.now()))

    return await context.read(read)


async def _made(context: Context, task: MakeReport, name: str) -> Response:
    content = await context.reports.run(lambda: in_own_process(context.service.site, context.config, task))
    return attachment(f"{name}.{task.form}", content)
