"""A plot as inline SVG, whose words stay text."""

import io
import math
import re
import textwrap
import warnings
from typing import Any

import matplotlib
from matplotlib import ticker
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure

from irm.report.document import Axis, Plot
from irm.report.render.brand import PALETTE

_SETTINGS: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a939c",
    "axes.grid": True,
    "grid.color": "#e6e9ec",
}
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 2},
    "points": {"linestyle": "", "marker": "o", "markersize": 3.5},
    "joined": {"linewidth": 1.5, "marker": "o", "markersize": 4.5},
    "mark": {"linestyle": "", "markersize": 8, "markeredgecolor": "black", "zorder": 3},
    "guide": {"linewidth": 1.3, "linestyle": "--"},
    "faint": {"linewidth": 0.8, "color": "#a5adb5", "zorder": 1},
}
_MARKERS = "Ds^vPX"
_WIDTH = 5.0  # inches, like the two below
_HEIGHT = 2.9
_LEGEND_ROW = 0.21
_LONGEST_PAIRED_NAME = 26  # longer ones take a whole row of the legend


def svg(plot: Plot) -> str:
    """Draw a plot as an <svg> element, which is always the same for the same plot."""
    settings = _SETTINGS | {"svg.hashsalt": plot.title}
    drawing = io.StringIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # missing glyphs are the browser's to find
        _figure(plot).savefig(drawing, format="svg", transparent=True)
    return _for_a_page(drawing.getvalue())


def _figure(plot: Plot) -> Figure:
    names = list(dict.fromkeys(series.name for series in plot.series))
    has_legend = len(names) > 1
    legend_columns = 2 if max(map(len, names)) <= _LONGEST_PAIRED_NAME else 1
    legend_height = 0.0
    if has_legend:
        legend_height = _LEGEND_ROW * math.ceil(len(names) / legend_columns)
    height = _HEIGHT + legend_height
    figure = Figure((_WIDTH, height))
    axes = figure.add_axes((0.15, (0.55 + legend_height) / height, 0.81, (_HEIGHT - 0.65) / height))

    lines = {}
    for series in plot.series:
        number = names.index(series.name)
        style = {"color": PALETTE[number % len(PALETTE)], **_STYLES[series.style]}
        if series.style == "mark":
            style["marker"] = _MARKERS[number % len(_MARKERS)]
        (lines[series.name],) = axes.plot(series.x, series.y, **style)
    axes.set_xscale("log" if plot.x.log else "linear")
    axes.set_yscale("log" if plot.y.log else "linear")
    _label(axes.xaxis, plot.x)
    _label(axes.yaxis, plot.y)
    if has_legend:
        figure.legend(
            lines.values(),
            [textwrap.fill(name, 58, max_lines=1, placeholder="…") for name in lines],
            loc="lower center",
            ncols=legend_columns,
            frameon=False,
            borderaxespad=0,
            borderpad=0.1,
            labelspacing=0.35,
            fontsize=9.5,
        )
    return figure


def _for_a_page(drawing: str) -> str:
    """An SVG file as an element that takes its size and its style from the page."""
    view_box = re.findall(r'viewBox="[^"]*"', drawing)[0]
    body = drawing.partition("</metadata>")[2]
    body = re.sub(r"<style.*?</style>", "", body, flags=re.DOTALL)
    body = re.sub(r'<g id="\w+">', "<g>", body)  # they would repeat from plot to plot
    body = re.sub(r"\n\s*", " ", body)
    return f'<svg {view_box} aria-hidden="true">{body}'


def _label(drawn: DrawnAxis, axis: Axis) -> None:
    drawn.set_label_text(axis.title)
    low, high = drawn.get_view_interval()
    if axis.log:
        steps = (1.0,) if high > 150 * low else (1.0, 2.0, 5.0)
        drawn.set_major_locator(ticker.LogLocator(subs=steps, numticks=7))
    else:
        drawn.set_major_locator(
            ticker.MaxNLocator(5, steps=[1, 2, 5], integer=axis.style == "year")
        )
    drawn.set_minor_locator(ticker.NullLocator())
    drawn.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value, axis.style)))


def _tick(value: float, style: str) -> str:
    if style == "percent":
        return f"{100 * value:.6g}%"
    if style == "year":
        return f"{value:.0f}"
    for size, letter in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.6g}{letter}"
    return f"{value:.6g}"
