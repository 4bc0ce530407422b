"""A period's engineering figures, for reports."""

from dataclasses import dataclass

import numpy as np

from kilnctl.config.figures import FIGURES
from kilnctl.config.model import Config
from kilnctl.performance.history import History


@dataclass(frozen=True)
class Figure:
    name: str
    label: str
    value: float
    unit: str
    decimals: int
    hours: float  # for how much of the period its inputs were known


def period_figures(history: History, config: Config, start: float, end: float) -> list[Figure]:
    """Means of the recorded figures. One whose inputs were never known is left out."""
    sums = {name: np.zeros(2) for name in FIGURES}
    for frame in history.frames(start, end, list(FIGURES)):
        for name, values in frame.values.items():
            known = np.isfinite(values)
            hours = frame.hold_ms[known] / 3.6e6
            sums[name] += (values[known] @ hours, hours.sum())
    return [
        Figure(name, role.label, float(total / hours), role.unit, role.decimals, float(hours))
        for (name, role), (total, hours) in zip(FIGURES.items(), sums.values(), strict=True)
        if hours
    ]
