"""A step test drawn with the model that was fitted to it."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from kilnctl.commissioning.tuning.fit import Fit
from kilnctl.vocabulary.files import replacing

MEASURED: dict[str, Any] = {"color": "0.55", "linewidth": 1}
MODEL: dict[str, Any] = {"color": "#14508c", "linewidth": 1.8}


def draw(model: Fit, title: str, summary: str, measured: str, moved: str, path: Path) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    test = model.test
    minutes = test.time / 60
    figure.suptitle(title, fontweight="bold", parse_math=False)
    above.set_title(summary, fontsize=10, parse_math=False)
    above.plot(minutes, test.measurement, label="Measured", **MEASURED)
    above.plot(minutes, model.modelled, label="Model", **MODEL)
    above.set_ylabel(measured, parse_math=False)
    above.legend()
    below.step(minutes, test.output, where="post", color="0.2")
    below.set(xlabel="Minutes", ylabel=moved)
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        axes.grid(color="0.9")
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=120)
