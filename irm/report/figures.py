"""A value with its format, written alike as text and as an Excel number format."""

import math
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Literal

from irm.base.text import rounded

Plain = str | int | float | Decimal | date | None


@dataclass(frozen=True)
class Format:
    """How a number is written."""

    style: Literal["number", "percent", "significant", "bare", "headline", "estimate"] = "number"
    decimals: int | None = None
    """None suits them to the size of the amounts shown together. A Decimal keeps its own."""
    signed: bool = False
    is_rough: bool = False
    """Whether a large amount is written to three digits. A workbook's cell keeps them all."""
    is_term: bool = False
    """A term of cover or a price, which is never rough."""


AMOUNT = Format()
TERM = Format(is_term=True)
CHANGE = Format(signed=True)
COUNT = Format(decimals=0)
RATIO = Format(decimals=2)
FACTOR = Format(decimals=3)
PERCENT = Format("percent", decimals=1)
GROWTH = Format("percent", decimals=1, signed=True)
CHANCE = Format("percent", decimals=2)
SIGNIFICANT = Format("significant")
"""Four significant digits."""
ESTIMATE = Format("estimate")
"""Rounded to two significant digits, for a figure that the data leave in doubt."""
BARE = Format("bare", decimals=0)
"""Without separators, as for a year."""
HEADLINE = Format("headline")
"""Rounded and in words, as '12.3 million'."""

_NOT_NUMBERS = (str, date)
_MOST_DECIMALS = 15  # with more, a figure is written with an exponent


def or_unlimited(amount: float | None) -> float:
    """Turn a None that means no limit into infinity, which is shown as 'unlimited'."""
    return math.inf if amount is None else amount


@dataclass(frozen=True)
class Shown:
    """A value with the format in which it is written."""

    value: Plain
    format: Format = AMOUNT
    formula: str = ""
    """Gives the value in a workbook. References are relative, such as R[-1]C[0]."""

    @property
    def number(self) -> float | None:
        """The value, if it is a finite number."""
        value = self.value
        if value is None or isinstance(value, _NOT_NUMBERS) or not math.isfinite(value):
            return None
        return float(value)

    def roughly(self) -> "Shown":
        """The value marked as an estimate, unless it is money billed or has a format of its own."""
        if not isinstance(self.value, float) or self.format not in (AMOUNT, CHANGE):
            return self
        return Shown(self.value, _rough(self.format), self.formula)

    def among(self, largest: float) -> "Shown":
        """The value with its decimals settled, to stand beside amounts of up to `largest`."""
        if self.value is None or isinstance(self.value, _NOT_NUMBERS):
            return self
        decimals = self.format.decimals
        if self.format.style == "estimate" and self.number:
            decimals = max(1 - math.floor(math.log10(abs(self.number))), 0)
            return Shown(float(f"{self.number:.2g}"), _with_decimals(self.format, decimals))
        if isinstance(self.value, Decimal):
            decimals = max(-int(self.value.as_tuple().exponent), 0)
        elif self.format.style == "significant":
            magnitude = math.floor(math.log10(abs(self.number or 1000)))
            decimals = max(3 - magnitude, 0)
        elif decimals is None:
            decimals = _decimals_beside(largest)
        if decimals == self.format.decimals:
            return self
        return Shown(self.value, _with_decimals(self.format, decimals), self.formula)

    def alone(self) -> "Shown":
        """The value with its decimals settled, outside a column. A whole term needs none."""
        if self.format.is_term and isinstance(self.value, float) and self.value.is_integer():
            return replace(self, format=_with_decimals(self.format, 0))
        return self.among(abs(self.number or 0))

    @property
    def _decimals(self) -> int:
        if self.format.decimals is not None:
            return self.format.decimals
        return self.alone().format.decimals or 0

    @property
    def text(self) -> str:
        """The value as a page or a terminal shows it. A missing one is a dash."""
        kept: dict[str, str] = self.__dict__  # cached_property takes a lock in Python 3.11
        if "_text" not in kept:
            kept["_text"] = self._written()
        return kept["_text"]

    def _written(self) -> str:
        value = self.value
        if value is None:
            return "–"
        if isinstance(value, _NOT_NUMBERS):
            return str(value)
        if not math.isfinite(value):
            return "–" if math.isnan(value) else "unlimited"
        digits = self._digits(value.copy_abs() if isinstance(value, Decimal) else abs(float(value)))
        suffix = "%" if self.format.style == "percent" else ""
        rounds_to_zero = not digits.strip("0.")
        if rounds_to_zero:
            return digits + suffix
        if value < 0:
            return "−" + digits + suffix
        if self.format.signed:
            return "+" + digits + suffix
        return digits + suffix

    def _digits(self, size: float | Decimal) -> str:
        style = self.format.style
        if style == "headline":
            return rounded(float(size))
        if style == "percent":
            size *= 100
        if self.format.is_rough and size >= 1000:
            return f"{float(f'{size:.3g}'):,.0f}"
        decimals = self._decimals
        if decimals > _MOST_DECIMALS:
            return f"{size:.3e}"
        if style == "bare":
            return f"{size:.{decimals}f}"
        return f"{size:,.{decimals}f}"

    @property
    def excel(self) -> str:
        """The number format with which a workbook shows it."""
        if isinstance(self.value, date):
            return "yyyy-mm-dd"
        decimals = self._decimals
        if decimals > _MOST_DECIMALS:
            code = "0.000E+00"
        else:
            code = "0" if self.format.style == "bare" else "#,##0"
            if decimals:
                code += "." + "0" * decimals
            if self.format.style == "percent":
                code += "%"
        return f"+{code};-{code};{code}" if self.format.signed else code


@cache
def _with_decimals(format: Format, decimals: int) -> Format:
    return replace(format, decimals=decimals)


@cache
def _rough(format: Format) -> Format:
    return replace(format, is_rough=True)


def _decimals_beside(largest: float) -> int:
    if largest >= 10_000:
        return 0
    if 0 < largest < 1:
        return 4
    return 2
