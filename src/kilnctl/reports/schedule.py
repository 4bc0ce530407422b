"""The daily and monthly reports that a site's folder should hold, and does not yet."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from kilnctl.compliance.calendar import DAY, Calendar
from kilnctl.compliance.settings import Settings
from kilnctl.config.model import Config
from kilnctl.historian.store import Store

REPORTS_FOLDER = "reports"


@dataclass(frozen=True)
class Due:
    period: str  # as `--period` takes it
    form: str
    path: Path


def due(site: Path, store: Store, config: Config, now: float) -> Iterator[Due]:
    """Newest first, back to the controller's first day. A day is due once the record passes its end."""
    span, runs = store.span(), store.events(kinds=("run",), limit=1)
    if span is None or not runs:
        return
    calendar, wanted = Calendar(Settings.of(config)), config.compliance.reports
    first, day = calendar.day_of(max(span[0], runs[0].time)), calendar.day_of(min(span[1] - 0.001, now)) - DAY
    while day >= first:
        periods = {"daily": str(day)} if wanted.daily else {}
        if wanted.monthly and (day + DAY).day == 1:
            periods["monthly"] = f"{day:%Y-%m}"
        for kind, period in periods.items():
            for form in wanted.formats:
                if not (path := site / REPORTS_FOLDER / str(day.year) / f"{kind}-{period}.{form}").exists():
                    yield Due(period, form, path)
        day -= DAY
