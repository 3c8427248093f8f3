"""A document as one HTML page that needs no network."""

import base64
import math
from pathlib import Path
from typing import NamedTuple

import jinja2
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from irm.base.errors import InputError
from irm.report.document import Bars, Document, Plot, Table
from irm.report.figures import CHANGE, Shown
from irm.report.look import FALL, LEVEL, PALETTE, RISE, Look

MOST_ROWS = 2000
"""A page shows no more of a table; the workbook has it all."""

_PACKAGED = Path(__file__).parents[1] / "templates"
_TEMPLATES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3] / "reports"


class Bar(NamedTuple):
    """Places are percentages of the chart's width."""

    series: str
    left: float
    width: float
    colour: str
    text: str


class Pages:
    """Renders any number of documents in one look."""

    def __init__(self, look: Look) -> None:
        loaders = [jinja2.DictLoader(look.templates), jinja2.FileSystemLoader(_TEMPLATES)]
        self._look = look
        self._environment = SandboxedEnvironment(
            loader=jinja2.ChoiceLoader(loaders),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        logo = look.logo and f"data:image/png;base64,{base64.b64encode(look.logo).decode()}"
        self._environment.globals |= {
            "firm": look.firm,
            "colour": look.colour,
            "ink": look.ink,
            "logo": logo,
            "palette": PALETTE,
            "most_rows": MOST_ROWS,
            "kind": lambda block: type(block).__name__.lower(),
            "bars": _bars,
            "plot": _plot,
            "darkest": _darkest,
            "stylesheet": self._stylesheet,
        }

    def _stylesheet(self) -> Markup:
        """As it is written, not as a template, since CSS may hold what Jinja would misread."""
        loader = self._environment.loader
        assert loader is not None
        return Markup(loader.get_source(self._environment, "style.css")[0].replace("</", "<\\/"))

    def render(self, document: Document) -> bytes:
        sections = [section for section in document.sections if not section.workbook_only]
        try:
            page = self._environment.get_template("page.html")
            return page.render(document=document, sections=sections).encode()
        except (jinja2.TemplateError, TypeError, ArithmeticError, RecursionError) as error:
            if not self._look.templates:
                raise
            place = ""
            if isinstance(error, jinja2.TemplateSyntaxError):
                place = f"{error.name}, line {error.lineno}: "
            raise InputError(f"report.templates: {place}{error}. Correct the template.") from None


def _bars(chart: Bars) -> tuple[float, list[tuple[str, list[Bar]]]]:
    """The place of zero, and each category with its bars."""
    spans = {name: chart.spans(name) for name in chart.series}
    ends = [0.0, *(end for each in spans.values() for span in each for end in span)]
    low, scale = min(ends), 100 / (max(ends) - min(ends) or math.inf)
    largest, rows = max(map(abs, ends)), []
    for number, category in enumerate(chart.categories):
        bars = []
        for place, (name, values) in enumerate(chart.series.items()):
            (start, end), colour = spans[name][number], PALETTE[place % len(PALETTE)]
            shown = Shown(values[number])
            if chart.bridge and 0 < number < len(values) - 1:
                colour, shown = RISE if end > start else FALL, Shown(values[number], CHANGE)
            elif chart.bridge:
                colour = LEVEL
            left, width = (min(start, end) - low) * scale, abs(end - start) * scale
            bars.append(
                Bar(name, round(left, 2), round(width, 2), colour, shown.among(largest).text)
            )
        rows.append((category, bars))
    return round(-low * scale, 2), rows


def _darkest(table: Table) -> float:
    return max((cell.number or 0 for row in table.rows for cell in row[:-1]), default=0) or 1


def _plot(plot: Plot) -> Markup:
    from irm.report.render.plots import svg  # matplotlib is slow to load, and statements need none

    return Markup(svg(plot))
