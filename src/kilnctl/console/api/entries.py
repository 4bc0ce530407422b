"""What people enter in the record by a form: numbers and times as they type them, and nothing twice."""

from collections.abc import Callable
from math import inf
from typing import Annotated

from pydantic import BaseModel, Field

from kilnctl.console.accounts import digest
from kilnctl.console.api.shapes import Body, Text
from kilnctl.console.context import Context, Visitor
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import from_json, joined, on_clocks, say, to_json
from kilnctl.vocabulary.typed_numbers import typed_number

_KEY = "console entries"
_REMEMBERED = 200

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
    """A refusal names the field."""
    try:
        return typed_number(given, most) if isinstance(given, str) else given
    except InputError as error:
        raise InputError(joined([field, str(error)], ": ")) from None
