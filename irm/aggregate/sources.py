"""The cells and shocks of a portfolio, each with all that decides its losses."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from irm.aggregate.portfolio import Portfolio
from irm.aggregate.sampling.plan import Place, SamplingPlan
from irm.aggregate.totals.events import Event
from irm.cover.terms import Cover
from irm.dependence.copulas import Independent
from irm.dependence.shocks import Hit
from irm.distributions import Frequency

_DIGITS = 4  # of a factor, which keeps the products of many surges few


class SurgeOn(NamedTuple):
    """A shock's surge on one cell. `likelihood` is relative to the shock's chance in the plan."""

    shock: int
    likelihood: float
    frequency_factor: float
    severity_factor: float


@dataclass(frozen=True)
class LossSource:
    """All that decides its losses, so that equal sources need be drawn only once."""

    frequency: Frequency
    event: Event
    shock: int | None = None
    """Its number in the plan, or None for a cell."""
    surges: tuple[SurgeOn, ...] = ()
    failing: tuple[str, ...] = ()
    """The policies on it whose insurers may default."""
    only_net_matters: bool = False
    """Whether its claims and its gross loss bear on nothing but their own expected values."""

    @property
    def place(self) -> Place:
        return self.event.hits[0].key if self.shock is None else self.shock

    @property
    def severity_surges(self) -> bool:
        """Whether any surge makes its losses larger or smaller."""
        return any(surge.severity_factor != 1 for surge in self.surges)

    def expected_counts(self, portfolio: Portfolio) -> dict[float, float]:
        """The mean number of losses a year, by the factor that surges put on their size."""
        counts = {1.0: self.frequency.expected}
        for shock in sorted({surge.shock for surge in self.surges}):
            own = [surge for surge in self.surges if surge.shock == shock]
            more = math.prod(surge.frequency_factor for surge in own)
            larger = math.prod(surge.severity_factor for surge in own)
            chance = portfolio.shocks[shock].chance
            before, counts = counts, defaultdict(float)
            for factor, count in before.items():
                counts[factor] += (1 - chance) * count
                counts[float(f"{factor * larger:.{_DIGITS}g}")] += chance * more * count
        return counts


class ScaledSource(NamedTuple):
    """A source, and a factor on all that it draws."""

    source: LossSource
    factor: float = 1.0

    @property
    def whole(self) -> LossSource:
        """The source with the factor on its losses."""
        if self.factor == 1:
            return self.source
        event = self.source.event
        hits = tuple(replace(hit, size=hit.size.scaled(self.factor)) for hit in event.hits)
        return replace(self.source, event=replace(event, hits=hits))


def sources(portfolio: Portfolio, plan: SamplingPlan) -> list[ScaledSource]:
    """The portfolio's cells, and then those of its shocks that have losses of their own."""
    surges = []
    for number, (shock, planned) in enumerate(zip(portfolio.shocks, plan.portfolio.shocks)):
        for each in shock.surges if planned.chance else ():
            factors = (each.frequency_factor, each.severity_factor)
            surges.append((each.scope, SurgeOn(number, shock.chance / planned.chance, *factors)))
    is_linked = len(portfolio.cells) > 1 and not isinstance(portfolio.copula, Independent)
    found = []
    for cell in portfolio.cells:
        felt = tuple(surge for scope, surge in surges if scope.covers(*cell.key))
        cover = portfolio.cover.event_terms_for([cell.key])
        if cover.has_event_terms:
            event = Event((cell.hit,), cover)
            factor = 1.0
        else:
            event = Event((Hit(cell.unit, cell.event_type, cell.size),))
            factor = cell.multiplier
        source = _source(cell.frequency, event, portfolio.cover, is_linked=is_linked)
        found.append(ScaledSource(replace(source, surges=felt), factor))
    for number, shock in enumerate(portfolio.shocks):
        if shock.hits:
            cover = portfolio.cover.event_terms_for([hit.key for hit in shock.hits])
            event = Event(shock.hits, cover)
            source = _source(shock.frequency, event, portfolio.cover, is_linked=False, shock=number)
            found.append(ScaledSource(source))
    return found


def _source(
    frequency: Frequency, event: Event, cover: Cover, *, is_linked: bool, shock: int | None = None
) -> LossSource:
    """`is_linked` if a copula ranks its years by their gross loss."""
    keys = [hit.key for hit in event.hits]
    failing = tuple(
        policy.name
        for policy in cover.policies
        if policy.default_probability and any(policy.scope.covers(*key) for key in keys)
    )
    terms = event.cover
    only_net_matters = bool(terms.layers) and not (
        is_linked
        or len(keys) > 1
        or terms.event_retentions
        or terms.coverages
        or terms.has_annual_terms
        or any(cap.scope.covers(*keys[0]) for cap in cover.annual_caps)
    )
    return LossSource(frequency, event, shock, failing=failing, only_net_matters=only_net_matters)
