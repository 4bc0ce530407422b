"""Writes the tables and diagrams of the docs that follow from the controller's code: `make docs`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args, get_origin

from kilnctl.config.reference import reference_config
from kilnctl.controller.charging import STROKE
from kilnctl.controller.interlocks import interlocks
from kilnctl.controller.parts import Parts
from kilnctl.controller.sequence import TRANSITIONS
from kilnctl.controller.witnesses.listing import Comparison, Witness, comparisons
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.vocabulary.memory import keys
from kilnctl.vocabulary.times import format_duration
from tools import alarm_rows

PAGES = [
    Path(__file__).parent.parent / "docs" / "reference" / f"{name}.md"
    for name in ("interlocks", "operating", "alarms", "history-format", "cross-checks")
]
_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(head: str, rows: Iterable[Iterable[str]]) -> str:
    lines = [head.split(", "), ["---"] * len(head.split(", ")), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _diagram(first: str, arrows: Iterable[tuple[str, str, str]]) -> str:
    lines = [f"    {a.replace(' ', '_')} --> {b.replace(' ', '_')}: {when}\n" for a, b, when in arrows]
    return f"```mermaid\nstateDiagram-v2\n    [*] --> {first}\n{''.join(lines)}```\n"


def _delay(seconds: float) -> str:
    return format_duration(seconds) if seconds else "none"


def cause_and_effect() -> str:
    screw = {each.name: each for each in interlocks(reference_config(feeder="screw"))}
    rows = (
        (
            f"`{each.name}`",
            "; ".join(dict.fromkeys(check.rule for check in (*each.checks, *screw[each.name].checks))),
            _delay(each.delay_s),
            "X",
            "X" if each.danger else "",
            "by reset"
            if each.latches
            else "by itself" + (f", at {each.floor.returns_at:g} {each.floor.unit}" if each.floor else ""),
        )
        for each in interlocks(reference_config())
    )
    return _table("Interlock, Cause, Delay, Charging stops, Burners and drum stop, Returns", rows)


def states() -> str:
    arrows = (
        (source, way.target, way.when)
        for way in TRANSITIONS
        for source in way.sources
        if source != way.target
    )
    return _diagram("stopped", arrows)


def stroke() -> str:
    onward = [(step, move.then, move.until or move.waits_for) for step, move in STROKE.items()]
    back = [(step, move.without_permit, "no permit") for step, move in STROKE.items() if move.without_permit]
    return _diagram("waiting", onward + back)


def alarm_list() -> str:
    return _table("Alarm, Priority, Cause, Delay, What to do, See", alarm_rows.rows())


def _memories(path: str, kind: type) -> Iterator[tuple[str, type]]:
    """This one, and those inside it."""
    yield path, kind
    for each, key in zip(fields(kind), keys(kind), strict=True):
        for inner in filter(is_dataclass, (each.type, *get_args(each.type))):
            yield from _memories(f"{path}.{key}{'.NAME' * (get_origin(each.type) is dict)}", inner)


def stored_keys() -> dict[str, dict[str, bool]]:
    """By their path in the saved state: the keys, and whether a restart keeps each."""
    config = reference_config(["control.strategy=full"])
    parts = Parts(config, shadow=False)
    kinds = {
        path: kind
        for key, part in parts.by_key.items()
        for below, outer in part.layout().items()
        for path, kind in _memories(key + below, outer)
    }
    by_loop = {f"loops.parts.{name}": "loops.parts.LOOP" for name in parts.loops.loops}
    return {by_loop.get(path, path): keys(kind) for path, kind in kinds.items()}


def saved_state() -> str:
    def listed(found: dict[str, bool], kept: bool) -> str:
        return ", ".join(f"`{key}`" for key, survives in found.items() if survives == kept)

    rows = ((f"`{path}`", listed(found, True), listed(found, False)) for path, found in stored_keys().items())
    return _table("Object, Kept by a restart, Used only by a replay or a reload", rows)


def _judged(each: Comparison) -> str:
    sides = " or ".join({1: "high", -1: "low"}[side] for side in each.sides)
    terms = [f"`{each.signal}`, {sides} by {each.tolerance:.4g}"]
    terms += [f"{each.near_limit:.4g} near a limit"] if each.near_limit else []
    terms += [f"above {each.only_above:.4g}"] if each.only_above > 0 else []
    return ", ".join(terms + ["while waste burns"] * each.burning_only)


def _ratio(witness: Witness) -> str:
    if witness.bounds == (0, 0):
        return "none"
    coarse = f", no error below {witness.least_error:.4g}" if witness.least_error else ""
    learnt = f", learnt from a scale of {witness.least_scale:g}" if witness.least_scale else ""
    least, most = witness.bounds
    return f"{least:.4g} to {most:.4g}{learnt if witness.learns else ', not learnt'}{coarse}"


def cross_checks() -> str:
    config, found = reference_config(), {}
    for without in ((), THERMOCOUPLES[2:], THERMOCOUPLES[1:]):
        signals = {name: each for name, each in config.signals.items() if name not in without}
        found |= {each.key: each for each in comparisons(config.model_copy(update={"signals": signals}))}
    rows = (
        (
            _judged(each),
            f"{each.mean_s:g} s, {each.confirm_s:g} s",
            f"{each.quorum} of {len(each.witnesses)}",
            "; ".join(f"`{w.name}`: {_ratio(w)} ({w.lag_s:g} s)" for w in each.witnesses),
        )
        for each in found.values()
        if each.signal != THERMOCOUPLES[1]
    )
    return _table("Measurement, Mean and duration, Witnesses needed, Each one's ratio (and lag)", rows)


def page(path: Path) -> str:
    """The page with its generated blocks brought up to date."""
    makers = {
        each.__name__: each
        for each in (cause_and_effect, states, stroke, alarm_list, saved_state, cross_checks)
    }
    return _BLOCK.sub(
        lambda found: found[1] + makers[found[2]]() + found[3], path.read_text(encoding="utf-8")
    )


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(page(each), encoding="utf-8")
