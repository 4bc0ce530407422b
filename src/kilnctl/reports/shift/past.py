"""The sections of a shift's summary that say what happened in it."""

from collections.abc import Iterator, Mapping, Sequence

from kilnctl.compliance.calendar import HALF_HOUR_S
from kilnctl.compliance.means import Averages
from kilnctl.historian.logbook import LogEntry
from kilnctl.historian.notes import Note, concerns
from kilnctl.reports.emissions import emission, exceedances
from kilnctl.reports.model import Interval
from kilnctl.reports.periods import Period, days_period
from kilnctl.reports.shift.model import Line
from kilnctl.reports.wording import length
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import Charged, CommandAnswered, ConfigLoaded
from kilnctl.vocabulary.messages import capitalised, joined, plural, say
from kilnctl.vocabulary.pollutants import pollutant_label
from kilnctl.vocabulary.status import SettingStatus


def changed_settings(events: Sequence[Event], settings: Mapping[str, SettingStatus]) -> Iterator[Line]:
    """One line for a setting, however often it was changed, with the last who and why."""
    changes: dict[str, list[tuple[Event, CommandAnswered]]] = {}
    for event in events:
        if (it := CommandAnswered.of(event)) and it.action == "set" and it.accepted:
            changes.setdefault(it.target, []).append((event, it))
        elif (loaded := ConfigLoaded.of(event)) and loaded.changes:
            yield Line("plant.yaml", "plant.yaml", event.text, start=event.time, who=event.who)
    for name, own in changes.items():
        (event, last), setting = own[-1], settings.get(name)
        old, new = (_shown(each, setting["unit"] if setting else "") for each in (own[0][1].old, last.value))
        text = say("From {old} to {new}.", old=old, new=new)
        if len(own) > 1:
            text = plural(
                "From {old} to {new}, in {count} change.",
                "From {old} to {new}, in {count} changes.",
                len(own),
                old=old,
                new=new,
            )
        yield Line(
            name, setting["label"] if setting else name, text, False, event.time, None, event.who, last.reason
        )


def _shown(value: float | str | None, unit: str) -> str:
    if value is None:
        return say("unknown")
    if isinstance(value, str):
        return say('"{choice}"', choice=value)
    return joined(filter(None, [say("{value:g}", value=round(value, 3)), unit]), " ")


def stop_lines(stops: Sequence[Interval], labels: Mapping[str, str], recorded_to: float) -> Iterator[Line]:
    for each in stops:
        asked = each.text == "stopped"
        label = (
            say("Charging was stopped")
            if asked
            else joined(labels.get(it, it) for it in each.text.split(", "))
        )
        seconds = each.end - each.start
        if each.end >= recorded_to:
            text = say("For {time} so far.", time=length(seconds))
            yield Line(each.text, label, text, not asked, each.start, value=seconds)
        else:
            text = say("For {time}.", time=length(seconds))
            yield Line(each.text, label, text, False, each.start, each.end, value=seconds)


def exceedance_lines(averages: Averages, period: Period, notes: Sequence[Note]) -> Iterator[Line]:
    """Those that lack their comment need attention."""
    days = days_period(averages.calendar, period.first, period.last)
    emissions = {name: emission(averages, name, days) for name in averages.half_hours}
    for each in exceedances(averages, emissions, [], []):
        if each.end <= period.start or each.start >= period.end:
            continue
        gas, unit = pollutant_label(each.pollutant), emissions[each.pollutant].limits.unit
        label = say("{gas} over its half-hour limit", gas=gas)
        if each.period == "day" and each.end > period.end:
            label = say("{gas}: the day so far is over its limit", gas=gas)
        elif each.period == "day":
            label = say("{gas} over its daily limit", gas=gas)
        texts = [
            say(
                "{value:g} {unit}, against {limit:g}.",
                value=round(each.highest, 4),
                unit=unit,
                limit=each.limit,
            )
        ]
        texts += [say("Its mean is not final yet.")] * (each.end > period.end)
        comments = [it for it in notes if it.explains and concerns(it, each.start, each.end)]
        texts += [say("It has no comment.")] * (not comments)
        yield Line(
            each.pollutant,
            label,
            joined(texts, " "),
            not comments,
            each.start,
            each.end,
            joined(dict.fromkeys(it.who for it in comments)),
            "\n".join(it.text for it in comments),
            each.highest,
        )


def unmeasured(averages: Averages, period: Period) -> str:
    """The finished half-hours in which an exceedance could not have been seen."""
    starts = [at for at in averages.starts if period.start < at + HALF_HOUR_S <= period.end]
    counts = {
        name: sum(means[at].status == "discarded" for at in starts)
        for name, means in averages.half_hours.items()
    }
    found = [say("{gas}: {count}", gas=pollutant_label(name), count=n) for name, n in counts.items() if n]
    texts = [say("Half-hours with no valid mean: {counts}.", counts=joined(found))] if found else []
    if not averages.half_hours:
        texts.append(say("No pollutant is measured."))
    elif averages.absent:
        texts.append(say("No reading of {gases}.", gases=joined(map(pollutant_label, averages.absent))))
    return joined(texts, " ")


def charged(events: Sequence[Event]) -> Iterator[Line]:
    charges = Charged.among(events)
    if weighed := [each.kg for each in charges if each.kg is not None]:
        tonnes = round(sum(weighed) / 1000, 4)
        text = plural("In {count} charge.", "In {count} charges.", len(weighed))
        yield Line("waste", say("{tonnes:.2f} t", tonnes=tonnes), text, value=tonnes)
    if count := len(charges) - len(weighed):
        label = plural("{count} charge of unknown weight", "{count} charges of unknown weight", count)
        yield Line("unweighed", label, "", value=count)
    if count := sum(each.legal is False for each in charges):
        label = plural(
            "{count} charge with a legal condition unmet",
            "{count} charges with a legal condition unmet",
            count,
        )
        yield Line("unlawful", capitalised(label), "", True, value=count)


def logbook_lines(entries: Sequence[LogEntry]) -> Iterator[Line]:
    for each in entries:
        texts = [say("It corrects entry {number}.", number=each.corrects)] * bool(each.corrects)
        texts += [say("Corrected by entry {number}.", number=each.corrected_by)] * bool(each.corrected_by)
        label = say("Entry {number}", number=each.number)
        yield Line(
            str(each.number), label, joined(texts, " "), False, each.happened, None, each.who, each.text
        )
