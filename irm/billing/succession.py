"""What the units of earlier years have become in one year: renamed, merged or split."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from irm.base.contract_parts import Split
from irm.base.money import Money
from irm.intake.labels import Labels


@dataclass(frozen=True, kw_only=True)
class Succession:
    """It is stored with a year's bills, so a unit keeps its identity once a mapping is dropped."""

    year: int
    units: Sequence[str]
    """Those billed in the year."""
    aliases: Mapping[str, str]
    """The model's mappings, from other names to its own."""
    splits: Sequence[Split]

    @cached_property
    def _labels(self) -> Labels:
        return Labels("unit", self.aliases, self.units)

    @cached_property
    def _billed(self) -> frozenset[str]:
        return frozenset(self.units)

    def billed_as(self, label: str) -> str | None:
        """The unit that this year's model takes a label for, if that is billed."""
        name = self._labels.name(label)
        return name if name in self._billed else None

    def heirs(self, unit: str, since: int) -> dict[str, float]:
        """What a unit of the year `since` is now, with shares. One that has left keeps its name."""
        name = self._labels.name
        shares = {name(unit): 1.0}
        for split in sorted(self.splits, key=lambda split: split.year):
            if since < split.year <= self.year and (whole := shares.pop(name(split.former), 0)):
                for heir, share in split.into.items():
                    shares[name(heir)] = shares.get(name(heir), 0.0) + whole * share
        return shares if shares.keys() & self._billed else {unit: 1.0}

    def carry(self, amounts: Mapping[str, Decimal], since: int, money: Money) -> dict[str, Decimal]:
        """Amounts by unit of the year `since`, under this year's names. Their total is kept."""
        carried: dict[str, Decimal] = defaultdict(Decimal)
        for unit, amount in amounts.items():
            heirs = self.heirs(unit, since)
            # A credit is shared just as a debit of its size is, odd cents included.
            size = abs(amount)
            parts = money.share(size, heirs) if len(heirs) > 1 else dict.fromkeys(heirs, size)
            for heir, part in parts.items():
                carried[heir] += part.copy_sign(amount)
        return dict(carried)
