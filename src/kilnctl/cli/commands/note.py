"""`kilnctl note`: what people add to the record for its reports."""

import time
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from kilnctl.cli.options import SetOption, SiteArgument, signer, terminal
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.typed_numbers import typed_number

if TYPE_CHECKING:
    from kilnctl.config.model import Config
    from kilnctl.historian.store import Store

app = typer.Typer()
note = typer.Typer(
    help="Enter a comment, a shutdown, a test's result, or what was sent.", no_args_is_help=True
)
app.add_typer(note, name="note")


def _number(text: str, most: float = inf) -> float:
    """As a program writes it, or as a person does."""
    try:
        return float(text)
    except ValueError:
        return typed_number(text, most)


def _figure(help: str, most: float = inf) -> Any:
    def parse(text: str) -> float:
        try:
            return _number(text, most)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(parser=parse, metavar="NUMBER", help=help)


Text = Annotated[
    str, typer.Argument(metavar="TEXT", help="What reports show: the comment, reason or source.")
]
From = Annotated[str, typer.Option("--from", metavar="TIME", help="A day, or a time as reports print it.")]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Likewise. A day counts in full.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who says so. Your login is recorded too.")]
Sent = Annotated[str | None, typer.Option(metavar="TIME", help="When it was sent, if not just now.")]
AnalyserOption = Annotated[str, typer.Option(metavar="NAME", help="A pollutant, such as nox, or o2.")]
Laboratory = Annotated[str, typer.Option(metavar="NAME", help="Who made the test.")]
Slope = Annotated[float | None, _figure("Value = slope · reading + intercept.", most=10)]
Intercept = Annotated[float | None, _figure("In the signal's standard unit.")]
ValidTo = Annotated[float | None, _figure("The valid range's top: mg/Nm³, dry, at the reference O2.")]
Uncertainty = Annotated[float | None, _figure("In mg/Nm³.")]


@note.command()
def comment(
    site: SiteArgument, text: Text, start: From, end: To = None, by: By = None, overrides: SetOption = None
) -> None:
    """An operator's comment. Reports show it beside any exceedance at that time."""
    _add("comment", site, text, start, end, by, overrides)


@note.command()
def shutdown(
    site: SiteArgument, text: Text, start: From, end: To = None, by: By = None, overrides: SetOption = None
) -> None:
    """Declare that the plant was shut down, which accounts for unrecorded time."""
    _add("shutdown", site, text, start, end, by, overrides)


@note.command()
def maintenance(
    site: SiteArgument, text: Text, start: From, end: To = None, by: By = None, overrides: SetOption = None
) -> None:
    """Declare maintenance. It is shown, and excuses nothing."""
    _add("maintenance", site, text, start, end, by, overrides)


@note.command()
def laboratory(
    site: SiteArgument,
    text: Text,
    start: From,
    substance: Annotated[str, typer.Option(metavar="NAME")],
    value: Annotated[str, typer.Option(metavar="NUMBER", help='"<0.01" is taken as 0.01.')],
    unit: Annotated[str, typer.Option(metavar="U")],
    limit: Annotated[
        float | None, _figure("In the same unit, if stricter than the built-in one or none is.")
    ] = None,
    end: To = None,
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """A laboratory's result for metals or dioxins, with the time of sampling."""
    from kilnctl.compliance.laboratory import Sample
    from kilnctl.reports.entering import below_detection, enter_sample

    below, number = below_detection(value)
    try:
        sample = Sample(substance, _number(number), unit, limit)
    except InputError:
        raise InputError(f'--value {value[:40]}: give a number, such as 0.01 or "<0.01".') from None
    said: list[str] = []

    def add(_: "Config", store: "Store", first: float, last: float) -> None:
        said.extend(enter_sample(store, sample, below, first, last, *_signed(text, by)))

    _enter(site, start, end, overrides, add)
    print(*said, sep="\n")


@note.command()
def substitute(
    site: SiteArgument,
    text: Text,
    start: From,
    pollutant: Annotated[str, typer.Option(metavar="NAME", help="Such as nox.")],
    value: Annotated[float, _figure("In the unit of its limits: dry, at the reference O2.")],
    end: To = None,
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """A value for discarded half-hours, by the permit's own method. Valid half-hours keep theirs."""
    from kilnctl.historian.substitutes import add_substitute

    _enter(
        site,
        start,
        end,
        overrides,
        lambda config, store, first, last: add_substitute(
            store, config, pollutant, value, first, last, *_signed(text, by)
        ),
    )


@note.command()
def qal2(
    site: SiteArgument,
    text: Text,
    start: From,
    analyser: AnalyserOption,
    laboratory: Laboratory,
    slope: Slope,
    intercept: Intercept,
    valid_to: ValidTo = None,
    uncertainty: Uncertainty = None,
    by: By = None,
) -> None:
    """An analyser's calibration, which holds from its date."""
    _calibrate("qal2", site, text, start, analyser, laboratory, (slope, intercept, valid_to, uncertainty), by)


@note.command()
def ast(
    site: SiteArgument,
    text: Text,
    start: From,
    analyser: AnalyserOption,
    laboratory: Laboratory,
    slope: Slope = None,
    intercept: Intercept = None,
    valid_to: ValidTo = None,
    uncertainty: Uncertainty = None,
    failed: Annotated[bool, typer.Option("--failed", help="The analyser did not pass.")] = False,
    by: By = None,
) -> None:
    """An annual surveillance test. A figure that is not given stays as it was."""
    figures = (slope, intercept, valid_to, uncertainty)
    _calibrate("ast", site, text, start, analyser, laboratory, figures, by, not failed)


@note.command()
def qal3(
    site: SiteArgument,
    text: Text,
    start: From,
    analyser: AnalyserOption,
    point: Annotated[Literal["zero", "span"], typer.Option()],
    reading: Annotated[float, _figure("What the analyser showed, in the signal's standard unit.")],
    reference: Annotated[float | None, _figure("The gas's value, if not plant.yaml's.")] = None,
    deviation: Annotated[float | None, _figure("The analyser's s, if not plant.yaml's.")] = None,
    adjusted: Annotated[
        bool, typer.Option("--adjusted", help="It was adjusted before this check: the chart begins again.")
    ] = False,
    by: By = None,
) -> None:
    """A zero or span check."""
    from kilnctl.historian.quality import add_check
    from kilnctl.reports.entering import last_check

    outcomes = []

    def add(config: "Config", store: "Store", moment: float, _: float) -> None:
        given = (analyser, point, moment, reading, *_signed(text, by))
        add_check(store, config, *given, reference=reference, deviation=deviation, adjusted=adjusted)
        outcomes.append(last_check(store))

    _enter(site, start, None, None, add, moment=True)
    print(outcomes[0])


@note.command()
def notice(
    site: SiteArgument, text: Text, start: From, end: To = None, sent: Sent = None, by: By = None
) -> None:
    """Record that the authority was told of the exceedances that began in a period."""
    _dispatch("notice", site, text, start, end, sent, by)


@note.command("return")
def return_(
    site: SiteArgument,
    text: Text,
    period: Annotated[str, typer.Option(metavar="P", help="2026-H1 or 2026.")],
    sent: Sent = None,
    by: By = None,
) -> None:
    """Record that a half-year or annual return was sent."""
    from kilnctl.reports.entering import return_days

    first, last = return_days(period)
    _dispatch("return", site, text, str(first), str(last), sent, by)


@note.command()
def settings(
    site: SiteArgument, text: Text, start: From, end: To = None, by: By = None, overrides: SetOption = None
) -> None:
    """Judge a past period by plant.yaml's present settings, where those recorded for it were wrong."""
    from kilnctl.historian.notes import apply_settings

    _enter(
        site,
        start,
        end,
        overrides,
        lambda config, store, first, last: apply_settings(store, config, first, last, *_signed(text, by)),
    )


@note.command()
def clock(
    site: SiteArgument,
    text: Text,
    start: From,
    end: To = None,
    really: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the first of those records was really made.")
    ] = None,
    set_aside: Annotated[bool, typer.Option("--set-aside", help="Take them out of the history.")] = False,
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """Re-date, or set aside, what was recorded while the clock was wrong."""
    from kilnctl.config.site import load_config
    from kilnctl.reports.entering import enter_clock_note
    from kilnctl.vocabulary.errors import InputError

    if set_aside == (really is not None):
        raise InputError("Give either --really TIME, to re-date those records, or --set-aside.")
    config = load_config(site, overrides or [])
    number, rows = enter_clock_note(site, config, start, end, really, *_signed(text, by))
    print(f"Note {number} is recorded. Seconds {'set aside' if set_aside else 're-dated'}: {rows}.")


@note.command()
def withdraw(
    site: SiteArgument,
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="As reports print it.")],
    text: Text,
    by: By = None,
) -> None:
    """Withdraw a note or an import. Reports go on showing it, as withdrawn."""
    from kilnctl.config.site import load_config
    from kilnctl.energy.catching_up import catch_up
    from kilnctl.historian import notes
    from kilnctl.historian.imports import past_imports, withdraw_import
    from kilnctl.historian.store import Store
    from kilnctl.reports.outcome import outcome
    from kilnctl.vocabulary.folders import plant_file

    with Store.open(plant_file(site).parent) as store:
        if any(each.number == number for each in past_imports(store)):
            config = load_config(site)
            withdraw_import(store, number, *_signed(text, by), partial(outcome, config))
            print(f"Import {number} is withdrawn.", flush=True)
            catch_up(store, config)
            store.roll_up()
            return
        notes.withdraw(store, number, *_signed(text, by))
    print(f"Note {number} is withdrawn.")


def _calibrate(
    kind: str,
    site: Path,
    text: str,
    start: str,
    analyser: str,
    laboratory: str,
    given: tuple[float | None, ...],
    by: str | None,
    passed: bool = True,
) -> None:
    from kilnctl.compliance.calibration import FIGURES, Calibration
    from kilnctl.historian.quality import add_calibration

    figures = {key: value for key, value in zip(FIGURES, given, strict=True) if value is not None}

    def add(config: "Config", store: "Store", moment: float, _: float) -> None:
        record = Calibration(kind, analyser, moment, figures, laboratory, passed)
        add_calibration(store, config, record, *_signed(text, by))

    _enter(site, start, None, None, add, moment=True)


def _dispatch(
    kind: str, site: Path, text: str, start: str, end: str | None, sent: str | None, by: str | None
) -> None:
    from kilnctl.compliance.duties import Dispatch
    from kilnctl.historian.averages import timeline_of
    from kilnctl.historian.quality import add_dispatch
    from kilnctl.reports.entering import time_sent
    from kilnctl.reports.periods import parse_moment

    def add(config: "Config", store: "Store", first: float, last: float) -> None:
        when = time.time()
        if sent is not None:
            when = time_sent(partial(parse_moment, sent, timeline_of(store, config), "--sent"), when)
        add_dispatch(store, Dispatch(kind, first, last, when), *_signed(text, by))

    _enter(site, start, end, None, add)


def _add(
    kind: str, site: Path, text: str, start: str, end: str | None, by: str | None, overrides: list[str] | None
) -> None:
    from kilnctl.historian.notes import add_note

    _enter(
        site,
        start,
        end,
        overrides,
        lambda _, store, first, last: add_note(store, kind, first, last, *_signed(text, by)),
    )


def _enter(
    site: Path,
    start: str,
    end: str | None,
    overrides: list[str] | None,
    add: Callable[["Config", "Store", float, float], object],
    moment: bool = False,
) -> None:
    from kilnctl.config.site import load_config
    from kilnctl.reports.entering import enter_note
    from kilnctl.vocabulary.times import format_time

    config = load_config(site, overrides or [])
    entered = enter_note(site, config, start, end, partial(add, config))
    period = format_time(entered.start) + ("" if moment else f" to {format_time(entered.end)}")
    terminal().print(f"Note {entered.number} is recorded for {period}.")


def _signed(text: str, by: str | None) -> tuple[str, str, float]:
    """The text, who says so, and when."""
    return text, signer(by), time.time()
