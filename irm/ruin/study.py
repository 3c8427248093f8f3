"""The [ruin] block: survival, the capital and funding that a target needs, and the best plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from irm.aggregate.executor import Executor
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import listing
from irm.model.ruin import FundingKeys, Ruin
from irm.results.ruin import Joint, PlanValue
from irm.ruin.funding import FundingPath
from irm.ruin.joint import joint_survival
from irm.ruin.paths import Paths, simulate
from irm.ruin.process import Process
from irm.ruin.solvers import Recursion, RuinEstimate, Sampled, Solver
from irm.tolerance.distribution import Distribution

_SHOWN_PATHS = 12
_MOST_SHOWN_LOSSES = 100_000
_TOP_UP_STEPS = 20


@dataclass(frozen=True)
class Income:
    """What the bills bring the pool in a year, and in how many instalments."""

    amount: float
    instalments: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    settings: Ruin
    method: str
    simulated: bool
    dependence: str
    capital: float
    funding: FundingPath
    answer: RuinEstimate
    rate_needed: float | None
    """For `settings.target`, with the capital and top-ups as they are."""
    top_up_curve: tuple[tuple[float, float], ...]
    """Survival by the time of the first top-up."""
    plans: tuple[PlanValue, ...]
    joint: Joint | None
    examples: Paths | None
    notices: tuple[Notice, ...]

    @property
    def best_top_up(self) -> tuple[float, float] | None:
        """The best time for the top-up, and the survival that it gives.

        Of equally good times it is the latest, which ties money up least.
        """
        return max(
            self.top_up_curve, key=lambda point: (round(point[1], 10), point[0]), default=None
        )


def funding_of(
    plan: FundingKeys, horizon: float, income: Income, rate: float | None = None
) -> FundingPath:
    """The stated funding or else the bills; `rate` replaces the opening rate, for a search."""
    payments = [(each.time, each.amount) for each in plan.top_ups]
    later_rates = [
        (each.time, each.rate_after) for each in plan.top_ups if each.rate_after is not None
    ]
    if plan.points:
        rates = []
        for (start, before), (end, after) in pairwise([(0.0, 0.0), *plan.points]):
            if end > start:
                rates += [(start, (after - before) / (end - start)), (end, 0.0)]
            else:
                payments.append((start, after - before))
        return FundingPath.of(horizon, [*rates, *later_rates], payments)

    if plan.funding_rate is None:
        opening_rate = max(income.amount, 0)
        instalments = plan.instalments or income.instalments
    else:
        opening_rate = plan.funding_rate
        instalments = plan.instalments or 0
    schedule = [(0.0, opening_rate if rate is None else rate), *sorted(later_rates)]
    if not instalments:
        return FundingPath.of(horizon, schedule, payments)
    for time in np.arange(math.ceil(horizon * instalments)) / instalments:
        in_force = [yearly for start, yearly in schedule if start <= time][-1]
        payments.append((float(time), in_force / instalments))
    return FundingPath.of(horizon, [], payments)


class Solvency:
    """Puts questions to one pool, by the recursion where that applies."""

    def __init__(
        self,
        process: Process,
        settings: Ruin,
        seed: int,
        executor: Executor,
        annual: Distribution | None = None,
    ) -> None:
        """`annual` is the engine's distribution of what the pool bears in a year."""
        is_comparable = settings.method == "auto" and not process.clayton
        self._annual = annual if is_comparable else None
        self._process = process
        self._settings = settings
        self._seed = seed
        self._executor = executor
        self._obstacles = process.obstacles()
        is_exact = not self._obstacles and settings.method == "auto"
        self._solver: Solver = Recursion(process.compound()) if is_exact else self._sampled()

    def _sampled(self) -> Sampled:
        return Sampled(
            self._process,
            horizon=self._settings.horizon,
            paths=self._settings.paths,
            seed=self._seed,
            executor=self._executor,
            annual=self._annual,
        )

    def _funding(self, income: Income, rate: float | None = None) -> FundingPath:
        return funding_of(self._settings, self._settings.horizon, income, rate)

    def capital_for(self, level: float, income: Income) -> float:
        """The least initial capital with which the pool survives this often."""
        return self._capital_for(level, self._funding(income))

    def _capital_for(self, level: float, funding: FundingPath) -> float:
        found = self._solver.solve(funding, 0.0, [level]).capitals
        if level not in found:
            raise InputError.at(
                "ruin.paths",
                f"too few paths to show {level:.4%} survival. Raise ruin.paths.",
                place="ruin",
            )
        return found[level].value

    @property
    def losses_to_simulate(self) -> float:
        """How many losses its paths have in all; none if the recursion serves."""
        return self._solver.losses if isinstance(self._solver, Sampled) else 0.0

    def survival(self, funds: float, income: Income) -> float:
        """The chance that the pool survives if it starts with these funds, as `study` finds it.

        Negative funds are a deficit. The pool is insolvent at once unless its first payment
        clears that.
        """
        funding = self._funding(income)
        if funds < -funding.first_payment:
            return 0.0
        if funds < 0:
            funding = funding.less(-funds)
        return self._solver.solve(funding, max(funds, 0.0), self._levels).survival.value

    @property
    def _levels(self) -> Sequence[float]:
        return self._settings.survival or [self._settings.target]

    def study(self, capital: float, income: Income, hurdle_rate: float) -> Study:
        """Answer all that [ruin] asks, for a pool that starts with this capital."""
        settings = self._settings
        discount_rate = hurdle_rate if settings.discount_rate is None else settings.discount_rate
        funding = self._funding(income)
        answer = self._solver.solve(funding, capital, self._levels)
        notices = list(self._notices(answer))
        try:
            rate_needed = self._rate_needed(capital, income, answer)
        except InputError as error:
            rate_needed = None
            text = f"Ruin: {error}"
            notices.append(Notice(code="no_funding_rate", text=text, subject="ruin.target"))
        return Study(
            settings=settings,
            method=self._method(answer),
            simulated=isinstance(self._solver, Sampled),
            dependence=self._process.dependence(),
            capital=capital,
            funding=funding,
            answer=answer,
            rate_needed=rate_needed,
            top_up_curve=self._top_up_curve(capital, income),
            plans=self._plans(income, discount_rate),
            joint=self._joint(capital, funding),
            examples=self._examples(),
            notices=tuple(notices),
        )

    def _notices(self, answer: RuinEstimate) -> Iterator[Notice]:
        settings = self._settings
        if late := [each for each in settings.top_ups if each.time >= settings.horizon]:
            yield Notice(
                code="top_up_too_late",
                text=f"Ruin: a top-up at time {late[0].time:g} comes too late to count.",
                subject="ruin.top_ups",
                amount=sum(each.amount for each in late),
            )
        if unseen := [f"{level:g}" for level in settings.survival if level not in answer.capitals]:
            yield Notice(
                code="too_few_ruin_paths",
                text=f"Ruin: too few paths to find the capital for {listing(unseen)}. "
                "Raise ruin.paths.",
                subject="ruin.paths",
            )

    def _rate_needed(self, capital: float, income: Income, answer: RuinEstimate) -> float | None:
        settings = self._settings
        if settings.points:
            return None
        most_capital = max((each.value for each in answer.capitals.values()), default=0)
        return self._solver.rate_for(
            lambda rate: self._funding(income, rate),
            capital=capital,
            level=settings.target,
            guess=(self._funding(income).total + most_capital) / settings.horizon,
        )

    def _joint(self, capital: float, funding: FundingPath) -> Joint | None:
        if self._settings.excess_of_loss is None:
            return None
        sampled = self._solver if isinstance(self._solver, Sampled) else self._sampled()
        return joint_survival(sampled, funding, capital, self._settings.excess_of_loss)

    def _examples(self) -> Paths | None:
        horizon = self._settings.horizon
        if self._process.losses_a_year * horizon >= _MOST_SHOWN_LOSSES:
            return None
        return simulate(self._process, horizon, _SHOWN_PATHS, np.random.default_rng(self._seed))

    def _method(self, answer: RuinEstimate) -> str:
        if isinstance(self._solver, Sampled):
            why = f", because the pool has {listing(self._obstacles)}" if self._obstacles else ""
            how = "" if self._annual is None else " They are weighted to the run's annual losses."
            return (
                f"Simulation of {self._solver.count:,} paths{why}.{how} Ranges are 95% intervals."
            )
        if answer.survival.low == answer.survival.high:
            return "Exact recursion: the losses are compound Poisson on a lattice."
        return "Recursion on discretised losses. Ranges are bounds on the error of discretising."

    def _top_up_curve(self, capital: float, income: Income) -> tuple[tuple[float, float], ...]:
        """Survival with the first top-up at even times, and at a few more around the best."""
        settings = self._settings
        if not settings.top_ups:
            return ()
        first, *others = settings.top_ups
        curve: dict[float, float] = {}

        def survival(time: float) -> float:
            top_ups = (first.model_copy(update={"time": time}), *others)
            plan = settings.model_copy(update={"top_ups": top_ups})
            curve[time] = self._solver.chance(funding_of(plan, settings.horizon, income), capital)
            return curve[time]

        times = [settings.horizon * step / _TOP_UP_STEPS for step in range(_TOP_UP_STEPS + 1)]
        best = max(range(len(times)), key=lambda step: (round(survival(times[step]), 10), step))
        scipy.optimize.minimize_scalar(
            lambda time: -survival(float(time)),
            bounds=(times[max(best - 1, 0)], times[min(best + 1, _TOP_UP_STEPS)]),
            method="bounded",
            options={"maxiter": 8},
        )
        return tuple(sorted(curve.items()))

    def _plans(self, income: Income, discount_rate: float) -> tuple[PlanValue, ...]:
        """Cheapest first; but those that miss the target, beyond rounding, go last."""
        settings = self._settings
        found = []
        for plan in settings.plans:
            funding = funding_of(plan, settings.horizon, income)
            capital = plan.initial_capital
            if capital is None:
                capital = self._capital_for(settings.target, funding)
            survival = self._solver.solve(funding, capital, [0.5]).survival.value
            present_value = capital + funding.present_value(discount_rate)
            found.append(PlanValue(plan.name, capital, survival, present_value))
        enough = 1 - 1.1 * (1 - settings.target)
        return tuple(sorted(found, key=lambda plan: (plan.survival < enough, plan.present_value)))
