"""The usual figures of a priced portfolio: for the group, and for each unit alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from irm.allocate.equivalents import equivalent
from irm.allocate.precision import Priced
from irm.base.errors import Alert, InputError
from irm.base.text import listing
from irm.cover.retention import transferred
from irm.tolerance.distribution import Distribution
from irm.tolerance.diversification import Measured, measure_all
from irm.tolerance.measures import Measure
from irm.tolerance.position import Position

LEVELS = (0.95, 0.99, 0.995, 0.999)


@dataclass(frozen=True)
class Summary:
    mean: float
    std: float | None
    """None where the variance is infinite."""
    median: float
    var: dict[float, float]
    tvar: dict[float, float]

    @classmethod
    def of(cls, losses: Distribution, mean: float, deviation: float) -> Self:
        return cls(
            mean,
            deviation if math.isfinite(deviation) else None,
            losses.var(0.5),
            {level: losses.var(level) for level in LEVELS},
            {level: losses.tvar(level) for level in LEVELS},
        )


@dataclass(frozen=True, eq=False)
class Profile:
    total: Summary
    units: dict[str, Summary]
    positions: dict[str, Position]
    """The pool's, on each unit's standalone premium."""
    about_mean: Position
    """The group's, with its expected loss as the budget."""
    omega: dict[float, float | None]
    """R2R with the VaR at each level as the budget."""
    covered: float
    """The loss at which the capital is used up."""
    beyond_capital: float | None
    measured: list[Measured]
    equivalent: float | None
    unit_equivalents: dict[str, float]
    """Only of the units that have one."""


def profile(priced: Priced, extra: Sequence[Measure], warnings: list[str]) -> Profile:
    charges, terms = priced.charges, priced.terms
    outcomes, pool = charges.outcomes, charges.pool
    total = Summary.of(pool.total, pool.total.mean, outcomes.deviation(outcomes.units))
    units, positions = {}, {}
    for n, unit in enumerate(outcomes.units):
        units[unit] = Summary.of(
            pool.unit(unit), float(outcomes.means[n]), outcomes.deviation([unit])
        )
        gains = charges.standalone[n] - transferred(outcomes, unit, charges.retention[n])
        positions[unit] = Position.of(gains, outcomes.probabilities)
    if wild := [unit for unit, summary in units.items() if summary.std is None]:
        whose = listing(wild) if len(wild) < len(units) else "the group"
        warnings.append(
            Alert(
                f"The losses of {whose} have infinite variance, so they have no standard "
                "deviation or covariance, and their tail figures rest on losses far beyond any "
                "seen. Consider a maximum loss (fit.maximum, or maximum in the severity)."
            )
        )
    if safe := [u for u, p in positions.items() if p.downside is None or p.upside is None]:
        warnings.append(
            f"What {listing(safe)} passes to the pool never varies, so U, D and R2R do not exist."
        )

    def against(budget: float) -> Position:
        return Position.of(budget - outcomes.total, outcomes.probabilities)

    usual = [
        Measure(measure=name, level=terms.capital.level)
        for name in ("var", "tvar", "xtvar", "economic_capital")
    ]
    own = Measure.model_construct(
        None, **{key: getattr(terms.capital, key) for key in Measure.model_fields}
    )
    measures = {tuple(value for _, value in m): m for m in (*usual, own, *extra)}
    covered = charges.capital_amount + total.mean * terms.capital.less_mean
    if (beyond := pool.total.mean_beyond(covered)) is None:
        warnings.append("No outcome exceeds the capital, so there is no mean loss beyond it.")
    return Profile(
        total,
        units,
        positions,
        against(total.mean),
        {level: r2r for level in LEVELS if (r2r := against(total.var[level]).r2r) is not None},
        covered,
        beyond,
        measure_all(outcomes, list(measures.values())),
        *_equivalents(priced, warnings),
    )


def _equivalents(priced: Priced, warnings: list[str]) -> tuple[float | None, dict[str, float]]:
    group, units = None, {}
    if utility := priced.terms.utility:
        for unit in (None, *priced.charges.outcomes.units):
            try:
                if unit is None:
                    group = equivalent(priced.played, utility)
                else:
                    units[unit] = equivalent(priced.played, utility, [unit])
            except InputError as error:
                if unit is None:
                    warnings.append(f"There is no certainty equivalent: {error}")
    if group is None and priced.terms.xray.charge == "utility":
        warnings.append(
            Alert(
                "The X-Ray's utility charge has no limit for these tails: "
                "it grows with simulation.years."
            )
        )
    return group, units
