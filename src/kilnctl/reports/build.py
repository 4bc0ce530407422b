"""The report's model: every view shows these figures and no others."""

from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

import kilnctl
from kilnctl.compliance.calendar import HALF_HOUR_S, Calendar
from kilnctl.compliance.history import SIGNALS, summarise
from kilnctl.compliance.rules import Day, HalfHour, judge_day, judge_half_hour
from kilnctl.config.model import Config
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.readings import Origin
from kilnctl.vocabulary.times import format_time

MAX_DAYS = 3660


@dataclass(frozen=True)
class Report:
    config: Config
    days: dict[date, Day]
    half_hours: dict[int, HalfHour]  # by start
    unrecorded: list[tuple[float, float]]
    clock_steps: list[tuple[float, float]]  # when, and by how many seconds
    origins: Origin
    what_if: bool

    def document(self) -> dict[str, Any]:
        half_hours = [
            {"start": format_time(start), **_rounded(row)} for start, row in self.half_hours.items()
        ]
        days = [{"date": day.isoformat(), **_rounded(row)} for day, row in self.days.items()]
        return {
            "site": self.config.site.model_dump(),
            "version": kilnctl.__version__,
            "simulated": Origin.SIMULATED in self.origins,
            "imported": Origin.IMPORTED in self.origins,
            "what_if": self.what_if,
            "settings": self.config.compliance.model_dump(),
            "unrecorded": [{"from": format_time(a), "to": format_time(b)} for a, b in self.unrecorded],
            "clock_steps": [{"time": format_time(at), "seconds": by} for at, by in self.clock_steps],
            "pollutants": {"co": {"half_hours": half_hours, "days": days}},
        }


def _rounded(row: Day | HalfHour) -> dict[str, Any]:
    return {key: round(value, 3) if isinstance(value, float) else value for key, value in asdict(row).items()}


def build_report(
    store: Store, config: Config, first: date | None, last: date | None, what_if: bool = False
) -> Report:
    """Both dates count. Where one is not given, the record's own end stands in."""
    calendar, span = Calendar(config), store.span()
    if span:
        first = first or min(calendar.day_of(span[0]), last or date.max)
        last = last or max(calendar.day_of(span[1] - 0.001), first)
    first, last = first or last, last or first
    if first is None or last is None:
        return Report(config, {}, {}, [], [], Origin(0), what_if)
    if (count := (last - first).days + 1) > MAX_DAYS:
        raise InputError(
            f"{first} to {last} is longer than the limit of {MAX_DAYS} days. Give --from and --to."
        )
    edges = [calendar.day_start(first + timedelta(days=n)) for n in range(count + 1)]
    start, end = edges[0], edges[-1]
    starts = range(start, end, HALF_HOUR_S)
    burning = store.last_good("waste_burning", start) != 0
    summary = summarise(store.frames(start, end, SIGNALS), start, len(starts), burning, span or (end, end))
    half_hours = {
        at: judge_half_hour(sums, config.compliance) for at, sums in zip(starts, summary.sums, strict=True)
    }
    rows, places = list(half_hours.values()), [(edge - start) // HALF_HOUR_S for edge in edges]
    days = {
        first + timedelta(days=n): judge_day(rows[places[n] : places[n + 1]], config.compliance)
        for n in range(count)
    }
    steps = [
        (each.time, each.data["seconds"])
        for each in store.events(kinds=["clock_step"])
        if start <= each.time < end
    ]
    return Report(config, days, half_hours, summary.gaps, steps, summary.origins, what_if)
