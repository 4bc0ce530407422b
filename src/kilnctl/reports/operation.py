"""How the plant ran in a period: combustion, stops of charging, gaps in the record and totals."""

from collections.abc import Iterable

import numpy as np

from kilnctl.compliance.calendar import HALF_HOUR_S
from kilnctl.compliance.digest import SLOT_S, Digest
from kilnctl.compliance.means import Averages, Span, overlaps
from kilnctl.compliance.modes import Mode
from kilnctl.compliance.timeline import Timeline
from kilnctl.config.model import Config
from kilnctl.historian.charges import charges_while_unmet
from kilnctl.historian.store import Store
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.plant.conditions import CONDITIONS
from kilnctl.reports.model import Combustion, Interval, Total, UnlawfulCharge
from kilnctl.reports.periods import Period
from kilnctl.vocabulary.happenings import Charged, PermitGiven, PermitWithdrawn
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.recalling import with_recalled_texts

_METERS = ("waste_total", *(name for name, each in CATALOGUE.items() if each.kind == "meter"))


def episodes(digest: Digest, name: str, period: Period) -> list[Interval]:
    return [
        Interval(max(begin, period.start), min(end, period.end), "", least if "." in name else None)
        for begin, end, least in digest.episodes.get(name, [])
        if begin < period.end and end > period.start
    ]


def seconds(intervals: Iterable[Interval]) -> float:
    return sum(each.end - each.start for each in intervals)


def unrecorded(digest: Digest, period: Period, shutdowns: list[Span]) -> list[Interval]:
    """Each gap, cut where a declared shutdown begins or ends."""
    found = []
    for gap in episodes(digest, "gap", period):
        moment = gap.start
        for begin, end in overlaps([(gap.start, gap.end)], shutdowns):
            found += [Interval(moment, begin), Interval(begin, end, say("declared shutdown"))]
            moment = end
        found.append(Interval(moment, gap.end))
    return [each for each in found if each.end > each.start]


def combustion(averages: Averages, period: Period) -> list[Combustion]:
    digest, start, end, found = averages.digest, period.start, period.end, []
    burning_s = sum(digest.between(each, start, end).sum() for each in ("burning", "unwatched"))
    for condition, limit in zip(CONDITIONS, averages.timeline.until(end).minima, strict=True):
        good_s, total = (
            digest.sums(f"{each}.{condition.signal}", start, end, HALF_HOUR_S) for each in ("good", "total")
        )
        slots = digest.between(f"least.{condition.signal}", start, end).reshape(-1, HALF_HOUR_S // SLOT_S)
        (known,) = np.nonzero(good_s)
        lowest = np.fmin.reduce(slots[known], axis=1)
        pairs = zip((total[known] / good_s[known]).tolist(), lowest.tolist(), strict=True)
        below = episodes(digest, f"below.{condition.signal}", period)
        found.append(
            Combustion(
                condition.label,
                condition.unit,
                limit,
                mean=float(total.sum() / good_s.sum()) if len(known) else None,
                lowest=float(lowest.min()) if len(known) else None,
                below_s=seconds(below),
                unknown_s=round(float(burning_s - good_s.sum()), 3),
                half_hours=dict(zip((start + known * HALF_HOUR_S).tolist(), pairs, strict=True)),
                episodes=below,
            )
        )
    return found


def stops(store: Store, period: Period, recorded_to: float) -> list[Interval]:
    """From each loss of the permit to its return, or to the end of the period or the record."""
    found, begun = [], None
    before = store.events(end=period.start, kinds=[PermitGiven.KIND], limit=1, newest_first=True)
    for event in [*before, *store.events(period.start, period.end, kinds=[PermitGiven.KIND])]:
        if (stop := PermitWithdrawn.of(event)) and begun is None:
            cause = stop.first_out or ", ".join(stop.blocked_by or ())
            begun = (max(event.time, period.start), cause or "stopped")
        elif PermitGiven.of(event) and begun is not None:
            found.append(Interval(begun[0], max(begun[0], event.time), begun[1]))
            begun = None
    if begun and begun[0] <= recorded_to:
        found.append(Interval(begun[0], min(period.end, recorded_to), begun[1]))
    return found


def by_cause(stops: Iterable[Interval]) -> list[tuple[str, list[Interval]]]:
    """The longest in all comes first."""
    causes: dict[str, list[Interval]] = {}
    for each in stops:
        causes.setdefault(each.text, []).append(each)
    return sorted(causes.items(), key=lambda cause: -seconds(cause[1]))


def unlawful_charges(store: Store, digest: Digest, period: Period) -> list[UnlawfulCharge]:
    """Those that the controller saw begin with a legal condition unmet, and the like in an imported log."""
    found = [
        UnlawfulCharge(each.start, each.end, say("The log shows the feeder running"))
        for each in episodes(digest, "fed_unmet", period)
    ]
    for event in charges_while_unmet(store, period.start, period.end):
        found += [
            UnlawfulCharge(event.time, event.time, with_recalled_texts(event).text, each.kg, event.id)
            for each in Charged.among([event])
        ]
    return sorted(found, key=lambda each: each.start)


def mode_hours(averages: Averages, period: Period) -> dict[Mode, float]:
    hours: dict[Mode, float] = {"normal": 0.0, "start_up": 0.0, "shutdown": 0.0, "abatement_failure": 0.0}
    burning_s = averages.digest.sums("burning", period.start, period.end, HALF_HOUR_S).tolist()
    for at, own_s in zip(range(period.start, period.end, HALF_HOUR_S), burning_s, strict=True):
        if own_s:
            hours[averages.modes[at]] += own_s / 3600
    return hours


def totals(averages: Averages, config: Config, period: Period, unweighed: bool = False) -> list[Total]:
    burning_h = float(averages.digest.between("burning", period.start, period.end).sum()) / 3600
    meters = meter_totals(averages.timeline, averages.digest, config, period, unweighed)
    return [Total(say("Waste burning"), burning_h, "h"), *meters.values()]


def meter_totals(
    timeline: Timeline, digest: Digest, config: Config, period: Period, unweighed: bool
) -> dict[str, Total]:
    """Of the meters that the site had then. `config` only names them.

    `unweighed`: some charge of the period was not weighed, so that a total of 0 tells nothing.
    """
    sources = [each.sources for *_, each in timeline.pieces_to_read(period.start, period.end)]
    weighed, found = any(each.weighed for each in sources) and not unweighed, {}
    for name in (name for name in _METERS if any(name in each.meters for each in sources)):
        definition = config.definitions.get(name) or CATALOGUE[name]
        value = digest.counted(name, period.start, period.end)
        if name == "waste_total":
            found[name] = Total(say("Waste charged"), value if weighed or value else None, definition.unit)
        else:
            found[name] = Total(definition.label, value, definition.unit)
    return found
