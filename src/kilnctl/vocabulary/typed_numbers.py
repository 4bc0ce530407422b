"""Numbers as people type them."""

import re
from math import inf

from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say

_NUMBER = re.compile(r"[+-]?(\d{1,12}([.,]\d{0,12})?|[.,]\d{1,12})", re.ASCII)
_THOUSANDS_SPACE = re.compile(r"(?<=\d)\s(?=\d{3}\b)")
_PERHAPS_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)")


def typed_number(text: str, most: float = inf) -> float:
    """With a decimal point or comma, and perhaps spaces between thousands. `most` is the largest meant."""
    plain = _THOUSANDS_SPACE.sub("", text.strip()).replace("−", "-")
    if not _NUMBER.fullmatch(plain):
        raise InputError(say("{text!r} is not a number. Write it as 9.5 or 9,5.", text=text[:40]))
    number = float(plain.replace(",", "."))
    if _PERHAPS_THOUSANDS.fullmatch(plain) and number * 1000 <= most:
        raise InputError(
            say(
                "{text!r} could mean {large:g}. Write that, or {small:g}.",
                text=text,
                large=number * 1000,
                small=number,
            )
        )
    return number
