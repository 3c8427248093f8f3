"""A document as one HTML page that needs no network."""

import base64
from collections.abc import Sequence
from datetime import date
from functools import cache
from itertools import cycle, pairwise
from pathlib import Path
from types import CodeType
from typing import NamedTuple

import jinja2
from jinja2.bccache import Bucket
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from irm.base.errors import InputError
from irm.report.document import Bars, Document, Plot, Section, Table
from irm.report.render import cards
from irm.report.render.brand import FALL, LEVEL, PALETTE, RISE, AnyLook

MOST_ROWS = 2000
"""A page shows no more of a table; the workbook has it all."""

_PACKAGED = Path(__file__).parents[1] / "templates"
_TEMPLATES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3] / "reports"
_ROWS = """{% import "blocks.html" as blocks %}{% for row in rows %}<div class="row">
{% for block in row.blocks %}{{ blocks[kind(block) + "_block"](block) }}{% endfor %}
</div>{% endfor %}"""


class Bar(NamedTuple):
    """One bar of a chart. Its places are percentages of the chart's width."""

    series: str
    left: float
    width: float
    colour: str
    text: str
    range: tuple[float, ...] = ()


class _CompiledTemplates(jinja2.BytecodeCache):
    """Kept in memory by name and text, since compiling one takes longer than filling it in."""

    def __init__(self) -> None:
        self._code: dict[tuple[str, str], CodeType | None] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key, bucket.checksum] = bucket.code


_COMPILED_TEMPLATES = {
    jinja2.Environment: _CompiledTemplates(),
    SandboxedEnvironment: _CompiledTemplates(),
}
"""Kept apart, because a sandbox's checks are compiled into the code."""


class Pages:
    """Renders any number of documents in one look."""

    def __init__(self, look: AnyLook) -> None:
        loaders = [jinja2.DictLoader(look.templates), jinja2.FileSystemLoader(_TEMPLATES)]
        self._look = look
        # The sandbox doubles the cost of a page, and only a firm's own templates need it.
        environment = SandboxedEnvironment if look.templates else jinja2.Environment
        self._environment = environment(
            loader=jinja2.ChoiceLoader(loaders),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
            bytecode_cache=_COMPILED_TEMPLATES[environment],
        )
        self._compiled = cache(self._environment.from_string)
        self._environment.tests["date"] = lambda value: isinstance(value, date)
        logo = None
        if look.logo:
            logo = f"data:image/png;base64,{base64.b64encode(look.logo).decode()}"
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
            "card_style": lambda table: cards.style(table, MOST_ROWS),
            "cell_labels": cards.cell_labels,
            "one_page_sheets": _one_page_sheets,
            "page_starts": _page_starts,
            "stylesheet": cache(self.stylesheet),
        }

    def stylesheet(self) -> Markup:
        """The page's CSS. It is not a template, since CSS may hold what Jinja would misread."""
        loader = self._environment.loader
        assert loader is not None
        source, _, _ = loader.get_source(self._environment, "style.css")
        return Markup(source.replace("</", "<\\/"))

    def fragment(self, template: str, **values: object) -> Markup:
        """Render a template that draws on the reports' blocks, for a page made elsewhere."""
        return Markup(self._compiled(template).render(values))

    def blocks(self, section: Section) -> Markup:
        """Render all of a section, without its heading."""
        return self.fragment(_ROWS, rows=section.rows)

    def render(self, document: Document) -> bytes:
        """The page in UTF-8. A fault in a firm's own template is an `InputError`."""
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
            raise InputError.at(
                "report.templates", f"{place}{error}. Correct the template."
            ) from None


def _one_page_sheets(sections: Sequence[Section]) -> set[str]:
    return {section.sheet for section in sections if section.one_page}


def _page_starts(sections: Sequence[Section]) -> list[Section]:
    """The sections that start a printed page, because the sheet before or their own fills one."""
    alone = _one_page_sheets(sections) | {section.sheet for section in sections[:1]}
    printed = (section for section in sections if section.printed)
    return [
        section
        for before, section in pairwise(printed)
        if before.sheet != section.sheet and alone & {before.sheet, section.sheet}
    ]


def _bars(chart: Bars) -> tuple[float, list[tuple[str, list[Bar]]]]:
    """The place of zero, and each category with its bars."""
    spans = {name: chart.spans(name) for name in chart.series}
    low = min(chart.ends)
    extent = max(chart.ends) - low
    scale = 100 / extent if extent else 0.0

    rows = []
    for place, category in enumerate(chart.categories):
        bars = []
        for name, colour in zip(chart.series, cycle(PALETTE)):
            start, end = spans[name][place]
            if chart.is_step(place):
                colour = RISE if end > start else FALL
            elif chart.bridge:
                colour = LEVEL
            interval = (chart.ranges[place] if chart.ranges else None) or ()
            bar = Bar(
                series=name,
                left=round((min(start, end) - low) * scale, 2),
                width=round(abs(end - start) * scale, 2),
                colour=colour,
                text=chart.label(name, place),
                range=tuple(round((end - low) * scale, 2) for end in interval),
            )
            bars.append(bar)
        rows.append((category, bars))
    return round(-low * scale, 2), rows


def _darkest(table: Table) -> float:
    """The figure that gets the deepest shade. The last column, of totals, is not shaded."""
    figures = []
    for row in table.rows:
        figures += [cell.number or 0 for cell in row[:-1]]
    return max(figures, default=0) or 1


def _plot(plot: Plot) -> Markup:
    from irm.report.render.plots import svg  # matplotlib is slow to load, and statements need none

    return Markup(svg(plot))
