"""The `kilnctl` command."""

import io
import os
import shlex
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import kilnctl
from kilnctl.vocabulary.commands import ACTIONS
from kilnctl.vocabulary.errors import InputError

# As the help lists them: each module of `commands`, with the commands in it.
_SECTIONS = {
    "Set up": {
        "demo": "demo",
        "init": "init",
        "commissioning": "check map signals",
        "opcua": "certificate trust browse",
        "user": "user",
    },
    "Operate": {"run": "run status command reload"},
    "Report": {"report": "report", "note": "note", "waste": "waste", "due": "due"},
    "Keep the record": {
        "history": "import imports export",
        "records": "verify backup restore",
        "repair": "repair",
        "forward": "forward",
        "mirror": "mirror",
    },
    "Simulate and study": {name: name for name in ("sim", "scenario", "replay", "tune", "calc")},
}
_MODULES = {
    name: module
    for section in _SECTIONS.values()
    for module, names in section.items()
    for name in names.split()
}


class _OnDemand(TyperGroup):
    """Loads only the command that is asked for, so that `status` and `stop` start quickly."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self.commands:
            # A misspelt name needs them all, for the suggestion.
            for module in [_MODULES[cmd_name]] if cmd_name in _MODULES else set(_MODULES.values()):
                holder = typer.Typer(rich_markup_mode=None)
                holder.add_typer(import_module(f"kilnctl.cli.commands.{module}").app)
                self.commands.update(typer.main.get_group(holder).commands)
        return self.commands.get(cmd_name)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] == "help":
            if not args[1:]:
                print(ctx.get_help())
                raise typer.Exit
            args = [*args[1:], "--help"]
        if args[0] in ACTIONS and args[0] not in _MODULES:
            rest = shlex.join([args[0], *args[2:]])
            site = shlex.quote(args[1]) if args[1:] and not args[1].startswith("-") else "SITE"
            raise InputError(
                f'"{args[0]}" is an operator\'s command. Give it as: kilnctl command {site} {rest}'
            )
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, section in _SECTIONS.items():
            names = " ".join(section.values()).split()
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{n:11}", self.get_command(ctx, n).get_short_help_str(200)) for n in names]
                )


app = typer.Typer(
    cls=_OnDemand,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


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
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII terminal has no ° or ³
        sys.stdout.reconfigure(errors="replace")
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
