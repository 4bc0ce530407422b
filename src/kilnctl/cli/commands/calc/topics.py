"""What makes a topic a command: the shared options, the warnings, and the printing."""

import inspect
import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from kilnctl.cli.commands.calc.sheet import Sheet
from kilnctl.cli.commands.calc.wastes import choose
from kilnctl.cli.options import JsonOption

PlotOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")]


def number(text: str, *names: str, unit: str = "N") -> Any:
    """An option that shows its unit where the value goes."""
    return typer.Option(*names, metavar=unit, help=text)


def command(topic: Callable[..., Sheet]) -> Callable[..., None]:
    """Adds `--json`, and the options of `choose` if the topic's first parameter is `chosen`."""
    own = dict(inspect.signature(topic).parameters)
    shared = inspect.signature(choose).parameters if own.pop("chosen", None) else {}
    as_json = inspect.Parameter(
        "as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=JsonOption
    )

    @wraps(topic)
    def run(as_json: bool, **options: Any) -> None:
        from kilnctl.combustion.checks import CalculationWarning

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", CalculationWarning)
            chosen = [choose(**{name: options.pop(name) for name in shared})] if shared else []
            sheet = topic(*chosen, **options)
        said = [str(each.message) for each in caught if each.category is CalculationWarning]
        sheet.show(list(dict.fromkeys(said)), as_json)

    parameters = [*own.values(), *shared.values(), as_json]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
