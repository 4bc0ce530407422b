"""`kilnctl report`."""

import io
import json
from datetime import date
from typing import Annotated, Literal

import typer

from kilnctl.cli.options import OutputOption, SetOption, SiteArgument, terminal
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.files import replacing

app = typer.Typer()


@app.command()
def report(
    site: SiteArgument,
    start: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")] = None,
    form: Annotated[Literal["table", "json", "csv"], typer.Option("--format")] = "table",
    output: OutputOption = None,
    overrides: SetOption = None,
) -> None:
    """Report half-hour and daily CO."""
    from rich.console import Console

    from kilnctl.config.site import load_config
    from kilnctl.historian.store import Store
    from kilnctl.reports.build import build_report
    from kilnctl.reports.views import as_csv, print_report

    first, last = _date(start, "--from"), _date(end, "--to")
    if first and last and first > last:
        raise InputError(f"--to {last}: is before --from {first}. Swap them.")
    config, own = load_config(site, overrides or []), load_config(site)
    what_if = (config.compliance, config.site.timezone) != (own.compliance, own.site.timezone)
    with Store.open(site) as store:
        made = build_report(store, config, first, last, what_if)
    if form == "table" and output is None:
        print_report(made, terminal())
        return
    if form == "table":
        print_report(made, Console(file=(table := io.StringIO()), width=100, markup=False, emoji=False))
        text = table.getvalue()
    else:
        text = (
            as_csv(made)
            if form == "csv"
            else json.dumps(made.document(), indent=2, ensure_ascii=False) + "\n"
        )
    if output is None:
        print(text, end="")
    else:
        with replacing(output) as scratch:
            scratch.write_text(text, encoding="utf-8")


def _date(text: str | None, option: str) -> date | None:
    if text is None:
        return None
    try:
        if 1970 < (day := date.fromisoformat(text)).year < 2200:
            return day
    except ValueError:
        pass
    raise InputError(f"{option} {text[:40]}: is not a date such as 2026-03-02.")
