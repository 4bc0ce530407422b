"""What was withheld from the record while analysers were in maintenance."""

from collections.abc import Iterator

from kilnctl.compliance.calendar import HALF_HOUR_S
from kilnctl.historian.maintenance import high_readings, maintenance_in
from kilnctl.historian.quality import checks_in
from kilnctl.reports.evidence import Evidence
from kilnctl.reports.model import Interval, Qualification
from kilnctl.reports.wording import dated
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.pollutants import pollutant_label


def maintenance(evidence: Evidence) -> Iterator[Qualification]:
    report, store, period = evidence.report, evidence.store, evidence.period
    if not (spells := maintenance_in(store, period.start, period.end)):
        return
    times = [Interval(*each) for each in dict.fromkeys((it.start, it.end) for it in spells)]
    yield Qualification.during(
        "maintenance",
        say(
            "Readings of {analysers} were withheld for maintenance, by {who}: {when}.",
            analysers=joined(dict.fromkeys(pollutant_label(each.analyser) for each in spells)),
            who=joined(dict.fromkeys(each.who for each in spells)),
            when=dated(report, times),
        ),
        times,
    )
    spans = [each for each in checks_in(store) if each.point == "span"]
    high = high_readings(store, period.start, period.end)
    for name in dict.fromkeys(each.pollutant for each, _ in high):
        own = [(each, end) for each, end in high if each.pollutant == name]
        broken_off = {it.end for it in spells if it.broken_off}
        explained = all(
            end not in broken_off
            and any(
                it.analyser == name and each.start - HALF_HOUR_S <= it.start <= end + HALF_HOUR_S
                for it in spans
            )
            for each, end in own
        )
        times = [Interval(each.start, end) for each, end in own]
        highest = max((each for each, _ in own), key=lambda each: each.value)
        found = say(
            "In maintenance, while waste burned, {pollutant} read up to {value:g} {unit} "
            "against a limit of {limit:g}, which no mean holds: {when}.",
            pollutant=pollutant_label(name),
            value=highest.value,
            unit=highest.unit,
            limit=highest.limit,
            when=dated(report, times),
        )
        why = (
            say("A span check is entered for that time.") if explained else say("No span check explains it.")
        )
        yield Qualification.during("maintenance_high", joined([found, why], " "), times, not explained)
