"""Exact money. Amounts are split as whole minor units, so that parts always add up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Self, TypeVar

Key = TypeVar("Key", str, int)

# ISO 4217 currencies whose minor unit is not a hundredth.
_DECIMALS = dict.fromkeys(
    [
        "BIF",
        "CLP",
        "DJF",
        "GNF",
        "ISK",
        "JPY",
        "KMF",
        "KRW",
        "PYG",
        "RWF",
        "UGX",
        "VND",
        "VUV",
        "XAF",
        "XOF",
        "XPF",
    ],
    0,
)
_DECIMALS |= dict.fromkeys(("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3)


@dataclass(frozen=True)
class Money:
    decimals: int = 2

    @classmethod
    def of(cls, currency: str, decimals: int | None = None) -> Self:
        return cls(_DECIMALS.get(currency.strip().upper(), 2) if decimals is None else decimals)

    def _minor(self, amount: float | Decimal) -> Fraction:
        return Fraction(str(amount)) * Fraction(10) ** self.decimals

    def _major(self, minor: int) -> Decimal:
        return Decimal(f"{minor}e-{self.decimals}")

    def exact(self, amount: float | Decimal) -> Decimal:
        """To the nearest minor unit, halves away from zero."""
        minor = self._minor(amount)
        return self._major(math.floor(abs(minor) + Fraction(1, 2)) * (1 if minor > 0 else -1))

    def apportion(
        self, amounts: Mapping[Key, float], total: Decimal | None = None
    ) -> dict[Key, Decimal]:
        """Round amounts so that they add up to `total`, by default their own rounded sum.

        The odd minor units go to the largest remainders; between equals, to the first by key.
        """
        if total is None:
            total = self.exact(math.fsum(amounts.values()))
        minor = {key: self._minor(amount) for key, amount in amounts.items()}
        whole = {key: math.floor(amount) for key, amount in minor.items()}
        order = sorted(minor, key=lambda key: (whole[key] - minor[key], key))
        order = [key for key in order if minor[key]] or order
        each, extra = divmod(int(self._minor(total)) - sum(whole.values()), max(len(order), 1))
        for place, key in enumerate(order):
            whole[key] += each + (place < extra)
        return {key: self._major(amount) for key, amount in whole.items()}

    def share(self, total: Decimal, keys: Mapping[Key, float]) -> dict[Key, Decimal]:
        """Split in proportion to the positive keys; equally, if there are none."""
        positive = {key: max(weight, 0.0) for key, weight in keys.items()}
        if not any(positive.values()):
            positive = dict.fromkeys(keys, 1.0)
        scale = float(total) / math.fsum(positive.values())
        return self.apportion({key: weight * scale for key, weight in positive.items()}, total)
