"""Text for people, which remembers how it was made, so that it can be said again in another language.

The rules, and why:

- A `Message` is its English sentence, and can go wherever a `str` can. So logic need know nothing of it.
- Its id is its English template, as in gettext. The template is a literal, so that the catalogue can be
  drawn from the source.
- Numbers, times and durations stay values, with their format in the template: languages write them
  differently.
- Joining, slicing or formatting one as a string gives a plain `str`, which no catalogue knows. Put it into
  another message as a value instead. `str()` alone keeps it, so that it survives as an exception's text.
- Plain text, such as a user's own words or an old event, stays as it is.
"""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, timezone, tzinfo
from math import isfinite
from numbers import Integral, Real
from string import Formatter
from typing import Annotated, Any, Protocol


class Message(str):
    __slots__ = ("id", "plural_id", "values")

    id: str
    plural_id: str  # if there is one, `values["count"]` chooses the form
    values: Mapping[str, Any]

    def __str__(self) -> str:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _message, (english(self), self.id, self.values, self.plural_id)


class Duration(float):
    """Seconds, as a message's value: `{delay}` reads "30m"."""

    def __format__(self, spec: str) -> str:
        from kilnctl.vocabulary.times import format_duration  # whose own errors are messages

        return format(float(self), spec) if spec else format_duration(self)


class Moment(float):
    """Seconds since 1970, as a message's value: `{at}` reads "2026-03-02T00:30:00Z".

    For a time on the site's clocks pass a `datetime` or a `date`, as in `{at:%H:%M}`.
    """

    def __format__(self, spec: str) -> str:
        from kilnctl.vocabulary.times import format_time

        return format_time(self)


def say(template: str, /, **values: Any) -> Message:
    return _message(template.format_map(values), template, values)


def plural(one: str, many: str, count: int, /, **values: Any) -> Message:
    """Either template may use `{count}`. A catalogue has as many forms as its language needs."""
    return _made(one, values | {"count": count}, many)


def joined(parts: Iterable[str], between: str = ", ") -> Message:
    return _made("@joined", {"parts": list(parts), "between": between})


def capitalised(text: str) -> Message:
    return _made("@capitalised", {"text": text})


def with_full_stop(text: str) -> Message:
    """Ends in exactly one, whether `text` does or not."""
    return _made("@with_full_stop", {"text": text})


def uncapitalised(text: str) -> Message:
    return _made("@uncapitalised", {"text": text})


def without_full_stop(text: str) -> Message:
    return _made("@without_full_stop", {"text": text})


def one_line(text: str, longest: int) -> Message:
    return _made("@one_line", {"text": text, "longest": longest})


def earlier(text: str) -> Message:
    """A sentence that an earlier kilnctl made and stored, with no template."""
    return _made("@earlier", {"text": text})


def with_values(message: Message, values: Mapping[str, Any]) -> Message:
    """The same sentence about something else."""
    return _made(message.id, values, message.plural_id)


def english(text: str) -> str:
    """A `str` and nothing more, for a library that takes no subclass."""
    return str.__str__(text)


# These are the same in every language, so they are in no catalogue.
_OPERATIONS: dict[str, Callable[..., str]] = {
    "@one_line": lambda text, longest: " ".join(text.split())[:longest],
    "@earlier": lambda text: text,
    "@joined": lambda parts, between: between.join(parts),
    "@capitalised": lambda text: text[:1].upper() + text[1:],
    "@uncapitalised": lambda text: text[:1].lower() + text[1:],
    "@without_full_stop": lambda text: text.rstrip("."),
    "@with_full_stop": lambda text: text.rstrip(".") + ".",
}


def _message(text: str, id: str, values: Mapping[str, Any], plural_id: str = "") -> Message:
    message = Message(text)
    message.id, message.values, message.plural_id = id, values, plural_id
    return message


def _made(id: str, values: Mapping[str, Any], plural_id: str = "") -> Message:
    if id in _OPERATIONS:
        return _message(_OPERATIONS[id](**values), id, values)
    template = plural_id if plural_id and values["count"] != 1 else id
    return _message(template.format_map(values), id, values, plural_id)


class Catalogue(Protocol):
    """As `gettext.GNUTranslations`."""

    def gettext(self, message: str, /) -> str: ...
    def ngettext(self, one: str, many: str, count: int, /) -> str: ...


def translated(
    text: str,
    catalogue: Catalogue,
    write: Callable[[Any, str], str] = format,
    recall: Callable[[str], str] = str,
) -> str:
    """`write` is given each value and its format, to write numbers and times as the language does.

    `recall` is given each `earlier` sentence, to find its message.
    """
    formatter = Formatter()
    formatter.format_field = write  # type: ignore[method-assign,assignment]

    def again(value: Any) -> Any:
        if isinstance(value, list):
            return [again(each) for each in value]
        if isinstance(value, Exception):
            value = str(value)
        if not isinstance(value, Message):
            return value
        if value.id == "@earlier":
            return again(recall(value.values["text"]))
        values = {name: again(each) for name, each in value.values.items()}
        if value.id in _OPERATIONS:
            return _OPERATIONS[value.id](**values)
        if value.plural_id:
            template = catalogue.ngettext(value.id, value.plural_id, values["count"])
        else:
            template = catalogue.gettext(value.id)
        for name, each in values.items():
            if isinstance(each, str) and each.endswith("."):  # an abbreviation's stop ends the sentence too
                template = template.replace(f"{{{name}}}.", f"{{{name}}}")
        return formatter.vformat(template, (), values)

    return english(again(text))


def to_json(value: Any) -> Any:
    """A message, or one of its values, as strict JSON. Plain text stays a string."""
    if type(value) is float and isfinite(value):
        return value
    match value:
        case Message():
            values = {name: to_json(it) for name, it in value.values.items()} if value.values else {}
            form = {"$message": value.id, "values": values}
            return form | {"plural": value.plural_id} if value.plural_id else form
        case None | bool() | str():
            return value
        case list():
            return [to_json(each) for each in value]
        case Duration():
            return {"duration": to_json(float(value))}
        case Moment():
            return {"moment": to_json(float(value))}
        case Integral():
            return int(value)
        case Real():
            return float(value) if isfinite(value) else {"number": repr(float(value))}
        case datetime():
            return {"datetime": value.isoformat(), "zone": value.tzname()}
        case date():
            return {"date": value.isoformat()}
    return to_json(str(value))


def on_clocks(text: str, zone: tzinfo) -> str:
    """With each `Moment` in it as the clocks of that zone show it."""

    def local(form: Any) -> Any:
        if isinstance(form, list):
            return [local(each) for each in form]
        if isinstance(form, dict) and form.keys() == {"moment"}:
            return to_json(datetime.fromtimestamp(form["moment"] // 1, zone).replace(tzinfo=None))
        return {key: local(each) for key, each in form.items()} if isinstance(form, dict) else form

    return from_json(local(to_json(text)))


def from_json(form: Any, written: str | None = None) -> str:
    """Reads what `to_json` made of a text, or raises ValueError. `written` is its English, if known."""
    try:
        text = _value(form)
    except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"not a message: {error!r}") from None
    if not isinstance(text, str):
        raise ValueError("not a text")
    if written is None or written == text:
        return text
    return _message(written, text.id, text.values, text.plural_id) if isinstance(text, Message) else written


def _value(form: Any) -> Any:
    if isinstance(form, list):
        return [_value(each) for each in form]
    if not isinstance(form, dict):
        return form
    if "$message" in form:
        values = {name: _value(each) for name, each in form["values"].items()}
        return _made(form["$message"], values, form.get("plural", ""))
    if "duration" in form:
        return Duration(_value(form["duration"]))
    if "moment" in form:
        return Moment(_value(form["moment"]))
    if "date" in form:
        return date.fromisoformat(form["date"])
    if "datetime" in form:
        moment = datetime.fromisoformat(form["datetime"])
        offset = moment.utcoffset()
        return moment if offset is None else moment.replace(tzinfo=timezone(offset, form["zone"] or ""))
    return float(form["number"])


_PLAIN = frozenset((float, int, bool, str, type(None)))  # most of a status, which the control process walks


def with_messages(tree: Any) -> Any:
    """Dicts and lists for `json.dumps`, with each message in its JSON form. See `revived`."""
    if isinstance(tree, Message):
        return to_json(tree)
    if isinstance(tree, dict):
        return {key: it if type(it) in _PLAIN else with_messages(it) for key, it in tree.items()}
    if isinstance(tree, (list, tuple)):
        return [it if type(it) in _PLAIN else with_messages(it) for it in tree]
    return tree


def revived(tree: Any) -> Any:
    """What was given to `with_messages`."""
    if isinstance(tree, dict):
        return from_json(tree) if "$message" in tree else {key: revived(each) for key, each in tree.items()}
    return [revived(each) for each in tree] if isinstance(tree, list) else tree


class _SavedAsJson:
    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema  # loaded by whoever asks, and by no one else

        return core_schema.no_info_plain_validator_function(
            from_json, serialization=core_schema.plain_serializer_function_ser_schema(to_json)
        )


SavedText = Annotated[str, _SavedAsJson()]  # a field that pydantic saves and loads with its id and values
