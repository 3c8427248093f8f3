"""A plot as inline SVG, whose words stay text."""

import io
import re
import textwrap
import warnings
from typing import Any

import matplotlib
from matplotlib import ticker
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure

from irm.report.document import Axis, Plot
from irm.report.look import PALETTE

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
_WIDTH, _HEIGHT, _LEGEND_ROW = 5.0, 2.9, 0.21  # inches


def svg(plot: Plot) -> str:
    names = list(dict.fromkeys(each.name for each in plot.series))
    across = 2 if max(map(len, names)) <= 26 else 1
    below = _LEGEND_ROW * -(-len(names) // across) * (len(names) > 1)
    settings = _SETTINGS | {"svg.hashsalt": plot.title}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # missing glyphs are the browser's to find
        figure = Figure((_WIDTH, height := _HEIGHT + below))
        axes = figure.add_axes((0.15, (0.55 + below) / height, 0.81, (_HEIGHT - 0.65) / height))
        lines = {}
        for each in plot.series:
            number = names.index(each.name)
            style = {"color": PALETTE[number % len(PALETTE)], **_STYLES[each.style]}
            if each.style == "mark":
                style["marker"] = _MARKERS[number % len(_MARKERS)]
            (lines[each.name],) = axes.plot(each.x, each.y, **style)
        axes.set(xscale="log" if plot.x.log else "linear", yscale="log" if plot.y.log else "linear")
        _label(axes.xaxis, plot.x)
        _label(axes.yaxis, plot.y)
        if len(names) > 1:
            labels = [textwrap.fill(n, 58, max_lines=1, placeholder="…") for n in lines]
            figure.legend(
                lines.values(), labels, loc="lower center", ncols=across, frameon=False,
                borderaxespad=0, borderpad=0.1, labelspacing=0.35, fontsize=9.5,
            )  # fmt: skip
        figure.savefig(text := io.StringIO(), format="svg", transparent=True)
    drawing = text.getvalue()
    box = re.findall(r'viewBox="[^"]*"', drawing)[0]
    drawing = re.sub(r"<style.*?</style>", "", drawing.partition("</metadata>")[2], flags=re.DOTALL)
    drawing = re.sub(r'<g id="\w+">', "<g>", drawing)  # they would repeat from plot to plot
    return f'<svg {box} aria-hidden="true">' + re.sub(r"\n\s*", " ", drawing)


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
    if style != "number":
        return f"{100 * value:.6g}%" if style == "percent" else f"{value:.0f}"
    for size, letter in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.6g}{letter}"
    return f"{value:.6g}"
