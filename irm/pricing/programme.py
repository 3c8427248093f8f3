"""Everything that a price rests on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from irm.aggregate.portfolio import Portfolio
from irm.allocate.charges import PricingTerms
from irm.allocate.tail_figures import infinite_figures
from irm.base.errors import Problem, Problems
from irm.base.text import listing
from irm.billing.bills import BillingTerms
from irm.cover.terms import policy_key
from irm.model.ruin import Ruin
from irm.outcomes import Outcomes
from irm.tolerance.measures import Measure

Change = Callable[["Programme"], "Programme"]

_INFINITE_MEAN = 1e30


@dataclass(frozen=True, eq=False, kw_only=True)
class Programme:
    portfolio: Portfolio
    table: Outcomes | None = None
    """A ready table of losses before insurance, which stands in place of cells and shocks."""
    terms: PricingTerms
    billing: BillingTerms
    ruin: Ruin
    """How the pool is funded through time."""
    survival_target: float | None = None
    """If given, the capital is what the pool needs in order to survive with this chance."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """Those that are shown or limited beside the capital's, by model key."""
    seed: int
    years: int

    @property
    def size(self) -> int:
        """The years that are simulated, or the outcomes of a ready table."""
        return self.years if self.table is None else len(self.table)

    @property
    def units(self) -> tuple[str, ...]:
        return self.portfolio.units

    def changed(self, *changes: Change) -> "Programme":
        """A copy of the programme, with each of the changes made in turn."""
        programme = self
        for change in changes:
            programme = change(programme)
        return programme

    def with_portfolio(self, **fields: Any) -> Self:
        """A copy with other values for these fields of its portfolio."""
        return replace(self, portfolio=replace(self.portfolio, **fields))

    def with_cover(self, **fields: Any) -> Self:
        """A copy with other values for these fields of its cover."""
        return self.with_portfolio(cover=replace(self.portfolio.cover, **fields))

    def with_terms(self, **fields: Any) -> Self:
        """A copy with other values for these fields of its pricing terms."""
        return replace(self, terms=replace(self.terms, **fields))

    def require_workable(self) -> None:
        """Raise `InputError` with every reason why it could not be priced."""
        problems = Problems()
        cover = self.portfolio.cover
        stated = self.billing.policies
        if self.table is None:
            problems.add(*cover.problems((hit.key for hit in self.portfolio.hits()), stated))
            problems.add(*_infinite_means(self.portfolio))
            billed = self.billing.settings.weights
            problems.add(*infinite_figures(self.portfolio, self.terms, self.measures, billed))
        else:
            problems.add(*cover.problems(((unit, "") for unit in self.units), stated))
            if cover.has_event_terms:
                text = (
                    "a ready table holds yearly totals, not events, so it cannot take an "
                    "event_retention, [[coverages]] or a policy's deductible, franchise or limit. "
                    "Use the annual terms."
                )
                problems.add(Problem(text, "outcomes"))
            if risky := [policy.name for policy in cover.policies if policy.default_probability]:
                text = "a ready table cannot take a default_probability. Put it in the outcomes."
                problems.add(Problem(text, policy_key(stated, risky[0], "default_probability")))
        problems.raise_any()


def _infinite_means(portfolio: Portfolio) -> list[str]:
    hits = portfolio.possible_hits()
    endless = [" / ".join(hit.key) for hit in hits if hit.size.mean > _INFINITE_MEAN]
    if not endless:
        return []
    return [
        f"the severity of {listing(endless)} has an infinite mean, so no charge exists. Give it a "
        "maximum loss (maximum = ... in the severity, or under [fit])."
    ]
