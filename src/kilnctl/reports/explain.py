"""How one half-hour came about, step by step, so that it can be redone by hand."""

from collections.abc import Iterator
from datetime import datetime
from math import isnan

from kilnctl.compliance.calendar import HALF_HOUR_S, Calendar
from kilnctl.compliance.combustion import proofs
from kilnctl.compliance.doubts import unjudged
from kilnctl.compliance.mass import Factor, Masses
from kilnctl.compliance.means import NOT_MONITORED, TEN_MINUTES_S, Averages, failed_in, sums_of
from kilnctl.compliance.rules import O2_RANGE, Fine, Mean, Pollutant, Sums, rounded
from kilnctl.compliance.settings import Settings
from kilnctl.compliance.timeline import Timeline
from kilnctl.config.compliance import Analyser
from kilnctl.historian.averages import judge_days, judge_year_to_date, rests_on_earlier_days
from kilnctl.historian.store import Store
from kilnctl.reports.blocks import worded
from kilnctl.reports.wording import MODES, SIMULATED, STATUSES, WHAT_IF, length, marks
from kilnctl.vocabulary.languages import ENGLISH, Language
from kilnctl.vocabulary.messages import joined, plural, say
from kilnctl.vocabulary.pollutants import STANDARD_UNIT
from kilnctl.vocabulary.times import format_time

Step = tuple[str, str]  # its name, and its working


def explain(
    store: Store,
    timeline: Timeline,
    moment: float,
    what_if: bool,
    language: Language = ENGLISH,
) -> str:
    """The half-hour that holds `moment`, from the samples themselves."""
    english = [*[WHAT_IF] * what_if, *_lines(store, timeline, moment)]
    lines, said = [], worded(english, language)
    widest = max([12, *(len(line[0]) for line in said if not isinstance(line, str))])
    for line in said:
        if isinstance(line, str):
            lines.append(line)
        else:
            step, working = line
            lines.append(f"  {step:<{widest}} {working}")
    return "\n".join([*lines, ""])


def _lines(store: Store, timeline: Timeline, moment: float) -> Iterator[str | Step]:
    calendar = Calendar(timeline.until(moment))
    start, day = calendar.half_hour_start(moment), calendar.day_of(moment)
    end = start + HALF_HOUR_S
    span = store.span()
    averages = judge_days(store, timeline, calendar, day, day, fresh=True)
    if _substitutes(averages, start) or rests_on_earlier_days(averages):  # as in a report
        averages = judge_year_to_date(store, timeline, calendar, day, day, fresh=True)
    digest, settings = averages.digest, timeline.until(end)
    begun = datetime.fromtimestamp(start, calendar.zone(day.year))
    yield say("The half-hour from {start:%Y-%m-%d %H:%M %Z}, of the day {day:%Y-%m-%d}", start=begun, day=day)
    if digest.between("simulated", start, end).any():
        yield SIMULATED
    if digest.between("imported", start, end).any():
        yield say("Holds imported data.")
    if span is None or end <= span[0] or start >= span[1]:
        yield say("No data: it lies outside the site's record, and counts as not operating.")
        return
    if len(list(timeline.pieces(start, end))) > 1:
        yield say("The settings changed in it. Each sample has the calibration of its own time.")
    burning_s, bridged_s, gap_s = (
        digest.between(each, start, end).sum() for each in ("burning", "bridged", "gap")
    )
    yield say(
        "Waste burned for {minutes:.2f} minutes; {needed:g} are needed.",
        minutes=float(burning_s + bridged_s) / 60,
        needed=settings.rules.least_minutes,
    )
    yield say("Operating mode: {mode}.", mode=MODES[averages.modes[start]])
    if gap_s:
        yield say(
            "Unrecorded: {minutes:.2f} minutes, of which {burning:.2f} minutes count as burning.",
            minutes=float(gap_s) / 60,
            burning=float(bridged_s) / 60,
        )
    if bypass_s := float(digest.between("bypass", start, end).sum()):
        yield say("Left out: {minutes:.2f} minutes with the emergency stack open.", minutes=bypass_s / 60)
    masses, place = Masses(averages), averages.starts.index(start)
    for name, rows in averages.half_hours.items():
        if rows[start].status != NOT_MONITORED:
            pollutant = Pollutant(name, settings)
            standing = joined(filter(None, [STATUSES[rows[start].status], marks(rows[start])]))
            yield from ("", joined((pollutant.label, standing), ": "))
            if rows[start].status != "not_operating":
                (sums,) = sums_of(digest, name, start, end, HALF_HOUR_S)
                if (row := rows[start]).left_out and row.status == "valid":
                    failed = failed_in(digest, name, start, end)
                    sums = sums._replace(good_s=sums.good_s - failed.good_s, total=sums.total - failed.total)
                yield from _steps(pollutant, settings, sums, row)
                yield from _in_its_place(pollutant, row)
                yield from _beside(averages, pollutant, name, start)
            yield from _left_out(averages, pollutant, name, start)
            yield from _mass(masses, name, place)
    yield from _combustion(averages, start)
    command = f"kilnctl export SITE --from {format_time(start)} --to {format_time(end)}"
    yield from ("", say("The samples: {command}", command=command))


def _steps(pollutant: Pollutant, settings: Settings, sums: Sums, row: Mean) -> Iterator[Step]:
    rules, limit = settings.rules, pollutant.limits.half_hour
    working = say(
        "{minutes:.2f} minutes of {pollutant}, {o2_minutes:.2f} minutes of O2",
        minutes=sums.good_s / 60,
        pollutant=pollutant.label,
        o2_minutes=sums.o2_s / 60,
    )
    yield say("Good time"), working
    for gas, analyser in ((pollutant.label, pollutant.analyser), ("O2", settings.analyser("o2"))):
        if formula := _conversion(analyser):
            yield say("Each sample"), joined((gas, formula), " = ")
    if row.measured is None or row.o2 is None:
        return
    working = say(
        "Σ value·seconds / seconds = {total:.2f} / {seconds:g} = {mean:.4f} {unit}",
        total=sums.total * pollutant.per_mg,
        seconds=sums.good_s,
        mean=row.measured,
        unit=pollutant.limits.unit,
    )
    yield say("Measured"), working
    yield (
        "O2",
        say("{total:.2f} / {seconds:g} = {mean:.4f} %", total=sums.o2_total, seconds=sums.o2_s, mean=row.o2),
    )
    if row.corrected is None:
        return
    if rules.preset == "hazardous" and row.o2 <= rules.reference_o2:
        working = say(
            "{corrected:.4f}: for hazardous waste, only above {reference:g} % O2",
            corrected=row.corrected,
            reference=rules.reference_o2,
        )
    else:
        working = say(
            "{measured:.4f} × (21 − {reference:g}) / (21 − {o2:.4f}) = {corrected:.4f}",
            measured=row.measured,
            reference=rules.reference_o2,
            o2=row.o2,
            corrected=row.corrected,
        )
    yield say("Corrected"), working
    yield from _validation(
        pollutant,
        rules.deduction,
        row.corrected,
        (row.whole or 0.0) if row.validated is None else row.validated,
    )
    if row.validated is None:
        return
    if limit is None:
        yield say("Limit"), say("none for a half-hour")
    elif row.exceeds:
        yield say("Limit"), say("{limit:g}: EXCEEDED", limit=limit)
    else:
        yield say("Limit"), say("{limit:g}: kept", limit=limit)


def _in_its_place(pollutant: Pollutant, row: Mean) -> Iterator[Step]:
    limits = pollutant.limits
    if row.left_out:
        yield say("Left out"), say("{time} with its abatement out", time=length(row.left_out.seconds))
        if row.whole is not None and limits.ceiling:
            working = say(
                "{limit:g} still binds the whole half-hour, which is {value:.2f} {unit}",
                limit=limits.ceiling,
                value=_judged(pollutant, row.whole),
                unit=limits.unit,
            )
            yield say("Ceiling"), working
    if each := row.substitute:
        source = plural(
            "the mean of the {count} valid half-hour before the gap",
            "the mean of the {count} valid half-hours before the gap",
            each.half_hours,
        )
        working = say(
            "{value:.2f} {unit}: {source}",
            value=_judged(pollutant, each.value),
            unit=limits.unit,
            source=source if each.note is None else say("entered by note {note}", note=each.note),
        )
        yield say("Substitute"), working


def _validation(pollutant: Pollutant, deduction: str, corrected: float, validated: float) -> Iterator[Step]:
    deducted, limits = pollutant.deduction(corrected), pollutant.limits
    workings = {
        "none": say("{deducted:.4f} (none)", deducted=deducted),
        "fixed": say(
            "{deducted:.4f} (fixed: {share:g} % of {daily:g})",
            deducted=deducted,
            share=limits.confidence,
            daily=limits.daily or 0,
        ),
        "proportional": say(
            "{deducted:.4f} (proportional: {share:g} % of {value:.4f})",
            deducted=deducted,
            share=limits.confidence,
            value=corrected,
        ),
        "smaller": say(
            "{deducted:.4f} (the smaller of {share:g} % of {daily:g} and {share:g} % of {value:.4f})",
            deducted=deducted,
            share=limits.confidence,
            daily=limits.daily or 0,
            value=corrected,
        ),
        "measured": say("{deducted:.4f} (the measured uncertainty)", deducted=deducted),
        "measured_or_proportional": say(
            "{deducted:.4f} (the smaller of the uncertainty {measured:g} and {share:g} % of {value:.4f})",
            deducted=deducted,
            measured=pollutant.uncertainty,
            share=limits.confidence,
            value=corrected,
        ),
    }
    yield say("Deduction"), workings[deduction]
    if corrected < deducted:
        working = say(
            "{value:.4f} − {deducted:.4f}, and never below zero = {result:.2f} {unit}",
            unit=limits.unit,
            value=corrected,
            deducted=deducted,
            result=_judged(pollutant, validated),
        )
    else:
        working = say(
            "{value:.4f} − {deducted:.4f} = {result:.2f} {unit}",
            unit=limits.unit,
            value=corrected,
            deducted=deducted,
            result=_judged(pollutant, validated),
        )
    yield say("Validated"), working


def _judged(pollutant: Pollutant, value: float) -> float:
    return rounded(Fine.of(value, pollutant.decimals))


def _left_out(averages: Averages, pollutant: Pollutant, name: str, start: int) -> Iterator[Step]:
    end = start + HALF_HOUR_S
    burning_s, bypass_s, own_s, o2_s = (
        float(averages.digest.between(each, start, end).sum())
        for each in ("burning", "bypass", f"good.{name}", "good.o2")
    )
    if (lost_s := burning_s - bypass_s - own_s) > 0.001:
        yield (
            say("Left out"),
            say(
                "{time} of {pollutant}: blank, faulty, being calibrated, or without its gas state",
                time=length(lost_s),
                pollutant=pollutant.label,
            ),
        )
    if (lost_s := burning_s - bypass_s - o2_s) > 0.001:
        yield (
            say("Left out"),
            say(
                "{time} of O2: blank, faulty, being calibrated, or outside {low:g} to {high:g} %",
                time=length(lost_s),
                low=O2_RANGE[0],
                high=O2_RANGE[1],
            ),
        )
    for each in unjudged(averages, name, start, end):
        yield (
            say("Not judged"),
            say(
                "its good readings would give {value:.2f} {unit}, with {o2:.2f} % O2",
                value=_judged(pollutant, each.value),
                unit=pollutant.limits.unit,
                o2=each.o2,
            ),
        )


def _substitutes(averages: Averages, start: int) -> bool:
    masses, place = Masses(averages), averages.starts.index(start)
    return any(masses.of(name).measured_s[place] < masses.burning_s[place] for name in averages.half_hours)


def _mass(masses: Masses, name: str, place: int) -> Iterator[Step]:
    def told(factor: Factor, unit: str) -> str:
        if isnan(value := float(factor.values[place])):
            return say("unknown")
        if factor.measured[place]:
            return say("{value:.6g} {unit}", value=value, unit=unit)
        return say("{value:.6g} {unit} (SUBSTITUTE)", value=value, unit=unit)

    if not (hours := float(masses.burning_s[place]) / 3600):
        return
    mass = masses.of(name)
    if not masses.dry_flow.measured[place]:
        yield (
            say("Dry flow"),
            say(
                "wet flow {flow}, less moisture {moisture}",
                flow=told(masses.wet_flow, "Nm³/h"),
                moisture=told(masses.moisture, "%"),
            ),
        )
    yield (
        say("Mass"),
        say(
            "{concentration} × {flow} × {hours:.4g} h = {mass}",
            concentration=told(mass.concentration, STANDARD_UNIT),
            flow=told(masses.dry_flow, "Nm³/h"),
            hours=hours,
            mass=say("no figure") if isnan(kg := float(mass.kg[place])) else say("{kg:.6g} kg", kg=kg),
        ),
    )


def _combustion(averages: Averages, start: int) -> Iterator[str]:
    checks = [each.check() for each in proofs(averages, start, start + HALF_HOUR_S)]
    yield from [""] * bool(checks)
    for each in checks:
        yield say("{subject}: {finding}. {rule}.", subject=each.subject, finding=each.finding, rule=each.rule)


def _conversion(analyser: Analyser) -> str:
    """Empty if the reading is taken as it is."""
    factors = ["100 / (100 − stack_h2o)"] * analyser.wet
    if analyser.conditions == "stack":
        factors += ["(stack_temp + 273.15) / 273.15", "101.3 / stack_pressure"]
    if (analyser.slope, analyser.intercept) == (1, 0):
        return joined((say("reading"), *factors), " × ") if factors else ""
    line = say("({slope:g} × reading {intercept:+g})", slope=analyser.slope, intercept=analyser.intercept)
    return joined((line, *factors), " × ")


def _beside(averages: Averages, pollutant: Pollutant, name: str, start: int) -> Iterator[Step]:
    """The 10-minute means within the half-hour, and the day around it."""
    shorts = map(
        pollutant.ten_minutes, sums_of(averages.digest, name, start, start + HALF_HOUR_S, TEN_MINUTES_S)
    )
    means = joined(
        STATUSES[each.status]
        if each.validated is None
        else say("{value:.2f}", value=_judged(pollutant, each.validated))
        for each in shorts
    )
    if limit := pollutant.limits.ten_minute:
        means = say("{means} (limit {limit:g})", means=means, limit=limit)
    yield say("10 minutes"), means
    day = averages.days[name][averages.calendar.day_of(start)]
    counts = say(
        "{status}: {valid} valid and {discarded} discarded half-hours",
        status=STATUSES[day.status],
        valid=day.valid,
        discarded=day.discarded,
    )
    if day.substituted:
        counts = joined((counts, say("{count} substituted", count=day.substituted)))
    if day.mean is not None:
        counts = joined((counts, say("mean {value:.2f}", value=_judged(pollutant, day.mean))))
    yield say("The day"), counts
