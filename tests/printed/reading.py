"""Figures read by their labels from a page, a workbook or an e-mail."""

import email.policy
import io
import math
import re
from datetime import datetime
from functools import cached_property

import lxml.html
import openpyxl
from openpyxl.utils import rows_from_range

NUMBER = r"[−+]?\d+(?:,\d{3})*(?:\.\d+)?(?:%| million)?"
CENTS = 0.025
"""A bill's lines are each rounded to the cent, which the figures by hand are not."""


class Figure:
    """A printed number. It equals any number that would be printed so."""

    def __init__(self, value, precision):
        self.value = value
        self.precision = precision

    @classmethod
    def from_text(cls, text):
        """Good to its last digit. Zeros after the third digit may be rounding."""
        digits = re.sub(r"[^\d.]", "", text)
        scale = 0.01 if text.endswith("%") else 1e6 if text.endswith("million") else 1
        size = float(digits) * scale
        step = scale / 10 ** len(digits.partition(".")[2])
        if size >= 1000 and step >= 1:
            third_digit = 10 ** (math.floor(math.log10(size)) - 2)
            if round(size) % third_digit == 0:
                step = third_digit
        precision = max(step / 2 * (1 + 1e-9), CENTS if size > 100 else 0)
        return cls(-size if text.startswith("−") else size, precision)

    @classmethod
    def from_number(cls, value):
        """Good to the cent, or to six places if it is small enough to be a ratio."""
        is_ratio = CENTS < abs(value) < 100
        return cls(value, 1e-6 if is_ratio else CENTS)

    def __eq__(self, other):
        return isinstance(other, int | float) and abs(other - self.value) <= self.precision

    def __repr__(self):
        return f"{self.value} ± {self.precision:.2g}"


class Prose:
    """Anything with sentences, which are in `text`."""

    def figures(self, words):
        """The numbers that stand at each {} where these words first occur."""
        found = re.search(f"({NUMBER})".join(map(re.escape, words.split("{}"))), self.text)
        assert found, f"nothing reads {words!r}"
        return [Figure.from_text(text) for text in found.groups()]


class Document(Prose):
    def table(self, name, labels=1):
        """Cells by column and then by row, without the empty ones.

        `name` is the table's title, or its first header if it has none. A row is known by its
        first cell, or by the first `labels` of them.
        """
        header, *rows = self._rows(name)
        columns = {title: {} for title in header[labels:]}
        for row in rows:
            label = tuple(row[:labels]) if labels > 1 else row[0]
            for title, cell in zip(header[labels:], row[labels:]):
                if cell not in (None, "", "–"):
                    assert label not in columns[title], f"{name} has two rows for {label}"
                    columns[title][label] = self._figure(cell)
        return columns


def _words(element):
    return " ".join(" ".join(element.itertext()).split())


class Page(Document):
    def __init__(self, html):
        self._root = lxml.html.fromstring(html)
        self.text = _words(self._root)

    def _one(self, path, name):
        found = self._root.xpath(path, name=name)
        assert found, f"the page has no {name!r}"
        return found[0]

    def _rows(self, name):
        path = "//div[@class='table'][h3=$name or not(h3) and (.//th)[1]=$name]"
        return [[_words(cell) for cell in row] for row in self._one(path, name).iter("tr")]

    def _figure(self, text):
        return Figure.from_text(text) if re.fullmatch(NUMBER, text) else text

    def tile(self, label):
        """A headline figure, and the words beside it."""
        figure = self._one("//dt[.=$name]/../dd/strong", label)
        return self._figure(_words(figure)), figure.tail.strip()

    def bars(self, title):
        """The figures beside each bar of a chart, in the chart's order."""
        chart = self._one("//figure[figcaption=$name]", title)
        names = map(_words, chart.find_class("category"))
        labels = (re.findall(NUMBER, _words(each)) for each in chart.find_class("values"))
        return [(name, *map(Figure.from_text, own)) for name, own in zip(names, labels)]


class Workbook(Document):
    def __init__(self, content):
        self._content = content
        self._values = self._open(data_only=True)
        self._lines = [
            [f"{cell:%Y-%m-%d}" if isinstance(cell, datetime) else cell for cell in row]
            for sheet in self._values
            if sheet.title not in ("Contents", "Chart data")
            for row in [*sheet.values, [None]]
        ]

    def _open(self, **options):
        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, **options)

    @cached_property
    def text(self):
        return " ".join(cell for line in self._lines for cell in line if isinstance(cell, str))

    def _rows(self, name):
        is_row = [any(cell is not None for cell in line[1:]) for line in self._lines]
        places = [place for place, line in enumerate(self._lines) if line[0] == name]
        assert places, f"the workbook has no {name!r}"
        title_or_header = min(places, key=is_row.__getitem__)
        top = is_row.index(True, title_or_header)
        header, *rows = self._lines[top : is_row.index(False, top)]
        return [list(filter(None, header)), *rows]

    def _figure(self, cell):
        return cell if isinstance(cell, str) else Figure.from_number(cell)

    def tile(self, label):
        """A headline figure, and the words beside it."""
        _, figure, detail, *_ = next(
            line for line in self._lines if line[0] == label and line[1] is not None
        )
        return self._figure(figure), detail

    def formulas(self, sheet):
        """By cell: the figure that each formula of a sheet shows, and the one that it gives."""
        values = _by_cell(self._values[sheet])
        names = values | {
            "area": lambda corners: [
                values[cell] for row in rows_from_range(corners) for cell in row
            ],
            "SUM": sum,
            "ROUND": round,
            "IF": lambda condition, then, otherwise: then if condition else otherwise,
        }
        shown, given = {}, {}
        for place, formula in _by_cell(self._open()[sheet]).items():
            if str(formula).startswith("="):
                shown[place] = self._figure(values[place])
                given[place] = eval(re.sub(r"\w+:\w+", r"area('\g<0>')", formula[1:]), names)
        return shown, given


def _by_cell(sheet):
    return {cell.coordinate: cell.value for row in sheet for cell in row if cell.value is not None}


class Mail(Prose):
    def __init__(self, content):
        self.message = email.message_from_bytes(content, policy=email.policy.default)
        self.text = self.message.get_body(("plain",)).get_content()

    @cached_property
    def attachment(self):
        (workbook,) = self.message.iter_attachments()
        return Workbook(workbook.get_content())
