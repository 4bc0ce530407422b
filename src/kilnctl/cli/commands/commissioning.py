"""`kilnctl check` and `map`."""

import csv
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kilnctl.cli.options import SetOption, SiteArgument, print_json, terminal
from kilnctl.vocabulary.errors import suggest

if TYPE_CHECKING:
    from kilnctl.config.model import Config
    from kilnctl.vocabulary.readings import Reading

app = typer.Typer()


@app.command()
def check(
    site: SiteArgument,
    connect: Annotated[
        bool, typer.Option("--connect", help="Read every signal once; writes nothing.")
    ] = False,
    overrides: SetOption = None,
) -> None:
    """Validate plant.yaml. With --connect, exits 1 unless every signal is good."""
    from kilnctl.config.catalogue import ROLES
    from kilnctl.config.site import load_config

    config = load_config(site, overrides or [])
    print(f"{site}: plant.yaml is valid, with {len(config.signals)} signals.")
    for name in (name for name in config.signals if name not in ROLES):
        print(f"Note: {name} is only recorded.{suggest(name, ROLES.keys() - config.signals.keys())}")
    if connect:
        import asyncio

        from kilnctl.cli.status_view import figure, table

        readings = asyncio.run(_read_once(config, site))
        shown = table("Signal", "Value", "Quality")
        for name, signal in config.signals.items():
            each = readings[name]
            shown.add_row(name, figure(each.measured, signal.role.unit), f"{each.quality.word} {each.reason}")
        terminal().print(shown)
        if any(each.good is None for each in readings.values()):
            raise typer.Exit(1)


async def _read_once(config: "Config", site: Path) -> dict[str, "Reading"]:
    from kilnctl.io.field import Field

    field = Field(config, site)
    await field.start()
    try:
        await field.tried()
        return await field.read(3.0)
    finally:
        await field.close()


@app.command("map")
def map_(
    site: SiteArgument,
    form: Annotated[Literal["table", "json", "csv"], typer.Option("--format")] = "table",
    overrides: SetOption = None,
) -> None:
    """List the I/O. Addresses count from 0, as on the wire."""
    from kilnctl.config.site import load_config

    config = load_config(site, overrides or [])
    rows = [
        {
            "signal": name,
            "direction": signal.direction,
            "device": signal.device,
            "unit_id": config.devices[signal.device].unit_id,
            **signal.model_dump(include={"table", "address", "type", "unit", "scale", "offset"}),
            "label": signal.role.label,
        }
        for name, signal in config.signals.items()
    ]
    if form == "json":
        print_json(rows)
    elif form == "csv":
        cells = ([_as_text(cell) for cell in row.values()] for row in rows)
        csv.writer(sys.stdout, lineterminator="\n").writerows([list(rows[0]), *cells])
    else:
        from kilnctl.cli.status_view import table

        columns = ("signal", "direction", "device", "table", "address", "type", "unit")
        shown = table(*(column.capitalize() for column in columns))
        shown.columns[0].no_wrap = True
        for row in rows:
            shown.add_row(*(str(row[column]) for column in columns))
        terminal().print(shown)


def _as_text(cell: object) -> object:
    """Keeps a spreadsheet from running a user's text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
