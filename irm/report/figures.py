"""A value with its format, written alike as text and as an Excel number format."""

import math
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Literal

from irm.base.text import rounded

Plain = str | int | float | Decimal | date | None


@dataclass(frozen=True)
class Format:
    style: Literal["number", "percent", "significant", "bare", "headline"] = "number"
    decimals: int | None = None
    """None suits them to the size of the amounts shown together. A Decimal keeps its own."""
    signed: bool = False


AMOUNT, CHANGE = Format(), Format(signed=True)
COUNT, RATIO, FACTOR = Format(decimals=0), Format(decimals=2), Format(decimals=3)
PERCENT, GROWTH = Format("percent", 1), Format("percent", 1, signed=True)
CHANCE = Format("percent", 2)
SIGNIFICANT, BARE, HEADLINE = Format("significant"), Format("bare", 0), Format("headline")


@dataclass(frozen=True)
class Shown:
    value: Plain
    format: Format = AMOUNT
    formula: str = ""
    """Gives the value in a workbook. References are relative, such as R[-1]C[0]."""

    @property
    def number(self) -> float | None:
        value = self.value
        if value is None or isinstance(value, str | date) or not math.isfinite(value):
            return None
        return float(value)

    def among(self, largest: float) -> "Shown":
        """With its decimals settled, beside amounts of up to `largest`."""
        decimals = self.format.decimals
        if isinstance(self.value, Decimal):
            decimals = max(-int(self.value.as_tuple().exponent), 0)
        elif self.format.style == "significant":
            decimals = max(3 - math.floor(math.log10(abs(self.number or 1000))), 0)
        elif decimals is None:
            decimals = 0 if largest >= 10_000 else 2 if largest >= 1 or not largest else 4
        return Shown(self.value, replace(self.format, decimals=decimals), self.formula)

    @property
    def _decimals(self) -> int:
        settled = self if self.format.decimals is not None else self.among(abs(self.number or 0))
        return settled.format.decimals or 0

    @property
    def text(self) -> str:
        value, style = self.value, self.format.style
        if value is None or isinstance(value, str | date):
            return "–" if value is None else str(value)
        if self.number is None:
            return "–" if math.isnan(value) else "unlimited"
        size = value.copy_abs() if isinstance(value, Decimal) else abs(self.number)
        size *= 100 if style == "percent" else 1
        text = f"{size:{'' if style == 'bare' else ','}.{self._decimals}f}"
        if style == "headline":
            text = rounded(float(size))
        elif self._decimals > 8:
            text = f"{size:.3e}"
        sign = "−" if value < 0 else "+" * self.format.signed
        return (sign if text.strip("0.") else "") + text + "%" * (style == "percent")

    @property
    def excel(self) -> str:
        if isinstance(self.value, date):
            return "yyyy-mm-dd"
        style, decimals = self.format.style, self._decimals
        code = ("0" if style == "bare" else "#,##0") + f".{'0' * decimals}" * bool(decimals)
        code = "0.000E+00" if decimals > 8 else code + "%" * (style == "percent")
        return f"+{code};-{code};{code}" if self.format.signed else code
