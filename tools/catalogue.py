"""Keeps the catalogues of docs/how-to/languages.md in step with the source.

python -m tools.catalogue check            lists what is missing, stale or wrong, in every language
python -m tools.catalogue missing pl       prints what is to be translated, as a .po file
python -m tools.catalogue merge pl [FILE]  takes FILE's translations in, and drops the stale ones
"""

import argparse
import ast
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from gettext import c2py
from pathlib import Path
from string import Formatter
from typing import BinaryIO

from babel.messages.catalog import Catalog, Message
from babel.messages.pofile import read_po, write_po

import kilnctl
from kilnctl.vocabulary.languages import OWN_FOLDER, PAGE, catalogues, placeholders
from tools.earlier_sentences import EARLIER_SENTENCES
from tools.enumerated_words import enumerated_words

_TEMPLATES = {"say": 1, "plural": 2}  # how many each takes
_LITERAL = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"""


@dataclass(frozen=True)
class Use:
    file: str
    line: int
    templates: tuple[str, ...]
    fault: str  # why no catalogue could serve it; empty if one can
    kind: str = ""  # of an enumerated word


def uses_in(source: str, file: str) -> Iterator[Use]:
    nodes = list(ast.walk(ast.parse(source)))
    makers = {
        name.asname or name.name: name.name
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module == "kilnctl.vocabulary.messages"
        for name in node.names
        if name.name in _TEMPLATES
    }
    calls = {node.func: node for node in nodes if isinstance(node, ast.Call)}
    for node in nodes:
        if isinstance(node, ast.Name) and node.id in makers:
            if node in calls:
                yield Use(file, node.lineno, *_judged(calls[node], makers[node.id]))
            else:
                yield Use(file, node.lineno, (), f"{node.id} is passed on, so its templates cannot be found")


def _judged(call: ast.Call, maker: str) -> tuple[tuple[str, ...], str]:
    given = call.args[: _TEMPLATES[maker]]
    templates = tuple(it.value for it in given if isinstance(it, ast.Constant) and isinstance(it.value, str))
    if len(templates) != _TEMPLATES[maker] or not all(templates):
        return (), "the template is not a literal text"
    implied = {"count"} if maker == "plural" else set()
    values = {keyword.arg or "**" for keyword in call.keywords} | implied
    places = {name for template in templates for name in placeholders(template)} | implied
    if places != values:
        return templates, f"the placeholders {sorted(places)} differ from the values {sorted(values)}"
    return templates, ""


def uses_in_page(source: str, file: str) -> Iterator[Use]:
    """Of a script, or of an HTML file's elements that are marked `data-say`."""

    def line(found: re.Match[str]) -> int:
        return source.count("\n", 0, found.start()) + 1

    for found in re.finditer(r"<\w+[^<>\n]* data-say>([^<]+)<", source):
        yield Use(file, line(found), (found[1],), "")
    for found in re.finditer(r"(?<!\w)(?<![^.]\.)(?<!function )(say|plural)\(", source):
        given = re.compile(r"\s*,\s*".join([rf"\s*({_LITERAL})"] * _TEMPLATES[found[1]]) + r"\s*(?=[,)])")
        if not (literals := given.match(source, found.end())):
            yield Use(file, line(found), (), "the template is not a literal text")
            continue
        templates = tuple(map(ast.literal_eval, literals.groups()))
        values = {*re.findall(r"\.\.\.|\w+", _rest_of_call(source[literals.end() :])), "count"}
        lacking = {name for each in templates for name in placeholders(each)} - values
        unfilled = f"there is no value for {sorted(lacking)}" if lacking and "..." not in values else ""
        yield Use(file, line(found), templates, unfilled)
    for found in re.finditer(r'(?<!\w)(?<![^.]\.)(?:word|plainWord)\(\s*"(\w+)"', source):
        if found[1] not in enumerated_words():
            yield Use(file, line(found), (), f'tools/enumerated_words.py has no kind "{found[1]}"')


def _rest_of_call(source: str) -> str:
    depth = 0
    for found in re.finditer(rf"{_LITERAL}|[()]", source):
        if (depth := depth + {"(": 1, ")": -1}.get(found[0], 0)) < 0:
            return source[: found.start()]
    return source


def uses() -> Iterator[Use]:
    package = Path(kilnctl.__file__).parent
    for path in sorted(package.rglob("*.py")):
        if "vocabulary.messages" in (source := path.read_text(encoding="utf-8")):
            yield from uses_in(source, path.relative_to(package).as_posix())
    for path in sorted((package / "console" / "static").rglob("*")):
        if path.suffix in (".js", ".html"):
            yield from uses_in_page(path.read_text(encoding="utf-8"), path.relative_to(package).as_posix())
    yield from (Use("", 0, (each,), "") for each in EARLIER_SENTENCES)
    for kind, values in enumerated_words().items():
        yield from (Use("", 0, (value,), "", kind) for value in values)


def catalogue(found: Iterable[Use], locale: str | None = None) -> Catalog:
    """With nothing translated."""
    made = Catalog(locale, project="kilnctl", fuzzy=False, header_comment="")
    for use in found:
        if use.templates:
            id = use.templates if len(use.templates) > 1 else use.templates[0]
            made.add(id, locations=[(use.file, None)] if use.file else [], context=use.kind or None)
    return made


def read(path: Path) -> Catalog:
    with path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def write(file: BinaryIO, entries: Catalog, located: bool = False) -> None:
    """Unlocated, it is sorted and holds no date, so that it changes only when a text does."""
    for entry in entries:
        entry.flags &= {"fuzzy"}  # Babel takes "5 % of" for a format
    name, plurals = entries.locale_identifier, entries.plural_forms
    file.write(f'msgid ""\nmsgstr ""\n"Language: {name}\\n"\n'.encode())
    file.write(f'"Content-Type: text/plain; charset=utf-8\\n"\n"Plural-Forms: {plurals}\\n"\n\n'.encode())
    write_po(file, entries, width=0, no_location=not located, omit_header=True, sort_output=not located)


def _texts(entry: Message) -> list[str]:
    return list(entry.string) if isinstance(entry.string, list | tuple) else [entry.string or ""]


def _ids(entry: Message) -> list[str]:
    return [entry.id] if isinstance(entry.id, str) else list(entry.id)


def _same(entry: Message, among: Catalog) -> Message | None:
    found = among.get(entry.id, entry.context)
    return found if found and _ids(found) == _ids(entry) else None


def _is_used(entry: Message, wanted: Catalog) -> bool:
    if entry.context != PAGE:
        return _same(entry, wanted) is not None
    plain = wanted.get(entry.id)
    return plain is not None and any("/static/" in file for file, _ in plain.locations)


def missing(wanted: Catalog, translated: Catalog) -> list[Message]:
    found = ((entry, _same(entry, translated)) for entry in wanted if entry.id)
    return [entry for entry, own in found if own is None or own.fuzzy or not all(_texts(own))]


def faults(wanted: Catalog, translated: Catalog) -> Iterator[str]:
    yield from (f"missing: {_named(entry)}" for entry in missing(wanted, translated))
    kinds = {entry.context for entry in wanted}
    if (forms := {c2py(translated.plural_expr)(n) for n in range(200)}) != set(range(translated.num_plurals)):
        yield f"wrong plural forms: the header's rule gives {sorted(forms)}, of {translated.num_plurals}"
    for entry in translated:
        if entry.id and not _is_used(entry, wanted):
            yield f"stale: {_named(entry)}"
        elif entry.id and all(_texts(entry)) and entry.context in (None, PAGE) and not _fits(entry, kinds):
            yield f"wrong placeholders: {_named(entry)}"


def _named(entry: Message) -> str:
    return f"{entry.context}: {entry.id!r}" if entry.context else repr(entry.id)


def _fits(entry: Message, kinds: set[str | None]) -> bool:
    """Each value is shown in its own format, or as a word. The first plural form may do without its count."""

    def fields(template: str) -> set[tuple[str, str]]:
        parts = Formatter().parse(template)
        plain = {f"@{kind}" for kind in kinds if kind}
        return {(name, "" if spec in plain else spec or "") for _, name, spec, _ in parts if name is not None}

    try:
        own, english = ([fields(each) for each in texts] for texts in (_texts(entry), _ids(entry)))
    except ValueError:
        return False
    first = {field for field in set.intersection(*english) if field[0] != "count" or not entry.pluralizable}
    given = set.union(*english) | ({("count", "")} if entry.pluralizable else set())
    return first <= own[0] <= given and all(english[-1] <= each <= given for each in own[1:])


def merged(wanted: Catalog, *translations: Catalog) -> Catalog:
    """Only what is wanted. Of two translations the later counts, and the first gives the header."""
    made = Catalog(fuzzy=False)
    made.mime_headers = translations[0].mime_headers
    for entry in (entry for each in translations for entry in each):
        if entry.id and all(_texts(entry)) and _is_used(entry, wanted):
            made.delete(entry.id, entry.context)
            entry.locations = []
            made[entry.id] = entry
    return made


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("job", choices=("check", "missing", "merge"))
    parser.add_argument("code", nargs="?")
    parser.add_argument("file", nargs="?", type=Path)
    given, found = parser.parse_args(), list(uses())
    wanted = catalogue(found)
    if given.job == "check":
        lines = [f"{use.file}:{use.line}: {use.fault}" for use in found if use.fault]
        for code, path in catalogues().items():
            if given.code in (None, code):
                lines += [f"{path.name}: {fault}" for fault in faults(wanted, read(path))]
        sys.exit("\n".join(lines) or None)
    if given.code is None:
        parser.error("name the language, as in: missing pl")
    path = catalogues().get(given.code, OWN_FOLDER / f"{given.code}.po")
    known = read(path) if path.exists() else Catalog(given.code.replace("-", "_"))
    if given.job == "missing":
        lacking = Catalog(fuzzy=False)
        lacking.mime_headers = known.mime_headers
        for entry in missing(wanted, known):
            lacking[entry.id] = entry
        write(sys.stdout.buffer, lacking, located=True)
    else:
        whole = merged(wanted, known, *map(read, filter(None, [given.file])))
        with path.open("wb") as file:
            write(file, whole)


if __name__ == "__main__":
    main()
