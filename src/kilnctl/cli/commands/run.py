"""`kilnctl run`, `status`, `command` and `reload`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from kilnctl.cli.options import JsonOption, SetOption, SiteArgument, print_json, terminal
from kilnctl.vocabulary.commands import ACTIONS
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.times import parse_duration

app = typer.Typer()

_LEAST_BARE_S = 60  # a bare number is seconds, but a person who types a small one means minutes or hours
_UNRECORDED = "It is applied but not yet recorded, as the store is not answering."


@app.command()
def run(
    site: SiteArgument,
    shadow: Annotated[
        bool, typer.Option("--shadow", help="Never write to the PLC: record, and show what would be done.")
    ] = False,
    log_format: Annotated[
        Literal["text", "json"], typer.Option(help="Of the log on standard error.")
    ] = "text",
    overrides: SetOption = None,
) -> None:
    """Control the plant and record it, until Ctrl-C or SIGTERM."""
    import asyncio
    import logging

    from kilnctl.runtime.control.process import control
    from kilnctl.runtime.control.scanner import Options
    from kilnctl.runtime.loading import load
    from kilnctl.runtime.log import logging_aside

    loaded = load(site, overrides or [])
    with logging_aside(logging.StreamHandler(), log_format):
        if not asyncio.run(control(site, loaded, Options(shadow=shadow, log_format=log_format))):
            raise typer.Exit(1)


@app.command()
def status(
    site: SiteArgument,
    as_json: JsonOption = False,
    signals: Annotated[bool, typer.Option("--signals", help="List every signal too.")] = False,
    overrides: SetOption = None,
) -> None:
    """Show what the running controller sees. Exits 1 if none runs."""
    from kilnctl.runtime.client import ask
    from kilnctl.runtime.requests import GetStatus

    with _reaching(site, overrides):
        seen = ask(site, GetStatus())
    if as_json:
        print_json(seen)
    else:
        from kilnctl.cli.status_view import details, overview, signal_table

        console = terminal()
        console.print(overview(seen), details(seen))
        if signals:
            console.print("", signal_table(seen))


@app.command(context_settings={"ignore_unknown_options": True})
def command(
    site: SiteArgument,
    action: Annotated[str, typer.Argument(help=f"One of {', '.join(ACTIONS)}.")],
    target: Annotated[str, typer.Argument(help="The setting, the alarm or the interlock.")] = "",
    value: Annotated[
        str | None, typer.Argument(help="For set: the new value. For shelve: how long, as in 2h.")
    ] = None,
    reason: Annotated[str, typer.Option(help="Why, for the record.")] = "",
    overrides: SetOption = None,
) -> None:
    """Give an operator's command. Exits 1 if it is refused."""
    from kilnctl.runtime.client import local_command, send_command

    given: float | str | None = value
    with suppress(ValueError):
        given = None if value is None else float(value)
    if action == "shelve" and isinstance(given, str):
        given = parse_duration(given.replace(",", "."))
    elif action == "shelve" and isinstance(given, float) and 0 < given < _LEAST_BARE_S:
        raise InputError(f'"{value}" needs a unit, as in {value}m or {value}h.')
    with _reaching(site, overrides):
        answer = send_command(site, local_command(action, target, given, reason))
    print(f"{'Accepted' if answer.accepted else 'Refused'}: {answer.text}")
    if not answer.accepted:
        raise typer.Exit(1)
    if not answer.recorded:
        print(_UNRECORDED, file=sys.stderr)


@app.command()
def reload(
    site: SiteArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Apply without asking.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the difference.")] = False,
    overrides: SetOption = None,
) -> None:
    """Apply a changed plant.yaml to the running controller. Exits 1 if that needs a restart."""
    from kilnctl.runtime.client import ask, local_user
    from kilnctl.runtime.loading import changed_for_the_plc, changes, load, trips_cleared, with_defaults
    from kilnctl.runtime.requests import GetConfig, GetStatus, Reload

    if overrides:
        raise InputError("--set: reload applies plant.yaml, under the --set flags that run was given.")
    with _reaching(site, None):
        running = ask(site, GetConfig())
        loaded = load(site, running.overrides)
        changed = list(changes(with_defaults(running.config), loaded.plain))
        if not changed:
            print("plant.yaml means the same as what is running. Nothing to apply.")
            return
        for change in changed:
            print(f"{change.in_words()}{'  (needs a restart)' if change.needs_restart else ''}")
        if any(change.needs_restart for change in changed):
            print("Nothing was applied. Restart kilnctl; the PLC holds the plant meanwhile.", file=sys.stderr)
            raise typer.Exit(1)
        if outputs := changed_for_the_plc(running.config, loaded.config):
            print(
                f"The PLC has its own copy of `fallback` and `feeds`, which change for {', '.join(outputs)}. "
                f"Load its function block again: kilnctl map {site} --format st"
            )
        for name in trips_cleared(ask(site, GetStatus())["interlocks"], loaded.config):
            print(
                f"Warning: {name} is tripped. Removing or renaming it clears the trip, "
                "so charging may resume with no reset."
            )
        if dry_run:
            return
        if not (yes or sys.stdin.isatty()):
            raise InputError("Nothing was applied: add --yes, as there is no terminal to ask on.")
        if not (yes or typer.confirm("Apply this to the running plant?")):
            raise typer.Exit(1)
        answer = ask(site, Reload(loaded.digest, local_user()), timeout=60)
    print("Applied." if answer.recorded else _UNRECORDED)


@contextmanager
def _reaching(site: Path, overrides: list[str] | None) -> Iterator[None]:
    """The controller is found from the site alone, so that a broken plant.yaml cannot block a `stop`."""
    from kilnctl.runtime.client import NotRunning

    if overrides:
        from kilnctl.config.site import load_config

        load_config(site, overrides)
    try:
        yield
    except NotRunning as absent:
        print(absent, file=sys.stderr)
        raise typer.Exit(1) from None
