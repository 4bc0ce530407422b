"""The operators' logbook and their signed handovers. Each is an event in the audit chain."""

import unicodedata
from dataclasses import dataclass

from kilnctl.historian.store import Store, StoredEvent
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import LogbookWritten, ShiftTakenOver
from kilnctl.vocabulary.messages import say

LONGEST_ENTRY = 2000
_OLDEST_DAYS = 31
_CLOCKS_DIFFER_S = 300.0
_KINDS = (LogbookWritten.KIND,)


@dataclass(frozen=True)
class LogEntry:
    number: int
    entered: float
    happened: float
    who: str
    text: str
    corrects: int | None
    corrected_by: int | None


def write_entry(
    store: Store, text: str, who: str, now: float, happened: float | None = None, corrects: int | None = None
) -> None:
    """A correction keeps the time of the entry that it corrects, unless it has its own."""
    text = "\n".join(line.rstrip() for line in text.strip().expandtabs(4).splitlines())
    if not 0 < len(text) <= LONGEST_ENTRY:
        raise InputError(say("An entry has 1 to {most} characters.", most=LONGEST_ENTRY))
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text.replace("\n", "")):
        raise InputError(say("The entry holds a control character."))
    if happened is not None and happened > now + _CLOCKS_DIFFER_S:
        raise InputError(say("That time is in the future. Write the entry once it has happened."))
    if happened is not None and happened < now - _OLDEST_DAYS * 86_400:
        raise InputError(say("That time is more than {days} days ago. Check the date.", days=_OLDEST_DAYS))
    with store.transaction():
        if corrects is not None:
            earlier = _correctable(store, corrects)
            happened = earlier.happened if happened is None else happened
        store.add_event(LogbookWritten(text, now if happened is None else happened, corrects).at(now, who))


def _correctable(store: Store, number: int) -> LogEntry:
    found = entries(store, after=number - 1, before=number + 1)
    if not found:
        raise InputError(say("The logbook has no entry {number}.", number=number))
    if later := found[0].corrected_by:
        raise InputError(
            say(
                "Entry {number} was corrected by entry {later}. Correct that one.", number=number, later=later
            )
        )
    return found[0]


def entries(
    store: Store, after: int = 0, before: int | None = None, text: str = "", limit: int | None = None
) -> list[LogEntry]:
    """The newest first."""
    events = store.events(kinds=_KINDS, text=text, after=after, before=before, limit=limit, newest_first=True)
    since = store.events(kinds=_KINDS, after=events[-1].id) if events else []
    corrections = {it.corrects: each.id for each in since if (it := LogbookWritten.of(each))}
    return [
        LogEntry(each.id, each.time, it.happened, each.who, it.words, it.corrects, corrections.get(each.id))
        for each in events
        if (it := LogbookWritten.of(each))
    ]


def handovers(
    store: Store, limit: int, before: int | None = None
) -> list[tuple[StoredEvent, ShiftTakenOver]]:
    """The newest first."""
    events = store.events(kinds=(ShiftTakenOver.KIND,), limit=limit, newest_first=True, before=before)
    return [(each, taken) for each in events if (taken := ShiftTakenOver.of(each))]


def sign_handover(store: Store, taken: ShiftTakenOver, follows: int | None, who: str, now: float) -> None:
    """`follows` is the number of the handover that its summary began from."""
    with store.transaction():
        for last, _ in handovers(store, 1):
            if last.id != follows:
                raise InputError(
                    say("{who} has signed a handover meanwhile. Read the page again.", who=last.who)
                )
        store.add_event(taken.at(now, who))
