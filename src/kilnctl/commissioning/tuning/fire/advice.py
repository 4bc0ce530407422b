"""What `kilnctl tune` says about a fire."""

from dataclasses import asdict
from textwrap import fill
from typing import Any

from kilnctl.commissioning.tuning.fire.history import STEP_S
from kilnctl.commissioning.tuning.fire.study import UNITS, Study
from kilnctl.vocabulary.times import format_time

_LABELS = {
    "turn_delay": "The drum's delay",
    "surge_time": "A surge's time constant",
    "turn_surge": "Surge after a turn",
    "charge_surge": "Surge after a charge",
    "largest_feed": "Largest feed",
    "largest_charge": "Largest charge",
}
_MEANINGS = {
    "turn_surge": "more air taken, after a turn of {turn_s:g} s",
    "charge_surge": "more flue gas, after {charge_kg:g} kg",
    "largest_feed": "in charges of {charge_kg:g} kg",
    "largest_charge": "at {feed_kg_h:g} kg/h",
}
_HELD = {"largest_feed": "most_feed_kg_h", "largest_charge": "heaviest_charge_kg"}
_WIDTH, _MARGIN = 100, 26


def advise(found: Study) -> dict[str, Any]:
    """The command's JSON. What is unknown is null."""
    history, need, turns, charges, out = found.history, found.need, found.turns, found.charges, found.outside
    rammed = charges if charges and charges.kg else None
    return {
        "simulated": bool(history and history.simulated),
        "history": {
            "from": history and format_time(history.start),
            "to": history and format_time(history.start + STEP_S * len(history.flow)),
            "hours_of_fire": need and round(float(need.burning.sum()) * STEP_S / 3600, 1),
            "turns": turns and len(turns.starts),
            "turn_s": turns and round(turns.turn_s),
            "charges": rammed and len(rammed.starts),
            "charge_kg": rammed and float(f"{rammed.kg:.3g}"),
            "heaviest_charge_kg": rammed and float(f"{rammed.heaviest_kg:.3g}"),
            "feed_kg_h": charges and round(charges.feed),
            "most_feed_kg_h": charges and round(charges.most_feed),
            "seconds_out_per_hour": out and round(out.seconds),
            "seconds_curable_per_hour": out and round(out.curable),
        },
        "figures": {name: {"unit": unit, **asdict(found.figures[name])} for name, unit in UNITS.items()},
        "proposed": found.keys or None,
        "notes": found.notes,
    }


def title(advice: dict[str, Any]) -> str:
    held = advice["history"]
    period = f" from {held['from']} to {held['to']}" if held["from"] else ""
    return f"The fire{period}{' (SIMULATED)' * advice['simulated']}"


def describe(advice: dict[str, Any]) -> str:
    held, figures = advice["history"], advice["figures"]
    if len(reasons := {figure["cannot_tell"] for figure in figures.values()}) == 1 and None not in reasons:
        return f"{title(advice)}\n{fill(f'Cannot tell, because {reasons.pop()}.', _WIDTH)}"
    seen = (
        (held["hours_of_fire"], "hours of fire"),
        (held["turns"], "turns"),
        (held["charges"], "charges"),
        (held["feed_kg_h"], "kg/h"),
    )
    lines = [title(advice), ", ".join(f"{count:g} {what}" for count, what in seen if count), ""]
    for name, figure in figures.items():
        label = _LABELS[name].ljust(_MARGIN)
        for sentence in _sentences(name, figure, held):
            lines.append(fill(sentence, _WIDTH, initial_indent=label, subsequent_indent=" " * _MARGIN))
            label = " " * _MARGIN
    notes = [_gain(held), *advice["notes"]]
    return "\n".join([*lines, "", *(fill(note, _WIDTH) for note in notes), *_yaml(advice["proposed"])])


def _sentences(name: str, figure: dict[str, Any], held: dict[str, Any]) -> list[str]:
    if figure["cannot_tell"]:
        return [f"Cannot tell, because {figure['cannot_tell']}."]
    unit, screw = figure["unit"], name == "largest_feed" and held["charge_kg"] is None
    meaning = "" if screw else _MEANINGS.get(name, "").format(**held)
    if name in _HELD and not figure["value"]:
        return [f"None fits {meaning}".strip() + "."]
    told = [f"{figure['value']:g} {unit} ({figure['low']:g} to {figure['high']:g}) {meaning}".strip()]
    if figure["beyond_history"]:
        told.append(f"Beyond the history, which held {held[_HELD[name]]:g} {unit} at most.")
    if name in _HELD:
        told.append(
            f"Advised: up to {figure['advised']:g} {unit}." if figure["advised"] else "None is advised."
        )
    return told


def _gain(held: dict[str, Any]) -> str:
    if not held["seconds_out_per_hour"]:
        return "The O2 and the residence time kept their limits."
    return (
        f"The O2 or the residence time was below its limit for {held['seconds_out_per_hour']} s an hour. "
        f"For {held['seconds_curable_per_hour']} s of those, the right amount of air would have kept both."
    )


def _yaml(keys: dict[str, float] | None) -> list[str]:
    if not keys:
        return []
    lines = ["", "Proposed for plant.yaml, with the full strategy. Nothing has been changed:", "", "control:"]
    lines += [f"  {key.split('.')[1]}: {value:g}" for key, value in keys.items() if ".full." not in key]
    if times := [f"{key.split('.')[2]}: {value:g}s" for key, value in keys.items() if ".full." in key]:
        lines.append(f"  full: {{ {', '.join(times)} }}")
    return lines
