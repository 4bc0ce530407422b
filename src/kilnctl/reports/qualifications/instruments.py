"""What a site does not measure, or measures only with the help of a stated figure."""

from collections.abc import Iterator

from kilnctl.compliance.verdicts import When, runs
from kilnctl.plant.conditions import unmeasured_label
from kilnctl.plant.conversions import GAS_TEMP, WATER
from kilnctl.reports.evidence import Evidence
from kilnctl.reports.model import Qualification
from kilnctl.reports.wording import dated
from kilnctl.vocabulary.messages import say


def not_measured(evidence: Evidence) -> Iterator[Qualification]:
    """A plant that burns with no emission measured has shown nothing about its emissions."""
    period, found = evidence.period, dict[tuple[str, str, bool], list[When]]()
    for begin, end, settings in evidence.averages.timeline.pieces(period.start, period.end):
        for name, reason in settings.not_measured:
            blind = name == "emissions" and not settings.pollutants
            found.setdefault((name, reason, blind), []).append(When(begin, end))
    for (name, reason, blind), times in found.items():
        when = runs(times)
        whole = [*when] == [When(period.start, period.end)]
        message = say(
            "{condition}: not measured ({when}), and so not judged. The site's reason: {reason}",
            condition=unmeasured_label(name, not blind),
            when=say("throughout") if whole else dated(evidence.report, when),
            reason=reason,
        )
        burning = evidence.averages.digest.episodes.get("burning", [])
        burnt = any(begin < each.end and end > each.start for begin, end, _ in burning for each in when)
        yield Qualification.during("not_measured", message, when, forbids_complies=blind and burnt)


def stated_figures(evidence: Evidence) -> Iterator[Qualification]:
    """Each is on the safe side only if the plant keeps to it, which the record cannot show."""
    period, found = evidence.period, list[str]()
    for *_, settings in evidence.averages.timeline.pieces_to_read(period.start, period.end):
        for each in settings.chamber.conversions:
            for state, value in each.stated:
                if state is WATER and value:
                    found.append(
                        say(
                            "{signal} is dried with a stated, not measured, {value:g} % of water vapour.",
                            signal=each.signal,
                            value=value,
                        )
                    )
                elif state is GAS_TEMP and each.signal in ("flue_flow", settings.sources.flow):
                    found.append(
                        say(
                            "{signal} is brought to Nm³/h with a stated, not measured, {value:g} °C.",
                            signal=each.signal,
                            value=value,
                        )
                    )
    yield from (Qualification("stated_figure", message) for message in dict.fromkeys(found))
