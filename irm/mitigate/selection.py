"""The best set of mitigations, valued together, and the frontier of cost against risk."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from irm.aggregate.engine import Engine
from irm.aggregate.executor import Threads
from irm.aggregate.played import Played
from irm.aggregate.simulation import Simulation
from irm.allocate.pool import Pool
from irm.base.errors import InputError
from irm.mitigate.appraisal import Base, premiums
from irm.tolerance.measures import Measure

MOST_EXACT = 12
_MOST_UNSCREENED, _SCREENING_YEARS, _FINALISTS = 6, 8192, 12
_MOST_UNCERTAIN = 8  # in a larger search, the doubts of further options are applied in proportion

Members = frozenset[int]


@dataclass(frozen=True)
class Package:
    """A set of mitigations. Amounts are level and annual, except the first year's `outlay`."""

    names: tuple[str, ...]
    outlay: float
    cost: float
    """Of the controls, and of any change in insurance premiums."""
    eva: float
    risk: float
    """The selection's measure of the group's loss, with every control in full effect."""


@dataclass(frozen=True)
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


class _Valuer:
    """Values sets on one played base, remembering each."""

    def __init__(self, base: Base, played: Played, measure: Measure) -> None:
        self._base, self._played, self._measure = base, played, measure
        self.schedules = [base.schedule(each) for each in base.model.mitigations]
        self._known: dict[Members, tuple[float, float, float] | None] = {}

    def _in_effect(self, members: Members) -> tuple[float, float, float] | None:
        """The cost of risk, the premiums and the measure; None if the set cannot be combined."""
        if members not in self._known:
            try:
                portfolio, terms = self._base.changed(self.schedules[n].mitigation for n in members)
            except InputError:  # two new policies that overlap
                self._known[members] = None
                return None
            played = self._played.vary(portfolio)
            pool = Pool(played.outcomes)
            burden = (
                pool.total.mean + terms.hurdle_rate * terms.capital_for(pool) + premiums(played)
            )
            self._known[members] = burden, premiums(played), self._measure.of(pool.total)
        return self._known[members]

    def package(self, members: Members) -> Package | None:
        """Each control works with its own chance, so the benefit is averaged over which ones do."""
        today, full = self._in_effect(frozenset()), self._in_effect(members)
        if today is None or full is None:
            return None
        chosen = [self.schedules[n] for n in sorted(members)]
        doubtful = sorted(
            (n for n in members if self.schedules[n].strength < 1 - 1e-12),
            key=lambda n: self.schedules[n].strength,
        )
        doubtful, beyond = doubtful[:_MOST_UNCERTAIN], doubtful[_MOST_UNCERTAIN:]
        benefit = 0.0
        for failed in _subsets(doubtful):
            chance = math.prod(abs((n in failed) - self.schedules[n].strength) for n in doubtful)
            benefit += chance * (today[0] - (self._in_effect(members - failed) or today)[0])
        benefit *= 1 - sum(1 - self.schedules[n].strength for n in beyond) / max(len(members), 1)
        cost = math.fsum(each.cost for each in chosen)
        return Package(
            tuple(each.mitigation.name for each in chosen),
            math.fsum(each.outlay for each in chosen),
            cost + full[1] - today[1],
            benefit - cost,
            full[2],
        )


def _subsets(items: Sequence[int]) -> Iterator[Members]:
    for size in range(len(items) + 1):
        yield from map(frozenset, combinations(items, size))


def select(base: Base, budget: float | None) -> Selection:
    options, played = base.model.mitigations, base.priced.played
    number = {each.name: n for n, each in enumerate(options)}
    limits = [s for s in base.statements if len(s.units) == len(played.portfolio.units)]
    measure = Measure(measure="var", level=base.model.capital.level)
    if limits:
        measure = (
            limits[0].measure
            if limits[0].chance is None
            else Measure(measure="var", level=limits[0].level)
        )

    def allowed(members: Members) -> bool:
        return all(
            all(number[name] in members for name in options[n].requires)
            and not any(number[name] in members for name in options[n].excludes)
            for n in members
        )

    def affordable(package: Package) -> bool:
        return budget is None or package.outlay <= budget * (1 + 1e-12)

    exact = screen = _Valuer(base, played, measure)
    if isinstance(played, Simulation) and len(options) > _MOST_UNSCREENED:
        # Paired differences are precise even in few years; the finalists are valued in full.
        stage, portfolio = played.engine.stage, played.portfolio
        engine = Engine(portfolio, stage.seed, min(stage.years, _SCREENING_YEARS), Threads(1))
        screen = _Valuer(base, engine.simulate(portfolio), measure)
    seen: dict[Members, Package] = {}

    def value(sets: Iterable[Members]) -> None:
        for members in sets:
            if members not in seen and allowed(members) and (package := screen.package(members)):
                seen[members] = package

    def ranked() -> list[Members]:
        return sorted(
            (m for m in seen if affordable(seen[m])), key=lambda m: (-seen[m].eva, len(m))
        )

    exhaustive = len(options) <= MOST_EXACT
    if exhaustive:
        value(_subsets(range(len(options))))
    else:
        needs = [
            _closure(n, [[number[name] for name in each.requires] for each in options])
            for n in range(len(options))
        ]
        current: Members | None = None
        value([frozenset()])
        while current != (current := ranked()[0]):  # add, drop or swap one until nothing helps
            kept = [current, *(current - {n} for n in current)]
            value(part | extra for part in kept for extra in (frozenset(), *needs))
    finalists = {frozenset(), *ranked()[:_FINALISTS], *_efficient(seen)}
    valued = {m: package for m in sorted(finalists, key=sorted) if (package := exact.package(m))}
    best = max(filter(affordable, valued.values()), key=lambda p: (p.eva, -len(p.names)))
    frontier = tuple(valued[members] for members in _efficient(valued))
    limit = limits[0].amount if limits else None
    return Selection(
        best, frontier, valued[frozenset()], budget, measure, limit, exhaustive, len(seen)
    )


def _closure(start: int, requires: Sequence[Sequence[int]]) -> Members:
    found = {start}
    while more := {other for n in found for other in requires[n]} - found:
        found |= more
    return frozenset(found)


def _efficient(packages: dict[Members, Package], most: int = 20) -> list[Members]:
    """The sets that no cheaper one beats on risk, thinned evenly if there are many."""
    found: list[Members] = []
    for members in sorted(packages, key=lambda m: (packages[m].cost, packages[m].risk, len(m))):
        if not found or packages[members].risk < packages[found[-1]].risk - 1e-9 * abs(
            packages[members].risk
        ):
            found.append(members)
    if len(found) <= most:
        return found
    return [found[round(n * (len(found) - 1) / (most - 1))] for n in range(most)]
