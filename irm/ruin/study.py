"""The [ruin] block: survival, the capital and funding that a target needs, and the best plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from irm.aggregate.executor import Executor
from irm.base.errors import InputError
from irm.base.text import listing
from irm.model.ruin import FundingKeys, Ruin, TopUp
from irm.ruin.funding import Funding
from irm.ruin.joint import Joint, joint_survival
from irm.ruin.paths import Paths, simulate
from irm.ruin.process import Process
from irm.ruin.solvers import Answer, Recursion, Sampled, Solver

_SHOWN_PATHS = 12


@dataclass(frozen=True)
class Income:
    """What the bills bring the pool in a year, and in how many instalments."""

    amount: float
    instalments: int


@dataclass(frozen=True)
class PlanValue:
    name: str
    capital: float
    survival: float
    present_value: float


@dataclass(frozen=True, eq=False)
class Study:
    keys: Ruin
    method: str
    simulated: bool
    dependence: str
    capital: float
    funding: Funding
    answer: Answer
    rate_needed: float | None
    """For `keys.target`, with the capital and top-ups as they are."""
    top_up_curve: tuple[tuple[float, float], ...]
    """Survival by the time of the first top-up."""
    plans: tuple[PlanValue, ...]
    joint: Joint | None
    examples: Paths | None

    @property
    def best_top_up(self) -> tuple[float, float] | None:
        """Of equally good times the latest, which ties money up least."""
        return max(
            self.top_up_curve, key=lambda point: (round(point[1], 10), point[0]), default=None
        )


def funding_of(
    keys: FundingKeys, horizon: float, income: Income, rate: float | None = None
) -> Funding:
    """The stated funding or else the bills; `rate` replaces the opening rate, for a search."""
    rates, jumps = [], [(each.time, each.amount) for each in keys.top_ups]
    later = [(each.time, each.rate_after) for each in keys.top_ups if each.rate_after is not None]
    if keys.points:
        for (start, before), (end, after) in pairwise([(0.0, 0.0), *keys.points]):
            if end > start:
                rates += [(start, (after - before) / (end - start)), (end, 0.0)]
            else:
                jumps.append((start, after - before))
        return Funding.of(horizon, [*rates, *later], jumps)
    billed = keys.funding_rate is None
    opening = max(income.amount, 0) if billed else keys.funding_rate or 0.0
    schedule = [(0.0, opening if rate is None else rate), *sorted(later)]
    if count := keys.instalments or (income.instalments if billed else 0):
        for time in np.arange(math.ceil(horizon * count)) / count:
            jumps.append((float(time), [r for start, r in schedule if start <= time][-1] / count))
        return Funding.of(horizon, [], jumps)
    return Funding.of(horizon, schedule, jumps)


class Solvency:
    """Puts questions to one pool, by the recursion where that applies."""

    def __init__(self, process: Process, keys: Ruin, seed: int, executor: Executor) -> None:
        self._process, self._keys, self._seed, self._executor = process, keys, seed, executor
        self._obstacles = process.obstacles()
        exact = not self._obstacles and keys.method == "auto"
        self._solver: Solver = Recursion(process.compound()) if exact else self._sampled()

    def _sampled(self) -> Sampled:
        return Sampled(
            self._process, self._keys.horizon, self._keys.paths, self._seed, self._executor
        )

    def capital_for(self, level: float, funding: Funding) -> float:
        found = self._solver.solve(funding, 0.0, [level]).capitals
        if level not in found:
            raise InputError(f"ruin: too few paths to show {level:.4%} survival. Raise ruin.paths.")
        return found[level].value

    def study(
        self, capital: float, income: Income, hurdle_rate: float, warnings: list[str]
    ) -> Study:
        keys, solver = self._keys, self._solver
        capital = max(capital, 0) if keys.initial_capital is None else keys.initial_capital
        funding = funding_of(keys, keys.horizon, income)
        if late := [each.time for each in keys.top_ups if each.time >= keys.horizon]:
            warnings.append(f"Ruin: a top-up at time {late[0]:g} comes too late to count.")
        answer = solver.solve(funding, capital, keys.survival or [keys.target])
        if unseen := [level for level in keys.survival if level not in answer.capitals]:
            warnings.append(
                f"Ruin: too few paths to find the capital for {listing(f'{p:g}' for p in unseen)}. "
                "Raise ruin.paths."
            )
        rate = None
        try:
            if not keys.points:
                guess = (
                    funding.total + max((c.value for c in answer.capitals.values()), default=0)
                ) / keys.horizon
                rate = solver.rate_for(
                    lambda r: funding_of(keys, keys.horizon, income, r), capital, keys.target, guess
                )
        except InputError as error:
            warnings.append(f"Ruin: {error}")
        joint, discount = None, hurdle_rate if keys.discount_rate is None else keys.discount_rate
        if keys.excess_of_loss:
            sampled = solver if isinstance(solver, Sampled) else self._sampled()
            joint = joint_survival(sampled, funding, capital, keys.excess_of_loss)
        examples = None
        if (
            sum(cell.frequency.expected for cell in self._process.portfolio.cells) * keys.horizon
            < 1e5
        ):
            examples = simulate(
                self._process, keys.horizon, _SHOWN_PATHS, np.random.default_rng(self._seed)
            )
        return Study(
            keys,
            self._method(answer),
            isinstance(solver, Sampled),
            self._process.dependence(),
            capital,
            funding,
            answer,
            rate,
            self._top_up_curve(capital, income),
            self._plans(income, discount),
            joint,
            examples,
        )

    def _method(self, answer: Answer) -> str:
        if isinstance(self._solver, Sampled):
            why = f", because the pool has {listing(self._obstacles)}" if self._obstacles else ""
            return f"Simulation of {self._solver.count:,} paths{why}. Ranges are 95% intervals."
        if answer.survival.low == answer.survival.high:
            return "Exact recursion: the losses are compound Poisson on a lattice."
        return "Recursion on discretised losses. Ranges are bounds on the error of discretising."

    def _top_up_curve(self, capital: float, income: Income) -> tuple[tuple[float, float], ...]:
        keys = self._keys
        if not keys.top_ups:
            return ()
        curve: dict[float, float] = {}

        def ruin(time: float) -> float:
            moved: Sequence[TopUp] = (
                keys.top_ups[0].model_copy(update={"time": time}),
                *keys.top_ups[1:],
            )
            funding = funding_of(keys.model_copy(update={"top_ups": moved}), keys.horizon, income)
            curve[time] = self._solver.chance(funding, capital)
            return -curve[time]

        times = [keys.horizon * n / 20 for n in range(21)]
        best = min(range(21), key=lambda n: (round(ruin(times[n]), 10), -n))
        bounds = times[max(best - 1, 0)], times[min(best + 1, 20)]
        scipy.optimize.minimize_scalar(
            lambda t: ruin(float(t)), bounds=bounds, method="bounded", options={"maxiter": 8}
        )
        return tuple(sorted(curve.items()))

    def _plans(self, income: Income, discount: float) -> tuple[PlanValue, ...]:
        keys, found = self._keys, []
        for plan in keys.plans:
            funding, capital = funding_of(plan, keys.horizon, income), plan.initial_capital
            capital = self.capital_for(keys.target, funding) if capital is None else capital
            chance = self._solver.solve(funding, capital, [0.5]).survival.value
            found.append(
                PlanValue(plan.name, capital, chance, capital + funding.present_value(discount))
            )
        # Plans that miss the target, beyond rounding, are not of equal survival and go last.
        short = 1 - 1.1 * (1 - keys.target)
        return tuple(sorted(found, key=lambda plan: (plan.survival < short, plan.present_value)))
