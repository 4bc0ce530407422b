"""`kilnctl import`, `imports` and `export`."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from kilnctl.cli import log_options as log
from kilnctl.cli.options import OutputOption, SetOption, SiteArgument, terminal
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.garbage import uncollected
from kilnctl.vocabulary.times import format_time, parse_period

app = typer.Typer()


@app.command("import")
def import_(
    context: typer.Context,
    site: SiteArgument,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Logs: CSV or XLSX.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be stored; store nothing.")
    ] = False,
    keep_mapping: Annotated[
        str | None, typer.Option(metavar="NAME", help="Keep the options for later files with these headers.")
    ] = None,
    mapping: Annotated[
        str | None, typer.Option(metavar="NAME", help='The kept options to use, or "none".')
    ] = None,
    column: log.Column = None,
    timezone: log.Timezone = None,
    date_order: log.DateOrder = None,
    times: log.Times = None,
    hold: log.Hold = None,
    decimal: log.Decimal = None,
    sheet: log.Sheet = None,
    where: log.Where = None,
    encoding: log.Encoding = None,
    good: log.Good = None,
    ignore: log.Ignore = None,
    empty: log.Empty = None,
    repeats: log.Repeats = None,
    overrides: SetOption = None,
) -> None:
    """Read logs into the site's history: all of the files, or none."""
    if "numpy" not in sys.modules:  # its threads would spin, and an import has no work for them
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with uncollected():
        from kilnctl.config.site import load_config
        from kilnctl.energy.catching_up import catch_up
        from kilnctl.historian.store import Store
        from kilnctl.importing import mappings
        from kilnctl.importing.options import Options
        from kilnctl.importing.storing import has_store, import_logs, try_logs
        from kilnctl.importing.summary import first_rows, summary
        from kilnctl.runtime.client import local_user

        config = load_config(site, overrides or [])
    given, kept = log.log_flags(context), {}
    if keep_mapping is not None:
        mappings.check_name(keep_mapping)
    if has_store(site):
        with Store.open(site) as store:
            kept = mappings.kept_mappings(store)
    chosen = {path: mappings.choose(kept, mapping, path, config, given) for path in files}
    flags = {path: mappings.merged(each.flags if each else {}, given) for path, each in chosen.items()}
    options = {path: Options.of(config, each) for path, each in flags.items()}
    for path, each in chosen.items():
        if each:
            print(f"{path}: read by the kept mapping {each.name!r}: {each}", flush=True)

    def judge(store: Store, start: float, end: float) -> dict[str, Any] | None:
        from kilnctl.reports.outcome import outcome

        return outcome(config, store, start, end)

    with _progress_bars(files) as progress:
        if dry_run:
            imports = try_logs(site, options, progress)
        else:
            imports = import_logs(site, files, options, local_user(), progress, judge)
    for done in imports:
        print(summary(done), flush=True)
        if dry_run:
            print("", first_rows(done), "", sep="\n")
        elif done.new:
            print(f"  Stored as import {done.number}.", flush=True)
    if dry_run:
        print("This was a dry run: nothing is stored.")
        return
    with Store.open(site) as store:
        if keep_mapping is not None:
            mappings.keep(
                store, mappings.KeptMapping.of(keep_mapping, flags[files[0]], imports[0].reader.layout)
            )
            print(f"The options are kept as the mapping {keep_mapping!r}, for files with these headers.")
        catch_up(store, config)
        store.roll_up()


@contextmanager
def _progress_bars(files: list[Path]) -> Iterator[Callable[[Path, float], None]]:
    if not sys.stderr.isatty():
        yield lambda path, share: None
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    name = TextColumn("{task.description}", markup=False)
    parts = (name, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*parts, console=terminal(stderr=True), transient=True) as bar:
        tasks = {path: bar.add_task(path.name, total=1, visible=False) for path in files}
        yield lambda path, share: bar.update(tasks[path], completed=share, visible=share < 1)


@app.command("imports")
def list_imports(
    site: SiteArgument,
    forget_mapping: Annotated[str | None, typer.Option(metavar="NAME", help="Remove a kept mapping.")] = None,
) -> None:
    """List the site's imports, with their numbers, and its kept mappings."""
    from kilnctl.historian.imports import past_imports
    from kilnctl.historian.store import Store
    from kilnctl.importing import mappings
    from kilnctl.vocabulary.folders import plant_file

    with Store.open(plant_file(site).parent) as store:
        if forget_mapping is not None:
            mappings.forget(store, forget_mapping)
        lines = [
            f"Import {each.number}{' (withdrawn)' * each.withdrawn}: {each.told.log!r}, "
            f"{format_time(each.told.start)} to {format_time(each.told.end)}: {', '.join(each.told.columns)}"
            for each in past_imports(store)
        ]
        lines += [f"Mapping {name!r}: {each}" for name, each in mappings.kept_mappings(store).items()]
    print("\n".join(lines) or "Nothing has been imported.")


@app.command()
def export(
    site: SiteArgument,
    start: Annotated[str, typer.Option("--from", metavar="T", help="Site time, unless it has an offset.")],
    end: Annotated[str, typer.Option("--to", metavar="T", help="Up to this time, and without it.")],
    signal: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeatable; all that are recorded by default.")
    ] = None,
    form: Annotated[Literal["csv", "parquet"], typer.Option("--format")] = "csv",
    output: OutputOption = None,
    overrides: SetOption = None,
) -> None:
    """Write raw history, a column per signal."""
    from kilnctl.config.site import load_config
    from kilnctl.historian.exporting import exported_signals, write_csv, write_file
    from kilnctl.historian.store import Store
    from kilnctl.historian.verifying import doubts

    config = load_config(site, overrides or [])
    first, last = parse_period(start, end, config.site.zone)
    if form == "parquet" and output is None:
        raise InputError("--format parquet needs a file: add --output FILE.")
    with Store.open(site) as store:
        names = exported_signals(store, config, signal or [])
        rows = store.frames(first, last, names)
        if output is None:
            write_csv(rows, names, sys.stdout)
        else:
            write_file(rows, names, output, form)
        if warnings := doubts(store, first, last):
            print(*warnings, sep="\n", file=sys.stderr)
            raise typer.Exit(1)
