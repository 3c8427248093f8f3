"""The best set of mitigations, valued together, and the frontier of cost against risk."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from irm.aggregate.executor import Threads
from irm.base.errors import InputError
from irm.mitigate.baseline import Baseline
from irm.model.mitigation import Mitigation
from irm.pricing.changes import with_at_most_years, with_capital_scaled_as
from irm.pricing.context import Context
from irm.pricing.quote import quote
from irm.tolerance.measures import Measure

MOST_EXACT = 12
"""With more options than this, the search is heuristic."""

_MOST_UNSCREENED = 6
_SCREENING_YEARS = 8192
_FINALISTS = 12
_MOST_UNCERTAIN = 8  # in a larger set, the doubts of further options are applied in proportion
_MOST_ON_FRONTIER = 20

Members = frozenset[int]
"""A set of options, by their places in the list."""


@dataclass(frozen=True, kw_only=True)
class Package:
    """A set of mitigations. Amounts are level and annual, except the first year's `outlay`."""

    names: tuple[str, ...]
    outlay: float
    cost: float
    """Of the controls, and of any change in insurance premiums."""
    eva: float
    risk: float
    """The selection's measure of the group's loss, with every control in full effect."""


@dataclass(frozen=True, kw_only=True)
class Selection:
    best: Package
    frontier: tuple[Package, ...]
    """From the cheapest to the safest, whatever the budget."""
    today: Package
    budget: float | None
    measure: Measure
    limit: float | None
    """The group's tolerance in that measure."""
    exhaustive: bool
    sets_valued: int


def select(baseline: Baseline, options: Sequence[Mitigation]) -> Selection:
    """The set with the largest EVA within the review's budget."""
    measure, limit = _group_tolerance(baseline)
    exact = _Valuer(baseline, options, measure)
    screen = exact
    if len(options) > _MOST_UNSCREENED and baseline.quote.programme.table is None:
        screen = _Valuer(_for_screening(baseline), options, measure)
    search = _Search(screen, options, baseline.settings.budget)
    exhaustive = len(options) <= MOST_EXACT
    if exhaustive:
        search.value(_subsets(range(len(options))))
    else:
        search.climb()

    finalists = {Members(), *search.ranked()[:_FINALISTS], *_efficient(search.valued)}
    valued = {
        members: package
        for members in sorted(finalists, key=sorted)
        if (package := exact.package(members))
    }
    affordable = filter(search.can_afford, valued.values())
    return Selection(
        best=max(affordable, key=lambda package: (package.eva, -len(package.names))),
        frontier=tuple(valued[members] for members in _efficient(valued)),
        today=valued[Members()],
        budget=baseline.settings.budget,
        measure=measure,
        limit=limit,
        exhaustive=exhaustive,
        sets_valued=len(search.valued),
    )


def _group_tolerance(baseline: Baseline) -> tuple[Measure, float | None]:
    """The first limit on the whole group; without one, the VaR at the capital's level."""
    programme = baseline.quote.programme
    for statement in baseline.statements:
        if len(statement.units) < len(programme.units):
            continue
        if statement.chance is None:
            return statement.measure, statement.amount
        return Measure(measure="var", level=statement.level), statement.amount
    return Measure(measure="var", level=programme.terms.capital.level), None


def _for_screening(baseline: Baseline) -> Baseline:
    """Paired differences are precise even in few years. The finalists are valued in full."""
    rough = baseline.quote.programme.changed(
        with_at_most_years(_SCREENING_YEARS), with_capital_scaled_as(baseline.quote)
    )
    return replace(baseline, quote=quote(rough, context=Context(Threads(1))))


@dataclass(frozen=True, kw_only=True)
class _FullEffect:
    cost_of_risk: float
    premium: float
    risk: float


class _Valuer:
    """Values sets against one baseline, remembering each."""

    def __init__(self, baseline: Baseline, options: Sequence[Mitigation], measure: Measure) -> None:
        self._baseline = baseline
        self._measure = measure
        self._schedules = [baseline.schedule(option) for option in options]
        self._known: dict[Members, _FullEffect | None] = {}

    def _full_effect(self, members: Members) -> _FullEffect | None:
        """None if the set cannot be combined, as when two new policies overlap."""
        if members not in self._known:
            mitigations = [self._schedules[member].mitigation for member in members]
            try:
                found = self._baseline.with_controls(mitigations)
            except InputError:
                self._known[members] = None
            else:
                self._known[members] = _FullEffect(
                    cost_of_risk=found.cost_of_risk,
                    premium=found.premium,
                    risk=self._measure.of(found.ranked.total),
                )
        return self._known[members]

    def package(self, members: Members) -> Package | None:
        today = self._full_effect(Members())
        full = self._full_effect(members)
        if today is None or full is None:
            return None
        schedules = [self._schedules[member] for member in sorted(members)]
        cost = math.fsum(schedule.cost for schedule in schedules)
        return Package(
            names=tuple(schedule.mitigation.name for schedule in schedules),
            outlay=math.fsum(schedule.outlay for schedule in schedules),
            cost=cost + full.premium - today.premium,
            eva=self._benefit(members, today) - cost,
            risk=full.risk,
        )

    def _benefit(self, members: Members, today: _FullEffect) -> float:
        """Each control works with its own chance, so the benefit is averaged over which ones do."""
        chances = {member: self._schedules[member].strength for member in members}
        uncertain = [member for member, chance in chances.items() if chance < 1 - 1e-12]
        uncertain.sort(key=lambda member: chances[member])
        enumerated = uncertain[:_MOST_UNCERTAIN]
        benefit = 0.0
        for failed in _subsets(enumerated):
            chance = math.prod(
                1 - chances[member] if member in failed else chances[member]
                for member in enumerated
            )
            working = self._full_effect(members - failed) or today
            benefit += chance * (today.cost_of_risk - working.cost_of_risk)
        further_doubt = sum(1 - chances[member] for member in uncertain[_MOST_UNCERTAIN:])
        return benefit * (1 - further_doubt / max(len(members), 1))


class _Search:
    """Holds every allowed set that has been valued."""

    def __init__(
        self, valuer: _Valuer, options: Sequence[Mitigation], budget: float | None
    ) -> None:
        places = {option.name: place for place, option in enumerate(options)}
        self._valuer = valuer
        self._budget = budget
        self._requires = [{places[name] for name in option.requires} for option in options]
        self._excludes = [{places[name] for name in option.excludes} for option in options]
        self.valued: dict[Members, Package] = {}

    def can_afford(self, package: Package) -> bool:
        return self._budget is None or package.outlay <= self._budget * (1 + 1e-12)

    def _allowed(self, members: Members) -> bool:
        return all(
            self._requires[member] <= members and not self._excludes[member] & members
            for member in members
        )

    def value(self, sets: Iterable[Members]) -> None:
        for members in sets:
            if members in self.valued or not self._allowed(members):
                continue
            if package := self._valuer.package(members):
                self.valued[members] = package

    def ranked(self) -> list[Members]:
        """The affordable sets, best first."""
        affordable = [members for members, each in self.valued.items() if self.can_afford(each)]
        return sorted(affordable, key=lambda members: (-self.valued[members].eva, len(members)))

    def climb(self) -> None:
        """From the empty set, add, drop or swap one option until nothing helps."""
        additions = [Members(), *map(self._with_requirements, range(len(self._requires)))]
        self.value([Members()])
        current = None
        while (best := self.ranked()[0]) != current:
            current = best
            remainders = [best, *(best - {member} for member in best)]
            self.value(rest | added for rest in remainders for added in additions)

    def _with_requirements(self, option: int) -> Members:
        found = {option}
        while more := {other for member in found for other in self._requires[member]} - found:
            found |= more
        return Members(found)


def _subsets(items: Sequence[int]) -> Iterator[Members]:
    for size in range(len(items) + 1):
        yield from map(Members, combinations(items, size))


def _efficient(packages: dict[Members, Package]) -> list[Members]:
    """The sets that no cheaper one beats on risk, thinned evenly if there are many."""

    def cheapest_first(members: Members) -> tuple[float, float, int]:
        return packages[members].cost, packages[members].risk, len(members)

    found = []
    least_risk = math.inf
    for members in sorted(packages, key=cheapest_first):
        risk = packages[members].risk
        if risk < least_risk - 1e-9 * abs(risk):
            found.append(members)
            least_risk = risk
    if len(found) <= _MOST_ON_FRONTIER:
        return found
    last = len(found) - 1
    return [found[round(n * last / (_MOST_ON_FRONTIER - 1))] for n in range(_MOST_ON_FRONTIER)]
