"""From sums of samples to a judged half-hour and day. Live and reported figures both come from here."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from kilnctl.config.compliance import Compliance

O2_RANGE = (0.0, 25.0)
_AIR_O2, _MOST_O2 = 21.0, 20.0


@dataclass(slots=True)
class Sums:
    """Seconds, and values times seconds, over the time that waste was burning."""

    burning_s: float = 0.0
    co_s: float = 0.0
    co: float = 0.0
    o2_s: float = 0.0
    o2: float = 0.0
    over_range_s: float = 0.0


@dataclass(frozen=True)
class HalfHour:
    status: str
    reason: str = ""
    measured: float | None = None
    o2: float | None = None
    corrected: float | None = None
    validated: float | None = None
    exceeds: bool | None = None
    over_range: bool = False


@dataclass(frozen=True)
class Day:
    status: str
    mean: float | None
    valid: int
    discarded: int
    exceeds: bool | None


def exceeds(value: float, limit: float) -> bool:
    return round(value, 2) > limit


def judge_half_hour(sums: Sums, rules: Compliance, least_s: float | None = None) -> HalfHour:
    """`least_s` replaces the permit's least time, for a mean that is still running."""
    least_s = rules.least_minutes * 60 if least_s is None else least_s
    if round(sums.burning_s, 3) < least_s:
        return HalfHour("not_operating")
    for name, good_s in (("CO", sums.co_s), ("O2", sums.o2_s)):
        if round(good_s, 3) < least_s:
            return HalfHour("discarded", f"only {good_s // 6 / 10:g} good minutes of {name}")
    measured, o2 = sums.co / sums.co_s, sums.o2 / sums.o2_s
    if round(o2, 6) >= _MOST_O2:
        return HalfHour("discarded", f"mean O2 of {_MOST_O2:g} % or more", measured, o2)
    corrected = measured * (_AIR_O2 - rules.reference_o2) / (_AIR_O2 - o2)
    limits = rules.limits.co
    fixed, proportional = (limits.confidence / 100 * base for base in (limits.daily, corrected))
    deductions = {
        "none": 0.0,
        "fixed": fixed,
        "proportional": proportional,
        "smaller": min(fixed, proportional),
    }
    validated = max(0.0, corrected - deductions[rules.deduction])
    over = exceeds(validated, limits.half_hour)
    return HalfHour("valid", "", measured, o2, corrected, validated, over, sums.over_range_s > 0)


def judge_day(half_hours: Sequence[HalfHour], rules: Compliance) -> Day:
    values = [each.validated for each in half_hours if each.validated is not None]
    discarded = sum(each.status == "discarded" for each in half_hours)
    mean = fmean(values) if values else None
    if not values and not discarded:
        return Day("not_operating", None, 0, 0, None)
    if discarded > rules.most_discarded:
        return Day("invalid", mean, len(values), discarded, None)
    if mean is None or len(values) < rules.least_valid:
        return Day("short", mean, len(values), discarded, None)
    return Day("valid", mean, len(values), discarded, exceeds(mean, rules.limits.co.daily))
