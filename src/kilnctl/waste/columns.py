"""Which column of a file of consignments holds what, by its header in English or Polish."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from kilnctl.waste.loads import FOREIGN, Unit, unit_of

# The first that a file has is taken, so that the net mass comes before any other.
_HEADERS = {
    "date": "date and time|date time|datetime|timestamp|at|arrival|arrived|received|date of arrival"
    "|date received|arrival date|delivery date|date|data i godzina|data i czas|data godzina|data czas"
    "|data przyjecia|data i godzina przyjecia|data dostawy|data odbioru|data przekazania|data wywozu"
    "|data wazenia|data|dzien",
    "time": "time|arrival time|hour|godzina|godz|czas|godzina przyjecia|godzina dostawy|czas przyjecia",
    "mass": "net|net mass|net weight|netto|masa netto|waga netto|mass|weight|quantity|masa|masa odpadow"
    "|masa odpadu|masa przyjetych odpadow|waga|ciezar|ilosc|amount",
    "unit": "unit|units|jednostka|jednostka miary|j m|jm",
    "category": "category|cat|abp category|kategoria|kat|kategoria uppz|kat uppz|kategoria materialu",
    "description": "description|material|waste|opis|opis materialu|rodzaj|rodzaj materialu|rodzaj odpadu"
    "|rodzaj odpadow|rodzaj uppz|nazwa odpadu|surowiec|towar|asortyment",
    "code": "waste code|ewc|ewc code|low code|code|kod odpadu|kod odpadow|kod",
    "supplier": "supplier|consignor|sender|dostawca|nazwa dostawcy|nadawca|wysylajacy|przekazujacy"
    "|wytworca|kontrahent",
    "origin": "origin|place of origin|pochodzenie|miejsce pochodzenia|zaklad pochodzenia",
    "recipient": "recipient|consignee|receiver|odbiorca|nazwa odbiorcy|przejmujacy|kontrahent",
    "carrier": "carrier|haulier|transporter|przewoznik|nazwa przewoznika|transportujacy",
    "document": "commercial document|document|dokument handlowy|dokumentu handlowego|dh|hdi|dokument"
    "|dokumentu|kpo|karta przekazania odpadow|karta przekazania odpadu",
}
KEYS = tuple(_HEADERS)
_SAYS_NUMBER = {"nr", "numer", "no", "number"}
_IN_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_NOT_NET = {"brutto", "gross", "tara", "tare"}
_OTHER_UNIT = re.compile(
    r"szt|sztuk\w*|pcs|pieces|pal|palet\w*|pallets|poj|pojemnik\w*|opak\w*|l|litr\w*|m3|g|dag|dt|q|lbs?|tys"
)
_TOTALS = ("razem", "suma", "ogolem", "lacznie", "total", "sum", "totals")


def words_of(text: str) -> list[str]:
    """In small letters, without accents."""
    bare = unicodedata.normalize("NFKD", text[:200].casefold().replace("ł", "l"))
    return re.findall(r"[^\W_]+", "".join(each for each in bare if not unicodedata.combining(each)))


def unit_in(header: str) -> Unit | None:
    return next(filter(None, map(unit_of, _without_case_endings(words_of(header)))), None)


def other_unit_in(header: str) -> str | None:
    """One that is neither kg nor t, such as pieces."""
    return next(filter(_OTHER_UNIT.fullmatch, words_of(header)), None)


def _without_case_endings(words: list[str]) -> list[str]:
    return [{"tonach": "t", "kilogramach": "kg"}.get(word, word) for word in words]


def _name(header: str) -> str:
    """Empty for a count or a gross mass, which is never taken for the load's mass unasked."""
    if other_unit_in(" ".join(_IN_BRACKETS.findall(header[:200]))) or _NOT_NET & set(words_of(header)):
        return ""
    words = _without_case_endings(words_of(_IN_BRACKETS.sub(" ", header[:200])))
    return " ".join(it for it in words if not (unit_of(it) or it in _SAYS_NUMBER or it in ("w", "in")))


def places_of(header: Sequence[str], what: str, named: Mapping[str, str]) -> dict[str, list[int]]:
    """By key, the columns that fit it best. `named` has the headers that the person gave."""
    places = {
        key: found
        for key, text in named.items()
        if (found := [at for at, cell in enumerate(header) if words_of(cell) == words_of(text)])
    }
    taken = {at for found in places.values() for at in found}
    names = ["" if at in taken else _name(cell) for at, cell in enumerate(header)]
    for key, known in _HEADERS.items():
        if key not in named and key not in FOREIGN[what]:
            best = next((name for name in known.split("|") if name in names), None)
            places |= {key: [at for at, name in enumerate(names) if name == best]} if best else {}
    if "date" not in places and "time" in places:
        places["date"] = places.pop("time")
    return places


def is_total(cells: Sequence[str]) -> bool:
    return any(words[0] in _TOTALS for cell in cells if (words := words_of(cell)))
