"""A user's YAML file as plain data that remembers its lines, so that each error can name one."""

import codecs
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from kilnctl.config.formula_text import FormulaMisfit
from kilnctl.config.section import Misfit
from kilnctl.vocabulary.errors import InputError

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 300_000  # counted with aliases written out
_ERRORS_SHOWN = 10
_LINES_BACK = 20
_TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels."

Model = TypeVar("Model", bound=BaseModel)
Key = tuple[str, ...]

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_HEXADECIMAL = re.compile(r"0x[0-9a-fA-F]{1,16}")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_COMMENT = re.compile(r"(?:^|[ \t])#.*")
# What word processors, web pages and other keyboards put in place of YAML's own signs, and what to type.
_LOOK_ALIKES = {
    re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]"): "Type an ordinary space in its place.",
    re.compile("[\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]"): "It cannot be seen: type the line again.",
    re.compile("(?:^|(?<=[:,[{-])) ?[‘’‚“”„«»]"): 'Type a straight " in its place.',
    re.compile("(?:^|(?<=[:,[{])) ?[‐‑‒–—−•]"): "Type a - in its place.",
    re.compile("[：，［］｛｝＃]"): "Type the ordinary sign in its place.",
}


@dataclass
class Document:
    name: str
    data: Any = None
    lines: dict[Key, int] = field(default_factory=dict)
    overridden: list[Key] = field(default_factory=list)
    text: str = ""

    def override(self, assignment: str) -> None:
        """Applies one `--set key.path=value`. The value `null` removes the key."""
        path, equals, text = assignment.partition("=")
        key = tuple(path.strip().split("."))
        if not equals or not all(key) or len(key) > MAX_DEPTH:
            raise InputError(f"--set {assignment[:80]}: write it as key.path=value, as in scan=200ms.")
        value = parse_document(text, f"--set {path}").data if text[:1] in "[{\"'" else _scalar(text.strip())
        if self.data is None:
            self.data = {}
        place = self.data
        for depth, part in enumerate(key):
            if not isinstance(place, dict):
                raise InputError(f"--set {path}: {'.'.join(key[:depth]) or self.name} has no keys below it.")
            if depth < len(key) - 1:
                below = place.get(part)
                # Copied, because an alias may share it with another key.
                place[part] = {} if below is None else dict(below) if isinstance(below, dict) else below
                place = place[part]
            elif value is None:
                if part not in place:
                    raise InputError(f"--set {path}: {self.name} has no such key to remove.")
                del place[part]
            else:
                place[part] = value
        self.overridden.append(key)

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data)
        except ValidationError as invalid:
            messages = [self._explain(error) for error in invalid.errors()]
        if len(messages) > _ERRORS_SHOWN:
            messages[_ERRORS_SHOWN:] = [f"... and {len(messages) - _ERRORS_SHOWN} more."]
        raise InputError("\n".join(messages))

    def locate(self, key: Sequence[str]) -> str:
        """`plant.yaml:41: signals.x.address`, by the nearest line that the file has for the key."""
        key, path = tuple(key), ".".join(key)
        for changed in self.overridden:
            if key[: len(changed)] == changed or (key not in self.lines and changed[: len(key)] == key):
                return f"--set {path}"
        line = next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), 1)
        next_key = min(
            (each for each in self.lines.values() if each > line), default=len(self._text_lines) + 1
        )
        odd = self.look_alike(line, max(line, next_key - 1))  # its value may stand below it
        if not odd:  # the name that it refers to may hold one
            named = (
                self.look_alike(at, at) for each, at in self.lines.items() if not "".join(each[-1:]).isascii()
            )
            odd = next(filter(None, named), "")
        return f"{self.name}:{line}" + (f": {path}" if path else "") + (f" ({odd})" if odd else "")

    def look_alike(self, first: int, last: int) -> str:
        """Names a character in these lines that looks like one of YAML's and is not."""
        if self.text.isascii():
            return ""
        for line, text in enumerate(self._text_lines[first - 1 : last], first):
            for pattern, remedy in _LOOK_ALIKES.items():
                if found := pattern.search(_COMMENT.sub("", text).lstrip(" ")):
                    sign = found[0][-1]
                    return f"Line {line} has a {unicodedata.name(sign).lower()}, U+{ord(sign):04X}. {remedy}"
        return ""

    @cached_property
    def _text_lines(self) -> list[str]:
        return self.text.splitlines()

    def _locate_in_formula(self, key: Key, mistake: FormulaMisfit) -> str:
        at_key, line, sign = self.locate(key), self.lines.get(key), mistake.at + 1
        if line and not at_key.startswith("--set"):
            source = "\n".join(self._text_lines[line - 1 :])
            if place := mistake.place(key[-1], source):
                column = f"column {place[1]} (character {sign} of the formula)"
                return f"{self.name}:{line + place[0]}: {'.'.join(key)}: {column}"
        return f"{at_key}: column {sign} of the formula"

    def _explain(self, error: ErrorDetails) -> str:
        key = [str(part) for part in error["loc"]]
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, Misfit):
            key += filter(None, cause.key.split("."))
        if isinstance(cause, FormulaMisfit):
            return f"{self._locate_in_formula(tuple(key), cause)}: {cause}{cause.pointer()}"
        if cause is not None:
            message = str(cause)
        elif error["type"] == "missing":
            message = "is missing. Add it."
        elif error["type"] in ("model_type", "dict_type"):
            message = "should hold keys with values (key: value), indented below it."
        else:
            message = re.sub(r"^(Input|String|Tuple|List) ", "", error["msg"]).replace("tuple", "list")
            given = error["input"]
            message += "." if isinstance(given, dict | list) else f', not "{str(given)[:40]}".'
            if isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given):
                message += " Write decimals with a point."
        return f"{self.locate(key)}: {message}"


def read_document(path: Path) -> Document:
    return parse_document(read_text(path), str(path))


def read_text(path: Path) -> str:
    """The file as text: UTF-8, or UTF-16 or UTF-32 where a byte-order mark says so."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 2**20} MiB.")
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}:{line}: is not UTF-8 text. Save the file with the encoding UTF-8."
        ) from None


def parse_document(text: str, name: str) -> Document:
    document = Document(name, text=text)
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    builder = _Builder(document, events)
    try:
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                value = builder.build(event, ())
                if document.data is not None and value is not None:
                    raise builder.refuse(event, "a second document starts here. Remove the --- above it.")
                document.data = document.data if value is None else value
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        if "nesting depth" in str(error.problem):  # the scanner looks ahead, and may get there first
            raise InputError(f"{name}:{line + 1}: {_TOO_DEEP}") from None
        tabs = "\t" in "".join(text.splitlines()[line : line + 1])
        hint = "Indent with spaces, not tabs." if tabs else "Check the indentation, quotes and brackets."
        if error.problem_mark and text[error.problem_mark.index :].startswith("%"):
            hint = 'A value that begins with % needs quotes, as in "%" or "%MW20".'
        # The parser stumbles only at the next key, which may be some lines on.
        hint = document.look_alike(line + 1, line + 1) or hint
        if not tabs and "U+" not in hint:
            above = (document.look_alike(n, n) for n in range(line, max(line - _LINES_BACK, 0), -1))
            hint = f"{next(filter(None, above), '')} {hint}".lstrip()
        raise InputError(f"{name}:{line + 1}: not valid YAML: {error.problem}. {hint}") from None
    except (yaml.YAMLError, UnicodeError):
        control = re.search("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f]", text)
        place = f"{name}:{text.count(chr(10), 0, control.start()) + 1}" if control else name
        raise InputError(f"{place}: holds control characters. Save it as plain UTF-8 text.") from None
    return document


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(text: str) -> Any:
    """By YAML 1.2, not PyYAML's 1.1, in which the address 010 is 8 and the time 06:00 is 360."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    return float(text) if len(text) < 40 and _NUMBER.fullmatch(text) else text


class _Builder:
    """Builds data from the parser's events, which lets it stop at a limit before any work is wasted."""

    def __init__(self, document: Document, events: Iterator[Any]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def refuse(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._document.name}:{_line(event)}: {message}")

    def build(self, event: Any, key: Key) -> Any:
        before = self._values
        self._values += 1
        if len(key) > MAX_DEPTH:
            raise self.refuse(event, _TOO_DEEP)
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.refuse(event, f"*{event.anchor} refers to no &{event.anchor} above it.")
            value, size = self._anchors[event.anchor]
            self._values += size
        elif isinstance(event, yaml.ScalarEvent):
            if key[:1] == ("logic",) and (event.tag or "").startswith("!"):  # YAML would drop it unseen
                raise self.refuse(event, f"{'.'.join(key)}: begins with !. Write NOT, and put it in quotes.")
            value = _scalar(event.value) if event.implicit[0] else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                self._document.lines[*key, str(len(value))] = _line(item)
                value.append(self.build(item, (*key, str(len(value)))))
        else:
            value = self._mapping(key)
        if self._values > MAX_VALUES:
            raise self.refuse(event, f"the file holds more than the limit of {MAX_VALUES:,} values.")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _mapping(self, key: Key) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        lines = self._document.lines
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.refuse(event, "a key must be a plain word.")
            below = (*key, event.value)
            if event.value in mapping:
                raise self.refuse(
                    event,
                    f"{'.'.join(below)}: duplicate key, first on line {lines[below]}. Keep one of them.",
                )
            lines[below] = _line(event)
            mapping[event.value] = self.build(next(self._events), below)
        if isinstance(mapping.get("<<"), dict):
            return {**mapping.pop("<<"), **mapping}
        return mapping
