"""`kilnctl import` and `export`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from kilnctl.cli.options import OutputOption, SetOption, SiteArgument
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.files import replacing
from kilnctl.vocabulary.times import parse_duration, parse_time

app = typer.Typer()


@app.command("import")
def import_(
    site: SiteArgument,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="CSV logs.")],
    column: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL=HEADER[:UNIT]", help="Repeatable.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of the log; the site's unless told.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="For dates like 03/04/2026.")
    ] = None,
    hold: Annotated[str | None, typer.Option(metavar="D", help="The longest that a row holds.")] = None,
    overrides: SetOption = None,
) -> None:
    """Read CSV logs into the site's history."""
    from zoneinfo import ZoneInfo

    from kilnctl.config.model import known_zone
    from kilnctl.config.site import load_config
    from kilnctl.historian.csvlog import read_log
    from kilnctl.historian.importing import import_log
    from kilnctl.historian.store import Store

    config = load_config(site, overrides or [])
    zone = ZoneInfo(known_zone(timezone or config.site.timezone))
    hold_s = None if hold is None else parse_duration(hold)
    if hold_s is not None and hold_s < 0.001:
        raise InputError("--hold: should be 1ms or more.")
    columns = {}
    for mapping in column or []:
        name, _, columns[name] = mapping.partition("=")
        if not columns[name]:
            raise InputError(f"--column {mapping}: write it as SIGNAL=HEADER or SIGNAL=HEADER:UNIT.")
    logs = [read_log(path, config, columns, zone, date_order) for path in files]
    with Store.open(site) as store, store.transaction():
        summaries = [import_log(store, path, log, hold_s) for path, log in zip(files, logs, strict=True)]
    print(*summaries, sep="\n")


@app.command()
def export(
    site: SiteArgument,
    start: Annotated[str, typer.Option("--from", metavar="T", help="Site time, unless it has an offset.")],
    end: Annotated[str, typer.Option("--to", metavar="T", help="Up to this time, and without it.")],
    signal: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeatable; all unless told.")
    ] = None,
    form: Annotated[Literal["csv", "parquet"], typer.Option("--format")] = "csv",
    output: OutputOption = None,
    overrides: SetOption = None,
) -> None:
    """Write raw history, a column per signal."""
    from kilnctl.config.site import load_config
    from kilnctl.historian.exporting import write_csv, write_parquet
    from kilnctl.historian.store import Store

    config = load_config(site, overrides or [])
    first, last = (parse_time(text, config.site.zone) for text in (start, end))
    if first >= last:
        raise InputError(f"--to {end}: should be later than --from {start}.")
    if form == "parquet" and output is None:
        raise InputError("--format parquet needs a file: add --output FILE.")
    with Store.open(site) as store:
        known = [*store.signals(), *config.roles]
        for name in signal or []:
            if name not in known:
                raise InputError(f"--signal {name}: there is no such signal.{suggest(name, known)}")
        names = list(dict.fromkeys(signal or store.signals()))
        rows = store.frames(first, last, names)
        if output is None:
            write_csv(rows, names, sys.stdout)
            return
        with replacing(output) as scratch:
            if form == "parquet":
                write_parquet(rows, names, scratch)
            else:
                with scratch.open("w", encoding="utf-8") as file:
                    write_csv(rows, names, file)
