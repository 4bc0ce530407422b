"""The text of page one: site, period, stamps, verdict and what the verdict covers."""

from collections.abc import Iterator
from datetime import datetime

from kilnctl.reports.blocks import Layout, Particular, Stamp
from kilnctl.reports.model import Report
from kilnctl.reports.periods import Period
from kilnctl.reports.wording import PRESET_NAMES, SIMULATED, WHAT_IF, length
from kilnctl.vocabulary.messages import joined, plural, say

_TITLES = {
    "shift": say("Shift report on emissions and combustion"),
    "day": say("Daily report on emissions and combustion"),
    "month": say("Monthly report on emissions and combustion"),
    "half_year": say("Half-year report on emissions and combustion"),
    "year": say("Annual report on emissions and combustion"),
    "period": say("Report on emissions and combustion"),
}


def cover(report: Report) -> Layout:
    period, verdict = report.period, report.verdict
    stamps = {
        Stamp(SIMULATED, alert=True): report.simulated,
        Stamp(WHAT_IF, alert=True): report.what_if,
        Stamp(say("Holds imported data, which kilnctl did not record itself.")): report.imported,
    }
    watermarks = [say("SIMULATED")] * report.simulated + [say("WHAT-IF")] * report.what_if
    covers = _covers(report, period) if period else say("No period")
    reasons = verdict.reasons
    if verdict.status == "complies" and report.exceedances and not report.notice:
        reasons = [
            plural(
                "{count:,} exceedance, within what the rules allow.",
                "{count:,} exceedances, within what the rules allow.",
                len(report.exceedances),
            )
        ]
    qualifying = [each.message for each in report.qualifications if each.message not in reasons]
    scope = [
        each for each in (*verdict.scope, *_attention(report), *report.remarks) if each not in qualifying
    ]
    return Layout(
        title=_TITLES[period.kind if period else "period"],
        site=report.site.name,
        period=covers,
        zone=report.zone,
        particulars=[each for each in _particulars(report, covers) if each.text],
        stamps=[stamp for stamp, applies in stamps.items() if applies],
        watermark=joined(watermarks),
        headline=verdict.headline,
        status=verdict.status,
        reasons=reasons,
        scope=scope,
        qualifications=qualifying,
        footer=say(
            "kilnctl {version}. Audit chain head: {head}",
            version=report.version,
            head=report.audit_head or say("none yet"),
        ),
    )


def _covers(report: Report, period: Period) -> str:
    if period.kind == "shift":
        start, end = report.local(period.start), report.local(period.end)
        return say("{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}", start=start, end=end)
    if period.kind == "day":
        return say("{day:%Y-%m-%d}", day=period.first)
    return say("{first:%Y-%m-%d} to {last:%Y-%m-%d}", first=period.first, last=period.last)


def _particulars(report: Report, covers: str) -> Iterator[Particular]:
    yield Particular(say("Site"), report.site.name, strong=True)
    yield Particular(say("Operator"), report.site.operator)
    yield Particular(say("Permit"), report.site.permit)
    yield Particular(say("Emission point"), report.site.emission_point or say("not named in the settings"))
    yield Particular(say("Period"), covers)
    if report.period:
        offset = datetime.fromtimestamp(report.period.start, report.zone).strftime("%z")
        fixed = say("UTC{offset}, standard time all year", offset=f"{offset[:3]}:{offset[3:]}")
        yield Particular(say("Times"), getattr(report.zone, "key", "UTC" if offset == "+0000" else fixed))
    presets = dict.fromkeys(each.settings.rules.preset for each in report.settings)
    yield Particular(say("Preset"), joined(PRESET_NAMES[each] for each in presets))
    if report.issued:
        yield Particular(say("Issued"), say("{day:%Y-%m-%d}", day=report.issued))
    hours, waste_kg = [*(each.value for each in report.totals), None, None][:2]
    if hours and waste_kg and waste_kg < 1000:
        yield Particular(
            say("Operation"), say("{hours:,.1f} h burning {kg:,.0f} kg of waste", hours=hours, kg=waste_kg)
        )
    elif hours and waste_kg:
        text = say("{hours:,.1f} h burning {tonnes:,.1f} t of waste", hours=hours, tonnes=waste_kg / 1000)
        yield Particular(say("Operation"), text)
    elif hours:
        yield Particular(say("Operation"), say("{hours:,.1f} h burning", hours=hours))


def _attention(report: Report) -> Iterator[str]:
    """What later pages hold that a reader of page one alone must not miss."""
    if below := [c for c in report.combustion if c.episodes]:
        times = (say("{condition} for {time}", condition=c.label, time=length(c.below_s)) for c in below)
        yield say("Below its limit while waste burned: {conditions}.", conditions=joined(times, "; "))
    if overdrawn := [each for each in report.allowances if each.overdrawn]:
        years = (say("{subject} in {year}", subject=each.label, year=each.year) for each in overdrawn)
        yield say("Past the year's allowance so far: {allowances}.", allowances=joined(years, "; "))
    if report.clock_steps:
        yield plural(
            "The record has {count:,} step of the clock.",
            "The record has {count:,} steps of the clock.",
            len(report.clock_steps),
        )
