"""The code page of a file that is not Unicode. A wrong guess would misspell a name for good."""

from pathlib import Path

from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say

_SIGNS = set("\xa0–—„”“’‘…°§«»€")
_POLISH = _SIGNS | set("ąćęłńóśźżĄĆĘŁŃÓŚŹŻäöüßÄÖÜé")
_POLISH_HEADERS = ("dostawca", "odbiorca", "kategoria", "dokument", "masa", "waga")
_LONGEST_BYTES = 2**24


def code_page(path: Path) -> str:
    """One in which the file is Polish, or German. Any other must be named."""
    with path.open("rb") as file:
        content = file.read(_LONGEST_BYTES)
    high = bytes(sorted(byte for byte in set(content) if byte > 127))
    western = high.decode("cp1252", "replace")
    told = any(word.encode() in content.lower() for word in _POLISH_HEADERS)
    could_be_western = all(each.isalpha() or each in _SIGNS for each in western)
    for page in ("cp1250", "iso8859_2", "cp852"):
        letters = high.decode(page, "replace")
        if set(letters) <= _POLISH and (letters == western or told or not could_be_western):
            return page
    raise InputError(
        say(
            "{path}: is not Unicode, and its letters do not tell its code page."
            " Save it as CSV UTF-8, or give --encoding, such as cp1250 or cp1252.",
            path=path,
        )
    )
