"""The charts of `--plot`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kilnctl.cli.commands.calc.sheet import Row
from kilnctl.cli.commands.calc.zones import middle, zone_words
from kilnctl.combustion.envelope import Envelope
from kilnctl.combustion.gases import KELVIN
from kilnctl.combustion.limit import Limit
from kilnctl.combustion.prefurnace import PreFurnace, Profile
from kilnctl.combustion.wall import Wall, WallLoss
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.files import replacing

_BLUE, _GREEN, _RED, _GREY = "#33658a", "#4c956c", "#b23a48", "#8d939a"
_ZONE_COLOURS = ("#9fd3b0", "#f6e3a1", "#e58f8f", "#b9a7d9", "#dfe3e6")


@contextmanager
def _chart(path: Path, title: str, width: float = 8.0) -> Iterator[Figure]:
    if (form := path.suffix.lower().lstrip(".")) not in ("png", "svg", "pdf"):
        raise InputError(f"--plot {path}: the name should end in .png, .svg or .pdf.")
    chart = Figure(figsize=(width, 5.2), layout="constrained")
    chart.suptitle(title)
    yield chart
    with replacing(path) as scratch:
        chart.savefig(scratch, format=form, dpi=130)


def draw_envelope(path: Path, grid: Envelope, waste: str) -> None:
    """A panel each for the lowest, middle and highest O2, at the middle loss."""
    feeds, moistures, o2, loss = grid.axes.values()
    if min(len(feeds), len(moistures)) < 2:
        raise InputError("--plot: the chart is over feed and moisture. Give each a range.")
    shown = sorted({0, len(o2) // 2, len(o2) - 1})
    title = f"Operating envelope: {waste}, loss {middle(loss):g} kW. Lines: flue gas enthalpy, kW"
    with _chart(path, title, 5.5 + 3 * len(shown)) as chart:
        panels = chart.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        for axes, place in zip(panels, shown, strict=True):
            cut = np.s_[:, :, place, len(loss) // 2]
            colours = ListedColormap(_ZONE_COLOURS)
            axes.pcolormesh(
                feeds, moistures, grid.zones[cut].T, cmap=colours, vmin=-0.5, vmax=4.5, rasterized=True
            )
            lines = axes.contour(
                feeds, moistures, grid.balance.flue_enthalpy_kw[cut].T, colors="#444", linewidths=0.6
            )
            axes.clabel(lines, fontsize=8, fmt="%g")
            axes.set(xlabel="Feed, kg/h", title=f"{o2[place]:g} % O2")
        panels[0].set_ylabel("Moisture, %")
        keys = [Patch(color=colour) for colour in _ZONE_COLOURS]
        chart.legend(keys, zone_words(grid.bounds), loc="outside lower center", ncols=5, frameon=False)


def draw_ledger(path: Path, heat_in: Sequence[Row], heat_out: Sequence[Row], case: str) -> None:
    """A waterfall: up with the heat supplied, down with each loss, and what is left is useful."""
    steps = np.array([row.value for row in heat_in] + [-row.value for row in heat_out])
    supplied = steps[: len(heat_in)].sum()
    colours = [_BLUE] * len(heat_in) + [_GREY] * (len(heat_out) - 1) + [_GREEN]
    with _chart(path, f"Heat ledger: {case}") as chart:
        axes, rows = chart.subplots(), [*heat_in, *heat_out]
        left = np.minimum(np.cumsum(steps), np.cumsum(steps) - steps)
        bars = axes.barh([row.label for row in rows], abs(steps), left=left, color=colours)
        axes.bar_label(
            bars,
            [f"{row.value:.1f} ({100 * row.value / supplied:.1f} %)" for row in rows],
            padding=4,
            fontsize=9,
        )
        axes.set(xlabel="kW", xlim=(0, 1.3 * supplied))
        axes.invert_yaxis()
        axes.spines[["top", "right"]].set_visible(False)
        keys = [Patch(color=colour) for colour in (_BLUE, _GREY, _GREEN)]
        chart.legend(keys, ("supplied", "lost", "steam"), loc="outside lower center", ncols=3, frameon=False)


def draw_limit(path: Path, solve: Callable[..., Limit], least_temp_c: float, case: str) -> None:
    given, swept = solve(), solve(ash_percent=np.linspace(0, 90, 181))
    with _chart(path, f"Limit of combustibility, ash varied: {case}") as chart:
        above, below = chart.subplots(2, sharex=True, height_ratios=(3, 2))
        above.plot(swept.lhv_mj_kg, swept.flame_temp_c, color=_BLUE)
        above.axhline(least_temp_c, color=_RED, linestyle="--", label=f"{least_temp_c:g} °C")
        above.plot(given.lhv_mj_kg, given.flame_temp_c, "o", color=_BLUE, label="this waste")
        below.plot(swept.lhv_mj_kg, swept.gas_nm3_kg, color=_BLUE)
        below.plot(given.lhv_mj_kg, given.gas_nm3_kg, "o", color=_BLUE)
        for axes in (above, below):
            axes.grid(alpha=0.3)
            if np.isfinite(given.least_lhv_mj_kg):
                label = f"limit: {given.least_lhv_mj_kg:.1f} MJ/kg, {given.most_ash_percent:.1f} % ash"
                axes.axvline(given.least_lhv_mj_kg, color=_GREY, label=label)
        above.set_ylabel("Temperature unaided, °C")
        below.set(xlabel="Heating value as received, MJ/kg", ylabel="Support gas, Nm³/kg")
        above.legend(loc="lower right")


def draw_profile(path: Path, profile: Profile, got: PreFurnace, air_c: float, lining_c: float) -> None:
    x = np.linspace(0, 1, 201)
    with _chart(path, f"Pre-furnace temperature profile, excess air {got.excess_air:.2f}") as chart:
        axes = chart.subplots()
        temp_c = np.maximum(profile.at(x) * (got.flame_temp_c + KELVIN) - KELVIN, air_c)
        axes.plot(x, temp_c, color=_BLUE, label="mean of the section")
        axes.plot(got.peak_x, got.peak_temp_c, "o", color=_BLUE, label=f"peak, {got.peak_temp_c:.0f} °C")
        axes.plot(1, got.outlet_temp_c, "s", color=_GREEN, label=f"outlet, {got.outlet_temp_c:.0f} °C")
        axes.axhline(lining_c, color=_RED, linestyle="--", label=f"limit of the lining, {lining_c:g} °C")
        axes.set(xlabel="X, from the burner to the outlet", ylabel="Temperature, °C")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")


def draw_wall(path: Path, wall: Wall, got: WallLoss) -> None:
    depths = 1000 * np.cumsum([0, *(layer.thickness_m for layer in wall.layers)])
    with _chart(path, f"Temperature through the wall: {got.loss_kw:.1f} kW lost") as chart:
        axes = chart.subplots()
        axes.plot(depths, got.faces_c, "o-", color=_BLUE)
        for place in range(0, len(wall.layers), 2):
            axes.axvspan(depths[place], depths[place + 1], color=_GREY, alpha=0.2, linewidth=0)
        axes.set(xlabel="Depth from the inner face, mm", ylabel="Temperature, °C")
        axes.grid(axis="y", alpha=0.3)
