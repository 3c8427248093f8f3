"""All the terms that the waterfall applies, apart from annual retentions."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import KeyPath, Problem
from irm.base.text import listing
from irm.cover.coverage import OTHER_LOSSES, Coverage
from irm.cover.policy import Policy
from irm.cover.scope import CellKey, Scope

_ROUNDING = 1e-9  # shares of 0.7, 0.2 and 0.1 do not add up to exactly 1


@dataclass(frozen=True)
class AnnualCap:
    """A control by which each unit in `scope` loses at most `amount` a year under it."""

    scope: Scope
    amount: float

    def factor(self, totals: Floats) -> Floats:
        """What the losses of a year with each of these totals are multiplied by."""
        over = totals > self.amount
        return np.asarray(np.divide(self.amount, totals, out=np.ones(len(totals)), where=over))


@dataclass(frozen=True, kw_only=True)
class Cover:
    """The policies, event retentions, annual caps and lines of coverage that act on losses.

    Annual retentions are not here, since they may depend on the losses that this leaves.
    """

    policies: tuple[Policy, ...] = ()
    """Kept in name order, which makes results blind to the order of input."""
    event_retentions: Mapping[str, float] = field(default_factory=dict, hash=False)
    """By unit, the most that it keeps of one event."""
    annual_caps: tuple[AnnualCap, ...] = ()
    """Kept narrowest first, as a wider cap limits what the narrow ones leave."""
    coverages: tuple[Coverage, ...] = ()
    """Kept with those for named units first, and then those for named event types."""

    def __post_init__(self) -> None:
        policies = sorted(self.policies, key=lambda policy: policy.name)
        caps = sorted(self.annual_caps, key=lambda cap: len(cap.scope.event_types) or math.inf)
        object.__setattr__(self, "policies", tuple(policies))
        object.__setattr__(self, "annual_caps", tuple(caps))
        coverages = sorted(self.coverages, key=lambda each: (self._rank(each), each.name))
        object.__setattr__(self, "coverages", tuple(coverages))

    def _catch_all(self, name: str) -> list[Coverage]:
        """The entry of this line that names neither units nor event types, if it has one."""
        return [x for x in self.coverages if x.name == name and not (x.unit or x.event_type)]

    def _rank(self, coverage: Coverage) -> int:
        """Of the entries that include a cell, the lowest applies.

        Some units' terms under the line of all other event types do not reach beyond that line.
        """
        if coverage.event_type:
            return 0 if coverage.unit else 2
        if coverage.unit:
            return 3 if self._catch_all(coverage.name) else 1
        return 4

    def coverage_of(self, unit: str, event_type: str) -> Coverage | None:
        """The line of coverage that a cell falls under, if any. The most specific one wins."""
        return next((each for each in self.coverages if each.scope.covers(unit, event_type)), None)

    def line_of(self, unit: str, event_type: str) -> str:
        """The name of the line that a cell is billed and booked under."""
        coverage = self.coverage_of(unit, event_type)
        return coverage.name if coverage else OTHER_LOSSES

    def layer_of(self, unit: str, event_type: str) -> tuple[float, float]:
        """Where the pool's part of an event starts and ends. Below it, annual retentions act."""
        coverage = self.coverage_of(unit, event_type)
        if coverage is None:
            return self.event_retentions.get(unit, math.inf), math.inf
        if not coverage.covered:
            return 0.0, 0.0
        deductible = coverage.deductible
        if deductible is None:
            deductible = self.event_retentions.get(unit, 0.0)
        return deductible, deductible + (coverage.limit or math.inf)

    def retains_by_event(self, unit: str) -> bool:
        """Whether the unit has an event retention, or any coverage."""
        return unit in self.event_retentions or any(c.scope.reaches(unit) for c in self.coverages)

    def leaves_some_out(self, unit: str) -> bool:
        """Whether any coverage of the unit has a limit or excludes some losses."""
        return any(c.leaves_some_out and c.scope.reaches(unit) for c in self.coverages)

    @property
    def layers(self) -> list[Policy]:
        """The policies with per-event terms. All see the gross event, so they form a tower."""
        return [policy for policy in self.policies if policy.per_event]

    @property
    def aggregate_covers(self) -> list[Policy]:
        """The other policies. All see what the layers leave of the year's losses."""
        return [policy for policy in self.policies if not policy.per_event]

    @property
    def premium(self) -> float:
        return sum(policy.premium for policy in self.policies)

    @property
    def has_event_terms(self) -> bool:
        return bool(self.layers or self.event_retentions or self.coverages)

    @property
    def has_annual_terms(self) -> bool:
        """Whether the pool's part of one event can depend on the rest of the year."""
        if self.annual_caps or any(policy.has_annual_terms for policy in self.policies):
            return True
        # The unit keeps the lesser of two yearly sums: after all insurance, and by event.
        return bool((self.event_retentions or self.coverages) and self.aggregate_covers)

    def has_annual_terms_for(self, unit: str) -> bool:
        """Whether a policy or a cap that reaches the unit looks at the whole year."""
        scopes = [policy.scope for policy in self.policies if policy.has_annual_terms]
        scopes += [cap.scope for cap in self.annual_caps]
        return any(scope.reaches(unit) for scope in scopes)

    def event_terms_for(self, cells: Collection[CellKey]) -> "Cover":
        """A cover with only the layers, event retentions and coverages that reach these cells."""
        units = {unit for unit, _ in cells}
        coverages = {c for cell in cells if (c := self.coverage_of(*cell))}
        for name in {each.name for each in coverages if each.unit and not each.event_type}:
            coverages.update(self._catch_all(name))  # by which it keeps its rank
        return Cover(
            policies=tuple(
                policy
                for policy in self.layers
                if any(policy.scope.covers(*cell) for cell in cells)
            ),
            event_retentions={
                unit: self.event_retentions[unit]
                for unit in sorted(units & self.event_retentions.keys())
            },
            coverages=tuple(coverages),
        )

    def book_key(self, unit: str, event_type: str) -> tuple[object, ...]:
        """A key that is equal for the cells of one unit that every annual term treats alike."""
        scopes = [policy.scope for policy in self.policies]
        scopes += [cap.scope for cap in self.annual_caps]
        # A line's entries may differ in having a limit, and books are added part by part.
        line = self.coverage_of(unit, event_type)
        return unit, line, *(scope.covers(unit, event_type) for scope in scopes)

    def tail_left(self, unit: str, event_type: str) -> float:
        """The share of an ever larger loss that no insurer is sure to pay, and no cap removes."""
        if any(cap.scope.covers(unit, event_type) for cap in self.annual_caps):
            return 0.0
        left = 1.0
        for policies in (self.aggregate_covers, self.layers):
            left *= 1 - sum(
                policy.share
                for policy in policies
                if policy.unlimited and policy.scope.covers(unit, event_type)
            )
        return left if left > _ROUNDING else 0.0

    def problems(self, cells: Iterable[CellKey], stated: Sequence[str] = ()) -> list[Problem]:
        """Contradictory terms, and policies that together would pay more than a whole loss.

        `stated` are the names of the model's policies, in its order.
        """
        found = [
            Problem.at(policy_key(stated, policy.name, *each.key), each, f"policy {policy.name!r}")
            for policy in self.policies
            for each in policy.problems()
        ]
        cells = list(cells)
        clashes = {clash for cell in cells if (clash := self._clash(cell))}
        found += [Problem(text, "coverages") for text in sorted(clashes)]
        towers = {
            tuple(policy for policy in self.policies if policy.scope.covers(*cell))
            for cell in cells
        }
        overlaps: set[str] = set()
        for tower in towers:
            by_event = {p: (p.deductible, p.event_limit) for p in tower if p.per_event}
            by_year = {
                p: (p.annual_deductible, p.aggregate_limit) for p in tower if not p.per_event
            }
            overlaps.update(_overlaps(by_event), _overlaps(by_year))
        return found + [Problem(text, "insurance") for text in sorted(overlaps)]

    def _clash(self, cell: CellKey) -> str | None:
        rivals = [each for each in self.coverages if each.scope.covers(*cell)][:2]
        if len(set(map(self._rank, rivals))) == len(rivals):
            return None
        if rivals[0].name == rivals[1].name:
            return (
                f"two entries of the coverage {rivals[0].name!r} both apply to {cell[1]!r} for "
                f"{cell[0] if rivals[0].unit else 'every unit'}. Leave that in one of them."
            )
        names = listing(repr(each.name) for each in rivals)
        return f"coverages {names} both apply to {cell[1]!r}. Leave it in one of them."


def policy_key(stated: Sequence[str], name: str, *term: str | int) -> KeyPath:
    """The key of a policy's term, if the policy is among those that the model has `stated`."""
    return ("insurance", stated.index(name), *term) if name in stated else ("insurance",)


def _overlaps(layers: Mapping[Policy, tuple[float, float]]) -> Iterable[str]:
    """`layers` gives where each policy attaches, and its width."""
    for point, _ in layers.values():
        stack = [p for p, (start, width) in layers.items() if start <= point < start + width]
        if sum(policy.share for policy in stack) > 1 + _ROUNDING:
            yield (
                f"policies {listing(repr(policy.name) for policy in stack)} together pay more "
                f"than 100% of a loss just above {point:,.0f}. Start each layer where the one "
                "below ends, or give each a share."
            )
