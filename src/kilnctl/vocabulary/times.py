"""Durations and times as users write and read them."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo

from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say

_SECONDS = {"ms": 0.001, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "y": 365.25 * 86400}
_YEARS = range(1971, 2200)
_PART = re.compile(r"(\d{1,12}(?:\.\d{1,12})?) ?(ms|min|[smhdy]) ?")
_DOTTED = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})(?:,? +(\d\d?)(:.*))?", re.ASCII)
_DAYS_AGO = {"today": 0, "yesterday": 1}


def parse_duration(text: str) -> float:
    """Seconds in `100ms`, `2s`, `30m`, `8h`, `1h30m`, `7d` or `5y`."""
    text = text.strip()
    if text == "0":
        return 0.0
    if not text or _PART.sub("", text):
        raise InputError(
            say('"{text}" is not a duration. Give it a unit, as in 100ms, 2s, 30m or 8h.', text=text[:40])
        )
    return round(sum(float(number) * _SECONDS[unit] for number, unit in _PART.findall(text)), 9)


def format_duration(seconds: float) -> str:
    """The text that `parse_duration` reads back as `seconds`, in the largest unit that fits exactly."""
    for unit in ("y", "d", "h", "m"):
        if seconds and seconds % _SECONDS[unit] == 0:
            return f"{seconds / _SECONDS[unit]:.0f}{unit}"
    number, unit = (seconds * 1000, "ms") if 0 < seconds < 1 else (seconds, "s")
    return f"{number:.6f}".rstrip("0").rstrip(".") + unit


def as_iso(text: str) -> str:
    """`2.03.2026 8:30`, as Polish reports print it, in ISO 8601. Any other text is only stripped."""
    if not (found := _DOTTED.fullmatch(text := text.strip())):
        return text
    day, month, year, hour, rest = found.groups()
    return f"{year}-{month:0>2}-{day:0>2}" + (f"T{hour:0>2}{rest}" if hour else "")


def day_alone(text: str) -> date | None:
    """The day, if the text is one with no time of day."""
    try:
        return date.fromisoformat(as_iso(text))
    except ValueError:
        return None


def spelt_day(text: str, zone: tzinfo) -> str:
    """`today` or `yesterday` as its date. Any other text stays as it is."""
    ago = _DAYS_AGO.get(text.strip().lower())
    return text if ago is None else str(datetime.now(zone).date() - timedelta(ago))


def parse_time(text: str, zone: tzinfo) -> float:
    """Seconds since 1970 for an ISO date or time. Without an offset it is taken to be in `zone`."""
    try:
        moment = datetime.fromisoformat(as_iso(spelt_day(text, zone)))
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            say(
                '"{text}" is not a time. Write it as 2026-03-02, 2026-03-02T08:30 or 2026-03-02T08:30:00Z.',
                text=text[:40],
            )
        ) from None


def moment_of(text: str, field: str, zone: tzinfo) -> float:
    """On the site's clocks, unless it has an offset. One that they skip, or show twice, is refused."""
    try:
        given = datetime.fromisoformat(as_iso(text))
    except ValueError:
        raise InputError(
            say('{field}: "{text}" is not a time. Write it as 2026-03-02T08:30.', field=field, text=text)
        ) from None
    if given.year not in _YEARS:
        raise InputError(say("{field}: should be between the years 1971 and 2199.", field=field))
    if given.tzinfo:
        return given.timestamp()
    first, second = (given.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() > second.timestamp():
        raise InputError(
            say(
                "{field}: the clocks skipped {at:%Y-%m-%d %H:%M}, as they went forward.",
                field=field,
                at=given,
            )
        )
    if first.timestamp() < second.timestamp():
        raise InputError(
            say(
                "{field}: the clocks show {at:%Y-%m-%d %H:%M} twice. Write {first} or {second}.",
                field=field,
                at=given,
                first=first.isoformat(timespec="minutes"),
                second=second.isoformat(timespec="minutes"),
            )
        )
    return first.timestamp()


def format_time(seconds: float) -> str:
    """UTC to the second, as in all JSON: 2026-03-02T00:30:00Z."""
    return datetime.fromtimestamp(seconds // 1, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def format_local_time(seconds: float, zone: tzinfo) -> str:
    """As the clocks of that zone show it, with their offset: 2026-03-02T01:30:00+01:00."""
    return datetime.fromtimestamp(seconds // 1, zone).isoformat()


def parse_period(start: str, end: str, zone: tzinfo) -> tuple[float, float]:
    """The times of a command's --from and --to."""
    first, last = parse_time(start, zone), parse_time(end, zone)
    if first >= last:
        raise InputError(f"--to {end}: should be later than --from {start}. The period ends before --to.")
    return first, last
