"""0.1.0 stored each event as an English sentence. This finds the message that would give the same sentence.

A reading is taken only if it says the sentence again letter for letter. What fits no template stays English.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC
from functools import cache, lru_cache
from string import Formatter
from typing import TYPE_CHECKING, Any, TypeVar

from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.messages import (
    Duration,
    Message,
    Moment,
    capitalised,
    earlier,
    from_json,
    joined,
    to_json,
    with_full_stop,
)
from kilnctl.vocabulary.times import parse_duration, parse_time

if TYPE_CHECKING:
    from kilnctl.vocabulary.languages import Language

AnyEvent = TypeVar("AnyEvent", bound=Event)

# The kinds whose text kilnctl wrote itself. A note's is a person's, and is never touched.
_OWN_KINDS = frozenset(
    ("alarm", "charge", "clear", "clock_step", "command", "config", "expired", "handover", "import", "meter")
) | {"permit", "proof_test", "restore", "run", "sealed", "session", "simulation", "state", "trip", "user"}
# The placeholders that hold further wording. Any other holds a name or a figure.
_WORDING = frozenset(
    ("answer", "cause", "causes", "changes", "fault", "label", "outcome", "reason", "remedy", "text", "why")
) | {"pollutant"}
_LONGEST, _DEEPEST = 400, 4


@dataclass(frozen=True)
class _Template:
    id: str
    plural_id: str
    literals: tuple[str, ...]
    fields: tuple[tuple[str, str], ...]  # each placeholder's name and format
    pattern: str


def with_recalled_texts(event: AnyEvent) -> AnyEvent:
    """The event, with its sentence and an alarm's advice marked so that a language will recall them."""
    if isinstance(event.text, Message) or event.kind not in _OWN_KINDS:
        return event
    action = event.data.get("action")
    advice = {"action": earlier(action)} if isinstance(action, str) else {}
    return replace(event, text=earlier(event.text), data={**event.data, **advice})


def recalled(text: str, language: "Language") -> str:
    return _recalled(text, language, 0)[1]


@lru_cache(maxsize=4096)
def _recalled(text: str, language: "Language", depth: int) -> tuple[int, str]:
    """How many of its letters the best reading accounts for, and that reading."""
    if len(text) > _LONGEST or depth > _DEEPEST:
        return 0, text
    readings = [(0, text), *_readings(text, language, depth)]
    return max(readings, key=lambda reading: (reading[0], language(reading[1]) != text))


def _readings(text: str, language: "Language", depth: int) -> Iterator[tuple[int, str]]:
    yield from _matches(text, language, depth)
    if text.endswith("."):
        yield from ((score, with_full_stop(it)) for score, it in _matches(text[:-1], language, depth))
    if text[:1].isupper():
        lower = text[0].lower() + text[1:]
        yield from ((score - 1, capitalised(it)) for score, it in _matches(lower, language, depth))
    for between in ("; ", " "):
        parts = text.split("; ") if between == "; " else re.split(r"(?<=\.) ", text)
        if len(parts) > 1:
            found = [_recalled(part, language, depth + 1) for part in parts]
            yield sum(score for score, _ in found), joined((it for _, it in found), between)


def _matches(text: str, language: "Language", depth: int) -> Iterator[tuple[int, str]]:
    for template in _templates(language):
        if not all(each in text for each in template.literals):
            continue
        if not (found := re.fullmatch(template.pattern, text)):
            continue
        score = sum(map(len, template.literals))
        values: dict[str, Any] = {"count": 1} if template.plural_id else {}
        with suppress(ValueError):
            for (name, spec), part in zip(template.fields, found.groups(), strict=True):
                if name in _WORDING:
                    more, values[name] = _recalled(part, language, depth + 1)
                    score += more
                else:
                    values[name] = _value(part, spec)
            form = {name: to_json(each) for name, each in values.items()}
            message = from_json({"$message": template.id, "plural": template.plural_id, "values": form})
            if message == text:
                yield score, message


def _value(text: str, spec: str) -> Any:
    if re.fullmatch(r"-?\d+", text) and str(int(text)) == text:
        return int(text)
    if spec:
        return float(text.replace(",", ""))
    for read in (float, lambda it: Duration(parse_duration(it)), lambda it: Moment(parse_time(it, UTC))):
        with suppress(ValueError):
            if format(value := read(text)) == text:
                return value
    return text


@cache
def _templates(language: "Language") -> list[_Template]:
    found = []
    for id in language.forms:
        plural_id = language.plural_ids.get(id, "")
        for english in filter(None, (id, plural_id)):
            parts = list(Formatter().parse(english))
            literals = tuple(words for words, *_ in parts if words)
            fields = tuple((name, spec or "") for _, name, spec, _ in parts if name)
            pattern = "".join(
                re.escape(words) + ("" if not name else "'(.*?)'" if quoted else _gap(name, spec))
                for words, name, spec, quoted in parts
            )
            if "".join(literals).strip():
                found.append(_Template(id, plural_id, literals, fields, pattern))
    return found


def _gap(name: str, spec: str | None) -> str:
    return r"(-?\d[\d.,e+-]*?)" if spec else "(.+?)" if name in _WORDING else r"((?:[^\s,]|, )*?)"
