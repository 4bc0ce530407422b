"""What an entry of the register must hold, and how people write its mass, category and code."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from math import isfinite
from typing import Any, Literal

from kilnctl.compliance.calendar import Calendar
from kilnctl.importing.numbers import Mark, mark_of, number
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import LoadEntered
from kilnctl.vocabulary.messages import say

Unit = Literal["kg", "t"]
CONSIGNMENT, ASH = "consignment", "ash"
LEAST_KG, MOST_KG = 0.1, 100_000
LONGEST_TEXT, LONGEST_REASON = 200, 500
LABELS = {
    "time": say("Time"),
    "mass_kg": say("Mass"),
    "category": say("Category"),
    "description": say("Description"),
    "code": say("Waste code"),
    "supplier": say("Supplier"),
    "origin": say("Origin"),
    "recipient": say("Recipient"),
    "carrier": say("Carrier"),
    "document": say("Document"),
}
TEXTS = ("description", "code", "supplier", "origin", "recipient", "carrier", "document")
NEEDED = {CONSIGNMENT: ("category", "supplier", "document"), ASH: ("recipient", "document")}
FOREIGN = {CONSIGNMENT: ("recipient",), ASH: ("category", "supplier", "origin")}

_AHEAD_S = 120.0  # by which a watch may differ from the site's clock
_OLDEST_YEARS = 10
_KG_IN = {"kg": 1, "t": 1000}
_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("kg", "kilogram", "kilograms", "kilogramy", "kilogramów"), "kg"),
    # Polish waste records are kept in megagrams.
    **dict.fromkeys(("t", "mg", "tonne", "tonnes", "ton", "tona", "tony"), "t"),
}
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([^\W\d]+)\.?")
_CATEGORY = re.compile(r"(?:k|kat|kategoria|kategorii|c|cat|category)?[-. ]*([123]|i{1,3})(?:[.,]0*)?")
_CODE = re.compile(r"(\d\d?)[-. ]?(\d\d)[-. ]?(\d\d) ?(\*?)", re.ASCII)
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")
_INVISIBLE = dict.fromkeys((0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF))


def unit_of(word: str) -> Unit | None:
    return _UNITS.get(word.strip(" .").casefold())


def split_mass(text: str) -> tuple[str, Unit | None]:
    """The number's text, and the unit if one is written after it."""
    found = _WITH_UNIT.fullmatch(text) if len(text := text.strip()) < 60 else None
    return (found[1], unit) if found and (unit := unit_of(found[2])) else (text, None)


def mass_of(text: str, unit: Unit = "kg", mark: Mark | None = None) -> float:
    """In kg. `mark` is the decimal mark, if known; without it "1,200" kg may be either of two masses."""
    digits, own = split_mass(text)
    unit, shown = own or unit, mark_of(digits)
    if shown.endswith("?") and unit == "kg" and mark is None:
        raise InputError(
            say(
                'The mass "{text}" could mean {large:g} kg or {small:g} kg. Write it as one of these.',
                text=text.strip(),
                large=number(digits, "." if "," in digits else ","),
                small=number(digits, "," if "," in digits else "."),
            )
        )
    # A thousand tonnes are never one load.
    settled = mark if mark and shown.endswith("?") and unit == "kg" else "," if "," in shown else "."
    if not isfinite(value := number(digits, settled)):
        raise InputError(
            say('The mass "{text}" is not a number. Write it as 1200, 1200.5 or 1.2 t.', text=text[:40])
        )
    return value * _KG_IN[unit]


def category_of(text: str) -> int:
    if not (found := _CATEGORY.fullmatch(" ".join(text[:40].casefold().split()))):
        raise InputError(say('The category is 1, 2 or 3, and not "{text}".', text=text[:40]))
    return int(found[1]) if found[1].isdigit() else len(found[1])


def values_of(given: Mapping[str, Any], calendar: Calendar) -> dict[str, Any]:
    """An entry's fields from what a person typed, or a program sent. None is a field that was not given."""
    values = {name: value for name, value in given.items() if value is not None}
    if "at" in values:
        values["time"] = calendar.moment(values.pop("at")[:40], LABELS["time"])
    if isinstance(values.get("mass_kg"), str):
        values["mass_kg"] = mass_of(values["mass_kg"])
    if "category" in values:
        values["category"] = category_of(str(values["category"]))
    return values


def checked(load: LoadEntered, now: float) -> LoadEntered:
    """With its texts tidied. Refuses what cannot be right."""
    texts: dict[str, Any] = {name: one_line_of(getattr(load, name), LABELS[name]) for name in TEXTS}
    load = replace(load, **texts | {"code": _code(texts["code"])})
    for name in NEEDED[load.what]:
        if getattr(load, name) in (None, ""):
            raise InputError(say("{field}: is needed.", field=LABELS[name]))
    for name in FOREIGN[load.what]:
        if getattr(load, name) not in (None, ""):
            raise InputError(say("{field}: an entry of this kind has none.", field=LABELS[name]))
    if not LEAST_KG <= load.mass_kg <= MOST_KG:
        raise InputError(
            say(
                "A mass of {kg:.10g} kg cannot be right: one load weighs from {least:g} kg to {most:g} t.",
                kg=load.mass_kg,
                least=LEAST_KG,
                most=MOST_KG / 1000,
            )
        )
    if load.time is not None:
        check_time(load.time, now)
    return replace(load, mass_kg=round(float(load.mass_kg), 3))


def check_time(time: float, now: float) -> None:
    if time > now + _AHEAD_S:
        raise InputError(say("The time is in the future. The register holds only what has happened."))
    if time < now - _OLDEST_YEARS * 365.25 * 86_400:
        raise InputError(say("The time is more than {years} years ago. Check the year.", years=_OLDEST_YEARS))


def one_line_of(text: str, field: str, longest: int = LONGEST_TEXT) -> str:
    """People's words end up in logs and terminals, where a control character could forge a line."""
    tidy = unicodedata.normalize("NFC", " ".join(text.translate(_INVISIBLE).split()))
    text = text if tidy == text else tidy  # a message stays one
    if len(text) > longest:
        raise InputError(
            say(
                "{field}: has {length} characters, and the limit is {longest}.",
                field=field,
                length=len(text),
                longest=longest,
            )
        )
    if _REORDERING.search(text) or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise InputError(say("{field}: holds a control character.", field=field))
    return text


def _code(text: str) -> str:
    """As the European List of Waste prints it. A spreadsheet drops the first zero."""
    if not text:
        return ""
    if not ((found := _CODE.fullmatch(text)) and 1 <= int(found[1]) <= 20):
        raise InputError(say('"{text}" is not a waste code, such as 02 02 02 or 19 01 11*.', text=text[:40]))
    return f"{found[1]:0>2} {found[2]} {found[3]}{found[4]}"
