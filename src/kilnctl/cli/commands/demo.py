"""`kilnctl demo`."""

from math import inf
from pathlib import Path
from typing import Annotated

import typer

from kilnctl.cli.options import PlantOption, SeedOption, terminal
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.times import parse_duration

app = typer.Typer()


@app.command()
def demo(
    site: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to keep the data; a new temporary folder by default."),
    ] = None,
    plant: PlantOption = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="The console's; 8080, or any free one.")
    ] = None,
    speed: Annotated[
        str, typer.Option(metavar="X|max", help="Times real time. 1 goes over Modbus TCP.")
    ] = "1",
    duration: Annotated[str | None, typer.Option(metavar="D", help="Plant time, such as 90s or 24h.")] = None,
    seed: SeedOption = 0,
) -> None:
    """Watch kilnctl run a simulated plant through an upset."""
    pace = _parse_speed(speed)
    try:
        seconds = inf if duration is None else parse_duration(duration)
    except InputError as error:
        raise InputError(f"--duration: {error}") from None
    if seconds < 1:
        raise InputError("--duration: should be 1s or more.")

    import asyncio

    from kilnctl.cli.demo_view import showing
    from kilnctl.demo.running import Demo
    from kilnctl.demo.site import closing_report, prepare
    from kilnctl.reports.terminal import print_report

    console = terminal()
    site, loaded = prepare(site, port, plant)
    print(f"Preparing a SIMULATED plant in {site} ...", flush=True)
    with showing(console, pace, f"http://127.0.0.1:{loaded.config.console.port}/") as show:
        asyncio.run(Demo(site, loaded, seed, pace, seconds, show).run())
    print_report(closing_report(site, loaded.config), console, brief=True)
    print(f"\nThe data is in {site}\nTo look again: kilnctl report {site}")


def _parse_speed(text: str) -> float:
    try:
        if (speed := inf if text == "max" else float(text)) >= 1:
            return speed
    except ValueError:
        pass
    raise InputError(f"--speed {text[:40]}: give a number from 1 up, or max.")
