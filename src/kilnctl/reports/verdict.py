"""The verdict on a period, with its reasons, its scope and the remarks that qualify it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from kilnctl.compliance.calibration import calibrated
from kilnctl.compliance.combustion import is_logged, proofs
from kilnctl.compliance.digest import Digest
from kilnctl.compliance.means import Averages
from kilnctl.compliance.settings import Settings
from kilnctl.compliance.verdicts import Check, When, runs
from kilnctl.config.model import Config
from kilnctl.historian.notes import with_failed_sums
from kilnctl.plant.conditions import CONDITIONS
from kilnctl.reports import operation
from kilnctl.reports.evidence import Evidence
from kilnctl.reports.model import Coverage, Report, Standing, Verdict
from kilnctl.reports.periods import Period
from kilnctl.reports.qualifications import qualifications
from kilnctl.reports.wording import dated, length
from kilnctl.vocabulary.messages import joined, plural, say, uncapitalised, without_full_stop

NO_DATA = Verdict("no_data", [say("Nothing is recorded for this period.")], [], False, say("No data"))
_HEADLINES = {
    "does_not_comply": say("Does not comply"),
    "not_demonstrated": say("Compliance not demonstrated"),
    "not_operating": say("Not operating"),
}
# Kinds of qualification: those that leave the verdict unqualified, and those that older fields hold too.
_ASIDE = ("maintenance", "allowance_used", "deduction", "mass_not_measured", "mass_basis")
_IN_SCOPE = ("pollutants_not_judged", "partly_recorded")
_IN_REMARKS = ("lenient_settings", "over_range", "settings_by_hand", "burned_in_shutdown", "mass_basis")
_MOSTLY_RECORDED = 0.9  # with less of the period, the headline gives the hours


def judged(evidence: Evidence, span: tuple[float, float] | None) -> Report:
    """`span` is that of the site's whole record."""
    report, config, averages, period = evidence.report, evidence.config, evidence.averages, evidence.period
    watched = averages.digest.between("charging_watched", period.start, period.end).any()
    measured = any(each.mean is not None for each in report.combustion)
    report = replace(report, charging_judged=bool(report.unlawful_charges or (watched and measured)))
    burnt = (each.check() for each in proofs(averages, period.start, period.end))
    report = replace(report, coverage=_coverage(report, averages, period, span))
    report = replace(report, checks=[*report.checks, *burnt, *_other_checks(report)])
    report = replace(report, qualifications=qualifications(replace(evidence, report=report)))
    report = replace(report, remarks=list(_remarks(report, config, averages, period)))
    return replace(report, verdict=_verdict(report, averages, period, span))


def _coverage(
    report: Report, averages: Averages, period: Period, span: tuple[float, float] | None
) -> Coverage:
    within_s = max(0.0, min(period.end, span[1]) - max(period.start, span[0])) if span else 0.0
    limits = averages.timeline.until(period.end).rules.limits
    pieces = averages.timeline.pieces(period.start, period.end)
    unmeasured = dict(each for *_, settings in pieces for each in settings.not_measured)
    return Coverage(
        (period.end - period.start) / 3600,
        (within_s - operation.seconds(report.unrecorded)) / 3600,
        operation.seconds(each for each in report.unrecorded if each.text) / 3600,
        float(averages.digest.between("burning", period.start, period.end).sum()) / 3600,
        [name for name in limits if name not in report.pollutants],
        [
            each.signal
            for each in CONDITIONS
            if not is_logged(averages.digest, each) or each.interlock in unmeasured
        ],
        unmeasured,
    )


def _other_checks(report: Report) -> Iterator[Check]:
    if report.charging_judged:
        rule = say("No waste charged below a limit of temperature, residence time or O2")
        if any(each.interlock in report.coverage.not_measured for each in CONDITIONS):
            rule = say("No waste charged below the limit of a condition that is measured")
        found = report.unlawful_charges
        finding = plural("{count:,} time", "{count:,} times", len(found)) if found else say("none seen")
        if fed_s := operation.seconds(found):
            finding = say("fed for {time} in all, {times}", time=length(fed_s), times=finding)
        times = runs(When(each.start, each.end) for each in found)
        yield Check(say("Charging"), rule, "not_met" if found else "met", finding, times=times)
    for note in with_failed_sums(report.notes):
        if (sample := note.sample) and sample.limit is not None and not note.withdrawn:
            rule = say("Laboratory result within {limit:g} {unit}", limit=sample.limit, unit=sample.unit)
            if sample.of_ash:
                rule = say("Laboratory result under {limit:g} {unit}", limit=sample.limit, unit=sample.unit)
            sampled = report.local(note.start)
            finding = say("{value:g}, sampled on {day:%Y-%m-%d}", value=sample.value, day=sampled)
            yield Check(sample.substance, rule, "not_met" if sample.exceeds else "met", finding)


def _reason(report: Report, check: Check, with_year: bool) -> str:
    subject, finding = check.subject, check.finding
    if check.times:
        finding = say("{finding} ({when})", finding=finding, when=dated(report, check.times))
    if with_year and check.year:
        subject = say("{subject} in {year}", subject=subject, year=check.year)
    return say(
        "{subject}: {finding}. The rule: {rule}.",
        subject=subject,
        finding=finding,
        rule=without_full_stop(uncapitalised(check.rule)),
    )


def _verdict(report: Report, averages: Averages, period: Period, span: tuple[float, float] | None) -> Verdict:
    if span is None:
        return NO_DATA
    declared = bool(report.unrecorded) and all(each.text for each in report.unrecorded)
    if report.coverage.recorded_hours * 3600 < 0.001 and not declared:
        return NO_DATA
    status: Standing
    several_years = period.first.year < period.last.year
    failed, doubted = (
        [_reason(report, each, several_years) for each in report.checks if each.outcome == outcome]
        for outcome in ("not_met", "not_demonstrated")
    )
    doubted += [each.message for each in report.qualifications if each.forbids_complies]
    if failed or doubted:
        status, reasons = "does_not_comply" if failed else "not_demonstrated", failed + doubted
    elif any(
        row.whole is not None for each in report.pollutants.values() for row in each.half_hours.values()
    ):
        status, reasons = "complies", []
    else:
        least = averages.timeline.until(period.end).rules.least_minutes
        status = "not_operating"
        reasons = [say("No half-hour has {minutes:g} minutes of waste burning.", minutes=least)]
    year_end = averages.calendar.day_start(date(period.last.year + 1, 1, 1))
    unfinished = min(period.end, span[1]) < year_end
    qualified = any(each.kind not in _ASIDE for each in report.qualifications)
    headline = _HEADLINES.get(status) or _complies(report, qualified)
    return Verdict(
        status,
        reasons,
        list(_scope(report, averages.digest, period, unfinished)),
        unfinished,
        headline,
        qualified,
    )


def _complies(report: Report, qualified: bool) -> str:
    """The headline, which is plain only if all was recorded and judged by the preset's rules."""
    coverage, labels = report.coverage, joined(each.label for each in report.pollutants.values())
    headline = say("Complies")
    if coverage.pollutants_not_judged:
        headline = say("Complies for {pollutants} only", pollutants=labels)
    if unmeasured := [each.label for each in CONDITIONS if each.interlock in coverage.not_measured]:
        headline = say(
            "{complies}; not measured: {conditions}", complies=headline, conditions=joined(unmeasured)
        )
    if coverage.recorded_hours + coverage.declared_shutdown_hours < _MOSTLY_RECORDED * coverage.period_hours:
        return say(
            "{complies}, in the {recorded} recorded of {period}",
            complies=headline,
            recorded=length(coverage.recorded_hours * 3600),
            period=length(coverage.period_hours * 3600),
        )
    if coverage.pollutants_not_judged or unmeasured:
        return headline
    if qualified:
        return say("Complies, with qualifications")
    if any(each.kind in ("allowance_used", "deduction") for each in report.qualifications):
        return say("Complies, with allowances used")
    return headline


def _scope(report: Report, digest: Digest, period: Period, unfinished: bool) -> Iterator[str]:
    measured = joined(each.label for each in report.pollutants.values()) or say("the combustion conditions")
    if any(each.sample and not each.withdrawn for each in report.notes):
        yield say(
            "The verdict covers the continuous measurements ({pollutants}) and the laboratory's results.",
            pollutants=measured,
        )
    else:
        yield say(
            "The verdict covers the continuous measurements only ({pollutants}): "
            "no laboratory result for metals or dioxins is entered.",
            pollutants=measured,
        )
    if report.imported and not digest.between("present.bypass_open", period.start, period.end).any():
        yield say("The log does not tell whether the emergency stack was open.")
    if period.kind == "shift":
        yield say("Daily means are judged in the daily report.")
    if unfinished:
        yield say(
            "The year {year} is unfinished here: its rules are judged on the year so far.",
            year=period.last.year,
        )
    yield from (each.message for each in report.qualifications if each.kind in _IN_SCOPE)


def _remarks(report: Report, config: Config, averages: Averages, period: Period) -> Iterator[str]:
    settings = averages.timeline.until(period.end)
    if settings != calibrated(Settings.of(config), averages.timeline.calibrations, period.end - 1):
        yield say("plant.yaml now differs from the settings in force for this period, by which it is judged.")
    yield from (each.message for each in report.qualifications if each.kind in _IN_REMARKS)
    for each in report.pollutants.values():
        if count := each.statistics.outside_calibration:
            yield plural(
                "{pollutant} was above the valid range of its calibration (QAL2) in {count:,} half-hour.",
                "{pollutant} was above the valid range of its calibration (QAL2) in {count:,} half-hours.",
                count,
                pollutant=each.label,
            )
