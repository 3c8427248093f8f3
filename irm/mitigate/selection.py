"""The best set of mitigations, valued together, and the frontier of cost against risk."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from irm.aggregate.executor import Threads
from irm.mitigate.baseline import Baseline
from irm.mitigate.packages import OptionSet, PackageAppraiser, subsets
from irm.model.mitigation import Mitigation
from irm.pricing.changes import with_at_most_years, with_capital_scaled_as
from irm.pricing.context import Context
from irm.pricing.quote import quote
from irm.results.mitigations import Package, SelectionResult
from irm.tolerance.measures import Measure

MOST_EXACT = 12
"""With more options than this, the search is heuristic."""

_MOST_UNSCREENED = 6
_SCREENING_YEARS = 8192
_FINALISTS = 12
_MOST_ON_FRONTIER = 20


def select(
    baseline: Baseline, options: Sequence[Mitigation], appraiser: PackageAppraiser | None = None
) -> SelectionResult:
    """Find the set with the largest NPV within the budget. An `appraiser` keeps what it learns."""
    measure, limit = group_tolerance(baseline)
    exact = appraiser or PackageAppraiser(baseline, options, measure)
    screen = exact
    if len(options) > _MOST_UNSCREENED and baseline.quote.programme.table is None:
        screen = PackageAppraiser(_for_screening(baseline), options, measure)
    search = _Search(screen, options, baseline)
    exhaustive = len(options) <= MOST_EXACT
    if exhaustive:
        search.value(subsets(range(len(options))))
    else:
        search.climb()

    finalists = {OptionSet(), *search.ranked()[:_FINALISTS], *_efficient(search.valued)}
    valued = {
        members: package
        for members in sorted(finalists, key=sorted)
        if (package := exact.package(members))
    }
    affordable = filter(search.can_afford, valued.values())
    return SelectionResult(
        best=max(affordable, key=_merit),
        frontier=[valued[members] for members in _efficient(valued)],
        today=valued[OptionSet()],
        budget=baseline.settings.budget,
        measure_title=measure.title,
        limit=limit,
        exhaustive=exhaustive,
        sets_valued=len(search.valued),
    )


def group_tolerance(baseline: Baseline) -> tuple[Measure, float | None]:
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


class _Search:
    """Holds every allowed set that has been valued."""

    def __init__(
        self, appraiser: PackageAppraiser, options: Sequence[Mitigation], baseline: Baseline
    ) -> None:
        places = {option.name: place for place, option in enumerate(options)}
        self._appraiser = appraiser
        self._budget = baseline.settings.budget
        self._requires = [
            {places[name] for name in option.requires if name in places} for option in options
        ]
        # An option that cannot stand beside a control in place excludes itself.
        self._excludes = [
            {places.get(name, n) for name in each.excludes} for n, each in enumerate(options)
        ]
        for control in baseline.in_place.controls:
            for place in (places[name] for name in control.excludes if name in places):
                self._excludes[place].add(place)
        self.valued: dict[OptionSet, Package] = {}

    def can_afford(self, package: Package) -> bool:
        return self._budget is None or package.outlay <= self._budget * (1 + 1e-12)

    def _allowed(self, members: OptionSet) -> bool:
        return all(
            self._requires[member] <= members and not self._excludes[member] & members
            for member in members
        )

    def value(self, sets: Iterable[OptionSet]) -> None:
        for members in sets:
            if members in self.valued or not self._allowed(members):
                continue
            if package := self._appraiser.package(members):
                self.valued[members] = package

    def ranked(self) -> list[OptionSet]:
        """The affordable sets, best first."""
        affordable = [members for members, each in self.valued.items() if self.can_afford(each)]
        return sorted(affordable, key=lambda members: _merit(self.valued[members]), reverse=True)

    def climb(self) -> None:
        """From the empty set, add, drop or swap one option until nothing helps."""
        additions = [OptionSet(), *map(self._with_requirements, range(len(self._requires)))]
        self.value([OptionSet()])
        current = None
        while (best := self.ranked()[0]) != current:
            current = best
            remainders = [best, *(best - {member} for member in best)]
            self.value(rest | added for rest in remainders for added in additions)

    def _with_requirements(self, option: int) -> OptionSet:
        found = {option}
        while more := {other for member in found for other in self._requires[member]} - found:
            found |= more
        return OptionSet(found)


def _merit(package: Package) -> tuple[float, int]:
    """The higher NPV wins, and then the smaller set."""
    return package.npv or 0.0, -len(package.names)


def _efficient(packages: dict[OptionSet, Package]) -> list[OptionSet]:
    """The sets that no cheaper one beats on risk, thinned evenly if there are many."""

    def cheapest_first(members: OptionSet) -> tuple[float, float, int]:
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
