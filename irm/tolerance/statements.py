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
    """A limit on risk: `measure` is at most `amount`, or that is exceeded with at most `chance`."""

    name: str
    subject: str
    units: tuple[str, ...]
    measure: Measure
    amount: float
    chance: float | None = None

    @property
    def wording(self) -> str:
        """The limit in words, such as '1-in-100 loss at most 5 million'."""
        if self.chance is not None:
            return f"chance of exceeding {rounded(self.amount, 6)} at most {100 * self.chance:g}%"
        what = self.measure.title
        if self.measure.measure == "var":
            what = f"{one_in(self.measure.level)} loss"
        return f"{what} at most {rounded(self.amount, 6)}"

    @property
    def limit(self) -> float:
        """An amount, or a probability for a statement about a chance."""
        return self.amount if self.chance is None else self.chance

    @property
    def level(self) -> float:
        """The probability level of the tail that the statement is about."""
        return self.measure.tail_level if self.chance is None else 1 - self.chance


@dataclass(frozen=True)
class Usage:
    """A statement beside the modelled figure that it limits."""

    statement: Statement
    value: float
    """An amount, or a probability for a statement about a chance."""
    drivers: dict[str, float]
    """Each unit's share of the losses in the tail that the statement is about, largest first."""

    @property
    def modelled(self) -> str:
        """The value, written for a sentence."""
        return rounded(self.value) if self.statement.chance is None else f"{100 * self.value:.3g}%"

    @property
    def share(self) -> float:
        """The share of the limit that is used; above 1 in a breach."""
        return self.value / self.statement.limit

    @property
    def headroom(self) -> float:
        """The limit less the value; negative in a breach."""
        return self.statement.limit - self.value

    @property
    def breached(self) -> bool:
        """Whether the value is above the limit by more than rounding."""
        return self.share > 1 + 1e-9


def usage(outcomes: Outcomes, statements: Sequence[Statement]) -> list[Usage]:
    """How much of each statement's limit is used, and each unit's share of the co-TVaR."""
    return [_usage_of(statement, outcomes) for statement in statements]


def _usage_of(statement: Statement, outcomes: Outcomes) -> Usage:
    total = outcomes.sum_of(statement.units)
    losses = Distribution.among(outcomes, total)
    if statement.chance is None:
        value = statement.measure.of(losses)
    else:
        value = losses.exceedance(statement.amount)
    level = statement.level
    weights = tail_weights(total, outcomes.probabilities, losses.var(level), level)
    tvar = dot(weights, total)
    shares = {}
    if tvar:
        shares = {unit: dot(weights, outcomes.losses[unit]) / tvar for unit in statement.units}
    largest_first = sorted(shares.items(), key=lambda item: -item[1])
    return Usage(statement, value, drivers=dict(largest_first))
