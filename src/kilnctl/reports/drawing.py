"""A chart as a picture."""

import io
import re
from typing import Any

import numpy as np
from matplotlib import dates, rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.ticker import ScalarFormatter
from numpy.typing import NDArray

from kilnctl.plant.columns import Floats
from kilnctl.reports.blocks import Chart, Layout, Trace
from kilnctl.vocabulary.messages import say

INCHES = (7.0, 1.85)
_DPI = 200
_DAY_S = 86_400
_TRACES = (("#7f9bb5", 0.9), ("#14324d", 1.1))  # colour and width
_GAP = 12  # pixels
_CROWDED = 500  # values
_RED = "#b3261e"
_MONTHS = (
    *(say("Jan"), say("Feb"), say("Mar"), say("Apr"), say("May"), say("Jun")),
    *(say("Jul"), say("Aug"), say("Sep"), say("Oct"), say("Nov"), say("Dec")),
)


class _Dates(dates.ConciseDateFormatter):
    """Names the months in the report's language, and not in the machine's."""

    def __init__(self, locator: dates.AutoDateLocator, layout: Layout) -> None:
        super().__init__(locator, tz=layout.zone, show_offset=False)  # type: ignore[no-untyped-call]
        self.formats[1] = "<%m>"
        self.formats[2] = self.zero_formats[2] = self.zero_formats[3] = "%d <%m>"
        self._months = layout.worded(_MONTHS)

    def format_ticks(self, values: list[float]) -> list[str]:
        labels = super().format_ticks(values)  # type: ignore[no-untyped-call]
        return [re.sub(r"<(\d\d)>", lambda month: self._months[int(month[1]) - 1], each) for each in labels]


class _Numbers(ScalarFormatter):
    def __init__(self, layout: Layout) -> None:
        super().__init__(useOffset=False)
        self._language = layout.language

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._language.digits(super().__call__(x, pos))


def _steps(trace: Trace) -> tuple[Floats, Floats]:
    """The corners of its line. Values that share a pixel become one stroke from their least to their most."""
    days, values = np.array(trace.edges) / _DAY_S, np.array(trace.values, float)
    if len(values) <= 2 * (pixels := INCHES[0] * _DPI):
        return np.repeat(days, 2)[1:-1], np.repeat(values, 2)
    pixel = (days[:-1] - days[0]) * pixels // (days[-1] - days[0])
    firsts = np.flatnonzero(np.append(True, (np.diff(pixel) != 0) | np.diff(np.isnan(values))))
    ends = np.append(firsts[1:], len(values))
    middles = (days[firsts] + days[ends]) / 2
    least, most = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    return (
        np.column_stack([days[firsts], middles, middles, days[ends]]).ravel(),
        np.column_stack([values[firsts], least, most, values[ends - 1]]).ravel(),
    )


def draw(chart: Chart, layout: Layout) -> bytes:
    made = io.BytesIO()
    imsave(made, _drawn(chart, layout), format="png", dpi=_DPI, metadata={"Software": "kilnctl"})
    return made.getvalue()


def as_ppm(chart: Chart, layout: Layout) -> bytes:
    """Not compressed, for a format that does that itself."""
    pixels = _drawn(chart, layout)
    return b"P6 %d %d 255\n" % (pixels.shape[1], pixels.shape[0]) + np.delete(pixels, 3, axis=2).tobytes()


def _drawn(chart: Chart, layout: Layout) -> NDArray[np.uint8]:
    """As pixels: a year of half-hours as vectors would make every viewer crawl."""
    with rc_context(
        {"font.size": 7, "font.family": "DejaVu Sans", "axes.linewidth": 0.5, "text.parse_math": False}
    ):
        figure = Figure(INCHES, _DPI)
        axes = figure.add_axes((0.055, 0.13, 0.92, 0.73))
        # To find a place for these empty texts, every tick would be laid out again for each.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0, 0)
        axes.yaxis.set_label_coords(0, 0)
        for trace, (colour, width) in zip(chart.traces, _TRACES, strict=False):
            width /= 2 if len(trace.values) > _CROWDED else 1
            if chart.points:
                days = np.array(trace.edges[:-1]) / _DAY_S
                axes.plot(
                    days, trace.values, ".-", color=colour, linewidth=0.5, markersize=3, label=trace.label
                )
            else:
                axes.plot(*_steps(trace), color=colour, linewidth=width, label=trace.label)
        for trace, dashes in zip(chart.limits, ("-", "--"), strict=False):
            label = f"{trace.label} {layout.language.write(trace.values[-1], 'g')}".removesuffix(" nan")
            axes.plot(*_steps(trace), dashes, color=_RED, linewidth=0.8, label=label)
            if chart.two_sided:
                axes.axhline(-trace.values[-1], linestyle=dashes, color=_RED, linewidth=0.8)
        if chart.over:
            times, values = np.array(chart.over).T
            axes.plot(
                times / _DAY_S,
                values,
                "o",
                color=_RED,
                markersize=2.5,
                label=layout.worded(say("Limit not kept")),
            )
        if chart.holes:
            bars = [(begin / _DAY_S, (end - begin) / _DAY_S) for begin, end in chart.holes]
            axes.broken_barh(
                bars,
                (0, 1),
                transform=axes.get_xaxis_transform(),
                color="#f1dfb8",
                linewidth=0.3,
                label=layout.worded(say("Discarded")),
            )
        edges = chart.traces[0].edges
        axes.set_xlim(edges[0] / _DAY_S, edges[-1] / _DAY_S)
        low, high = axes.get_ylim()
        if not chart.points:
            axes.set_ylim(0 if low < high / 2 else low, high * 1.02)
        locator = dates.AutoDateLocator(tz=layout.zone, minticks=4, maxticks=13)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(_Dates(locator, layout))
        axes.yaxis.set_major_formatter(_Numbers(layout))
        axes.tick_params(width=0.5, length=2)
        axes.grid(color="#e3e6e9", linewidth=0.4)
        axes.spines[["top", "right"]].set_visible(False)
        title = figure.text(0.0, 0.92, f"{chart.title}, {chart.unit}", weight="bold", size=8)
        legend = axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, fontsize=6, borderaxespad=0.2,
            handlelength=1.6, columnspacing=1.0, handletextpad=0.4,
        )  # fmt: skip
        canvas: Any = FigureCanvasAgg(figure)
        renderer = canvas.get_renderer()
        if title.get_window_extent(renderer).x1 + _GAP > legend.get_window_extent(renderer).x0:
            axes.set_position((0.055, 0.13, 0.92, 0.66))  # the legend gets a line of its own
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())
