"""A set of mitigations, valued together and year by year."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from irm.base.errors import InputError
from irm.mitigate.baseline import Baseline
from irm.model.mitigation import Mitigation
from irm.pricing.quote import Quote
from irm.results.mitigations import Package
from irm.tolerance.measures import Measure

_MOST_UNCERTAIN = 8  # in a larger set, further options fail in proportion, and not case by case

OptionSet = frozenset[int]
"""A set of options, by their places in the list."""
_Chances = tuple[tuple[int, float], ...]
"""For each member that acts in a year, the expected share of its effect."""


@dataclass(frozen=True, kw_only=True)
class _FullEffect:
    cost_of_risk: float
    premium: float
    risk: float


def subsets(items: Sequence[int]) -> Iterator[OptionSet]:
    """Every set of the items, from the empty one up."""
    for size in range(len(items) + 1):
        yield from map(OptionSet, combinations(items, size))


class PackageAppraiser:
    """Values sets against one baseline, remembering each."""

    def __init__(self, baseline: Baseline, options: Sequence[Mitigation], measure: Measure) -> None:
        self._baseline = baseline
        self._measure = measure
        self._schedules = [baseline.schedule(option) for option in options]
        self._known: dict[OptionSet, _FullEffect | None] = {}
        self._benefits: dict[_Chances, float] = {}
        self.remember(OptionSet(), baseline.quote)

    def _full_effect(self, members: OptionSet) -> _FullEffect | None:
        """None if the set cannot be combined, as when two new policies overlap."""
        if members not in self._known:
            mitigations = [self._schedules[member].mitigation for member in members]
            try:
                self.remember(members, self._baseline.with_controls(mitigations))
            except InputError:
                self._known[members] = None
        return self._known[members]

    def remember(self, members: OptionSet, found: Quote) -> None:
        """Keep what `found`, the quote with these members in full effect, says of the set."""
        self._known[members] = _FullEffect(
            cost_of_risk=found.cost_of_risk,
            premium=found.premium,
            risk=self._measure.of(found.ranked.total),
        )

    def full_benefit(self, members: OptionSet) -> float:
        """The fall in a year's cost of risk with the set in full effect, before its costs."""
        full = self._full_effect(members)
        return self._baseline.quote.cost_of_risk - full.cost_of_risk if full else 0.0

    def package(self, members: OptionSet) -> Package | None:
        """Value a set over its life; None if its members cannot be combined.

        Each cost is discounted at its own rate, and the joint benefit at their average.
        """
        today = self._full_effect(OptionSet())
        full = self._full_effect(members)
        if today is None or full is None:
            return None
        schedules = {member: self._schedules[member] for member in sorted(members)}
        rate = math.fsum(each.rate for each in schedules.values()) / max(len(members), 1)
        life = max((each.mitigation.life for each in schedules.values()), default=1)
        discounts = [(1 + rate) ** -(year + 1) for year in range(life)]
        npv = -math.fsum(each.cost * each.annuity for each in schedules.values())
        for year, discount in enumerate(discounts):
            chances = ((member, each.effect_in(year)) for member, each in schedules.items())
            npv += discount * self._benefit(tuple(each for each in chances if each[1]), today)
        new_premium = full.premium - today.premium
        return Package(
            names=tuple(each.mitigation.name for each in schedules.values()),
            outlay=math.fsum(each.outlay for each in schedules.values()) + max(new_premium, 0),
            cost=math.fsum(each.cost for each in schedules.values()) + new_premium,
            npv=npv,
            eva=npv / math.fsum(discounts),
            risk=full.risk,
        )

    def _benefit(self, acting: _Chances, today: _FullEffect) -> float:
        """In one year. Each control works with its own chance, so this averages over which do."""
        if acting in self._benefits:
            return self._benefits[acting]
        chances = dict(acting)
        uncertain = [member for member, chance in acting if chance < 1 - 1e-12]
        uncertain.sort(key=lambda member: chances[member])
        enumerated = uncertain[:_MOST_UNCERTAIN]
        benefit = 0.0
        for failed in subsets(enumerated):
            chance = math.prod(
                1 - chances[member] if member in failed else chances[member]
                for member in enumerated
            )
            working = self._full_effect(OptionSet(chances) - failed) or today
            benefit += chance * (today.cost_of_risk - working.cost_of_risk)
        further_failures = sum(1 - chances[member] for member in uncertain[_MOST_UNCERTAIN:])
        self._benefits[acting] = benefit * (1 - further_failures / max(len(acting), 1))
        return self._benefits[acting]
