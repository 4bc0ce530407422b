"""The logbook, and the handover that the next operator signs."""

import logging
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import BaseModel, Field

from kilnctl.console.api.entries import Entry, Recorded, Time, enter_once
from kilnctl.console.api.shapes import Text, Words
from kilnctl.console.context import OPERATOR, VIEWER, Context, Shared, Visitor
from kilnctl.historian import logbook
from kilnctl.historian.store import Store, StoredEvent
from kilnctl.reports.shift.summary import Due, summary
from kilnctl.reports.worker import WorkerFailed
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import ShiftTakenOver
from kilnctl.vocabulary.messages import revived, say, with_messages
from kilnctl.vocabulary.times import format_time, moment_of

router = APIRouter(tags=["shift"])
log = logging.getLogger(__name__)

_LAST_ID = 2**62
_Before = Annotated[int | None, Query(ge=0, lt=_LAST_ID, description="Only lower numbers: the next page.")]
_Limit = Annotated[int, Query(ge=1, le=200)]


class NewLogEntry(Entry):
    text: Annotated[str, Field(max_length=2 * logbook.LONGEST_ENTRY)]
    time: Time = ""
    """When it happened, if not just now."""
    corrects: Annotated[int, Field(ge=1, lt=_LAST_ID)] | None = None
    """The number of the entry that it takes the place of."""


class LogEntry(BaseModel):
    number: int
    entered: str
    happened: str
    who: str
    text: str
    corrects: int | None
    corrected_by: int | None


class SummaryLine(BaseModel):
    subject: str
    label: Text
    text: Text
    attention: bool
    start: str | None
    end: str | None
    who: str
    words: str
    value: float | None


class SummarySection(BaseModel):
    key: str
    title: Text
    lines: list[SummaryLine]
    more: int
    doubt: Text
    nothing: Text


class ShiftSummary(BaseModel):
    start: str
    end: str
    follows: int | None
    from_whom: str
    simulated: bool
    sections: list[SummarySection]


class OpenHandover(BaseModel):
    ticket: str | None
    summary: ShiftSummary


class Signature(Entry):
    ticket: Annotated[str, Field(max_length=64)]
    """Of the summary that was read. It lasts ten minutes, for the person who asked for it."""
    remark: Words = ""


class Signed(BaseModel):
    number: int
    signed: str
    who: str
    remark: str
    start: str
    end: str


class SignedHandover(Signed):
    summary: ShiftSummary


@router.get("/logbook")
async def read_logbook(
    context: Shared,
    text: Annotated[str, Query(max_length=100, description="Looked for in the text and the person.")] = "",
    before: _Before = None,
    limit: _Limit = 50,
) -> list[LogEntry]:
    """Newest first."""
    found = await context.read(lambda store: logbook.entries(store, 0, before, text, limit))
    return [
        LogEntry(
            **vars(each) | {"entered": format_time(each.entered), "happened": format_time(each.happened)}
        )
        for each in found
    ]


@router.post("/logbook")
def write_logbook(given: NewLogEntry, visitor: Annotated[Visitor, OPERATOR], context: Shared) -> Recorded:
    """An entry is never changed or removed: a further one corrects it."""
    happened = moment_of(given.time, say("Time"), context.config.site.zone) if given.time else None

    def add(store: Store) -> None:
        who, now = visitor.account.name, context.service.now()
        logbook.write_entry(store, given.text, who, now, happened, given.corrects)

    return enter_once(context, visitor, given, add)


@router.get("/handover")
async def open_handover(visitor: Annotated[Visitor, VIEWER], context: Shared) -> OpenHandover:
    """The shift since the last handover. A person who may sign it gets a ticket."""
    due, service, account = await _due(context), context.service, visitor.account
    made = await context.read(
        lambda store: summary(store, context.config, service.status(), due, service.now())
    )
    may_sign = account.may("operator") and account.kind == "user"
    ticket = context.shown.add(made, account.name) if may_sign else None
    return OpenHandover(ticket=ticket, summary=ShiftSummary(**made.plain()))


async def _due(context: Context) -> Due:
    try:
        return await context.yearly.run(context.due.get)
    except InputError as error:
        return str(error)
    except WorkerFailed as error:
        log.warning("What is due could not be worked out: %s", error)
        return say("It could not be worked out. See kilnctl's log.")


@router.post("/handovers")
def sign_handover(given: Signature, visitor: Annotated[Visitor, OPERATOR], context: Shared) -> Recorded:
    """Keeps the summary as it was shown. What has happened since belongs to the next."""
    name = visitor.account.name
    if visitor.account.kind != "user":
        raise InputError(say("A handover is signed by a person, and not with a token."))

    def add(store: Store) -> str:
        shown = context.shown.find(given.ticket, name)
        taken = ShiftTakenOver(
            shown.start, shown.end, shown.last_event, with_messages(shown.plain()), given.remark
        )
        logbook.sign_handover(store, taken, shown.follows, name, context.service.now())
        return say("You have taken over the shift.")

    return enter_once(context, visitor, given, add)


@router.get("/handovers")
async def signed_handovers(context: Shared, before: _Before = None, limit: _Limit = 20) -> list[Signed]:
    """Newest first."""
    return [
        _signed(*each) for each in await context.read(lambda store: logbook.handovers(store, limit, before))
    ]


@router.get("/handovers/{number}")
async def signed_handover(context: Shared, number: Annotated[int, Path(ge=0, lt=_LAST_ID)]) -> SignedHandover:
    for event, taken in await context.read(lambda store: logbook.handovers(store, 1, number + 1)):
        if event.id == number:
            kept = ShiftSummary(**revived(dict(taken.summary)))
            return SignedHandover(**vars(_signed(event, taken)), summary=kept)
    raise HTTPException(404, say("There is no handover {number}.", number=number))


def _signed(event: StoredEvent, taken: ShiftTakenOver) -> Signed:
    signed, start, end = map(format_time, (event.time, taken.start, taken.end))
    return Signed(number=event.id, signed=signed, who=event.who, remark=taken.words, start=start, end=end)
