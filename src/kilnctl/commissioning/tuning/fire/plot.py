"""A fire drawn with what was fitted to it: the whole history, and the mean course after each cause."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from kilnctl.commissioning.tuning.fire.history import STEP_S
from kilnctl.commissioning.tuning.fire.need import Need
from kilnctl.commissioning.tuning.fire.study import Study
from kilnctl.commissioning.tuning.plot import MEASURED, MODEL, save
from kilnctl.config.model import Config
from kilnctl.plant.columns import Floats

_BEFORE_S, _LONGEST_S = 30.0, 1800.0


def draw(found: Study, need: Need, config: Config, title: str, path: Path) -> None:
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.subplot_mosaic([["all", "all"], ["turn", "charge"]])
    figure.suptitle(title, fontweight="bold")
    turns, charges, whole = found.turns, found.charges, axes["all"]
    hours = np.arange(len(need.total)) * STEP_S / 3600
    most = config.chamber.flow_for(config.interlocks.short_residence.limit, need.history.temp_c)
    measured = np.where(need.burning, need.total, np.nan)
    model = charges.course if charges else turns.course if turns else None
    whole.plot(hours, measured, label="Measured", **MEASURED)
    if charges:
        whole.plot(hours, np.where(need.burning, charges.course, np.nan), label="Model", **MODEL)
    whole.plot(
        hours, np.where(need.burning, most, np.nan), color="#b3261e", label="Most for the residence time"
    )
    whole.set(xlabel="Hours", ylabel="Flue gas needed, Nm³/h")
    whole.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    for cause, fitted in (("turn", turns), ("charge", charges)):
        if fitted and model is not None and len(fitted.starts):
            axes[cause].set_title(f"Mean of {len(fitted.starts)} {cause}s", fontsize=10)
            axes[cause].set(xlabel=f"Seconds after a {cause} begins", ylabel="Rise, Nm³/h")
            _after(axes[cause], fitted.starts, measured, model)
        else:
            axes[cause].text(0.5, 0.5, f"Cannot tell the surge after a {cause}", ha="center")
            axes[cause].set_axis_off()
    save(figure, path)


def _after(axes: Axes, starts: NDArray[np.intp], measured: Floats, model: Floats) -> None:
    before = round(_BEFORE_S / STEP_S)
    steps = np.arange(-before, int(min(np.median(np.diff(starts)), _LONGEST_S / STEP_S)))
    rows = np.clip(starts[:, None] + steps, 0, len(measured) - 1)
    known = np.isfinite(measured[rows])
    for values, style in ((measured, MEASURED), (model, MODEL)):
        mean = np.where(known, values[rows], 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        axes.plot(steps * STEP_S, mean - mean[: before - 2].mean(), **style)
