"""`kilnctl replay`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from kilnctl.cli.options import JsonOption, SetOption, SiteArgument, print_json, terminal
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.folders import plant_file
from kilnctl.vocabulary.times import format_time, parse_period

app = typer.Typer()


@app.command()
def replay(
    site: SiteArgument,
    incident: Annotated[
        str | None, typer.Argument(metavar="[INCIDENT]", help="Its name, its file, or `last`.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="F", help="Another plant.yaml to run it under.")
    ] = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write each scan of the incident.")
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="Run the interlocks over the history instead.")
    ] = False,
    start: Annotated[str | None, typer.Option("--from", metavar="T", help="With --history.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="T", help="With --history.")] = None,
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """List the incidents, run one again, or ask when the interlocks would have stopped charging."""
    plant_file(site)
    if (history and incident) or (trace and not incident) or ((start or end) and not history):
        raise InputError("Give an INCIDENT, with or without --trace; or --history, with --from and --to.")
    if history:
        _history(config or plant_file(site), site, start, end, overrides or [], as_json)
    elif incident:
        _incident(site, incident, config, overrides or [], trace, as_json)
    else:
        _list(site, as_json)


def _list(site: Path, as_json: bool) -> None:
    from kilnctl.replay.listing import list_incidents

    rows = [{"name": it.name, "time": format_time(it.time), "text": it.text} for it in list_incidents(site)]
    if as_json:
        print_json(rows)
    else:
        print("\n".join(f"{row['name']}  {row['text']}" for row in rows) or "No incident is recorded.")


def _incident(
    site: Path, name: str, file: Path | None, overrides: list[str], trace: Path | None, as_json: bool
) -> None:
    import kilnctl
    from kilnctl.config.document import read_text
    from kilnctl.config.site import parse_config
    from kilnctl.historian.incidents import read_head
    from kilnctl.replay.incident import find_incident, precisely, replay_incident

    path, what_if = find_incident(site, name), bool(file or overrides)
    config = parse_config(read_text(file), overrides, str(file)) if file else None
    result = replay_incident(path, config, overrides, trace)
    stories = {
        which: [{"time": precisely(time), "text": text} for time, text in events]
        for which, events in (("recorded", result.recorded), ("replayed", result.replayed))
    }
    if as_json:
        counts = {"scans": result.scans, "differing": result.differing, "what_if": what_if}
        print_json({**counts, "first_difference": result.first_difference or None, **stories})
    else:
        print(f"{path.name}: {result.scans} scans, {format_time(result.start)} to {format_time(result.end)}.")
        for which in stories if result.differing else ["recorded"]:
            lines = [f"{each['time']}  {each['text']}" for each in stories[which]]
            print(f"{which.capitalize()}:", *lines or ["Nothing happened."], sep="\n  ")
        print(
            f"{result.differing} scans differ." if result.differing else "Every output and event is the same."
        )
        if result.first_difference:
            print(f"The first: {result.first_difference}")
            if what_if:
                print("The inputs stay as recorded, so from there on the plant would have behaved otherwise.")
            elif (version := read_head(path)["kilnctl"]) != kilnctl.__version__:
                print(f"It was recorded by kilnctl {version}; use that version to reproduce it.")
    raise typer.Exit(1 if result.differing and not what_if else 0)


def _history(
    file: Path, site: Path, start: str | None, end: str | None, overrides: list[str], as_json: bool
) -> None:
    from rich.table import Table

    from kilnctl.config.document import read_text
    from kilnctl.config.site import parse_config
    from kilnctl.historian.store import Store
    from kilnctl.replay.history import stops_in

    config = parse_config(read_text(file), overrides, str(file))
    period = parse_period(start or "1970-01-02", end or "2200-01-01", config.site.zone)
    with Store.open(site) as store, terminal(stderr=True).status("Judging"):
        outcome = stops_in(store, config, *period)
    if not outcome.recorded_s:
        raise InputError(f"{site}: nothing is recorded in that period.")
    stopped_s = sum(stop.end - stop.start for stop in outcome.stops)
    if as_json:
        stops = [
            asdict(it) | {"start": format_time(it.start), "end": format_time(it.end)} for it in outcome.stops
        ]
        print_json(asdict(outcome) | {"stopped_s": stopped_s, "stops": stops})
        return
    hours = outcome.recorded_s / 3600
    table = Table("Stopped", "Minutes", "First cause", "Why", "Reset", "Fed, s", box=None)
    for stop in outcome.stops:
        minutes, reset = f"{(stop.end - stop.start) / 60:.1f}", "needed" * stop.needs_reset
        fed = f"{stop.fed_s:.0f}" if stop.fed_s else ""
        table.add_row(format_time(stop.start), minutes, stop.first_out, stop.cause, reset, fed)
    if outcome.stops:
        terminal().print(table)
    print(f"Stops: {len(outcome.stops)}, for {stopped_s / 3600:.2f} h. Recorded: {hours:.2f} h.")
    if outcome.other_instruments:
        print(
            "O2 and gas flows are read as their instruments were declared at the time, not as they are now."
        )
    print(f"Judged: {', '.join(outcome.judged)}.")
    print(f"Not judged, for want of their signals: {', '.join(outcome.not_judged)}.")
