"""The report's model: every view shows these figures and no others.

Times are seconds since 1970, and concentrations in the unit of their limits, dry, at the reference O2.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from typing import Literal

from kilnctl.compliance.duties import Duty
from kilnctl.compliance.modes import Mode
from kilnctl.compliance.rules import Day, Mean
from kilnctl.compliance.settings import Settings
from kilnctl.compliance.verdicts import Allowance, Check, Stretch, When
from kilnctl.config.compliance import Limits
from kilnctl.config.model import Site
from kilnctl.energy.period import Figure
from kilnctl.historian.notes import Note
from kilnctl.reports.periods import Period
from kilnctl.reports.quality import AnalyserQuality
from kilnctl.waste.account import Account

Standing = Literal["complies", "does_not_comply", "not_demonstrated", "not_operating", "no_data"]


@dataclass(frozen=True)
class Verdict:
    status: Standing
    reasons: list[str]  # why it is not `complies`
    scope: list[str]  # what it does and does not cover
    year_unfinished: bool
    headline: str = ""  # which says how far `complies` goes
    qualified: bool = False  # something narrows or weakens it, beyond the law's own allowances


@dataclass(frozen=True)
class Qualification:
    """Something that makes the judgement narrower, more lenient or less sure. It stands on page one."""

    kind: str  # a fixed word for programs; docs/reference/reports.md lists them
    message: str  # whole sentences, which name the time themselves if it matters
    start: float | None = None  # None for the whole period
    end: float | None = None
    forbids_complies: bool = False  # then the verdict is at best `not_demonstrated`

    @classmethod
    def during(
        cls, kind: str, message: str, times: Sequence["When | Interval"], forbids_complies: bool = False
    ) -> "Qualification":
        """From the first of these times to the last."""
        return cls(kind, message, times[0].start, times[-1].end, forbids_complies)


@dataclass(frozen=True)
class Coverage:
    """How much was judged."""

    period_hours: float = 0.0
    recorded_hours: float = 0.0
    declared_shutdown_hours: float = 0.0  # without a record
    burning_hours: float = 0.0
    pollutants_not_judged: list[str] = field(default_factory=list)  # of those with limits
    conditions_not_judged: list[str] = field(default_factory=list)  # their signals
    not_measured: dict[str, str] = field(default_factory=dict)  # by interlock, the site's reason


@dataclass(frozen=True)
class Statistics:
    valid: int
    discarded: int
    availability: float | None  # valid half-hours as a percentage of those in operation
    mean: float | None
    percentile_97: float | None
    highest: float | None
    highest_day: float | None
    half_hours_over: int
    days_over: int
    invalid_days: int
    over_range: int
    outside_calibration: int
    mass_kg: float | None  # with its substitutes
    mass_substituted_kg: float | None
    mass_measured_percent: float | None  # these three share the time burning
    mass_substituted_percent: float | None
    mass_missing_percent: float | None


@dataclass(frozen=True)
class Emission:
    label: str
    limits: Limits  # at the end of the period
    statistics: Statistics
    half_hours: dict[int, Mean]
    ten_minutes: dict[int, Mean]
    days: dict[date, Day]


@dataclass(frozen=True)
class Exceedance:
    """A day over its limit, or a run of half-hours."""

    pollutant: str
    period: Literal["half_hour", "day"]
    start: int
    end: int
    highest: float
    limit: float
    judged: bool  # false for a short or invalid day
    cause: str
    comment: str
    normal_only: bool = False  # its limit binds in normal operation only
    excess_kg: float | None = None  # where the rules ask for it, and the flow is known


@dataclass(frozen=True)
class Interval:
    start: float
    end: float
    text: str = ""
    value: float | None = None


@dataclass(frozen=True)
class UnlawfulCharge(Interval):
    """The value is kg."""

    record: int | None = None  # its event's number; an imported log has none
    consignments: list[int] = field(default_factory=list)
    material: str = ""


@dataclass(frozen=True)
class Combustion:
    """One legal condition, while waste burned."""

    label: str
    unit: str
    limit: float
    mean: float | None
    lowest: float | None
    below_s: float
    unknown_s: float
    half_hours: dict[int, tuple[float, float]]  # mean and lowest
    episodes: list[Interval]  # below the limit, with the lowest value


@dataclass(frozen=True)
class Total:
    label: str
    value: float | None
    unit: str


@dataclass(frozen=True)
class Month:
    """Its part of a return."""

    first: date
    hours: dict[Mode, float]  # of burning
    means: dict[str, float | None]  # by pollutant
    mass_kg: dict[str, float | None]
    chamber: list[Total]
    meters: list[Total]


@dataclass(frozen=True)
class InForce:
    start: float
    end: float
    settings: Settings


@dataclass(frozen=True)
class Report:
    site: Site
    version: str
    audit_head: str
    what_if: bool
    zone: tzinfo  # in which people read its times
    verdict: Verdict
    period: Period | None = None  # None for a site with no record, when no date was given
    simulated: bool = False
    imported: bool = False
    notice: bool = False  # laid out as a notice of exceedance
    charging_judged: bool = False  # the record tells whether waste was charged below a limit
    absent: list[str] = field(default_factory=list)  # pollutants with an analyser and no reading
    checks: list[Check] = field(default_factory=list)
    allowances: list[Allowance] = field(default_factory=list)
    pollutants: dict[str, Emission] = field(default_factory=dict)
    exceedances: list[Exceedance] = field(default_factory=list)
    abnormal: list[Stretch] = field(default_factory=list)
    unrecorded: list[Interval] = field(default_factory=list)
    unmonitored: list[Interval] = field(default_factory=list)  # the emergency stack was open
    clock_steps: list[Interval] = field(default_factory=list)  # the value is the step in seconds
    combustion: list[Combustion] = field(default_factory=list)
    stops: list[Interval] = field(default_factory=list)  # of charging, with the first cause
    unlawful_charges: list[UnlawfulCharge] = field(default_factory=list)
    waste: Account | None = None
    totals: list[Total] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    settings: list[InForce] = field(default_factory=list)
    quality: AnalyserQuality = field(default_factory=AnalyserQuality)
    notices: list[Duty] = field(default_factory=list)  # that the period's failures call for
    modes: dict[int, Mode] = field(default_factory=dict)  # by half-hour
    mode_hours: dict[Mode, float] = field(default_factory=dict)  # of burning
    months: list[Month] = field(default_factory=list)  # of a return
    remarks: list[str] = field(default_factory=list)
    coverage: Coverage = field(default_factory=Coverage)
    issued: date | None = None
    qualifications: list[Qualification] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # shown to people in place of names

    def local(self, moment: float) -> datetime:
        """To the second, and without the zone, as people read it."""
        return datetime.fromtimestamp(moment // 1, self.zone).replace(tzinfo=None)
