"""Exact money. Amounts are split as whole minor units, so that parts always add up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Self, TypeVar

Key = TypeVar("Key", str, int)

# ISO 4217 currencies whose minor unit is not a hundredth.
_WHOLE = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF"
_THOUSANDTHS = "BHD IQD JOD KWD LYD OMR TND"
_TEN_THOUSANDTHS = "CLF UYW"
_MOST_TRADED = (
    "AED ARS AUD BRL CAD CHF CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR KES MXN MYR NGN NOK "
    "NZD PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD UAH USD ZAR"
)
CURRENCY_CODES = frozenset(f"{_MOST_TRADED} {_WHOLE} {_THOUSANDTHS}".split())
"""Enough of them to know a column of currencies by."""
_DECIMALS = {
    code: decimals
    for codes, decimals in ((_WHOLE, 0), (_THOUSANDTHS, 3), (_TEN_THOUSANDTHS, 4))
    for code in codes.split()
}


@dataclass(frozen=True)
class Money:
    """The arithmetic of a currency whose minor unit has this many decimals."""

    decimals: int = 2

    @classmethod
    def of(cls, currency: str, decimals: int | None = None) -> Self:
        """The arithmetic of a currency by its ISO code, unless `decimals` are stated."""
        return cls(_DECIMALS.get(currency.strip().upper(), 2) if decimals is None else decimals)

    @property
    def zero(self) -> Decimal:
        return self._major(0)

    @property
    def minor_unit(self) -> Decimal:
        return self._major(1)

    def _minor(self, amount: float | Decimal) -> Fraction:
        return Fraction(str(amount)) * Fraction(10) ** self.decimals

    def _major(self, minor: int) -> Decimal:
        return Decimal(f"{minor}e-{self.decimals}")

    def exact(self, amount: float | Decimal) -> Decimal:
        """To the nearest minor unit, halves away from zero."""
        minor = self._minor(amount)
        size = math.floor(abs(minor) + Fraction(1, 2))
        return self._major(-size if minor < 0 else size)

    def apportion(
        self, amounts: Mapping[Key, float], total: Decimal | None = None
    ) -> dict[Key, Decimal]:
        """Round amounts so that they add up to `total`, by default their own rounded sum.

        The odd minor units go to the largest remainders; between equals, to the first by key.
        """
        if total is None:
            total = self.exact(math.fsum(amounts.values()))
        return self._rounded({key: self._minor(amount) for key, amount in amounts.items()}, total)

    def _rounded(self, minor: Mapping[Key, Fraction], total: Decimal) -> dict[Key, Decimal]:
        whole = {key: math.floor(amount) for key, amount in minor.items()}
        by_remainder = sorted(minor, key=lambda key: (whole[key] - minor[key], key))
        takers = [key for key in by_remainder if minor[key]] or by_remainder
        left_over = int(self._minor(total)) - sum(whole.values())
        each, extra = divmod(left_over, max(len(takers), 1))
        for place, key in enumerate(takers):
            whole[key] += each + 1 if place < extra else each
        return {key: self._major(amount) for key, amount in whole.items()}

    def apportion_rows(
        self, rows: Mapping[str, Mapping[Key, float]], totals: Mapping[str, Decimal]
    ) -> dict[str, dict[Key, Decimal]]:
        """Round a table so that each row adds up to its total.

        What rounding adds to a column is taken off in the next row, so the columns keep their sums
        too. Rows with fewer amounts go first, since they have less choice.
        """
        owed: dict[Key, float] = {}
        rounded = {}
        for name in sorted(rows, key=lambda name: (len(rows[name]), name)):
            due = {key: amount + owed.get(key, 0.0) for key, amount in rows[name].items()}
            wanted = {key: x if x * rows[name][key] > 0 else 0.0 for key, x in due.items()}
            rounded[name] = self.apportion(wanted, totals[name])
            owed |= {key: due[key] - float(amount) for key, amount in rounded[name].items()}
        return rounded

    def share(self, total: Decimal, weights: Mapping[Key, float]) -> dict[Key, Decimal]:
        """Split in proportion to the positive weights; equally, if there are none."""
        positive = {key: Fraction(str(max(weight, 0))) for key, weight in weights.items()}
        if not any(positive.values()):
            positive = dict.fromkeys(weights, Fraction(1))
        scale = self._minor(total) / sum(positive.values())
        return self._rounded({key: weight * scale for key, weight in positive.items()}, total)

    def split(self, total: Decimal, parts: int) -> list[Decimal]:
        """Equal parts, as nearly as the minor unit allows."""
        each, extra = divmod(int(total.scaleb(self.decimals)), parts)
        return [self._major(each + 1 if part < extra else each) for part in range(parts)]
