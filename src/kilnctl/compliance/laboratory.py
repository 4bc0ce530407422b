"""The limits of what a laboratory measures, found from the name and unit that its report gives."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from kilnctl.vocabulary.messages import say

_NANOGRAMS = {"pg": 1e-3, "ng": 1.0, "ug": 1e3, "μg": 1e3, "mg": 1e6, "g": 1e9}
_IN_GAS = re.compile(r"(pg|ng|ug|μg|mg|g)/n?m3[un]?")
_QUALIFIERS = re.compile(r"(i|who)?-?teq?|dry|[\s^()_,]")


@dataclass(frozen=True)
class Determinand:
    name: str
    label: str
    limit: float
    unit: str
    names: str  # a pattern for what reports call it
    members: str = "(?!)"  # likewise for one of a sum, which alone cannot be above the sum's limit

    @property
    def in_ash(self) -> bool:
        return self.unit == "%"

    def limit_in(self, unit: str) -> float | None:
        """None if that is no unit of it."""
        if self.in_ash:
            return self.limit if "%" in unit else None
        own, given = (_IN_GAS.match(_QUALIFIERS.sub("", _plain(each))) for each in (self.unit, unit))
        return round(self.limit * _NANOGRAMS[own[1]] / _NANOGRAMS[given[1]], 15) if own and given else None


DETERMINANDS = (
    Determinand(
        "dioxins",
        say("Dioxins and furans"),
        0.1,
        "ng/Nm³",
        r"^(?!.*(pcb|like)).*(dioxin|dioksyn|furan)|pcd[df]",
    ),
    Determinand(
        "cd_tl",
        say("Cadmium and thallium"),
        0.05,
        "mg/Nm³",
        r"\b(cd|cadmium|kadm)\b.*\b(tl|thallium|tal)\b",
        r"^(cd|tl|cadmium|thallium|kadm|tal)\b",
    ),
    Determinand("hg", say("Mercury"), 0.05, "mg/Nm³", r"\b(hg|mercury|rtęć|rtęci)\b"),
    Determinand(
        "metals",
        say("The nine other metals"),
        0.5,
        "mg/Nm³",
        r"\bmetal[sei]\b|\bsb\b.*\bv\b",
        r"^(sb|as|pb|cr|co|cu|mn|ni|v|antimony|arsenic|lead|chromium|cobalt|copper|manganese|nickel|vanadium"
        r"|antymon|arsen|ołów|chrom|kobalt|miedź|mangan|nikiel|wanad)$",
    ),
    Determinand("ash_toc", say("TOC in ash"), 3.0, "%", r"\b(toc|owo)\b|organic carbon|węg\w+ organiczn"),
    Determinand(
        "ash_loi", say("Loss on ignition of ash"), 5.0, "%", r"\bloi\b|loss on ignition|strat\w+ .*praż"
    ),
)
PERIODIC = tuple(each for each in DETERMINANDS if not each.in_ash)


@dataclass(frozen=True)
class Sample:
    """A laboratory's result."""

    substance: str
    value: float
    unit: str
    limit: float | None = None

    @property
    def determinand(self) -> Determinand | None:
        """What it is a whole result of."""
        name = _plain(self.substance)
        fitting = (each for each in DETERMINANDS if not each.in_ash or "%" in self.unit)
        return next((each for each in fitting if re.search(each.names, name)), None)

    @property
    def member_of(self) -> Determinand | None:
        """The sum of which it is one part."""
        name = "" if self.substance == "CO" or self.determinand else _plain(self.substance)  # Co is cobalt
        return next((each for each in PERIODIC if re.search(each.members, name)), None)

    @property
    def binding_limit(self) -> float | None:
        """A limit that was given may be stricter than the built-in one, and never more lenient."""
        known = self.determinand or self.member_of
        limits = (self.limit, known.limit_in(self.unit) if known else None)
        return min((each for each in limits if each is not None), default=None)

    @property
    def of_ash(self) -> bool:
        return bool((known := self.determinand) and known.in_ash)

    @property
    def exceeds(self) -> bool | None:
        """Not rounded: a dioxin limit is a tenth of its unit. Ash must be under its limit."""
        if self.limit is None:
            return None
        return self.value >= self.limit if self.of_ash else self.value > self.limit


def summed(parts: Sequence[Sample], whole: Determinand) -> Sample:
    """Members of one sum, each in a unit of its limit."""
    value = sum(each.value * whole.limit / (whole.limit_in(each.unit) or inf) for each in parts)
    return Sample(" + ".join(each.substance for each in parts), round(value, 12), whole.unit, whole.limit)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("_", " ").strip()
