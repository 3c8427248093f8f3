"""Native Excel charts, drawn from a visible sheet of their figures."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl.chart import BarChart, Reference, ScatterChart
from openpyxl.chart.data_source import (
    AxDataSource,
    NumData,
    NumDataSource,
    NumRef,
    NumVal,
    StrData,
    StrRef,
    StrVal,
)
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.series import Series, SeriesLabel, XYSeries
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from irm.report.document import Axis, Bars, Plot
from irm.report.figures import SIGNIFICANT, Shown
from irm.report.look import FALL, LEVEL, PALETTE, RISE
from irm.report.render.cells import Book, clean, lines_of

_WIDTH = 22


class Charts:
    """Each series takes the next free column of `sheet`."""

    def __init__(self, book: Book, sheet: Worksheet) -> None:
        self._book, self._sheet, self._used = book, sheet, 0
        sheet.freeze_panes, sheet.print_area = "A3", "A1:H40"  # nobody wants all of it on paper
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.row_dimensions[1].height = sheet.row_dimensions[2].height = 48

    def _column(self, chart: str, title: str, values: Iterable[str | float]) -> str:
        """Write the values, and return where they are."""
        self._used += 1
        put, sheet, column, row = self._book.put, self._sheet, self._used, 2
        sheet.column_dimensions[get_column_letter(column)].width = _WIDTH
        put(sheet, 1, column, chart, "note")
        put(sheet, 2, column, title, "header")
        for row, value in enumerate(values, 3):
            put(sheet, row, column, Shown(value, SIGNIFICANT), "body", not isinstance(value, str))
        return str(Reference(sheet, column, 3, column, max(row, 3)))

    def _numbers(self, chart: str, title: str, values: Sequence[float]) -> NumRef:
        """With a copy inside the chart, which is what a preview draws from."""
        points = [NumVal(n, v=float(x)) for n, x in enumerate(values)]
        return NumRef(self._column(chart, title, values), NumData(ptCount=len(points), pt=points))

    def _names(self, chart: str, names: Sequence[str]) -> StrRef:
        points = [StrVal(n, clean(name)) for n, name in enumerate(names)]
        return StrRef(self._column(chart, "", names), StrData(len(points), points))

    def bars(self, bars: Bars) -> BarChart:
        chart: Any = BarChart(barDir="bar", gapWidth=50)
        names = AxDataSource(strRef=self._names(bars.title, bars.categories))
        colours = (PALETTE[n % len(PALETTE)] for n in range(len(bars.series)))
        drawn = [(name, list(x), c) for (name, x), c in zip(bars.series.items(), colours)]
        if bars.bridge:
            chart.grouping, chart.overlap, drawn = "stacked", 100, _stacked(bars)
        for name, values, colour in drawn:
            series: Any = Series(tx=SeriesLabel(v=clean(name)), cat=names)
            series.val = NumDataSource(self._numbers(bars.title, name, values))
            series.graphicalProperties = GraphicalProperties(
                solidFill=colour[1:] or None, noFill=not colour or None
            )
            series.graphicalProperties.line.noFill, series.invertIfNegative = True, False
            chart.series.append(series)
        chart.x_axis.scaling.orientation, chart.x_axis.tickLblPos = "maxMin", "low"
        chart.y_axis.crosses = "max"
        _axis(chart.y_axis, Axis(bars.axis), [x for _, values, _ in drawn for x in values])
        _finish(chart, bars.title, legend=len(bars.series) > 1)
        depth = max(
            0.3 * len(bars.series), 0.2 + 0.4 * min(lines_of(max(bars.categories, key=len), 30), 2)
        )
        chart.height = 2.8 + depth * len(bars.categories) + 0.7 * (len(bars.series) > 1)
        return chart  # type: ignore[no-any-return]

    def plot(self, plot: Plot) -> ScatterChart:
        chart: Any = ScatterChart(scatterStyle="lineMarker")
        names = [each.name for each in plot.series]
        for number, each in enumerate(plot.series):
            x = self._numbers(plot.title, f"{each.name}: {plot.x.title}", each.x)
            y = self._numbers(plot.title, f"{each.name}: {plot.y.title}", each.y)
            series: Any = XYSeries(tx=SeriesLabel(v=clean(each.name)))
            series.xVal, series.yVal = AxDataSource(numRef=x), NumDataSource(y)
            colour = PALETTE[list(dict.fromkeys(names)).index(each.name) % len(PALETTE)][1:]
            line = series.graphicalProperties.line
            if each.style in ("points", "mark"):
                line.noFill = True
            else:
                line.solidFill = "A5ADB5" if each.style == "faint" else colour
                line.width = 9000 if each.style == "faint" else 22000
                line.dashStyle = "dash" if each.style == "guide" else None
            symbol = {"points": "circle", "joined": "circle", "mark": "diamond"}.get(each.style)
            series.marker.symbol, series.marker.size = symbol, 10 if each.style == "mark" else 4
            series.marker.graphicalProperties = GraphicalProperties(solidFill=colour)
            series.smooth = False
            chart.series.append(series)
            if names.index(each.name) < number:
                chart.legend.legendEntry = [*chart.legend.legendEntry, LegendEntry(number, True)]
        _axis(chart.x_axis, plot.x, [x for each in plot.series for x in each.x])
        _axis(chart.y_axis, plot.y, [y for each in plot.series for y in each.y])
        chart.x_axis.crosses = chart.y_axis.crosses = "min"
        _finish(chart, plot.title, legend=len(names) > 1)
        chart.height = 8.5
        return chart  # type: ignore[no-any-return]


def _stacked(bars: Bars) -> list[tuple[str, list[float], str]]:
    """A bridge as stacks on an unseen base. A bar that crosses zero has a part on each side."""
    spans = bars.spans(next(iter(bars.series)))
    kinds = [RISE if end > start else FALL for start, end in spans]
    kinds[0] = kinds[-1] = LEVEL
    drawn = [("Start of the bar", [max(min(s), 0) + min(max(s), 0) for s in spans], "")]
    for name, colour in (("Bill", LEVEL), ("Rise", RISE), ("Fall", FALL)):
        for sign, suffix in ((1, ""), (-1, " below zero")):
            sizes = [abs(max(sign * a, 0) - max(sign * b, 0)) * sign for a, b in spans]
            if any(own := [size * (kind == colour) for size, kind in zip(sizes, kinds)]):
                drawn.append((name + suffix, own, colour))
    return drawn


def _font(size: int, bold: bool = False) -> ParagraphProperties:
    return ParagraphProperties(defRPr=CharacterProperties(sz=100 * size, b=bold))


def _axis(drawn: Any, axis: Axis, values: list[float]) -> None:
    drawn.title = clean(axis.title)
    drawn.title.tx.rich.p[0].pPr, drawn.title.overlay = _font(9), False
    drawn.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E6E9EC"))
    largest, positive = max(map(abs, values), default=0), [x for x in values if x > 0]
    code = "#,##0" if largest >= 20 else "General"
    if largest >= 1e6:
        code = '[>=1000000]#,##0.0,,"m";[<=-1000000]-#,##0.0,,"m";#,##0'
    drawn.number_format = {"percent": "0.0##%", "year": "0"}.get(axis.style, code)
    drawn.numFmt.sourceLinked = False
    if axis.log and positive:
        drawn.scaling.logBase = 10
        drawn.scaling.min = 10.0 ** math.floor(math.log10(min(positive)))
    elif axis.style == "year":
        drawn.scaling.min, drawn.scaling.max = min(values) - 1, max(values) + 1
        drawn.majorUnit = math.ceil((max(values) - min(values) + 2) / 8)
    elif axis.style == "percent":
        drawn.scaling.max = 1 if 0.9 < largest <= 1 else None


def _finish(chart: Any, title: str, legend: bool) -> None:
    for number, series in enumerate(chart.series):
        series.idx = series.order = number
    chart.title, chart.roundedCorners, chart.varyColors = clean(title), False, False
    chart.title.tx.rich.p[0].pPr, chart.title.overlay = _font(11, bold=True), False
    for axis in (chart.x_axis, chart.y_axis):
        axis.delete, axis.txPr = False, RichText(p=[Paragraph(pPr=_font(9))])
    if legend:
        chart.legend.position = "b"
    else:
        chart.legend = None
