"""The waste register."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import Field

from kilnctl.compliance.calendar import Calendar
from kilnctl.compliance.settings import Settings
from kilnctl.console.api.entries import Entry, Recorded, Time, Typed, enter_once
from kilnctl.console.api.shapes import days
from kilnctl.console.asker import Worded
from kilnctl.console.context import OPERATOR, Context, Shared, Visitor
from kilnctl.historian.store import Store
from kilnctl.reports.periods import days_period
from kilnctl.vocabulary.happenings import LoadEntered
from kilnctl.waste import account, entering
from kilnctl.waste.entering import Outcome, Signature
from kilnctl.waste.loads import ASH, CONSIGNMENT, LABELS, values_of
from kilnctl.waste.stock import Stock

router = APIRouter(prefix="/waste", tags=["waste"])

_LONGEST_DAYS, _LONGEST_DAYS_OF_CHARGES = 366, 7
_First = Annotated[str, Query(alias="from", max_length=10, description="The first day, as 2026-03-02.")]
_Last = Annotated[str, Query(alias="to", max_length=10, description="The last day.")]
_Operator = Annotated[Visitor, OPERATOR]
_Number = Annotated[int, Field(ge=1, lt=10**9)]
_Category = int | Annotated[str, Field(max_length=40)]


class _NewLoad(Entry):
    mass_kg: Typed
    document: str
    at: Time | None = None
    """Now by default."""
    description: str = ""
    code: str = ""
    carrier: str = ""


class NewConsignment(_NewLoad):
    category: _Category
    supplier: str
    origin: str = ""


class NewAsh(_NewLoad):
    recipient: str


class Withdrawal(Entry):
    number: _Number
    reason: str


class Correction(Withdrawal):
    """Only the fields that are given change."""

    at: Time | None = None
    mass_kg: Typed | None = None
    category: _Category | None = None
    description: str | None = None
    code: str | None = None
    supplier: str | None = None
    origin: str | None = None
    recipient: str | None = None
    carrier: str | None = None
    document: str | None = None


class Choice(Entry):
    number: _Number | None
    """With null, charges come from the oldest consignment again."""
    at: Time | None = None
    reason: str = ""


class Finish(Entry):
    number: _Number
    at: Time | None = None
    undo: bool = False
    reason: str = ""


@router.get("", response_model=account.Account)
async def waste_register(context: Shared, first: _First, last: _Last) -> Response:
    """The register for these days, as the report has it."""
    start, end = _period(context, first, last, _LONGEST_DAYS)
    return await _read(context, start, lambda stock: account.account(stock, start, end))


@router.get("/stock", response_model=account.Waiting)
async def waste_stock(context: Shared) -> Response:
    """What waits now, in the order in which it will be charged."""
    return await _read(context, context.service.now(), account.waiting)


@router.get("/charges", response_model=list[account.Charge])
async def waste_charges(context: Shared, first: _First, last: _Last) -> Response:
    """Each charge of up to a week, with the consignments that it came from."""
    start, end = _period(context, first, last, _LONGEST_DAYS_OF_CHARGES)
    return await _read(context, start, lambda stock: list(account.charges(stock, start, end)))


@router.post("/consignments")
def add_consignment(given: NewConsignment, visitor: _Operator, context: Shared) -> Recorded:
    return _add(CONSIGNMENT, given, visitor, context)


@router.post("/ash")
def add_ash(given: NewAsh, visitor: _Operator, context: Shared) -> Recorded:
    return _add(ASH, given, visitor, context)


@router.post("/corrections")
def correct_entry(given: Correction, visitor: _Operator, context: Shared) -> Recorded:
    values, zone = _values(given, context), context.config.site.zone
    return _enter(
        given,
        visitor,
        context,
        lambda store, stock, signed: entering.correct(
            store, stock.register, given.number, values, given.reason, signed, zone
        ),
    )


@router.post("/withdrawals")
def withdraw_entry(given: Withdrawal, visitor: _Operator, context: Shared) -> Recorded:
    return _enter(
        given,
        visitor,
        context,
        lambda store, stock, signed: entering.withdraw(
            store, stock.register, given.number, given.reason, signed
        ),
    )


@router.post("/choices")
def choose_consignment(given: Choice, visitor: _Operator, context: Shared) -> Recorded:
    """Says which consignment the charges come from."""
    since = _moment(given.at, context)
    return _enter(
        given,
        visitor,
        context,
        lambda store, stock, signed: entering.choose(store, stock, given.number, since, given.reason, signed),
    )


@router.post("/finishes")
def finish_consignment(given: Finish, visitor: _Operator, context: Shared) -> Recorded:
    """Declares a consignment used up, whatever the weigher has counted."""
    since = _moment(given.at, context)
    return _enter(
        given,
        visitor,
        context,
        lambda store, stock, signed: entering.finish(
            store, stock.register, given.number, given.undo, since, given.reason, signed
        ),
    )


def _calendar(context: Context) -> Calendar:
    return Calendar(Settings.of(context.config))


def _period(context: Context, first: str, last: str, longest: int) -> tuple[int, int]:
    period = days_period(_calendar(context), *days(first, last, longest))
    return period.start, period.end


async def _read(context: Context, since: float, answer: Callable[[Stock], object]) -> Response:
    def read() -> Response:
        with context.store() as store, context.stock.lock:
            found = answer(context.stock.read(store, since))
        return Worded(account.plain(found))

    return await context.register.run(read)


def _moment(text: str | None, context: Context) -> float | None:
    return None if text is None else _calendar(context).moment(text, LABELS["time"])


def _values(given: Entry, context: Context) -> dict[str, Any]:
    return values_of(given.model_dump(exclude={"key", "number", "reason"}), _calendar(context))


def _add(what: str, given: Entry, visitor: Visitor, context: Context) -> Recorded:
    load = LoadEntered(what, simulated=context.service.demo is not None, **_values(given, context))
    return _enter(
        given,
        visitor,
        context,
        lambda store, stock, signed: entering.add(store, stock.register, load, signed),
    )


def _enter(
    given: Entry, visitor: Visitor, context: Context, enter: Callable[[Store, Stock, Signature], Outcome]
) -> Recorded:
    def add(store: Store) -> Recorded:
        signed = Signature(visitor.account.name, context.service.now())
        outcome = enter(store, context.stock.read(store), signed)
        return Recorded(number=outcome.number, detail=outcome.text)

    with context.stock.lock:
        with context.store() as store:  # so that little is left to read while other writers wait
            context.stock.read(store)
        return enter_once(context, visitor, given, add)
