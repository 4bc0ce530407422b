"""Imported data that were replaced or withdrawn, and what the verdict was before."""

from collections.abc import Iterator, Mapping
from typing import Any

from kilnctl.historian.imports import past_imports
from kilnctl.reports.evidence import Evidence
from kilnctl.reports.model import Qualification
from kilnctl.vocabulary.happenings import ImportWithdrawn
from kilnctl.vocabulary.messages import joined, plural, say

_MOST = 3  # of each kind
_WORST_FIRST = {
    "does_not_comply": say("does not comply"),
    "not_demonstrated": say("compliance not demonstrated"),
    "no_data": say("no data"),
    "not_operating": say("not operating"),
    "complies": say("complies"),
}
_Change = tuple[str, float, float, Mapping[str, Any] | None]  # what happened, its period, the verdict before


def changed_imports(evidence: Evidence) -> Iterator[Qualification]:
    store, local = evidence.store, evidence.report.local
    replaced: list[_Change] = [
        (
            say(
                "Import {number} replaced imported values of {signals}",
                number=each.number,
                signals=joined(what["signals"]),
            ),
            what["start"],
            what["end"],
            what["before"],
        )
        for each in past_imports(store)
        if (what := each.told.replaced) and not each.withdrawn
    ]
    withdrawn: list[_Change] = [
        (say("Import {number} was withdrawn", number=each.number), each.start, each.end, each.before)
        for each in ImportWithdrawn.among(store.events(kinds=[ImportWithdrawn.KIND]))
    ]
    for kind, changes in (("import_replaced", replaced), ("import_withdrawn", withdrawn)):
        within = [it for it in changes if it[1] < evidence.period.end and it[2] > evidence.period.start]
        within.sort(key=lambda it: _rank(it[3]))
        for happened, start, end, before in within[:_MOST]:
            message = say(
                "{what}, from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}. {before}",
                what=happened,
                start=local(start),
                end=local(end),
                before=_before(before),
            )
            yield Qualification(kind, message, start, end)
        if more := len(within[_MOST:]):
            said = plural(
                "{count} more such change, after no worse a verdict, is in the audit chain.",
                "{count} more such changes, after no worse a verdict, are in the audit chain.",
                more,
            )
            yield Qualification(kind, said)


def _rank(before: Mapping[str, Any] | None) -> tuple[int, int]:
    return (list(_WORST_FIRST).index(before["status"]), -before["exceedances"]) if before else (-1, 0)


def _before(before: Mapping[str, Any] | None) -> str:
    if not before:
        return say("The verdict before that is not known.")
    return plural(
        'Before that, the verdict on those days was "{verdict}", with {count:,} exceedance.',
        'Before that, the verdict on those days was "{verdict}", with {count:,} exceedances.',
        before["exceedances"],
        verdict=_WORST_FIRST[before["status"]],
    )
