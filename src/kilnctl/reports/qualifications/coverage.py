"""What the verdict does not cover: time, pollutants and conditions that the record lacks."""

from collections.abc import Iterator

from kilnctl.compliance.calendar import DAY
from kilnctl.compliance.combustion import is_logged, proofs
from kilnctl.compliance.means import NOT_MONITORED
from kilnctl.compliance.verdicts import When, half_hour_runs, runs
from kilnctl.historian.notes import notes
from kilnctl.historian.shutdowns import shutdowns
from kilnctl.plant.conditions import CONDITIONS
from kilnctl.reports.evidence import Evidence
from kilnctl.reports.model import Qualification
from kilnctl.reports.operation import seconds
from kilnctl.reports.wording import dated, length
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.pollutants import pollutant_label


def time_not_recorded(evidence: Evidence) -> Iterator[Qualification]:
    report, period = evidence.report, evidence.period
    begin, end = evidence.store.span() or (period.start, period.end)
    if period.start < begin < period.end:
        message = say("The record begins at {time:%Y-%m-%d %H:%M}.", time=report.local(begin))
        yield Qualification("partly_recorded", message, period.start, begin)
    if period.start < end < period.end:
        message = say("The record ends at {time:%Y-%m-%d %H:%M}.", time=report.local(end))
        yield Qualification("partly_recorded", message, end, period.end)
    if gaps := [each for each in report.unrecorded if not each.text]:
        message = say(
            "Unrecorded, with no shutdown to account for it: {time} ({when}).",
            time=length(seconds(gaps)),
            when=dated(report, gaps),
        )
        yield Qualification.during("unrecorded", message, gaps)
    if gaps := [each for each in report.unrecorded if each.text]:
        message = say(
            "Unrecorded, and taken as not operating on the operator's word: {time} ({when}).",
            when=dated(report, gaps),
            time=length(seconds(gaps)),
        )
        yield Qualification.during("declared_shutdown", message, gaps)
    if opened := report.unmonitored:
        message = say(
            "Unmonitored, with the emergency stack open: {time} ({when}).",
            time=length(seconds(opened)),
            when=dated(report, opened),
        )
        yield Qualification.during("emergency_stack", message, opened)


def notes_in_doubt(evidence: Evidence) -> Iterator[Qualification]:
    report, period, digest = evidence.report, evidence.period, evidence.averages.digest
    gaps = [
        each[:2] for each in digest.episodes.get("gap", []) if each[0] < period.end and each[1] > period.start
    ]
    found = shutdowns(evidence.store, notes(evidence.store, period.start, period.end), gaps)
    for (begin, end), kg in found.contradicted:
        message = say(
            "The record contradicts a declared shutdown ({when}): "
            "the waste total rose by {kg:,.0f} kg across it.",
            when=dated(report, [When(begin, end)]),
            kg=kg,
        )
        yield Qualification("shutdown_contradicted", message, begin, end, forbids_complies=True)
    for note in found.too_far:
        message = say(
            "The shutdown of note {note} reaches far into the future. It counts only until it was entered.",
            note=note.id,
        )
        yield Qualification("shutdown_too_long", message, note.start, note.end)
    for note in report.notes:
        if note.kind == "settings":
            message = say(
                "Settings were put in force by hand for some of this period: see note {note}.", note=note.id
            )
            yield Qualification("settings_by_hand", message, note.start, note.end)
        if note.kind == "shutdown" and not note.withdrawn:
            inside = max(period.start, -int(-note.start // 300) * 300), min(period.end, int(note.end))
            if inside[0] < inside[1] and digest.between("burning", *inside).any():
                message = say(
                    "Waste burned in the shutdown of note {note}. That time is judged as usual.", note=note.id
                )
                yield Qualification("burned_in_shutdown", message, *inside)


def pollutants_not_judged(evidence: Evidence) -> Iterator[Qualification]:
    report, averages = evidence.report, evidence.averages
    if report.absent:
        absent = joined(map(pollutant_label, report.absent))
        message = say("Not judged, as the record holds no reading of them: {pollutants}.", pollutants=absent)
        yield Qualification("pollutants_not_judged", message)
    if lacking := [name for name in report.coverage.pollutants_not_judged if name not in report.absent]:
        labels = joined(map(pollutant_label, lacking))
        message = say(
            "Not judged, as the site declares no analyser for them: {pollutants}.", pollutants=labels
        )
        yield Qualification("pollutants_not_judged", message)
    short: dict[tuple[When, ...], list[str]] = {}
    for each in report.pollutants.values():
        if off := half_hour_runs(at for at, row in each.half_hours.items() if row.status == NOT_MONITORED):
            message = say(
                "{pollutant} is not judged while the site declared no analyser for it ({when}).",
                pollutant=each.label,
                when=dated(report, off),
            )
            yield Qualification.during("pollutants_not_judged", message, off)
        days = (day for day, row in each.days.items() if row.status == "short")
        if times := runs(When(*map(averages.calendar.day_start, (day, day + DAY))) for day in days):
            short.setdefault(tuple(times), []).append(each.label)
    for when, names in short.items():
        message = say(
            "Too few valid half-hours to judge a daily mean of {pollutants} ({when}).",
            pollutants=joined(names),
            when=dated(report, when),
        )
        yield Qualification.during("days_not_judged", message, when)


def conditions_not_judged(evidence: Evidence) -> Iterator[Qualification]:
    averages, period, digest = evidence.averages, evidence.period, evidence.averages.digest
    if not (burning_s := digest.between("burning", period.start, period.end).sum()):
        return
    absent = [each for each in CONDITIONS if not is_logged(digest, each)]
    if unexplained := [
        each.label for each in absent if each.interlock not in evidence.report.coverage.not_measured
    ]:
        message = say(
            "Not judged, as the record does not hold them: {conditions}.", conditions=joined(unexplained)
        )
        yield Qualification("combustion_not_judged", message)
    if len(absent) < len(CONDITIONS) and not evidence.report.charging_judged:
        message = say("Charging is not judged, as the record does not tell when the feeder ran.")
        yield Qualification("charging_not_judged", message)
    if fewer_s := float(digest.between("fewer_thermocouples", period.start, period.end).sum()):
        message = say(
            "For {time} of burning the log holds only some of the site's thermocouples.", time=length(fewer_s)
        )
        yield Qualification("thermocouples_not_logged", message)
    unknown = {
        each.condition.label: each.unknown_s
        for each in proofs(averages, period.start, period.end)
        if not each.unproven  # else the verdict's reasons tell of it
    }
    for name in averages.timeline.until(period.end).cleaning_contacts:
        if digest[f"present.{name}"].any():
            unknown[name] = float(burning_s - digest.between(f"good.{name}", period.start, period.end).sum())
    if evidence.report.charging_judged:
        unwatched = digest["burning"] - digest["charging_watched"]
        own = slice(*((at - digest.start) // 300 for at in (period.start, period.end)))
        unknown["feeder_running"] = float(unwatched[own].clip(0).sum())
    signals = evidence.config.definitions
    labels = {name: say('the signal "{label}"', label=each.label) for name, each in signals.items()}
    if times := [
        say("{condition} for {time}", condition=labels.get(name, name), time=length(time_s))
        for name, time_s in unknown.items()
        if time_s >= 1
    ]:
        message = say("Unknown while waste burned: {conditions}.", conditions=joined(times, "; "))
        yield Qualification("signal_unknown", message)
