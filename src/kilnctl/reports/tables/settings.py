"""The tables of the settings by which a report was judged."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from kilnctl.compliance.added_limits import ADDED
from kilnctl.compliance.settings import Settings
from kilnctl.reports.blocks import Row, Table, exact
from kilnctl.reports.model import Report
from kilnctl.reports.wording import DEDUCTIONS, PRESET_NAMES, length
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.pollutants import pollutant_label

_MEASURES = {  # by whether the gas is wet, and its conditions
    (False, "normal"): say("dry, normal conditions"),
    (False, "stack"): say("dry, stack conditions"),
    (True, "normal"): say("wet, normal conditions"),
    (True, "stack"): say("wet, stack conditions"),
}
_SUBSTITUTES = {
    "none": say("in masses only"),
    "entered": say("as entered by a note"),
    "preceding": say("as entered by a note, or else the mean of the equally long time before"),
}
_ABNORMAL = {"all": say("exceedances and outages"), "exceedances": say("time with a limit exceeded")}


def settings_used(report: Report) -> Iterator[Table]:
    for force in report.settings:
        for table in (
            *_limits(force.settings),
            _calibration(force.settings),
            _method(force.settings, report.labels),
        ):
            dated = say(
                "{title} from {start:%Y-%m-%d %H:%M:%S}", title=table.title, start=report.local(force.start)
            )
            yield replace(table, title=dated) if len(report.settings) > 1 else table


def _limits(settings: Settings) -> Iterator[Table]:
    def rows(keys: tuple[str, ...]) -> list[Row]:
        limits = {name: settings.rules.limits[name] for name in settings.pollutants}
        return [
            Row((pollutant_label(name), *(exact(getattr(own, key)) for key in keys), own.unit))
            for name, own in limits.items()
        ]

    headings = (
        *(say("Pollutant"), say("Daily"), say("Half-hour A"), say("Half-hour B")),
        *(say("10-minute"), say("Ceiling"), say("Confidence %"), say("Unit")),
    )
    keys = ("daily", "half_hour", "half_hour_b", "ten_minute", "ceiling", "confidence")
    yield Table(say("Limits"), headings, rows(keys))
    if added := [row for row in rows(ADDED) if any(row.cells[1:-1])]:
        headings = (
            *(say("Pollutant"), say("Normal half-hour"), say("Normal day"), say("Annual mean")),
            *(say("kg an hour"), say("kg a day"), say("kg a year"), say("Unit of means")),
        )
        yield Table(say("Added limits"), headings, added)


def _calibration(settings: Settings) -> Table:
    rows = [
        Row(
            (
                pollutant_label(name),
                _MEASURES[a.wet, a.conditions],
                *map(exact, (a.slope, a.intercept, a.valid_to, a.uncertainty)),
            )
        )
        for name, a in settings.rules.analysers.items()
    ]
    headings = (
        say("Analyser"),
        say("Measures"),
        say("Slope"),
        say("Intercept"),
        say("Valid to"),
        say("Uncertainty"),
    )
    empty = say("Readings are taken as they are: dry, at normal conditions.")
    return Table(say("Calibration"), headings, rows, empty=empty)


def _left_out(settings: Settings) -> str:
    if not (abnormal := settings.rules.abnormal).left_out:
        return say("nothing")
    abated = (
        say(
            "{pollutants} with {contact}",
            pollutants=joined(map(pollutant_label, names)),
            contact=contact,
        )
        for contact in settings.cleaning_contacts
        if (names := [name for name in settings.pollutants if contact in abnormal.contacts_of(name)])
    )
    return say("up to {time} a year: {which}", time=length(abnormal.left_out), which=joined(abated, "; "))


def _method(settings: Settings, labels: Mapping[str, str]) -> Table:
    rules = settings.rules
    temperature, residence_time, o2 = settings.minima
    texts = {
        say("Preset"): PRESET_NAMES[rules.preset],
        say("Correction"): say("to {o2:g} % O2, only when O2 is higher", o2=rules.reference_o2)
        if rules.preset == "hazardous"
        else say("to {o2:g} % O2", o2=rules.reference_o2),
        say("Deduction"): DEDUCTIONS[rules.deduction],
        say("A valid half-hour"): say(
            "{minutes:g} minutes of burning, and as many good minutes", minutes=rules.least_minutes
        ),
        say("A valid day"): say(
            "at least {valid} valid half-hours, at most {discarded} discarded",
            valid=rules.least_valid,
            discarded=rules.most_discarded,
        ),
        say("Days"): say("standard time in {zone}", zone=settings.timezone)
        if rules.days == "standard"
        else say("civil time in {zone}", zone=settings.timezone),
        say("Shares within"): say(
            "{days:g} % of CO days, {half_hours:g} % of half-hours, {ten_minutes:g} % of 10-minute means",
            days=rules.co_days_within,
            half_hours=rules.half_hours_within,
            ten_minutes=rules.ten_minutes_within,
        ),
        say("Allowed"): say(
            "{days} invalid days a year; abnormal operation for {stretch} at a stretch and {year} a year",
            days=rules.most_invalid_days,
            stretch=length(rules.abnormal.stretch),
            year=length(rules.abnormal.year),
        ),
        say("Cleaning is out with"): joined(labels.get(name, name) for name in settings.cleaning_contacts),
        say("Abnormal operation"): _ABNORMAL[rules.abnormal.counts],
        say("Left out"): _left_out(settings),
        say("Substitutes"): _SUBSTITUTES[rules.substitutes],
        say("Modes"): say(
            "start-up for {start_up} after a pause, shutdown for {shutdown} before one",
            start_up=length(rules.modes.start_up),
            shutdown=length(rules.modes.shutdown),
        ),
        say("Combustion"): say(
            "at least {temperature:g} °C, {residence_time:g} s, {o2:g} % O2, by {minutes}-minute means",
            minutes=rules.combustion_minutes,
            temperature=temperature,
            residence_time=residence_time,
            o2=o2,
        ),
        say("Afterburner volume"): say("{volume:g} m³", volume=settings.chamber.volume_m3),
        say("Burn-out time"): length(settings.sources.burn_out_s),
    }
    return Table(say("Method"), (say("Setting"), say("Value")), [Row(each) for each in texts.items()])
