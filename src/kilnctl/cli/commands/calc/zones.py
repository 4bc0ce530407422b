"""The envelope as tables and as JSON."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kilnctl.cli.commands.calc.sheet import Grid, figure
from kilnctl.combustion.envelope import AXES, Bounds, Envelope, Fit, Zone

_MARKS = ("ok", "gas", "hot", "fast", "low")
_SYMBOLS = {"feed_kg_h": "m", "moisture_percent": "W", "o2_percent": "O2"}
_RESULTS = ("flue_enthalpy_kw", "flue_temp_c", "gas_nm3_h", "flue_m3_h", "residence_s")


def zone_words(bounds: Bounds) -> tuple[str, ...]:
    return (
        "runs without gas",
        "needs gas",
        f"above {bounds.most_temp_c:g} °C",
        f"under {bounds.least_residence_s:g} s",
        f"under {bounds.least_enthalpy_kw:g} kW",
    )


def middle(axis: Any) -> Any:
    return axis[len(axis) // 2]


def _counts(grid: Envelope) -> list[int]:
    return [int(np.count_nonzero(grid.zones == zone)) for zone in Zone]


def zone_counts(grid: Envelope) -> Grid:
    rows = [
        [words, mark, str(count), figure(100 * count / grid.zones.size, 1)]
        for words, mark, count in zip(zone_words(grid.bounds), _MARKS, _counts(grid), strict=True)
    ]
    return Grid("Zones", ["", "mark", "cases", "%"], rows)


def zone_map(grid: Envelope, largest_kg_h: Any) -> Grid:
    """As many feeds and moistures as fit a terminal, at the middle O2 and loss."""
    feeds, moistures, o2, loss = grid.axes.values()
    zones = grid.zones[:, :, len(o2) // 2, len(loss) // 2]
    across = range(0, len(feeds), max(1, -(-(len(feeds) - 1) // 9)))
    down = range(0, len(moistures), max(1, -(-(len(moistures) - 1) // 14)))
    rows = [
        [
            f"{moistures[row]:g} %",
            *(_MARKS[zones[column, row]] for column in across),
            figure(largest_kg_h[row], 0),
        ]
        for row in down
    ]
    title = f"By moisture and feed in kg/h, at {middle(o2):g} % O2 and a loss of {middle(loss):g} kW"
    return Grid(title, ["", *(f"{feeds[column]:g}" for column in across), "largest"], rows)


def fit_table(fits: Mapping[str, Fit | None]) -> Grid:
    def cells(fit: Fit | None) -> list[str]:
        if fit is None:
            return ["too few cases"]
        terms = (
            f" {'−' if slope < 0 else '+'} {abs(slope):.2f} {_SYMBOLS[axis]}"
            for axis, slope in fit.slopes.items()
        )
        return [f"{fit.constant_kw:.1f}" + "".join(terms), figure(fit.r_squared, 3), str(fit.cases)]

    rows = [[name.replace("_", " "), *cells(fit)] for name, fit in fits.items()]
    return Grid("Fits of the flue gas enthalpy: m in kg/h, W and O2 in %", ["", "kW", "R²", "cases"], rows)


def document(grid: Envelope) -> dict[str, Any]:
    """The points are columns, which pandas and spreadsheets take as they are."""
    names = np.array([zone.name.lower() for zone in Zone])
    points = {axis: grid.column(axis).ravel() for axis in AXES}
    points |= {name: getattr(grid.balance, name).ravel() for name in _RESULTS}
    zones = dict(zip(names.tolist(), _counts(grid), strict=True))
    return {"zones": zones, "points": points | {"zone": names[grid.zones.ravel()]}}
