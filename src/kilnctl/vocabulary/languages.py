"""The languages that kilnctl speaks: English, and one for each catalogue. See docs/how-to/languages.md.

A catalogue is read when its language is first wanted, so the control process never reads one.
"""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cache
from numbers import Number
from pathlib import Path
from string import Formatter
from typing import Any

from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import Duration, Message, Moment, english, joined, plural, say, translated
from kilnctl.vocabulary.recalling import recalled

CODE = r"[a-z]{2,3}(-[A-Za-z0-9]{2,8})?"
OWN_FOLDER = Path(__file__).with_name("catalogues")
FURTHER_FOLDER = "KILNCTL_LANGUAGES"  # the variable that names it

# What a catalogue says of its language, in the context "language".
NAME, NUMBER, DAY, MONTH = "English", "1,234.5", "%Y-%m-%d", "%Y-%m"
PAGE = "page"  # the context of a text that the console's pages translate otherwise than the reports do

_REMEMBERED = 4096
_DURATION = re.compile(r"(-?[\d.]+)(\D+)")


@dataclass(frozen=True, eq=False)
class Language:
    code: str
    forms: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by English template
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by kind and value
    form_for: Callable[[int], int] = lambda count: int(count != 1)
    plural_ids: Mapping[str, str] = field(default_factory=dict)
    _lately: dict[tuple[Any, ...], str] = field(default_factory=dict)  # a status says much the same each time

    def __call__(self, text: str) -> str:
        """A message in this language. Plain text stays as it is."""
        if not (self.forms and isinstance(text, Message)):
            return text
        key = (text.id, english(text), *map(type, text.values.values()))
        if (said := self._lately.get(key)) is None:
            try:
                said = translated(text, self, self.write, lambda earlier: recalled(earlier, self))
            except (ValueError, TypeError, LookupError):  # a format that does not suit its value
                said = text
            if len(self._lately) >= _REMEMBERED:
                self._lately.clear()
            self._lately[key] = said
        return said

    def throughout(self, tree: Any) -> Any:
        """Dicts and lists, with each message in them in this language."""
        if not self.forms:
            return tree
        if isinstance(tree, dict):
            return {key: self.throughout(each) for key, each in tree.items()}
        return [self.throughout(each) for each in tree] if isinstance(tree, list | tuple) else self(tree)

    def gettext(self, message: str, /) -> str:
        return forms[0] if (forms := self.forms.get(message)) else message

    def ngettext(self, one: str, many: str, count: int, /) -> str:
        if forms := self.forms.get(one):
            return forms[min(self.form_for(abs(int(count))), len(forms) - 1)]
        return one if count == 1 else many

    def word(self, kind: str, value: str) -> str:
        """For a value that programs know by name, such as a state. One with no word stays as it is."""
        words = self.words.get(kind, {})
        return words.get(value) or ", ".join(words.get(each, each) for each in value.split(", "))

    @property
    def name(self) -> str:
        return self.words.get("language", {}).get(NAME, self.code) if self.forms else NAME

    @property
    def marks(self) -> tuple[str, str]:
        """Between thousands, and before decimals."""
        found = re.fullmatch(r"1(\D?)234(\D)5", self.word("language", NUMBER))
        return (found[1], found[2]) if found else (",", ".")

    def digits(self, number: str) -> str:
        """A number as Python formats it, with this language's marks."""
        return number.translate(dict(zip(b",.", self.marks, strict=True)))

    def dates(self, pattern: str) -> str:
        """A pattern for `strftime`, with its date in this language's order."""
        return re.sub(f"{DAY}|{MONTH}", lambda found: self.word("language", found[0]), pattern)

    def write(self, value: Any, spec: str = "") -> str:
        """As `format`. The format `@kind` gives the value's word."""
        if spec.startswith("@"):
            return self.word(spec[1:], str(value))
        if not self.forms or isinstance(value, str | bool):
            return format(value, spec)
        if isinstance(value, Duration) and not spec and (parts := _DURATION.fullmatch(format(value))):
            return self(_length(float(parts[1]), parts[2]))
        if isinstance(value, Moment):
            return format(datetime.fromtimestamp(value // 1, UTC), self.dates(f"{DAY} %H:%M:%S UTC"))
        if isinstance(value, Number):
            return self.digits(format(value, spec))
        if isinstance(value, date):
            return format(value, self.dates(spec or (f"{DAY} %H:%M" if isinstance(value, datetime) else DAY)))
        return format(value, spec)


ENGLISH = Language("en")


def _length(number: float, unit: str) -> str:
    """English has a duration as plant.yaml does, as in "30m". Other languages spell it out."""
    match unit:
        case "y":
            return plural("{count} year", "{count} years", int(number))
        case "d":
            return plural("{count} day", "{count} days", int(number))
        case "h":
            return say("{hours} h", hours=int(number))
        case "m":
            return say("{minutes} min", minutes=int(number))
    seconds = number / 1000 if unit == "ms" else number
    return say("{seconds} s", seconds=int(seconds) if seconds.is_integer() else seconds)


def catalogues() -> dict[str, Path]:
    """By code. One in the further folder takes the place of kilnctl's own."""
    folders = [OWN_FOLDER, *map(Path, filter(None, [os.environ.get(FURTHER_FOLDER)]))]
    files = (path for folder in folders for path in sorted(folder.glob("*.po")))
    return {path.stem: path for path in files if re.fullmatch(CODE, path.stem) and path.stem != ENGLISH.code}


def codes() -> list[str]:
    return [ENGLISH.code, *catalogues()]


def known_language(code: str) -> str:
    if code not in codes():
        raise InputError(
            say('there is no language "{code}". Choose from {known}.', code=code[:20], known=joined(codes()))
        )
    return code


def language(code: str) -> Language:
    return ENGLISH if known_language(code) == ENGLISH.code else _read(catalogues()[code])


def language_or_english(code: str) -> Language:
    """For what must go out whatever has become of a catalogue, such as an alarm."""
    try:
        return language(code)
    except InputError:
        return ENGLISH


def placeholders(template: str) -> set[str]:
    """Their names. Raises ValueError for a template whose braces do not pair."""
    found = [(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None]
    return {each for name, spec in found for each in (name, *placeholders(spec or ""))}


@cache
def _read(path: Path) -> Language:
    """An entry that is empty, fuzzy or asks for a value that it will not get is left to English."""
    from gettext import c2py

    from babel.messages.pofile import PoFileError, read_po

    try:
        with path.open("rb") as file:
            entries = read_po(file, abort_invalid=True)
        form_for = c2py(entries.plural_expr)
    except (OSError, ValueError, LookupError, PoFileError) as error:
        raise InputError(f"{path}: this catalogue cannot be read: {error}") from None
    forms: dict[str, Sequence[str]] = {}
    words: dict[str, dict[str, str]] = {}
    plural_ids = {entry.id[0]: entry.id[1] for entry in entries if entry.pluralizable}
    for entry in entries:
        ids, texts = (_several(each) for each in (entry.id, entry.string))
        if not ids[0] or entry.fuzzy or not all(texts):
            continue
        if entry.context:
            words.setdefault(entry.context, {})[ids[0]] = texts[0]
        elif _fits(texts, ids):
            forms[ids[0]] = texts
    return Language(path.stem, forms, words, form_for, plural_ids)


def _several(texts: str | Sequence[str] | None) -> Sequence[str]:
    return texts if isinstance(texts, list | tuple) else [str(texts or "")]


def _fits(texts: Sequence[str], ids: Sequence[str]) -> bool:
    try:
        given = {name for each in ids for name in placeholders(each)} | ({"count"} if ids[1:] else set())
        return all(placeholders(text) <= given for text in texts)
    except ValueError:
        return False
