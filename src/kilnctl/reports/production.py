"""What the plant made of a period, day by day or month by month. The report's own code gives each figure."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from kilnctl.compliance.calendar import DAY, Calendar
from kilnctl.compliance.digest import Digest
from kilnctl.compliance.timeline import Timeline
from kilnctl.config.model import Config
from kilnctl.controller.alarms.listing import AlarmList
from kilnctl.controller.labels import labels
from kilnctl.energy.catching_up import renew
from kilnctl.energy.measured import meter_and_flow
from kilnctl.energy.period import fuel_name, period_figures
from kilnctl.historian.averages import timeline_of, year_begun
from kilnctl.historian.charges import UNWEIGHED, Charges, read_charges
from kilnctl.historian.counts import alarms_raised
from kilnctl.historian.digests import read_digest
from kilnctl.historian.store import Store
from kilnctl.plant.figures import FIGURES
from kilnctl.reports import operation
from kilnctl.reports.model import Interval
from kilnctl.reports.periods import Period, days_period, months_from
from kilnctl.reports.production_figures import AlarmCount, Figures, LostTime, Production, Quantity, Step
from kilnctl.reports.tables.burning import causes_in_words
from kilnctl.vocabulary.happenings import PermitGiven
from kilnctl.vocabulary.messages import capitalised, say

_IN_TONNES = {"waste": "waste_total", "steam": "steam_meter"}
_MOST_ALARMS = 10
_NEARLY_ALL = 0.98  # of the recorded time; a sum that is known for less is marked as partial


@dataclass(frozen=True)
class _Record:
    store: Store
    config: Config
    timeline: Timeline
    digest: Digest  # with the columns `recorded`, `watched` and `permitted`
    charges: Charges
    balanced: bool  # the heat balance's stored figures can be used
    now: float

    @property
    def fuel_meter(self) -> str:
        return meter_and_flow(self.config)[0]


def production(store: Store, config: Config, first: date, last: date, step: Step, now: float) -> Production:
    timeline = timeline_of(store, config)
    calendar = Calendar(timeline.until(Calendar(timeline.until(now)).day_start(last) + 43_200))
    whole = days_period(calendar, first, last)
    span = store.span() or (whole.start, whole.start)
    # From where a report begins, so that what a meter counted across a gap falls to the same day.
    digest = read_digest(store, timeline, calendar.day_start(year_begun(store, calendar, first)), whole.end)
    stops = operation.stops(store, whole, span[1])
    _add_permitted_time(digest, store, whole, span, stops)
    charges = read_charges(store, whole.start, whole.end)
    record = _Record(store, config, timeline, digest, charges, renew(store, config, whole.end), now)
    quantities = _quantities(record, whole)
    parts = (days_period(calendar, *days) for days in _parts(first, last, step))
    rows = [_figures(record, part, quantities) for part in parts if part.start < max(now, span[1])]
    alarms, known = AlarmList(config), labels(config)
    return Production(
        now,
        quantities,
        rows,
        _figures(record, whole, quantities),
        [
            LostTime(
                cause, capitalised(causes_in_words(cause, known)), len(own), operation.seconds(own) / 3600
            )
            for cause, own in operation.by_cause(stops)
        ],
        [
            AlarmCount(name, alarms[name].label, alarms[name].priority, count)
            for name, count in alarms_raised(store, whole.start, whole.end, _MOST_ALARMS)
        ],
        bool(digest.between("simulated", whole.start, whole.end).any()),
    )


def _parts(first: date, last: date, step: Step) -> Iterator[tuple[date, date]]:
    while first <= last:
        until = min(last, months_from(first, 1)) if step == "month" else first
        yield first, until
        first = until + DAY


def _add_permitted_time(
    digest: Digest, store: Store, period: Period, span: tuple[float, float], stops: list[Interval]
) -> None:
    """All but the stops, from when charging was first permitted. An imported log tells nothing of that."""
    digest.spread("recorded", [span])
    digest.put("recorded", slice(None), -digest["gap"])
    digest.put("watched", slice(None), np.maximum(digest["recorded"] - digest["imported"], 0))
    if first := store.events(end=period.end, kinds=[PermitGiven.KIND], limit=1):
        away = sorted(
            [(each.start, each.end) for each in stops] + [it[:2] for it in digest.episodes.get("gap", [])]
        )
        reached, spans = max(first[0].time, period.start, span[0]), []
        for begin, end in [*away, (span[1], span[1])]:
            spans += [(reached, begin)] if begin > reached else []
            reached = max(reached, end)
        digest.spread("between_stops", spans)
        digest.put("permitted", slice(None), np.minimum(digest["between_stops"], digest["watched"]))


def _quantities(record: _Record, period: Period) -> list[Quantity]:
    """Where fuel or steam has no meter, its heat stands in, which a flow may give."""
    meters = operation.meter_totals(record.timeline, record.digest, record.config, period, False)
    fuel = (
        [Quantity("fuel", fuel_name(record.config), it.unit, 0)]
        if (it := meters.get(record.fuel_meter))
        else []
    )
    steam = [Quantity("steam", say("Steam"), "t", 2)] * ("steam_meter" in meters)
    return [
        Quantity("waste", say("Waste charged"), "t", 2),
        *(fuel or [Quantity("heat_from_gas", FIGURES["heat_from_gas"].label, "MWh", 2)]),
        *(steam or [Quantity("useful_heat", FIGURES["useful_heat"].label, "MWh", 2)]),
        Quantity("efficiency", say("Efficiency"), "%", 1),
        Quantity("availability", say("Charging availability"), "%", 1),
        Quantity("burning", say("Waste burning"), "h", 1),
    ]


def _figures(record: _Record, period: Period, quantities: list[Quantity]) -> Figures:
    start, end, charges = period.start, period.end, record.charges
    recorded_h, watched_h, permitted_h, burning_h = (
        float(record.digest.between(name, start, end).sum()) / 3600
        for name in ("recorded", "watched", "permitted", "burning")
    )
    unweighed = bool((charges.grams[charges.index_at(start) : charges.index_at(end)] == UNWEIGHED).any())
    totals = operation.meter_totals(record.timeline, record.digest, record.config, period, unweighed)
    metered = {name: total.value for name, total in totals.items() if total.value is not None}
    balance = period_figures(record.store, record.config, start, end) if record.balanced else []
    known = {each.name: each.value for each in balance}
    known |= {"fuel": metered[record.fuel_meter]} if record.fuel_meter in metered else {}
    known |= {name: metered[it] / 1000 for name, it in _IN_TONNES.items() if it in metered}
    known |= {"availability": 100 * permitted_h / watched_h} if watched_h else {}
    known |= {"burning": burning_h} if recorded_h else {}
    logged = watched_h < _NEARLY_ALL * recorded_h  # some of it is an imported log
    partial = {each.name: each.hours < _NEARLY_ALL * recorded_h for each in balance}
    partial |= {each.name: each.hours < burning_h / 2 for each in balance if each.name == "efficiency"}
    partial |= {"waste": unweighed or logged, "availability": logged}
    return Figures(
        period.first.isoformat(),
        period.last.isoformat(),
        max(recorded_h, (min(end, record.now) - start) / 3600),
        recorded_h,
        {each.name: known.get(each.name) for each in quantities},
        [each.name for each in quantities if each.name in known and partial.get(each.name)],
    )
