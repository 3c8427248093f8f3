"""Model keys for the pool's solvency through time."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from irm.base.values import Amount, Fraction, Level, Name, NonNegative, Value


class TopUp(Value):
    time: NonNegative
    """In years from the start."""
    amount: Amount
    """What is added."""
    rate_after: Amount | None = None
    """The funding rate from then on, if it changes."""


class FundingKeys(Value):
    """Capital at the start and money that comes in. With no rate or points, that is the bills."""

    initial_capital: Amount | None = None
    """The funds held at the start, in place of capital.amount and the equity on the books."""
    funding_rate: Amount | None = None
    """A year's income."""
    instalments: Annotated[int, Field(strict=True, ge=1, le=365)] | None = None
    """Collect the funding rate in advance this often a year, not continuously."""
    top_ups: tuple[TopUp, ...] = ()
    """Capital added on the way. The best time for the first is found."""
    points: tuple[tuple[NonNegative, NonNegative], ...] = ()
    """[time, income so far] pairs joined by lines, instead of a rate. Repeat a time for a jump."""

    @model_validator(mode="after")
    def _never_decreases(self) -> Self:
        if self.points and (self.funding_rate is not None or self.instalments):
            raise ValueError("give points, or funding_rate and instalments, not both")
        for (time, total), (later, more) in pairwise(self.points):
            if later < time:
                raise ValueError(f"points must be in order of time, but {later:g} follows {time:g}")
            if more < total:
                raise ValueError(
                    f"funding cannot decrease, but it falls from {total:g} to {more:g} at time "
                    f"{later:g}. Give the income received so far at each point"
                )
        return self


class Plan(FundingKeys):
    """A way of funding to compare. Its initial capital is solved for, unless given."""

    name: Name
    """As the reports will show it."""


class ExcessOfLoss(Value):
    """A policy on each of the pool's losses, whose insurer can be ruined too."""

    deductible: Amount
    """The pool's part of each loss."""
    limit: Amount
    """The width of the insurer's layer."""
    initial_capital: Amount = 0.0
    """The insurer's."""
    funding_rate: Amount = 0.0
    """The insurer's."""
    joint_survival: Level | None = None
    """Find the least capital, and its split, with which both survive this often."""
    deductibles: tuple[NonNegative, ...] = ()
    """To tabulate joint survival over; by default around the stated one."""
    limits: tuple[NonNegative, ...] = ()
    """To tabulate joint survival over, likewise."""


class Ruin(FundingKeys):
    """Will the pool stay solvent on the funds that it holds, and with the capital it needs?"""

    horizon: Annotated[float, Field(strict=True, gt=0, le=30)] = 1.0
    """In years."""
    survival: tuple[Level, ...] = (0.9, 0.95, 0.99, 0.995, 0.999)
    """Chances of survival for which to find the initial capital."""
    target: Level = 0.99
    """The chance of survival for which the funding rate is found and plans are compared."""
    plans: tuple[Plan, ...] = ()
    discount_rate: Fraction | None = None
    """For the present value of plans; by default the hurdle rate."""
    excess_of_loss: ExcessOfLoss | None = None
    clayton: Annotated[float, Field(strict=True, gt=0, le=50)] | None = None
    """Theta of a rotated Clayton copula across the sizes of all losses."""
    method: Literal["auto", "simulation"] = "auto"
    """'auto' uses the exact recursion wherever it applies."""
    paths: Annotated[int, Field(strict=True, ge=1000, le=4_000_000)] | None = None
    """For simulation; by default as many as take a few seconds, up to 400,000."""
