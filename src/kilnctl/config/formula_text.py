"""A formula as a value of plant.yaml, and where in the file a mistake in one stands."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from kilnctl.config.section import Misfit
from kilnctl.formulas.terms import Formula, FormulaError

_SHOWN = 45  # characters on either side of a mistake
_OPENING = r"""["']?\s*:\s*(?:&\S+\s+)?(?:["']|[|>][-+0-9]*[^\n]*\n)?\s*"""


class FormulaMisfit(Misfit):
    def __init__(self, key: str, text: str, error: FormulaError) -> None:
        super().__init__(key, str(error))
        self.text, self.at = text, error.at

    def place(self, key: str, source: str) -> tuple[int, int] | None:
        """Its line, from 0, and its column in `source`, which begins with the line that has the key.

        YAML folds and indents a text, so only what is not a space is matched.
        """
        signs = [re.escape(sign) for sign in self.text[: self.at + 1] if not sign.isspace()]
        found = signs and re.search(re.escape(key) + _OPENING + r"\s*".join(signs), source)
        if not found or "\n" in source[: found.start()]:
            return None
        end = found.end() + self.text[self.at : self.at + 1].isspace()
        return source.count("\n", 0, end - 1), end - source.rfind("\n", 0, end - 1) - 1

    def pointer(self) -> str:
        """Two more lines for its message."""
        start = max(0, self.at - _SHOWN)
        part = "".join(c if c.isprintable() else " " for c in self.text[start : self.at + _SHOWN]).rstrip()
        return f"\n    {part}\n    {' ' * (self.at - start)}^" if part else ""


@contextmanager
def blaming(key: str, text: str) -> Iterator[None]:
    try:
        yield
    except FormulaError as error:
        raise FormulaMisfit(key, text, error) from None


def read(text: str) -> Formula:
    from kilnctl.formulas.syntax import parse  # lark is for sites that have formulas

    return parse(text)


def _as_text(value: Any) -> Any:
    """YAML has made something else of a formula that is TRUE, FALSE or empty."""
    return "" if value is None else str(value).upper() if isinstance(value, bool) else value


def _readable(text: str) -> str:
    with blaming("", text):
        read(text)
    return text


FormulaText = Annotated[str, BeforeValidator(_as_text), AfterValidator(_readable)]
