"""What a formula that is valid is unlikely to mean."""

from collections.abc import Iterator

from kilnctl.config.model import Config
from kilnctl.formulas.terms import Formula, Term

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "<>": "<>"}
_HARDLY = 0.01  # of a signal's span

_Operand = str | float | None  # a name, a number, or the result of something else


def doubts_of_formula(config: Config, formula: Formula) -> Iterator[str]:
    for term, operands in _applications(formula):
        numbers = [each for each in operands if isinstance(each, float)]
        match term.word, operands:
            case word, [str(name), float(limit)] if word in _MIRRORED:
                yield from _of_comparison(config, name, word, limit)
            case word, [float(limit), str(name)] if word in _MIRRORED:
                yield from _of_comparison(config, name, _MIRRORED[word], limit)
            case "MIN" | "MAX", _ if len(operands) > len(numbers) > 1:
                yield f"{term.word} needs only one of its plain numbers. Write decimals with a point."
            case "LIMIT", [float(low), _, float(high)] if low >= high:
                yield f"LIMIT always gives {high:g} here. It is written LIMIT(low, x, high)."
            case "LIMIT", [float(), float(), str() | None]:
                yield "LIMIT has a plain number in the middle. It is written LIMIT(low, x, high)."


def _applications(formula: Formula) -> Iterator[tuple[Term, list[_Operand]]]:
    stack: list[_Operand] = []
    for term in formula.terms:
        if not term.operands:
            stack.append(term.word if term.kind == "name" else term.value if term.kind == "number" else None)
            continue
        operands = stack[-term.operands :]
        del stack[-term.operands :]
        yield term, operands
        match term.word, operands:
            case "-", [float(number)]:
                stack.append(-number)
            case _:
                stack.append(None)


def _of_comparison(config: Config, name: str, word: str, limit: float) -> Iterator[str]:
    signal = config.signals.get(name)
    if signal is None or signal.range is None:
        return
    (low, high), unit = signal.definition.range, signal.definition.unit
    written, span = f"{name} {word} {limit:g}", f"{low:g} to {high:g} {unit}".rstrip()
    at_an_end = limit == (high if word in (">", "<=") else low) and word not in ("=", "<>")
    if at_an_end or not low <= limit <= high:
        yield f"{written} never changes: {name} reads {span}, and is unknown beyond that."
    elif signal.to_standard[0] > 1 and 0 < abs(limit) < _HARDLY * (high - low) and limit <= signal.range[1]:
        yield f"{written} means {limit:g} {unit}, not {signal.unit}: a formula reads {name} as {span}."
