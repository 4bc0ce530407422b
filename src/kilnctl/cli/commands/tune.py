"""`kilnctl tune`."""

from pathlib import Path
from typing import Annotated

import typer

from kilnctl.cli import log_options as log
from kilnctl.cli.options import JsonOption, SetOption, SiteArgument, print_json
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.times import parse_duration, parse_time

app = typer.Typer()


@app.command()
def tune(
    context: typer.Context,
    site: SiteArgument,
    loop: Annotated[str, typer.Argument(metavar="LOOP", help="A name under control.loops or logic.loops.")],
    start: Annotated[str | None, typer.Option("--from", metavar="T", help="The test's start.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="T", help="Its end.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="A log, in place of the history.")] = None,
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
    response: Annotated[
        str | None, typer.Option(metavar="D", help="The closed loop's time constant; longer is calmer.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="F", help="Draw the fit: .png, .svg or .pdf.")] = None,
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """Propose a loop's settings from a step test. Changes nothing."""
    from kilnctl.commissioning.tuning import sources
    from kilnctl.commissioning.tuning.advice import advise, describe_model, describe_proposal
    from kilnctl.commissioning.tuning.fit import fit
    from kilnctl.config.site import load_config
    from kilnctl.historian.store import Store

    config = load_config(site, overrides or [])
    if loop not in (loops := config.loops()):
        hint = suggest(loop, loops) or f" Its loops are: {', '.join(loops) or 'none'}."
        raise InputError(f'This site has no loop "{loop[:60]}".{hint}')
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: should end in .png, .svg or .pdf.")
    response_s = None if response is None else parse_duration(response)
    zone = config.site.zone
    first, last = (None if text is None else parse_time(text, zone) for text in (start, end))
    if csv:
        test = sources.from_log(csv, config, loop, log.log_flags(context)).between(first, last)
    elif first is None or last is None:
        raise InputError("Say where the step test is: --from T --to T in the history, or --csv FILE.")
    else:
        with Store.open(site) as store:
            test = sources.from_history(store, config, loop, first, last)
    try:
        model = fit(test)
    except InputError as error:
        raise InputError(f"{csv or f'The history from {start} to {end}'}: {error}") from None

    advice = advise(config, loop, model, response_s)
    title = f"{config.wiring_of(loop).label}: step test"
    if plot:
        from kilnctl.commissioning.tuning.plot import draw

        moved, measured = sources.signals_of(config, loop)
        draw(model, title, describe_model(advice), f"{measured}, {advice['unit']}", f"{moved}, %", plot)
    if as_json:
        print_json(advice)
    else:
        section = "logic" if loop in config.logic.loops else "control"
        print(title, describe_model(advice), describe_proposal(advice, section), sep="\n")
    if advice["problem"]:
        raise typer.Exit(1)
