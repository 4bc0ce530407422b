"""What people enter in the record by a form: numbers and times as they type them, and nothing twice."""

import re
from collections.abc import Callable
from math import inf
from typing import Annotated

from pydantic import BaseModel, Field

from kilnctl.console.accounts import digest
from kilnctl.console.api.shapes import Body, Text
from kilnctl.console.context import Context, Visitor
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import from_json, on_clocks, say, to_json

_KEY = "console entries"
_REMEMBERED = 200
_NUMBER = re.compile(r"[+-]?(\d{1,12}([.,]\d{0,12})?|[.,]\d{1,12})([eE][+-]?\d{1,2})?", re.ASCII)
_THOUSANDS_SPACE = re.compile(r"(?<=\d)\s(?=\d{3}\b)")
_PERHAPS_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)")

Typed = float | Annotated[str, Field(max_length=40)]  # a number, or its text
Time = Annotated[str, Field(max_length=40)]


class Entry(Body):
    key: Annotated[str, Field(max_length=64)] = ""
    """Any text, new for each entry. A request that is repeated with its key is entered only once."""


class Recorded(BaseModel):
    number: int
    detail: Text


def enter_once(
    context: Context, visitor: Visitor, given: Entry, add: Callable[[Store], Recorded | str | None]
) -> Recorded:
    """`add` records an event, and may say something of it. The answer has the number of its last event."""
    key, content = digest(f"{visitor.account.name} {given.key}"), digest(repr(given))
    with context.store() as store, store.transaction():
        answered = store.get(_KEY) or {}
        if key in answered:
            was, number, detail = answered[key]
            if was != content:
                raise InputError(
                    say(
                        "This form was recorded already, as number {number}, before it was changed.",
                        number=number,
                    )
                )
            return Recorded(number=number, detail=from_json(detail))
        try:
            detail = add(store)
        except InputError as error:
            error.args = (on_clocks(str(error), context.config.site.zone),)
            raise
        number = store.issued("events")
        if isinstance(detail, Recorded):  # in a register that has numbers of its own
            number, detail = detail.number, detail.detail
        detail = detail or say("Recorded as number {number}.", number=number)
        if given.key:
            answered[key] = [content, number, to_json(detail)]
            store.put(_KEY, dict(list(answered.items())[-_REMEMBERED:]))
    return Recorded(number=number, detail=detail)


def number_of(given: float | str, field: str, most: float = inf) -> float:
    """With a decimal point or comma. "1,400" is refused where 1400 would be no more than `most`."""
    if not isinstance(given, str):
        return given
    plain = _THOUSANDS_SPACE.sub("", given.strip()).replace("−", "-")
    if not _NUMBER.fullmatch(plain):
        raise InputError(
            say('{field}: "{text}" is not a number. Write it as 9.5 or 9,5.', field=field, text=given)
        )
    number = float(plain.replace(",", "."))
    if _PERHAPS_THOUSANDS.fullmatch(plain) and number * 1000 <= most:
        raise InputError(
            say(
                '{field}: "{text}" could mean {large:g} or {small:g}. For the smaller, write {text}0.',
                field=field,
                text=given.strip(),
                large=number * 1000,
                small=number,
            )
        )
    return number
