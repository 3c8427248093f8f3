"""Tolerance statements: how much of each is used, and by whom."""

from collections.abc import Sequence
from dataclasses import dataclass

from irm.base.arrays import dot
from irm.base.text import one_in, rounded
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution, tail_weights
from irm.tolerance.measures import Measure


@dataclass(frozen=True)
class Statement:
    """`measure` is at most `amount`; or, given a `chance`, `amount` is exceeded no more often."""

    name: str
    subject: str
    units: tuple[str, ...]
    measure: Measure
    amount: float
    chance: float | None = None

    @property
    def wording(self) -> str:
        if self.chance is not None:
            return f"chance of exceeding {rounded(self.amount, 6)} at most {100 * self.chance:g}%"
        what = self.measure.title
        if self.measure.measure == "var":
            what = f"{one_in(self.measure.level)} loss"
        return f"{what} at most {rounded(self.amount, 6)}"

    @property
    def limit(self) -> float:
        return self.amount if self.chance is None else self.chance

    @property
    def level(self) -> float:
        return self.measure.tail_level if self.chance is None else 1 - self.chance


@dataclass(frozen=True)
class Usage:
    statement: Statement
    value: float
    """An amount, or a probability for a statement about a chance."""
    drivers: dict[str, float]
    """Each unit's share of the losses in the tail that the statement is about, largest first."""

    @property
    def modelled(self) -> str:
        return rounded(self.value) if self.statement.chance is None else f"{100 * self.value:.3g}%"

    @property
    def share(self) -> float:
        return self.value / self.statement.limit

    @property
    def headroom(self) -> float:
        return self.statement.limit - self.value

    @property
    def breached(self) -> bool:
        return self.share > 1 + 1e-9


def usage(outcomes: Outcomes, statements: Sequence[Statement]) -> list[Usage]:
    found = []
    for statement in statements:
        total = outcomes.sum_of(statement.units)
        losses = Distribution.of(total, outcomes.probabilities)
        value = losses.exceedance(statement.amount)
        if statement.chance is None:
            value = statement.measure.of(losses)
        level = statement.level
        weights = tail_weights(total, outcomes.probabilities, losses.var(level), level)
        whole = dot(weights, total)
        shares = {u: dot(weights, outcomes.losses[u]) / whole for u in statement.units if whole}
        found.append(Usage(statement, value, dict(sorted(shares.items(), key=lambda s: -s[1]))))
    return found
