"""A formula that has been read: its terms in postfix order, so that nothing that walks it needs recursion."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

LONGEST = 2000  # characters
DEEPEST = 32  # brackets within brackets
KEYWORDS = ("and", "or", "xor", "not", "mod", "true", "false")


class FormulaError(ValueError):
    def __init__(self, at: int, message: str) -> None:
        """`at` counts the formula's characters from 0."""
        super().__init__(message)
        self.at = at


class Term(NamedTuple):
    kind: Literal["name", "number", "truth", "time", "operator", "function"]
    word: str  # a name in lower case, an operator or function in upper case
    at: int
    operands: int = 0
    value: float = 0.0  # a time is in seconds


@dataclass(frozen=True)
class Formula:
    terms: tuple[Term, ...]

    @cached_property
    def names(self) -> dict[str, int]:
        """Each name that it reads, and where it first does."""
        found: dict[str, int] = {}
        for term in self.terms:
            if term.kind == "name":
                found.setdefault(term.word, term.at)
        return found
