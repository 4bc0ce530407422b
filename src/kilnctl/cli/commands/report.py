"""`kilnctl report`."""

import sys
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from kilnctl.cli.options import OutputOption, SetOption, SiteArgument, terminal
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.files import replacing

app = typer.Typer()

Format = Literal["table", "json", "csv", "xlsx", "pdf", "html"]
_BY_SUFFIX: dict[str, Format] = {
    ".json": "json",
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".pdf": "pdf",
    ".html": "html",
}


@app.command()
def report(
    site: SiteArgument,
    start: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")] = None,
    period: Annotated[
        str | None,
        typer.Option(
            metavar="P",
            help="In place of the dates: 2026, 2026-H1, 2026-03, 2026-03-02, yesterday or last-month.",
        ),
    ] = None,
    shift: Annotated[
        int | None, typer.Option(metavar="N", help="Only the Nth shift of the one day given.")
    ] = None,
    form: Annotated[
        Format | None, typer.Option("--format", help="As the output's name ends, or else a table.")
    ] = None,
    output: OutputOption = None,
    notice: Annotated[bool, typer.Option("--notice", help="A notice of the period's exceedances.")] = False,
    explain: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Show how the half-hour that holds this time came about."),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Exit 1 unless compliance is shown.")] = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Read every sample, and no sums kept from before.")
    ] = False,
    code: Annotated[
        str | None,
        typer.Option("--language", metavar="CODE", help="Such as en or pl; site.language by default."),
    ] = None,
    overrides: SetOption = None,
) -> None:
    """Report emissions, combustion and the verdict."""
    from dataclasses import replace

    from kilnctl.config.site import load_config
    from kilnctl.historian.store import Store
    from kilnctl.reports.build import build_report
    from kilnctl.reports.periods import spelt_out
    from kilnctl.reports.requested import explained, is_what_if
    from kilnctl.reports.views import render
    from kilnctl.vocabulary.garbage import uncollected
    from kilnctl.vocabulary.languages import language

    config = load_config(site, overrides or [])
    today = datetime.now(config.site.zone).date()
    start, end, period = (each and spelt_out(each, today) for each in (start, end, period))
    first, last = _days(start, end, period, shift)
    form = form or _BY_SUFFIX.get(output.suffix.lower() if output else "", "table")
    if form in ("pdf", "xlsx") and output is None and sys.stdout.isatty():
        raise InputError(f"--format {form}: cannot be shown on a terminal. Add --output report.{form}.")
    if explain is not None and (first or last or notice or check or form != "table"):
        raise InputError(
            "--explain: shows one half-hour, as text. Give it no dates, --format, --notice or --check."
        )
    try:
        spoken = language(config.site.language if code is None else code)
    except InputError as error:
        raise InputError(f"--language: {error}") from None
    what_if = is_what_if(site, config, overrides or [])
    with Store.open(site) as store, uncollected():
        if explain is not None:
            _deliver(explained(store, config, explain, what_if, spoken).encode(), output)
            return
        made = build_report(store, config, first, last, shift=shift, what_if=what_if, fresh=fresh)
    made = replace(made, notice=notice, issued=today)
    if form == "table" and output is None:
        from kilnctl.reports.terminal import print_report

        print_report(made, terminal(), language=spoken)
    else:
        _deliver(render(made, form, spoken), output)
    if check and made.verdict.status != "complies":
        raise typer.Exit(1)


def _days(
    start: str | None, end: str | None, period: str | None, shift: int | None
) -> tuple[date | None, date | None]:
    from kilnctl.reports.periods import parse_date, parse_period

    first = None if start is None else parse_date(start, "--from")
    last = None if end is None else parse_date(end, "--to")
    if period is not None:
        if first or last:
            raise InputError("--period: stands in for --from and --to. Give one or the other.")
        first, last = parse_period(period)
    if shift is not None:
        first, last = first or last, last or first
        if first is None or first != last:
            raise InputError(
                "--shift: needs the one day on which the shift begins, as in --period 2026-03-02."
            )
    return first, last


def _deliver(content: bytes, output: Path | None) -> None:
    if output is None:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    else:
        with replacing(output) as scratch:
            scratch.write_bytes(content)
