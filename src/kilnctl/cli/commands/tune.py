"""`kilnctl tune`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kilnctl.cli import log_options as log
from kilnctl.cli.options import JsonOption, SetOption, SiteArgument, print_json
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.times import parse_duration, parse_time

if TYPE_CHECKING:
    from kilnctl.commissioning.tuning.fire.study import Study
    from kilnctl.config.model import Config

app = typer.Typer()


@app.command()
def tune(
    context: typer.Context,
    site: SiteArgument,
    loop: Annotated[
        str | None,
        typer.Argument(
            metavar="[LOOP]", help="A name under control.loops or logic.loops; none for the fire."
        ),
    ] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="T", help="The period's start.")] = None,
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
    """Say how the fire behaves, or propose a loop's settings from a step test. Changes nothing."""
    from kilnctl.commissioning.tuning import sources
    from kilnctl.commissioning.tuning.advice import advise, describe_model, describe_proposal
    from kilnctl.commissioning.tuning.fit import fit
    from kilnctl.config.site import load_config
    from kilnctl.historian.store import Store

    config = load_config(site, overrides or [])
    if loop is not None and loop not in (loops := config.loops()):
        hint = suggest(loop, loops) or f" Its loops are: {', '.join(loops) or 'none'}."
        raise InputError(f'This site has no loop "{loop[:60]}".{hint} For the fire, name none.')
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: should end in .png, .svg or .pdf.")
    response_s = None if response is None else parse_duration(response)
    zone = config.site.zone
    first, last = (None if text is None else parse_time(text, zone) for text in (start, end))
    if loop is None:
        if response is not None:
            raise InputError("--response is for a loop. Name one, or leave it out.")
        if csv:
            with sources.imported(csv, config, log.log_flags(context)) as (store, _):
                found = sources.fire_of(store, config, first, last)
        else:
            with Store.open(site) as store:
                found = sources.fire_of(store, config, first, last)
        _tell_of_the_fire(found, config, plot, as_json)
        return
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


def _tell_of_the_fire(found: "Study", config: "Config", plot: Path | None, as_json: bool) -> None:
    from kilnctl.commissioning.tuning.fire.advice import advise, describe, title

    advice = advise(found)
    if plot and found.need:
        from kilnctl.commissioning.tuning.fire.plot import draw

        draw(found, found.need, config, title(advice), plot)
    elif plot:
        typer.echo(f"There is nothing to draw, so {plot} is not written.", err=True)
    if as_json:
        print_json(advice)
    else:
        print(describe(advice))
    if all(figure.cannot_tell for figure in found.figures.values()):
        raise typer.Exit(1)
