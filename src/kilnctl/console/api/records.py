"""What `kilnctl note` enters: checks, calibrations, laboratory results and what was sent."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from kilnctl.compliance.calibration import Calibration
from kilnctl.compliance.duties import Dispatch
from kilnctl.compliance.laboratory import Sample
from kilnctl.config.quality import analysers_of
from kilnctl.console.api.entries import Entry, Recorded, Time, Typed, enter_once, number_of
from kilnctl.console.api.shapes import Text, Words
from kilnctl.console.context import ENGINEER, OPERATOR, Context, Shared, Visitor
from kilnctl.historian.averages import timeline_of
from kilnctl.historian.notes import withdraw
from kilnctl.historian.quality import add_calibration, add_check, add_dispatch
from kilnctl.historian.store import Store
from kilnctl.reports.entered import entered_records
from kilnctl.reports.entering import below_detection, enter_sample, last_check, return_days, time_sent
from kilnctl.reports.periods import day_of, parse_moment
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.pollutants import pollutant_label
from kilnctl.vocabulary.times import day_alone, format_time, moment_of

router = APIRouter(tags=["records"])

_Name = Annotated[Words, Field(max_length=100)]
_Operator = Annotated[Visitor, OPERATOR]
_OPERATORS_KINDS = ("qal3", "laboratory", "notice", "return", "comment")


class Analyser(BaseModel):
    name: str
    label: Text
    unit: str
    zero: float | None
    span: float | None
    deviation: float | None


class Record(BaseModel):
    number: int
    kind: str
    start: str
    what: Text
    outcome: Text
    failed: bool
    text: Text
    who: str
    withdrawn: Text


class NewCheck(Entry):
    analyser: _Name
    point: Literal["zero", "span"]
    time: Time
    reading: Typed
    reference: Typed | None = None
    """The gas's value, if not plant.yaml's."""
    deviation: Typed | None = None
    """The analyser's standard deviation, if not plant.yaml's."""
    adjusted: bool = False
    text: Words


class NewCalibration(Entry):
    kind: Literal["qal2", "ast"]
    analyser: _Name
    start: Time
    """A day, or a time."""
    laboratory: _Name
    slope: Typed | None = None
    intercept: Typed | None = None
    valid_to: Typed | None = None
    uncertainty: Typed | None = None
    failed: bool = False
    text: Words


class NewResult(Entry):
    substance: _Name
    value: Typed
    """One below detection is written "<0.01"."""
    unit: _Name
    limit: Typed | None = None
    start: Time
    """The day, or the time, at which sampling began."""
    end: Time = ""
    text: Words


class NewDispatch(Entry):
    kind: Literal["notice", "return"]
    period: Time
    """A notice's day; or 2026-H1 or 2026, for a return."""
    sent: Time = ""
    """Now, unless given. A day alone stands for its end."""
    text: Words


class Withdrawal(Entry):
    number: Annotated[int, Field(ge=1, lt=2**62)]
    text: Words


@router.get("/analysers")
async def analysers(context: Shared) -> list[Analyser]:
    """With what plant.yaml gives for their zero and span checks."""
    config = context.config
    return [
        Analyser(
            name=name,
            label=pollutant_label(name),
            unit=config.definitions[f"stack_{name}"].unit,
            **{key: getattr(config.qal3.get(name), key, None) for key in ("zero", "span", "deviation")},
        )
        for name in analysers_of(config)
    ]


@router.get("/records")
async def records(
    context: Shared,
    before: Annotated[int | None, Query(ge=0, description="Only lower numbers: the next page.")] = None,
    limit: Annotated[int, Query(ge=1, le=200)] = 50,
) -> list[Record]:
    """Notes and checks, newest first, also those that were withdrawn."""
    found = [each for each in await context.read(entered_records) if before is None or each.number < before]
    return [Record(**vars(each) | {"start": format_time(each.start)}) for each in found[:limit]]


@router.post("/checks")
def enter_check(given: NewCheck, visitor: _Operator, context: Shared) -> Recorded:
    """A zero or span check, as by `kilnctl note qal3`."""
    config = context.config
    top = _top(context, given.analyser)
    reading = number_of(given.reading, say("Reading"), 2 * top)
    reference = _optional(given.reference, say("Test gas"), top)
    deviation = _optional(given.deviation, say("Standard deviation"), top)

    def add(store: Store) -> str:
        moment = _edge(store, context, given.time, say("Time"))
        check = given.analyser, given.point, moment, reading, *_signed(given.text, visitor, context)
        add_check(store, config, *check, reference=reference, deviation=deviation, adjusted=given.adjusted)
        return last_check(store)

    return enter_once(context, visitor, given, add)


@router.post("/calibrations")
def enter_calibration(
    given: NewCalibration, visitor: Annotated[Visitor, ENGINEER], context: Shared
) -> Recorded:
    """As by `kilnctl note qal2` and `note ast`."""
    top = _top(context, given.analyser)
    numbers = {
        "slope": _optional(given.slope, say("Slope"), 10),
        "intercept": _optional(given.intercept, say("Intercept"), top),
        "valid_to": _optional(given.valid_to, say("Top of the valid range"), 10 * top),
        "uncertainty": _optional(given.uncertainty, say("Uncertainty"), top),
    }
    figures = {key: value for key, value in numbers.items() if value is not None}
    if given.failed and given.kind == "qal2":
        raise InputError(say("Only an AST can be entered as failed."))

    def add(store: Store) -> None:
        start = _edge(store, context, given.start, say("Day"))
        record = Calibration(given.kind, given.analyser, start, figures, given.laboratory, not given.failed)
        add_calibration(store, context.config, record, *_signed(given.text, visitor, context))

    return enter_once(context, visitor, given, add)


@router.post("/laboratory")
def enter_result(given: NewResult, visitor: _Operator, context: Shared) -> Recorded:
    """As by `kilnctl note laboratory`."""
    below, value = below_detection(given.value) if isinstance(given.value, str) else (False, given.value)
    most = 100 if "%" in given.unit else 1e6
    limit = _optional(given.limit, say("Limit"), most)
    sample = Sample(given.substance, number_of(value, say("Result"), most), given.unit, limit)

    def add(store: Store) -> str:
        start = _edge(store, context, given.start, say("Sampled on"))
        end = _edge(store, context, given.end or given.start, say("Sampled until"), day_end=True)
        said = enter_sample(store, sample, below, start, end, *_signed(given.text, visitor, context))
        return joined([say("Recorded as number {number}.", number=store.issued("events")), *said], " ")

    return enter_once(context, visitor, given, add)


@router.post("/dispatches")
def enter_dispatch(given: NewDispatch, visitor: _Operator, context: Shared) -> Recorded:
    """That a notice or a return was sent, as by `kilnctl note notice` and `note return`."""
    days = return_days(given.period) if given.kind == "return" else (day_of(given.period, say("Day")),) * 2

    def add(store: Store) -> None:
        start, end = (
            _edge(store, context, str(day), say("Day"), bool(last)) for last, day in enumerate(days)
        )
        sent = context.service.now()
        if given.sent:
            sent = time_sent(partial(_edge, store, context, given.sent, say("Sent")), sent)
        add_dispatch(store, Dispatch(given.kind, start, end, sent), *_signed(given.text, visitor, context))

    return enter_once(context, visitor, given, add)


@router.post("/withdrawals")
def withdraw_record(given: Withdrawal, visitor: _Operator, context: Shared) -> Recorded:
    """As by `kilnctl note withdraw`. Another person's entry, or a calibration, takes an engineer."""
    account = visitor.account

    def add(store: Store) -> str:
        for each in entered_records(store):
            own = each.who == account.name and each.kind in _OPERATORS_KINDS
            if each.number == given.number and not (own or account.may("engineer")):
                raise HTTPException(403, say("Only an engineer may withdraw this entry."))
        withdraw(store, given.number, *_signed(given.text, visitor, context))
        return say("Entry {number} is withdrawn. It stays on show.", number=given.number)

    return enter_once(context, visitor, given, add)


def _signed(text: str, visitor: Visitor, context: Context) -> tuple[str, str, float]:
    return text, visitor.account.name, context.service.now()


def _top(context: Context, analyser: str) -> float:
    definition = context.config.definitions.get(f"stack_{analyser.lower().removeprefix('stack_')}")
    return definition.range[1] if definition else 0.0


def _optional(given: float | str | None, field: str, most: float) -> float | None:
    return None if given is None else number_of(given, field, most)


def _edge(store: Store, context: Context, text: str, field: str, day_end: bool = False) -> float:
    """A time; or the start or end of a day, as reports count it."""
    if not day_alone(text):
        return moment_of(text, field, context.config.site.zone)
    return parse_moment(str(day_of(text, field)), timeline_of(store, context.config), field, day_end)
