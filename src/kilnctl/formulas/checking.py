"""Checks that a formula's names exist, and that each operator and function gets what it works on."""

from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from kilnctl.formulas.terms import Formula, FormulaError, Term
from kilnctl.vocabulary.errors import suggest


class Type(Enum):
    NUMBER = "a number"
    TRUTH = "TRUE or FALSE"
    TIME = "a time"


class _Signature(NamedTuple):
    takes: tuple[Type | None, ...]  # None: numbers or truths, but all alike
    gives: Type | None
    usage: str = ""
    takes_more: bool = False


_N, _B = Type.NUMBER, Type.TRUTH
_OPERATORS = {
    **{(word, 2): _Signature((_N, _N), _N) for word in ("+", "-", "*", "/", "MOD", "**")},
    **{(word, 2): _Signature((_N, _N), _B) for word in ("<", "<=", ">", ">=")},
    **{(word, 2): _Signature((None, None), _B) for word in ("=", "<>")},
    **{(word, 2): _Signature((_B, _B), _B) for word in ("AND", "OR", "XOR")},
    **{(word, 1): _Signature((_N,), _N) for word in ("+", "-")},
    ("NOT", 1): _Signature((_B,), _B),
}
_FUNCTIONS = {
    "MIN": _Signature((_N, _N), _N, "MIN(a, b, ...)", takes_more=True),
    "MAX": _Signature((_N, _N), _N, "MAX(a, b, ...)", takes_more=True),
    "ABS": _Signature((_N,), _N, "ABS(x)"),
    "SQRT": _Signature((_N,), _N, "SQRT(x)"),
    "LIMIT": _Signature((_N, _N, _N), _N, "LIMIT(low, x, high)"),
    "SEL": _Signature((_B, None, None), None, "SEL(condition, if_false, if_true)"),
    "TON": _Signature((_B, Type.TIME), _B, "TON(condition, T#5s)"),
    "TOF": _Signature((_B, Type.TIME), _B, "TOF(condition, T#5s)"),
    "RS": _Signature((_B, _B), _B, "RS(set, reset)"),
}


class _Operand(NamedTuple):
    type: Type
    last: Term  # the one that gives its result
    at: int  # where it begins

    def __str__(self) -> str:
        what = self.last.word if self.last.kind == "name" else "this"
        return f"{what} is {self.type.value}"


def check_names(formula: Formula, known: Mapping[str, object]) -> None:
    for name, at in formula.names.items():
        if name not in known:
            usage = _FUNCTIONS.get(name.upper())
            hint = f" The function is written {usage.usage}." if usage else suggest(name, known)
            hint = hint or " Declare it under `signals`, or under `logic.values`."
            raise FormulaError(at, f'there is no signal "{name[:70]}".{hint}')


def type_of(formula: Formula, types: Mapping[str, Type], wanted: Type | None = None) -> Type:
    """A number or a truth. Raises FormulaError for any mistake of type, or if it is not the one `wanted`."""
    stack: list[_Operand] = []
    for term in formula.terms:
        if term.kind in ("operator", "function"):
            first = len(stack) - term.operands
            operands, stack = stack[first:], stack[:first]
            at = min([term.at, *(each.at for each in operands)])
            stack.append(_Operand(_result(term, operands), term, at))
        else:
            kind = types[term.word] if term.kind == "name" else Type[term.kind.upper()]
            stack.append(_Operand(kind, term, term.at))
    (whole,) = stack
    if whole.type is Type.TIME:
        raise FormulaError(whole.at, "a time can stand only in TON and TOF.")
    if wanted and whole.type is not wanted:
        raise FormulaError(whole.at, f"should give {wanted.value}, but {whole}.{_remedy(whole, wanted)}")
    return whole.type


def _result(term: Term, operands: list[_Operand]) -> Type:
    signature = _OPERATORS[term.word, term.operands] if term.kind == "operator" else _signature(term)
    alike: Type | None = None
    for place, operand in enumerate(operands):
        wanted = signature.takes[min(place, len(signature.takes) - 1)]
        if operand.type is Type.TIME and wanted is not Type.TIME:
            raise FormulaError(operand.at, "a time can stand only as the second value of TON or TOF.")
        if wanted is None:
            if alike not in (None, operand.type):
                raise FormulaError(
                    operand.at,
                    f"{term.word} cannot mix a number with TRUE or FALSE, and {operand}. "
                    "A contact is TRUE or FALSE, not 1 or 0.",
                )
            alike = operand.type
        elif operand.type is not wanted:
            remedy = _remedy(operand, wanted)
            if term.word == "NOT":
                remedy = " NOT comes before a comparison, so write NOT (a < b)."
            elif signature.usage:
                remedy = f" Write it as {signature.usage}."
            elif signature.gives is _B and operand.last.word[0] in "<>":
                remedy = " Write a < b AND b < c."
            raise FormulaError(operand.at, f"{term.word} needs {wanted.value} here, but {operand}.{remedy}")
    return signature.gives or alike or _N


def _signature(term: Term) -> _Signature:
    if (signature := _FUNCTIONS.get(term.word)) is None:
        hint = suggest(term.word, _FUNCTIONS) or f" The functions are: {', '.join(_FUNCTIONS)}."
        raise FormulaError(term.at, f'there is no function "{term.word[:40]}".{hint}')
    needed = len(signature.takes)
    if term.operands < needed or (term.operands > needed and not signature.takes_more):
        raise FormulaError(
            term.at,
            f"{term.word} takes {needed}{' or more' * signature.takes_more} value{'s' * (needed > 1)}, "
            f"not {term.operands}. Write it as {signature.usage}.",
        )
    return signature


def _remedy(operand: _Operand, wanted: Type) -> str:
    name = operand.last.word if operand.last.kind == "name" else "x"
    if wanted is Type.TRUTH:
        return f" Compare it, as in {name} > 0."
    return f" SEL({name}, 0, 1) makes a number of it."
