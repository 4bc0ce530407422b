"""The review of a site, as `check` prints it."""

from typing import Any

from rich.padding import Padding

from kilnctl.cli.options import terminal
from kilnctl.cli.status_view import table
from kilnctl.commissioning.review import Review
from kilnctl.vocabulary.times import format_duration

_NAMES_SHOWN = 10


def review_json(review: Review) -> dict[str, Any]:
    partial = {each.interlock.name: each.signals for each in review.partial}
    return {
        "unsafe": [each._asdict() for each in review.unsafe],
        "warnings": [each._asdict() for each in review.warnings],
        "interlocks": [
            {"name": each.name, "rule": each.rule, "lacks": partial.get(each.name, ())}
            | {"label": each.label, "delay_s": each.delay_s, "stops_burners": bool(each.danger)}
            | {"returns": "reset" if each.latches else "by_itself", "signals": each.signals}
            for each in review.fitted
        ],
        "interlocks_lacking": [
            {"name": each.interlock.name, "lacks": each.signals} for each in review.lacking
        ],
        "witnesses": review.witnesses,
        "no_witness": review.unwitnessed,
        "no_witness_for": review.partly_witnessed,
        "switched_off": review.switched_off,
        "only_recorded": review.only_recorded,
        "not_measured": review.not_measured,
        "conversions": review.conversions,
        "logic": [each._asdict() for each in review.logic],
    }


def print_safeguards(review: Review) -> None:
    console = terminal()
    for name in review.only_recorded[:_NAMES_SHOWN]:
        print(f"Note: {name} is only recorded.")
    if len(review.only_recorded) > _NAMES_SHOWN:
        print(f"Note: so are {len(review.only_recorded) - _NAMES_SHOWN} more.")

    rows = table("Interlock", "Trips when", "Delay", "Stops", "Returns")
    rows.columns[1].overflow = "fold"
    partial = {each.interlock.name: each for each in review.partial}
    for each in review.fitted:
        lacks = f". Lacks {', '.join(partial[each.name].signals)}" if each.name in partial else ""
        delay, stops = (
            format_duration(each.delay_s) if each.delay_s else "",
            "charging, burners" if each.danger else "charging",
        )
        rows.add_row(each.name, each.rule + lacks, delay, stops, "by reset" if each.latches else "by itself")
    console.print(f"\nThe site has {len(review.fitted)} interlocks:", Padding.indent(rows, 2))
    if review.lacking:
        rows = table("Interlock", "Comes with")
        for lack in review.lacking:
            rows.add_row(lack.interlock.name, " or ".join(lack.signals))
        console.print(f"\nIt lacks {len(review.lacking)}:", Padding.indent(rows, 2))

    if review.logic:
        rows = table("Signal", "Is worked out as", "Fallback")
        rows.columns[1].overflow = "fold"
        for name, _, rule, fallback in review.logic:
            shown = str(fallback).lower() if isinstance(fallback, bool) else f"{fallback or 0:g}"
            rows.add_row(name, rule, "" if fallback is None else shown)
        console.print("\nIts own values and outputs:", Padding.indent(rows, 2))

    print()
    if units := ", ".join(f"{name} in {unit}" for name, unit in review.logic_units.items()):
        print(f"Its logic reads {units}.")
    for name, reason in review.not_measured.items():
        console.print(
            f"Not measured, as the status and each report say: {name}. {reason}",
            style="yellow",
            soft_wrap=True,
        )
    for name, how in review.conversions.items():
        print(f"{name} is {how}.")
    if review.unwitnessed:
        console.print(f"No witness, so a wrong reading may go unnoticed: {', '.join(review.unwitnessed)}.")
    else:
        print("Each of the interlocks' sensors has a witness.")
    for sensor, errors in review.partly_witnessed.items():
        print(f"{sensor} has no witness for {errors}.")
    for check, reason in review.switched_off.items():
        console.print(f"The cross-check {check} is switched off: {reason}", style="yellow", soft_wrap=True)


def print_faults(review: Review) -> None:
    """Last, and the worst last of all, so that they do not scroll away."""
    console = terminal()
    if review.warnings:
        print()
    for warning in review.warnings:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
    if review.unsafe:
        console.print("\nUNSAFE: kilnctl gives no permit to charge until this is changed.", style="bold red")
    for hazard in review.unsafe:
        console.print(f"  {hazard}", style="red", soft_wrap=True)
