"""`kilnctl waste`: the waste register."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from kilnctl.cli.options import JsonOption, SetOption, SiteArgument, print_json, signer
from kilnctl.vocabulary.errors import InputError

if TYPE_CHECKING:
    from datetime import tzinfo

    from kilnctl.compliance.calendar import Calendar
    from kilnctl.config.model import Config
    from kilnctl.historian.store import Store
    from kilnctl.waste.entering import Outcome, Signature
    from kilnctl.waste.register import Register
    from kilnctl.waste.stock import Stock

app = typer.Typer()
waste = typer.Typer(help="Keep the register of consignments, stock and ash.", no_args_is_help=True)
app.add_typer(waste, name="waste")


def _text(help: str, *names: str, metavar: str = "TEXT") -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


_CATEGORY = _text("Of animal by-products.", metavar="1|2|3")
_SUPPLIER, _RECIPIENT = _text("Who sent it."), _text("Who took the ash.")
_DOCUMENT = _text("The number of the commercial document or transfer note.")
_MASS = _text("In kg, or as in 1.2t.", metavar="KG")
Number = Annotated[int, typer.Argument(metavar="NUMBER", help="The entry's, as `list` shows it.")]
At = Annotated[str | None, _text("On the site's clocks; now by default.", "--at", metavar="TIME")]
Description = Annotated[str | None, _text("What the material is.")]
Origin = Annotated[str | None, _text("The place that it comes from.")]
Carrier = Annotated[str | None, _text("Who carried it.")]
Code = Annotated[str | None, _text("From the List of Waste, such as 02 02 02.")]
Reason = Annotated[str, _text("Reports print it.")]
By = Annotated[str | None, _text("Who says so. Your login is recorded too.", metavar="NAME")]
From = Annotated[str | None, _text("A day, or a time on the site's clocks.", "--from", metavar="TIME")]
To = Annotated[str | None, _text("Likewise. A day counts in full.", "--to", metavar="TIME")]


@waste.command()
def add(
    site: SiteArgument,
    category: Annotated[str, _CATEGORY],
    supplier: Annotated[str, _SUPPLIER],
    document: Annotated[str, _DOCUMENT],
    mass: Annotated[str, _MASS],
    at: At = None,
    description: Description = None,
    origin: Origin = None,
    carrier: Carrier = None,
    code: Code = None,
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """Enter a consignment."""
    given = {"category": category, "supplier": supplier, "document": document, "mass_kg": mass, "at": at}
    given |= {"description": description, "origin": origin, "carrier": carrier, "code": code}
    _add(site, "consignment", given, by, overrides)


@waste.command()
def ash(
    site: SiteArgument,
    recipient: Annotated[str, _RECIPIENT],
    document: Annotated[str, _DOCUMENT],
    mass: Annotated[str, _MASS],
    at: At = None,
    description: Description = None,
    carrier: Carrier = None,
    code: Code = None,
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """Enter ash that was sent away."""
    given = {"recipient": recipient, "document": document, "mass_kg": mass, "at": at}
    _add(site, "ash", given | {"description": description, "carrier": carrier, "code": code}, by, overrides)


def _add(
    site: Path, what: str, given: dict[str, str | None], by: str | None, overrides: list[str] | None
) -> None:
    from kilnctl.vocabulary.happenings import LoadEntered
    from kilnctl.waste import entering
    from kilnctl.waste.loads import values_of

    with _opened(site, overrides) as (config, store):
        load = LoadEntered(what, **values_of(given, _calendar(config)))
        _enter(store, by, lambda register, signed: entering.add(store, register, load, signed))


@waste.command()
def correct(
    site: SiteArgument,
    number: Number,
    reason: Reason,
    category: Annotated[str | None, _CATEGORY] = None,
    supplier: Annotated[str | None, _SUPPLIER] = None,
    recipient: Annotated[str | None, _RECIPIENT] = None,
    document: Annotated[str | None, _DOCUMENT] = None,
    mass: Annotated[str | None, _MASS] = None,
    at: Annotated[str | None, _text("On the site's clocks.", "--at", metavar="TIME")] = None,
    description: Description = None,
    origin: Origin = None,
    carrier: Carrier = None,
    code: Code = None,
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """Correct an entry. What it said before stays in the record."""
    from kilnctl.waste import entering
    from kilnctl.waste.loads import values_of

    given = {"category": category, "supplier": supplier, "recipient": recipient, "document": document}
    given |= {"mass_kg": mass, "at": at, "description": description, "origin": origin, "carrier": carrier}
    with _opened(site, overrides) as (config, store):
        values, zone = values_of(given | {"code": code}, _calendar(config)), config.site.zone
        _enter(
            store, by, lambda it, signed: entering.correct(store, it, number, values, reason, signed, zone)
        )


@waste.command()
def withdraw(
    site: SiteArgument, number: Number, reason: Reason, by: By = None, overrides: SetOption = None
) -> None:
    """Withdraw an entry that should not have been made. It stays on show."""
    from kilnctl.waste import entering

    with _opened(site, overrides) as (_, store):
        _enter(store, by, lambda register, signed: entering.withdraw(store, register, number, reason, signed))


@waste.command()
def choose(
    site: SiteArgument,
    number: Annotated[str, typer.Argument(metavar="NUMBER|oldest", help="The consignment.")],
    at: At = None,
    reason: Reason = "",
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """Say which consignment the charges come from, if not from the oldest."""
    from kilnctl.waste import entering
    from kilnctl.waste.stock import StockReader

    if number != "oldest" and not (number.isascii() and number.isdigit() and len(number) < 10):
        raise InputError(f'"{number[:40]}": give a consignment\'s number, or the word oldest.')
    chosen, reader = None if number == "oldest" else int(number), StockReader()
    with _opened(site, overrides) as (config, store):
        since = _moment(at, config)
        reader.read(store)
        _enter(
            store,
            by,
            lambda _, signed: entering.choose(store, reader.read(store), chosen, since, reason, signed),
            reader.register,
        )


@waste.command()
def finish(
    site: SiteArgument,
    number: Number,
    at: At = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take that back.")] = False,
    reason: Reason = "",
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """Declare a consignment used up, whatever the weigher has counted."""
    from kilnctl.waste import entering

    with _opened(site, overrides) as (config, store):
        since = _moment(at, config)
        _enter(store, by, lambda it, signed: entering.finish(store, it, number, undo, since, reason, signed))


@waste.command("import")
def import_file(
    site: SiteArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or XLSX, with a row for each load.")],
    ash: Annotated[bool, typer.Option("--ash", help="The rows are ash sent away.")] = False,
    column: Annotated[list[str] | None, _text("Name a column. Repeatable.", metavar="KEY=HEADER")] = None,
    unit: Annotated[Literal["kg", "t"] | None, typer.Option(help="Of masses that name none.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="Of 02/03/2026.")] = None,
    sheet: Annotated[str | None, _text("Of a workbook.", metavar="NAME")] = None,
    encoding: Annotated[str | None, _text("Such as cp1250.", metavar="NAME")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the rows, and enter nothing.")] = False,
    by: By = None,
    overrides: SetOption = None,
) -> None:
    """Enter the rows of a file: all or none, and none twice."""
    from kilnctl.cli.waste_view import print_merged
    from kilnctl.waste.entering import Signature
    from kilnctl.waste.merging import enter_sheet, merged
    from kilnctl.waste.register import Register
    from kilnctl.waste.sheets import SheetOptions, read_sheet

    for each in column or []:
        if not each.partition("=")[2]:
            raise InputError(f"--column {each[:60]}: write it as KEY=HEADER.")
    named = dict(each.split("=", 1) for each in column or [])
    mark: Literal[".", ","] | None = None if decimal is None else "," if decimal == "comma" else "."
    options = SheetOptions("ash" if ash else "consignment", named, unit, mark, date_order, sheet, encoding)
    with _opened(site, overrides) as (config, store):
        read = read_sheet(file, options, calendar := _calendar(config), now := time.time())
        if dry_run:
            found = merged(Register().read(store), read, calendar)
        else:
            found = enter_sheet(store, read, calendar, Signature(signer(by), now))
    print_merged(read, found, config.site.zone, dry_run)


@waste.command("list")
def list_entries(
    site: SiteArgument,
    start: From = None,
    end: To = None,
    ash: Annotated[bool, typer.Option("--ash", help="The ash sent away instead.")] = False,
    everything: Annotated[bool, typer.Option("--all", help="Also those withdrawn.")] = False,
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """List the consignments, oldest first, with what is left of each."""
    from kilnctl.cli.waste_view import print_ash, print_changes, print_consignments
    from kilnctl.waste.account import account, plain

    stock, first, last, zone = _stock(site, start, end, overrides)
    whole = account(stock)
    consignments = [it for it in whole.consignments if first <= it.at < last and everything >= it.withdrawn]
    sent = [it for it in whole.ash if first <= it.at < last and everything >= it.withdrawn]
    if as_json:
        print_json(plain(sent if ash else consignments))
        return
    if ash:
        print_ash(sent, zone)
    else:
        print_consignments(consignments, zone)
    own = account(stock, first, last)
    print_changes(own.changes if everything else [], [] if ash else own.warnings, zone)


@waste.command()
def stock(site: SiteArgument, as_json: JsonOption = False, overrides: SetOption = None) -> None:
    """Show what waits, in the order in which it will be charged."""
    from kilnctl.cli.waste_view import print_waiting
    from kilnctl.waste.account import plain, waiting

    with _opened(site, overrides) as (config, store):
        found = waiting(_read(store, inf))
    if as_json:
        print_json(plain(found))
    else:
        print_waiting(found, config.site.zone)


@waste.command()
def charges(
    site: SiteArgument,
    start: Annotated[str, _text("A day, or a time on the site's clocks.", "--from", metavar="TIME")],
    end: To = None,
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """List each charge with the consignments that it came from."""
    from kilnctl.cli.waste_view import print_charges
    from kilnctl.waste import account

    stock, first, last, zone = _stock(site, start, end, overrides)
    found = list(account.charges(stock, first, last))
    if as_json:
        print_json(account.plain(found))
    else:
        print_charges(found, zone)


@contextmanager
def _opened(site: Path, overrides: list[str] | None) -> Iterator[tuple["Config", "Store"]]:
    from kilnctl.config.site import load_config
    from kilnctl.historian.store import Store

    config = load_config(site, overrides or [])
    with Store.open(site) as store:
        yield config, store


def _enter(
    store: "Store",
    by: str | None,
    enter: Callable[["Register", "Signature"], "Outcome"],
    register: "Register | None" = None,
) -> None:
    from kilnctl.waste.entering import Signature
    from kilnctl.waste.register import Register

    register = (register or Register()).read(store)
    with store.transaction():
        outcome = enter(register.read(store), Signature(signer(by), time.time()))
    print(outcome.text)


def _calendar(config: "Config") -> "Calendar":
    from kilnctl.compliance.calendar import Calendar
    from kilnctl.compliance.settings import Settings

    return Calendar(Settings.of(config))


def _moment(text: str | None, config: "Config") -> float | None:
    return None if text is None else _calendar(config).moment(text[:40], "--at")


def _read(store: "Store", since: float) -> "Stock":
    from kilnctl.waste.stock import StockReader

    return StockReader().read(store, since)


def _stock(
    site: Path, start: str | None, end: str | None, overrides: list[str] | None
) -> tuple["Stock", float, float, "tzinfo"]:
    from kilnctl.historian.averages import timeline_of
    from kilnctl.reports.periods import parse_moment
    from kilnctl.vocabulary.times import day_alone, moment_of, spelt_day

    def edge(text: str, option: str) -> float:
        """A day as reports count it, and a time as this command prints it."""
        if day_alone(text := spelt_day(text[:40], config.site.zone)):
            return parse_moment(text, timeline_of(store, config), option, day_end=option == "--to")
        return moment_of(text, option, config.site.zone)

    with _opened(site, overrides) as (config, store):
        first = -inf if start is None else edge(start, "--from")
        last = inf if end is None else edge(end, "--to")
        if first >= last:
            raise InputError(f"--to {end}: should be later than --from {start}.")
        return _read(store, first), first, last, config.site.zone
