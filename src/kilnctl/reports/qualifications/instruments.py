"""What a site does not measure, or measures only with the help of a stated figure."""

from collections.abc import Iterator

from kilnctl.compliance.verdicts import When, runs
from kilnctl.plant.conditions import UNMEASURED_LABELS
from kilnctl.plant.conversions import GAS_TEMP, WATER
from kilnctl.reports.evidence import Evidence
from kilnctl.reports.model import Qualification
from kilnctl.reports.wording import dated
from kilnctl.vocabulary.messages import say


def not_measured(evidence: Evidence) -> Iterator[Qualification]:
    """A plant that burns with no emission measured has shown nothing about its emissions."""
    period, found = evidence.period, dict[tuple[str, str], list[When]]()
    for begin, end, settings in evidence.averages.timeline.pieces(period.start, period.end):
        for each in settings.not_measured:
            found.setdefault(each, []).append(When(begin, end))
    burnt = bool(evidence.averages.digest.between("burning", period.start, period.end).any())
    for (name, reason), times in found.items():
        when = runs(times)
        message = say(
            "{condition}: not measured ({when}), and so not judged. The site's reason: {reason}",
            condition=UNMEASURED_LABELS[name],
            when=say("throughout")
            if [*when] == [When(period.start, period.end)]
            else dated(evidence.report, when),
            reason=reason,
        )
        nothing_shown = name == "emissions" and burnt and not evidence.report.pollutants
        yield Qualification.during("not_measured", message, when, forbids_complies=nothing_shown)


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
