"""Reads a formula. Only a site that has one loads this module, and lark with it."""

import re
from functools import cache, lru_cache
from math import isfinite
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from kilnctl.formulas.terms import DEEPEST, LONGEST, Formula, FormulaError, Term

# From the weakest operator to the strongest, as in IEC 61131-3. Equals are taken from left to right.
_GRAMMAR = r"""
?start: either
?either: one_of | either OR one_of -> binary
?one_of: both | one_of XOR both -> binary
?both: equality | both AND equality -> binary
?equality: comparison | equality EQUALS comparison -> binary
?comparison: sum | comparison COMPARES sum -> binary
?sum: product | sum SIGN product -> binary
?product: factor | product (TIMES | MOD) factor -> binary
?factor: signed | power
?power: (atom | power) POWER signed -> binary
?signed: atom | (SIGN | NOT) signed -> unary
?atom: NUMBER -> number
     | TIME -> time
     | TRUTH -> truth
     | NAME -> name
     | NAME "(" (either ("," either)*)? ")" -> call
     | "(" either ")"

OR.2: /or\b/i
XOR.2: /xor\b/i
AND.2: /and\b|&(?!&)/i
NOT.2: /not\b/i
MOD.2: /mod\b/i
TRUTH.2: /(true|false)\b/i
TIME.3: /(time|t)#-?[a-z0-9_.]*/i
NAME: /[A-Za-z_][A-Za-z0-9_]*/
NUMBER: /\.?[0-9]([eE][-+][0-9]|[A-Za-z0-9_.#])*/
EQUALS.2: /<>|=(?![=<>])/
COMPARES: /[<>]=?/
SIGN: /[-+]/
POWER.2: "**"
TIMES: /[*\/]/
COMMENT.3: /\(\*.*?\*\)/s
%ignore COMMENT
%ignore /[ \t\r\n]+/
"""

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_DECIMAL = re.compile(rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?")
_BASED = re.compile(r"(2|8|16)#([0-9a-fA-F_]{1,64})")
_UNITS = {"d": 86400.0, "h": 3600.0, "m": 60.0, "s": 1.0, "ms": 0.001}
_TIME = re.compile("".join(rf"(?:({_DIGITS}(?:\.{_DIGITS})?){unit}_?)?" for unit in _UNITS))
_LONGEST_TIME_S = 366 * 86400
_COMMENT = re.compile(r"\(\*.*?\*\)", re.DOTALL)
# What people type who come from other languages.
_INSTEAD = {
    "==": "Write = to compare.",
    "!=": "Write <> for not equal.",
    "=>": "Write >=.",
    "=<": "Write <=.",
    "&&": "Write AND.",
    "||": "Write OR.",
    ":=": "A formula assigns nothing, and a function takes its values in order, as in TON(x, T#5s).",
    "!": "Write NOT.",
    "|": "Write OR.",
    "^": "Write ** for a power.",
    "%": "Write MOD for a remainder. A number has no unit.",
    "°": "A number has no unit.",
    ";": "A formula is one expression, with no semicolon.",
    "#": "It belongs in T#5s and 16#FF, with no space. A number has no type, and a comment is (* so *).",
    ".": "A function gives its result itself, with no .Q.",
    "≤": "Write <=.",
    "≥": "Write >=.",
    "≠": "Write <>.",
    "−": "Type a - in its place.",
    "–": "Type a - in its place.",
    "×": "Write *.",
    "\xa0": "Type an ordinary space in its place.",
}

_Terms = tuple[Term, ...]


@lru_cache(maxsize=2048)
def parse(text: str) -> Formula:
    """Raises FormulaError."""
    if len(text) > LONGEST:
        raise FormulaError(
            LONGEST, f"a formula has at most {LONGEST} characters. Move a part of it to `logic.values`."
        )
    _check_brackets(text)
    try:
        terms: Any = _parser().parse(text)
    except UnexpectedCharacters as error:
        at = error.pos_in_stream or 0
        sign = next((each for each in _INSTEAD if text.startswith(each, at)), text[at])
        shown = f'"{sign}"' if sign.isprintable() else f"U+{ord(sign):04X}"
        raise FormulaError(at, f"{shown} cannot stand here. {_INSTEAD.get(sign, '')}".strip()) from None
    except UnexpectedToken as error:
        raise _misplaced(text, error.token) from None
    return Formula(terms)


def _check_brackets(text: str) -> None:
    opened: list[int] = []
    for found in re.finditer(r"\(\*|[()]", _COMMENT.sub(lambda comment: " " * len(comment[0]), text)):
        if found[0] == "(*":
            raise FormulaError(found.start(), "this comment has no end. Close it with *).")
        if found[0] == "(":
            opened.append(found.start())
            if len(opened) > DEEPEST:
                raise FormulaError(
                    found.start(),
                    f"brackets are nested deeper than the limit of {DEEPEST}. Move a part to `logic.values`.",
                )
        elif opened:
            opened.pop()
        else:
            raise FormulaError(found.start(), "this bracket closes none.")
    if opened:
        raise FormulaError(opened[-1], "this bracket is never closed.")


def _misplaced(text: str, token: Token) -> FormulaError:
    if token.type == "$END":
        if not _COMMENT.sub("", text).strip():
            return FormulaError(0, "the formula is empty.")
        return FormulaError(len(text.rstrip()) - 1, "the formula ends here, where a value must follow.")
    at = token.start_pos or 0
    if token.type == "POWER":
        hint = "Editions of IEC 61131-3 differ on a sign before a power: write -(x ** 2) or (-x) ** 2."
    elif token == "," and re.fullmatch(r"\d,\d", text[at - 1 : at + 2]):
        hint = "Write decimals with a point."
    elif text[at - 1 : at + 1] in ("//", "/*") or text.startswith(("//", "/*"), at):
        hint = "A comment is written (* like this *)."
    elif token.type in ("NAME", "NUMBER", "TIME", "TRUTH", "NOT", "LPAR"):
        hint = "An operator, such as AND or +, must come before it."
    else:
        hint = "A value must come before it."
    return FormulaError(at, f'"{token[:40]}" cannot stand here. {hint}')


def _at(token: Token) -> int:
    return token.start_pos or 0


class _Postfix(Transformer[Token, _Terms]):
    """The parser calls it as it goes, and so builds no tree."""

    def binary(self, parts: list[Any]) -> _Terms:
        left, sign, right = parts
        return (*left, *right, Term("operator", "AND" if sign == "&" else sign.upper(), _at(sign), 2))

    def unary(self, parts: list[Any]) -> _Terms:
        sign, operand = parts
        return (*operand, Term("operator", sign.upper(), _at(sign), 1))

    def call(self, parts: list[Any]) -> _Terms:
        name, *arguments = parts
        terms = (term for argument in arguments for term in argument)
        return (*terms, Term("function", name.upper(), _at(name), len(arguments)))

    def name(self, parts: list[Token]) -> _Terms:
        (word,) = parts
        return (Term("name", word.lower(), _at(word)),)

    def truth(self, parts: list[Token]) -> _Terms:
        (word,) = parts
        return (Term("truth", word.upper(), _at(word), value=word.upper() == "TRUE"),)

    def number(self, parts: list[Token]) -> _Terms:
        (word,) = parts
        value = _number(word)
        if not isfinite(value):
            raise FormulaError(_at(word), f"{word[:40]} is too large a number.")
        return (Term("number", repr(value), _at(word), value=value),)

    def time(self, parts: list[Token]) -> _Terms:
        (word,) = parts
        found = _TIME.fullmatch(word.lower().partition("#")[2])
        if not found or not found[0]:
            raise FormulaError(
                _at(word), f'"{word[:40]}" is not a time. Write it as T#500ms, T#5s, T#2m or T#1h30m.'
            )
        seconds = sum(float(n) * unit for n, unit in zip(found.groups("0"), _UNITS.values(), strict=True))
        if seconds > _LONGEST_TIME_S:
            raise FormulaError(_at(word), "a time is at most T#366d.")
        return (Term("time", f"T#{seconds!r}s", _at(word), value=seconds),)


def _number(word: Token) -> float:
    if _DECIMAL.fullmatch(word):
        return float(word)
    if based := _BASED.fullmatch(word):
        try:
            return float(int(based[2], int(based[1])))
        except ValueError:
            pass
    hint = f"Write a time as T#{word[:40]}." if _TIME.fullmatch(word.lower()) else "A number has no unit."
    raise FormulaError(_at(word), f'"{word[:40]}" is not a number. {hint}')


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Postfix())
