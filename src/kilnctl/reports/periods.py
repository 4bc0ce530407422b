"""The period that a report covers."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from kilnctl.compliance.calendar import DAY, Calendar
from kilnctl.compliance.timeline import Timeline
from kilnctl.config.compliance import Reports
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.times import as_iso, day_alone, parse_time, spelt_day

MAX_DAYS = 3660
_YEARS = range(1971, 2200)
_NAMED = re.compile(r"(\d{4})(?:-[Hh]([12])|-(\d\d))?", re.ASCII)


@dataclass(frozen=True)
class Period:
    kind: str  # shift, day, month, half_year, year or period
    first: date
    last: date
    start: int
    end: int


def parse_date(text: str, option: str) -> date:
    try:
        if (day := date.fromisoformat(as_iso(text))).year in _YEARS:
            return day
    except ValueError:
        pass
    raise InputError(say("{option} {text}: is not a date such as 2026-03-02.", option=option, text=text[:40]))


def day_of(text: str, field: str) -> date:
    """For a form's field."""
    try:
        return parse_date(text, field)
    except InputError:
        raise InputError(
            say('{field}: "{text}" is not a day such as 2026-03-02.', field=field, text=text[:40])
        ) from None


def spelt_out(text: str, today: date) -> str:
    """A period in words, such as `yesterday` or `last-month`, as its date. Any other text stays as it is."""
    last_month = today.replace(day=1) - DAY
    return {
        "today": str(today),
        "yesterday": str(today - DAY),
        "this-month": f"{today:%Y-%m}",
        "last-month": f"{last_month:%Y-%m}",
        "this-year": str(today.year),
        "last-year": str(today.year - 1),
    }.get(re.sub("[ _]", "-", text.strip().lower()), text)


def parse_period(text: str) -> tuple[date, date]:
    """The first and last day of `2026`, `2026-H1`, `2026-03` or `2026-03-02`."""
    try:
        if not (named := _NAMED.fullmatch(text.strip())):
            return (day := parse_date(text, "--period")), day
        year, half, month = named.groups()
        begins, months = (int(month), 1) if month else (int(half) * 6 - 5, 6) if half else (1, 12)
        if int(year) in _YEARS:
            return (first := date(int(year), begins, 1)), months_from(first, months)
    except ValueError:
        pass
    raise InputError(
        f"--period {text[:40]}: write it as 2026, 2026-H1, 2026-03 or 2026-03-02, "
        "or as yesterday or last-month."
    )


def months_from(first: date, months: int) -> date:
    """The last day of that many months."""
    years, month = divmod(first.month - 1 + months, 12)
    return date(first.year + years, month + 1, 1) - DAY


def days_period(calendar: Calendar, first: date, last: date) -> Period:
    if first > last:
        raise InputError(f"--to {last}: is before --from {first}. Swap them.")
    if (last - first).days >= MAX_DAYS:
        raise InputError(
            f"{first} to {last} is longer than the limit of {MAX_DAYS} days. Give --from and --to."
            " If the clock was wrong, see kilnctl note clock."
        )
    kind = "day" if first == last else "period"
    for name, months in (("month", 1), ("half_year", 6), ("year", 12)):
        if first.day == 1 and (first.month - 1) % months == 0 and last == months_from(first, months):
            kind = name
    return Period(kind, first, last, calendar.day_start(first), calendar.day_start(last + DAY))


def shift_period(calendar: Calendar, reports: Reports, day: date, number: int) -> Period:
    """The shift that begins on that day, counted from 1. Shifts follow the clocks, summer time and all."""
    hours = sorted(set(reports.shifts))
    if not 1 <= number <= len(hours):
        raise InputError(
            say("Shift {number}: this site's shifts are 1 to {last}.", number=number, last=len(hours))
        )
    midnight = datetime.combine(day, time(), calendar.clocks)
    start, end = (
        calendar.half_hour_start((midnight + timedelta(hours=each)).timestamp())
        for each in [*hours, hours[0] + 24][number - 1 : number + 1]
    )
    if end <= start:
        raise InputError(
            say("Shift {number}: the clocks skipped this shift on {day}.", number=number, day=day)
        )
    return Period("shift", calendar.day_of(start), calendar.day_of(end - 1), start, end)


def parse_moment(
    text: str, timeline: Timeline, option: str, day_end: bool = False, since: int = _YEARS[0]
) -> float:
    """A time with no offset is as reports print it. A date is its start, or with `day_end` its end."""
    text = spelt_day(text, Calendar(timeline.until(datetime.now(UTC).timestamp())).clocks)
    try:
        roughly = parse_time(text, UTC)
    except InputError as error:
        raise InputError(say("{field}: {problem}", field=option, problem=str(error))) from None
    if (year := datetime.fromisoformat(as_iso(text)).year) not in range(since, _YEARS.stop):
        raise InputError(f"{option} {text[:40]}: is not between {since} and {_YEARS[-1]}.")
    calendar = Calendar(timeline.until(roughly))
    if day := day_alone(text):
        return calendar.day_start(day + DAY * day_end)
    return parse_time(text, calendar.zone(year))
