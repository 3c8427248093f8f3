"""Parts of a model that an issued contract keeps, so that the books can be read without it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from pydantic import model_validator

from irm.base.values import Level, Name, Value, Year


class Split(Value):
    """A unit that became several. They share its history, last bill and balance."""

    former: Name
    """The unit before the split. It may be one of those after it, too."""
    into: dict[Name, Level]
    """Each new unit's share, such as { East = 0.6, West = 0.4 }."""
    year: Year
    """The first year in which they are billed apart."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if abs(sum(self.into.values()) - 1) > 1e-9:
            raise ValueError(f"the shares add up to {sum(self.into.values()):g}; make that 1")
        return self


class Accounts(Value):
    """Ledger accounts for the journal."""

    expense: Name = "Operational risk charge"
    """Debited in each unit's cost centre."""
    pool: Name = "Risk pool income"
    """Credited with what funds the pool."""
    insurance: Name = "Insurance premiums recharged"
    """Credited with the share of premiums."""
    overhead: Name = "Risk function overhead recharged"
    """Credited with the share of overhead."""
    reimbursed: Name = "Operational losses reimbursed"
    """Credited in each unit's cost centre with what the pool pays it."""
    claims: Name = "Risk pool claims"
    """Debited with reimbursements, and with any rise in outstanding claims."""
    outstanding: Name = "Outstanding claims"
    """The liability for claims that have yet to develop or be reported."""
    unearned: Name = "Unearned contributions"
    """The liability for the days of a year's cover that are still to come."""
    true_ups: Name = "True-ups to be billed"
    """Holds refunds and assessments from their settlement until they are billed."""
    write_offs: Name = "Risk pool write-offs"
    """Debited with a leaver's balance that is written off."""
    funds: Name = "Risk pool funds"
    """Debited with the opening balance and with interest."""
    opening: Name = "Risk pool opening balance"
    """Credited with the opening balance."""
    interest: Name = "Risk pool interest"
    """Credited with interest."""
    cost_centre: Name = "Corporate risk"
    """The pool's own."""


@dataclass(frozen=True)
class Exposure:
    """Each unit's size in one year, by one measure."""

    base: str
    amounts: Mapping[str, float]
