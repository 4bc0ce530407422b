"""Outcomes as one self-contained HTML page, to print and sign as a factory acceptance record."""

import io
from base64 import b64encode
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from kilnctl.plant.catalogue import CATALOGUE, DERIVED, GAS_FLOWS
from kilnctl.scenarios.pages import render
from kilnctl.scenarios.trial import Outcome

_POINTS = 700
_LOG_LINES = 300
_MOST_PANELS = 10
_MOST_MARKS = 50
_CATALOGUE = CATALOGUE | DERIVED


def as_html(outcomes: Sequence[Outcome], left_out: Mapping[str, str]) -> str:
    return render("record.j2", outcomes=outcomes, left_out=left_out, plots=_plots, most=_LOG_LINES)


def _panels(outcome: Outcome) -> dict[str, float | None]:
    """Signals to plot, with their limits: the legal three and CO, then those that the scenario is about."""
    scenario, limits = outcome.scenario, outcome.scenario.config.interlocks
    panels = {
        "afterburner_temp": limits.low_temperature.limit,
        "afterburner_o2": limits.low_oxygen.limit,
        "residence_time": limits.short_residence.limit,
        "stack_co": None,
    }
    fired = "gas_flow" if outcome.metrics["gas_nm3"] else "fuel_flow" if outcome.metrics["fuel_kg"] else None
    for name in (*outcome.trace.faulted, *(wish.signal for wish in scenario.script.expect), fired):
        if name in outcome.trace.names and len(panels) < _MOST_PANELS:
            panels.setdefault(name, None)
    return panels


def _plots(outcome: Outcome) -> str:
    """An SVG in base 64. Each line keeps the extremes of the seconds that one of its points stands for."""
    trace, panels = outcome.trace, _panels(outcome)
    definitions = outcome.scenario.config.definitions
    minutes = np.asarray(trace.column("time_s")) / 60
    starts = np.arange(0, len(minutes), max(1, len(minutes) // _POINTS))
    times = minutes[starts].repeat(2)

    def extremes(name: str) -> NDArray[np.float32]:
        values = np.asarray(trace.column(name))
        return np.column_stack([pick.reduceat(values, starts) for pick in (np.fmin, np.fmax)]).ravel()

    figure = Figure(figsize=(10, 1.1 * len(panels) + 1.1), layout="constrained")
    top, *rest = figure.subplots(len(panels) + 1, sharex=True, height_ratios=[0.5] + [1] * len(panels))
    top.fill_between(times, extremes("permit"), color="#c9d3df", linewidth=0, label="permit")
    top.fill_between(times, extremes("feeder_running") / 2, color="#1f3a5f", linewidth=0, label="feeding")
    top.set(yticks=[], ylim=(0, 1))
    for axes, (name, limit) in zip(rest, panels.items(), strict=True):
        axes.plot(times, extremes(name), color="#1f3a5f", linewidth=0.9, label=name)
        if name in trace.faulted:
            axes.plot(times, extremes(f"{name}_read"), color="#b0782a", linewidth=0.9, label="as read")
        if limit is not None:
            axes.axhline(limit, color="#b3261e", linewidth=0.8, linestyle="--", label=f"limit {limit:g}")
        if name == "residence_time":  # it grows without bound as the flow stops
            axes.set_ylim(top=min(8, axes.get_ylim()[1]), bottom=max(0, axes.get_ylim()[0]))
        true_unit = name in GAS_FLOWS or name not in definitions  # the model's flows are in Nm³/h
        axes.set_ylabel((_CATALOGUE if true_unit else definitions)[name].unit)
    for axes in (top, *rest):
        for event in outcome.scenario.script.events[:_MOST_MARKS]:
            axes.axvline(event.at / 60, color="#555", linewidth=0.6, linestyle=":")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
    axes.set(xlim=(0, outcome.scenario.script.duration / 60), xlabel="minutes (dotted lines are the events)")
    svg = io.BytesIO()
    figure.savefig(svg, format="svg")
    return b64encode(svg.getvalue()).decode()
