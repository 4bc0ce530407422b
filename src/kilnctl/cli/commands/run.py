"""`kilnctl run`, `status` and `command`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from kilnctl.cli.options import JsonOption, SetOption, SiteArgument, print_json, terminal

app = typer.Typer()


@app.command()
def run(site: SiteArgument, overrides: SetOption = None) -> None:
    """Control the plant and record it, until Ctrl-C or SIGTERM."""
    import asyncio
    import logging
    import time

    from kilnctl.config.document import read_text
    from kilnctl.config.site import parse_config, refuse_legal_overrides
    from kilnctl.runtime.control import configuration_event, control
    from kilnctl.runtime.log import logging_aside
    from kilnctl.vocabulary.folders import plant_file

    path = plant_file(site)
    text = read_text(path)
    config = parse_config(text, overrides or [], str(path))
    if overrides:
        refuse_legal_overrides(parse_config(text, [], str(path)), config)
    with logging_aside(logging.StreamHandler()):
        loaded = configuration_event(time.time(), config, text, overrides or [])
        if not asyncio.run(control(site, config, loaded)):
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

    with _reaching(site, overrides):
        seen = ask(site, {"ask": "status"})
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
    action: Annotated[str, typer.Argument(help="start, stop, reset or set.")],
    target: Annotated[str, typer.Argument(help="For set: the setting, such as feed_rate.")] = "",
    value: Annotated[str | None, typer.Argument(help="For set: its new value.")] = None,
    reason: Annotated[str, typer.Option(help="Why, for the record.")] = "",
    overrides: SetOption = None,
) -> None:
    """Give an operator's command. Exits 1 if it is refused."""
    from kilnctl.runtime.client import send_command

    given: float | str | None = value
    with suppress(ValueError):
        given = None if value is None else float(value)
    with _reaching(site, overrides):
        answer = send_command(site, action, target, given, reason)
    print(f"{'Accepted' if answer['accepted'] else 'Refused'}: {answer['text']}")
    if not answer["accepted"]:
        raise typer.Exit(1)
    if not answer["recorded"]:
        print("It is applied but not yet recorded, as the store is not answering.", file=sys.stderr)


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
