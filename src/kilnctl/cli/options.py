"""Arguments and output that all commands share."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from kilnctl.vocabulary.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The folder that holds plant.yaml.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY.PATH=VALUE", help="Override a key of plant.yaml. Repeatable."),
]
OutputOption = Annotated[Path | None, typer.Option(metavar="F", help="A file; standard output by default.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
PlantOption = Annotated[
    Literal["reference", "small-batch", "oil-fired"] | None,
    typer.Option(help="The example plant; reference by default."),
]
SeedOption = Annotated[int, typer.Option(help="Seed of the simulator's random charges and noise.")]


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False))


def signer(by: str | None) -> str:
    """Who is recorded for an entry: the login, after the name that `--by` gives."""
    from kilnctl.runtime.client import local_user

    return f"{by.strip()[:100]} ({local_user()})" if by and by.strip() else local_user()


def terminal(stderr: bool = False) -> "Console":
    """A console on which users' text is never taken for markup, and which cuts no table short in a pipe."""
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 160
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def parse_endpoint(text: str, option: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65536):
        raise InputError(f"{option} {text[:60]}: write it as HOST:PORT, as in 127.0.0.1:5020.")
    return host.strip("[]"), int(port)
