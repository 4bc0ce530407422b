"""Writes docs/reference/signals.md from the catalogue: every signal name that means something to kilnctl."""

from pathlib import Path

from kilnctl.plant.catalogue import DERIVED, EQUIPMENT, VOTED_O2, VOTED_O2_DEFINITION, Definition
from kilnctl.plant.figures import FIGURES

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "signals.md"
TEXT = """# Signals

These are all the signal names that kilnctl knows. A signal of any other name is only recorded, unless
[your own logic](../how-to/logic.md) uses it. [Field I/O](io.md) shows how to declare one, and
`kilnctl map SITE` lists those of your site. `make docs` generates this page.

The unit is the *standard unit*: kilnctl converts to it from the `unit` that you declare. A signal with no
unit is a contact, a counter or a plain number.

## Inputs and outputs

You may declare a sensor alone. With an output, you must also declare all signals of its equipment that are
not optional. Every site needs those of `afterburner`, `analyser` and `plc`, except for
[what a small plant does not measure](../how-to/equipment.md#what-a-small-plant-does-not-measure) and in
[shadow mode](io.md#shadow-mode-with-no-change-to-the-plc). "Other plants" marks an optional signal that the
reference plant lacks: [Describe your equipment](../how-to/equipment.md) says when to use it.

| Equipment | Signal | Meaning | Unit | Direction | Optional |
|---|---|---|---|---|---|
{declared}
## Worked out by the controller

These are recorded each second. So are `LOOP_setpoint` and `LOOP_output` for each [loop](control.md#loops),
and a [total](operating.md#totals) for each meter. `{voted}` exists where there are several O2
probes, or a wet one.

| Signal | Meaning | Unit |
|---|---|---|
{derived}
## Engineering figures

These are recorded each minute. [Calculations](calculations.md#live-figures) gives the methods.

| Signal | Meaning | Unit |
|---|---|---|
{figures}"""


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |\n"


def _optional(signal: Definition) -> str:
    return "other plants" if not signal.reference else "yes" if signal.optional else ""


def _calculated(signals: dict[str, Definition]) -> str:
    return "".join(_row(f"`{name}`", each.label, each.unit) for name, each in signals.items())


def page() -> str:
    declared = "".join(
        _row(
            "" if n else f"`{equipment}`", f"`{name}`", each.label, each.unit, each.direction, _optional(each)
        )
        for equipment, signals in EQUIPMENT.items()
        for n, (name, each) in enumerate(signals.items())
    )
    derived = _calculated(DERIVED | {VOTED_O2: VOTED_O2_DEFINITION})
    return TEXT.format(declared=declared, voted=VOTED_O2, derived=derived, figures=_calculated(FIGURES))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
