"""The `kilnctl` command."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

import kilnctl
from kilnctl.cli import commands
from kilnctl.vocabulary.errors import InputError

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
for group in pkgutil.iter_modules(commands.__path__):
    app.add_typer(import_module(f"{commands.__name__}.{group.name}").app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"kilnctl {kilnctl.__version__}")
        raise typer.Exit


@app.callback()
def _kilnctl(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Soft controller, historian and compliance recorder for rotary-kiln incinerators.

    New here? Try: kilnctl demo
    """


def main() -> None:
    try:
        app(prog_name="kilnctl")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"{error.filename}: {error.strerror}." if error.filename else error, file=sys.stderr)
        sys.exit(2)
