"""A shift's summary, which is shown, signed and stored in this one shape."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from kilnctl.vocabulary.times import format_time

MOST_LINES = 200
_TIMES = ("start", "end")


@dataclass(frozen=True)
class Line:
    subject: str  # the name by which programs know it
    label: str
    text: str
    attention: bool = False  # it is abnormal, or waits for somebody
    start: float | None = None
    end: float | None = None
    who: str = ""
    words: str = ""  # a person's own
    value: float | None = None


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    lines: list[Line] = field(default_factory=list)
    more: int = 0  # lines that were left out
    doubt: str = ""  # why the lines may not be all
    nothing: str = ""  # said in place of lines, and never with a doubt


def section(key: str, title: str, lines: Iterable[Line], nothing: str = "", doubt: str = "") -> Section:
    found = list(lines)
    more = max(0, len(found) - MOST_LINES)
    return Section(key, title, found[:MOST_LINES], more, doubt, "" if found or doubt else nothing)


@dataclass(frozen=True)
class Summary:
    start: float
    end: float
    last_event: int  # the newest that it could know of: the next summary goes on from there
    follows: int | None  # the number of the handover before
    from_whom: str
    simulated: bool
    sections: list[Section]

    def plain(self) -> dict[str, Any]:
        """Dicts and lists, whose texts are still messages."""
        sections = [vars(each) | {"lines": list(map(_plain, each.lines))} for each in self.sections]
        return _plain(self) | {"sections": sections}


def _plain(timed: Line | Summary) -> dict[str, Any]:
    fields = vars(timed)
    return fields | {key: format_time(fields[key]) for key in _TIMES if fields[key] is not None}
