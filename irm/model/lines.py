"""Model keys for a line of coverage: its terms, and what it does not take from the programme."""

from typing import Self

from pydantic import model_validator

from irm.base.kinds import require_units_or_division
from irm.base.values import Name
from irm.cover.coverage import Coverage
from irm.model.data import Development, Trend
from irm.model.formula import Factor, TotalKey, require_whole_weights


class CoverageKeys(Coverage):
    """A line of coverage. Further entries of the same name give some units other terms."""

    division: Name | None = None
    """Instead of units."""
    exposure: Name | None = None
    """The column of the exposures, or the value of their base column, that measures this line."""
    trend: Trend | None = None
    """Instead of [trend]. Unless it states `exposures`, they follow the programme's trend."""
    development: Development | None = None
    """Instead of [development], in pricing and in the books."""
    total: TotalKey | None = None
    """What this line's risk charges add up to, written as billing.total is."""
    factors: tuple[Factor, ...] = ()
    """This line's formula, instead of billing.factors. It counts this line's claims alone."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_whole_weights(self.factors)
        require_units_or_division(self.unit, self.division)
        return self
