"""Native Excel charts, drawn from a hidden sheet of their figures."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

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
from openpyxl.chart.error_bar import ErrorBars
from openpyxl.chart.legend import LegendEntry
from openpyxl.chart.series import Series, SeriesLabel, XYSeries
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from irm.report.document import Axis, Bars, Plot
from irm.report.figures import SIGNIFICANT, Shown
from irm.report.render.brand import FALL, LEVEL, PALETTE, RISE
from irm.report.render.cells import StyledWorkbook, clean, lines_of

_COLUMN_WIDTH = 28
_LONGEST_NAME = 45  # Excel cuts off the end of a long category, where its label is
_FIRST_ROW = 3  # below the titles of the chart and of the series
_ERROR_BAR_ELEMENTS = ("errBarType", "errValType", "noEndCap", "plus", "minus", "spPr")
"""In the schema's order. openpyxl would write minus before plus."""
_SYMBOLS = {"points": "circle", "joined": "circle", "mark": "diamond"}


class _BarSeries(NamedTuple):
    name: str
    values: Sequence[float | None]
    colour: str | None
    """None for bars that are not seen."""


class Charts:
    """Draws Excel charts. The figures of each series take the next free column of `sheet`."""

    def __init__(self, book: StyledWorkbook, sheet: Worksheet) -> None:
        self._book = book
        self._sheet = sheet
        self._columns_used = 0
        sheet.freeze_panes = f"A{_FIRST_ROW}"
        sheet.row_dimensions[1].height = 48
        sheet.row_dimensions[2].height = 48

    def _column(self, chart: str, title: str, values: Sequence[str | float | None]) -> str:
        """Write the values, and return where they are."""
        self._columns_used += 1
        column = self._columns_used
        sheet = self._sheet
        sheet.column_dimensions[get_column_letter(column)].width = _COLUMN_WIDTH
        self._book.put(sheet, 1, column, chart, "header")
        self._book.put(sheet, 2, column, title, "header")
        for row, value in enumerate(values, _FIRST_ROW):
            is_figure = not isinstance(value, str)
            self._book.put(sheet, row, column, Shown(value, SIGNIFICANT), "body", right=is_figure)
            if isinstance(value, str) and (lines := lines_of(value, _COLUMN_WIDTH - 2)) > 1:
                sheet.row_dimensions[row].height = max(
                    15 * lines, sheet.row_dimensions[row].height or 0
                )
        last_row = _FIRST_ROW + max(len(values) - 1, 0)
        area = Reference(
            sheet, min_col=column, min_row=_FIRST_ROW, max_col=column, max_row=last_row
        )
        return str(area)

    def _numbers(self, chart: str, title: str, values: Sequence[float | None]) -> NumRef:
        """With a copy inside the chart, which is what a preview draws from."""
        points = [NumVal(place, v=float(x)) for place, x in enumerate(values) if x is not None]
        return NumRef(self._column(chart, title, values), NumData(ptCount=len(values), pt=points))

    def _names(self, chart: str, names: Sequence[str]) -> StrRef:
        points = [StrVal(place, clean(name)) for place, name in enumerate(names)]
        return StrRef(self._column(chart, "", names), StrData(len(points), points))

    def bars(self, bars: Bars) -> BarChart:
        """A chart of horizontal bars, as tall as its categories need."""
        chart: Any = BarChart(barDir="bar", gapWidth=50)
        names = _labelled(bars)
        categories = AxDataSource(strRef=self._names(bars.title, names))
        if bars.bridge:
            chart.grouping = "stacked"
            chart.overlap = 100
            all_series = _stacked(bars)
        else:
            all_series = _side_by_side(bars)
        for drawn in all_series:
            chart.series.append(self._bar_series(bars.title, drawn, categories))
        if any(bars.ranges) and len(bars.series) == 1 and not bars.bridge:
            chart.overlap = 100
            chart.series.append(self._intervals(bars, categories))
        chart.x_axis.scaling.orientation = "maxMin"
        chart.x_axis.tickLblPos = "low"
        chart.y_axis.crosses = "max"
        if not bars.bridge and min(bars.ends, default=0) >= 0:
            chart.y_axis.scaling.min = 0  # or close figures would look far apart
        _axis(chart.y_axis, Axis(bars.axis), bars.ends)
        _finish(chart, bars.title, legend=len(bars.series) > 1)
        chart.height = _height(bars, names)
        return chart  # type: ignore[no-any-return]

    def _bar_series(self, chart: str, drawn: _BarSeries, categories: AxDataSource) -> Any:
        series: Any = Series(tx=SeriesLabel(v=clean(drawn.name)), cat=categories)
        series.val = NumDataSource(self._numbers(chart, drawn.name, drawn.values))
        series.graphicalProperties = _fill(drawn.colour)
        series.graphicalProperties.line.noFill = True
        series.invertIfNegative = False
        return series

    def _intervals(self, bars: Bars, categories: AxDataSource) -> Any:
        """Error bars that run back from unseen bars, which reach the top of each interval.

        An interval need not hold the end of its own bar, and an axis allows only for bars.
        """
        tops = [ends[1] if ends else None for ends in bars.ranges]
        widths = [ends[1] - ends[0] if ends else None for ends in bars.ranges]
        zeros = [0.0 if ends else None for ends in bars.ranges]
        unseen = _BarSeries("Top of the interval", tops, None)
        series = self._bar_series(bars.title, unseen, categories)
        series.errBars = ErrorBars(
            errValType="cust",
            noEndCap=False,
            minus=NumDataSource(self._numbers(bars.title, "Interval below that", widths)),
            plus=NumDataSource(self._numbers(bars.title, "Interval above that", zeros)),
            spPr=GraphicalProperties(ln=LineProperties(solidFill="1C232B", w=15000)),
        )
        series.errBars.__elements__ = _ERROR_BAR_ELEMENTS
        return series

    def plot(self, plot: Plot) -> ScatterChart:
        """A chart of lines and points. Series of one name share a colour and a legend entry."""
        chart: Any = ScatterChart(scatterStyle="lineMarker")
        colours: dict[str, str] = {}
        all_x: list[float] = []
        all_y: list[float] = []
        for number, each in enumerate(plot.series):
            if each.name in colours:
                hidden = LegendEntry(number, delete=True)
                chart.legend.legendEntry = [*chart.legend.legendEntry, hidden]
            else:
                colours[each.name] = PALETTE[len(colours) % len(PALETTE)].removeprefix("#")
            x = self._numbers(plot.title, f"{each.name}: {plot.x.title}", each.x)
            y = self._numbers(plot.title, f"{each.name}: {plot.y.title}", each.y)
            series: Any = XYSeries(tx=SeriesLabel(v=clean(each.name)))
            series.xVal = AxDataSource(numRef=x)
            series.yVal = NumDataSource(y)
            _set_style(series, each.style, colours[each.name])
            chart.series.append(series)
            all_x += each.x
            all_y += each.y
        _axis(chart.x_axis, plot.x, all_x)
        _axis(chart.y_axis, plot.y, all_y)
        chart.x_axis.crosses = "min"
        chart.y_axis.crosses = "min"
        _finish(chart, plot.title, legend=len(plot.series) > 1)
        chart.height = 8.5
        return chart  # type: ignore[no-any-return]


def _labelled(bars: Bars) -> Sequence[str]:
    """The categories, each with what a page writes beside its bar if it has just one."""
    if len(bars.series) > 1 and not bars.labels:
        return bars.categories
    series = next(iter(bars.series))
    names = []
    for place, name in enumerate(bars.categories):
        short = name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"
        names.append(f"{short}: {bars.label(series, place)}")
    return names


def _side_by_side(bars: Bars) -> list[_BarSeries]:
    return [
        _BarSeries(name, values, colour)
        for (name, values), colour in zip(bars.series.items(), cycle(PALETTE))
    ]


def _stacked(bars: Bars) -> list[_BarSeries]:
    """A bridge as stacks on an unseen base. A bar that crosses zero has a part on each side."""
    spans = bars.spans(next(iter(bars.series)))
    colours = [RISE if end > start else FALL for start, end in spans]
    colours[0] = LEVEL
    colours[-1] = LEVEL
    # The base reaches the end that is nearer to zero; a bar that crosses zero has none.
    bases = [max(min(span), 0) + min(max(span), 0) for span in spans]
    above = [abs(max(start, 0) - max(end, 0)) for start, end in spans]
    below = [-abs(min(start, 0) - min(end, 0)) for start, end in spans]

    drawn = [_BarSeries("Start of the bar", bases, None)]
    for name, colour in (("Bill", LEVEL), ("Rise", RISE), ("Fall", FALL)):
        for title, sizes in ((name, above), (f"{name} below zero", below)):
            own = [size if each == colour else 0.0 for size, each in zip(sizes, colours)]
            if any(own):
                drawn.append(_BarSeries(title, own, colour))
    return drawn


def _fill(colour: str | None) -> GraphicalProperties:
    if colour is None:
        return GraphicalProperties(noFill=True)
    return GraphicalProperties(solidFill=colour.removeprefix("#"))


def _height(bars: Bars, names: Sequence[str]) -> float:
    """In centimetres."""
    label_lines = min(lines_of(max(names, key=len), 45), 2)
    per_category = max(0.3 * len(bars.series), 0.2 + 0.4 * label_lines)
    height = 2.8 + per_category * len(bars.categories)
    if len(bars.series) > 1:
        height += 0.7  # for the legend
    return height


def _set_style(series: Any, style: str, colour: str) -> None:
    line = series.graphicalProperties.line
    if style in ("points", "mark"):
        line.noFill = True
    elif style == "faint":
        line.solidFill = "A5ADB5"
        line.width = 9000
        line.dashStyle = None
    else:
        line.solidFill = colour
        line.width = 22000
        line.dashStyle = "dash" if style == "guide" else None
    series.marker.symbol = _SYMBOLS.get(style)
    series.marker.size = 10 if style == "mark" else 4
    series.marker.graphicalProperties = GraphicalProperties(solidFill=colour)
    series.smooth = False


def _font(size: int, bold: bool = False) -> ParagraphProperties:
    return ParagraphProperties(defRPr=CharacterProperties(sz=100 * size, b=bold))


def _set_title(titled: Any, text: str, font: ParagraphProperties) -> None:
    titled.title = clean(text)
    titled.title.tx.rich.p[0].pPr = font
    titled.title.overlay = False


def _axis(drawn: Any, axis: Axis, values: Sequence[float]) -> None:
    _set_title(drawn, axis.title, _font(9))
    drawn.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E6E9EC"))
    largest = max(map(abs, values), default=0)
    drawn.number_format = _number_format(axis, largest)
    drawn.numFmt.sourceLinked = False
    positive = [value for value in values if value > 0]
    if axis.log and positive:
        drawn.scaling.logBase = 10
        drawn.scaling.min = 10.0 ** math.floor(math.log10(min(positive)))
    elif axis.style == "year":
        drawn.scaling.min = min(values) - 1
        drawn.scaling.max = max(values) + 1
        drawn.majorUnit = math.ceil((max(values) - min(values) + 2) / 8)
    elif axis.style == "percent" and 0.9 < largest <= 1:
        drawn.scaling.max = 1


def _number_format(axis: Axis, largest: float) -> str:
    if axis.style == "percent":
        return "0.0##%"
    if axis.style == "year":
        return "0"
    if largest >= 1e6:
        return '[>=1000000]#,##0.0,,"m";[<=-1000000]-#,##0.0,,"m";#,##0'
    return "#,##0" if largest >= 20 else "General"


def _finish(chart: Any, title: str, legend: bool) -> None:
    for number, series in enumerate(chart.series):
        series.idx = number
        series.order = number
    _set_title(chart, title, _font(11, bold=True))
    chart.roundedCorners = False
    chart.varyColors = False
    chart.display_blanks = "gap"
    chart.visible_cells_only = False
    for axis in (chart.x_axis, chart.y_axis):
        axis.delete = False
        axis.txPr = RichText(p=[Paragraph(pPr=_font(9))])
    if legend:
        chart.legend.position = "b"
        chart.legend.overlay = False  # unsaid, Excel draws it over the plot
    else:
        chart.legend = None
