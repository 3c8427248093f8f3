"""Corporate insurance and hedges."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats, Integers, sums_by
from irm.base.text import listing
from irm.cover.scope import Scope


@dataclass(frozen=True)
class Policy:
    """Pays `share` of a layer of each event, after annual terms that its units share.

    Policies with a per-event deductible or limit all look at the gross event, so they stack into
    a tower. A policy with annual terms alone covers what those leave.
    """

    name: str
    scope: Scope = Scope()  # noqa: RUF009
    deductible: float = 0.0
    limit: float = math.inf
    annual_deductible: float = 0.0
    annual_limit: float = math.inf
    share: float = 1.0
    premium: float = 0.0
    default_probability: float = 0.0

    @property
    def per_event(self) -> bool:
        return self.deductible > 0 or math.isfinite(self.limit)

    @property
    def unlimited(self) -> bool:
        """Whether it is sure to take its share of however large a loss."""
        return math.isinf(min(self.limit, self.annual_limit)) and not self.default_probability

    def claim(self, event: Floats) -> Floats:
        return np.asarray(np.clip(event - self.deductible, 0, self.limit))

    def shared_claims(self, covered: Floats, event: Integers) -> Floats:
        """Each loss's part of the claim on its event. Losses with one `event` number are one."""
        whole = sums_by(event, covered)[event]
        return np.asarray(covered * self.claim(whole) / np.maximum(whole, 1e-300))

    def paid(self, claims: Floats) -> Floats:
        """Of each year's claims, if the insurer does not fail."""
        return np.asarray(
            self.share * np.clip(claims - self.annual_deductible, 0, self.annual_limit)
        )


def overlaps(policies: Sequence[Policy], cells: Iterable[tuple[str, str]]) -> list[str]:
    """A message for each set of policies that would pay more than the whole of some loss."""
    found = set()
    for cover in {tuple(p for p in policies if p.scope.covers(*cell)) for cell in cells}:
        events = [(p, p.deductible, p.limit) for p in cover if p.per_event]
        years = [(p, p.annual_deductible, p.annual_limit) for p in cover if not p.per_event]
        for layers in (events, years):
            for _, point, _ in layers:
                stack = [p for p, start, width in layers if start <= point < start + width]
                if sum(p.share for p in stack) > 1 + 1e-9:
                    found.add(
                        f"policies {listing(repr(p.name) for p in stack)} together pay more than "
                        f"100% of a loss just above {point:,.0f}. Start each layer where the one "
                        "below ends, or give each a share."
                    )
    return sorted(found)
