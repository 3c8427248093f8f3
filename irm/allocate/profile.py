"""The usual risk figures of a portfolio: for the group, and for each unit alone."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from irm.aggregate.losses import AggregateLosses
from irm.allocate.charges import Charges, PricingTerms
from irm.allocate.equivalents import equivalent
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import listing
from irm.cover.retention import own_transfer
from irm.outcomes import Outcomes
from irm.tolerance.distribution import Distribution
from irm.tolerance.diversification import MeasuredRisk, measure_all
from irm.tolerance.measures import Measure
from irm.tolerance.position import Position

LEVELS = (0.95, 0.99, 0.995, 0.999)


@dataclass(frozen=True, kw_only=True)
class Summary:
    mean: float
    std: float | None
    """None where the variance is infinite."""
    median: float
    var: dict[float, float]
    tvar: dict[float, float]

    @classmethod
    def of(cls, losses: Distribution, mean: float, deviation: float) -> Self:
        """The usual figures of one distribution of annual loss, given its mean and deviation."""
        return cls(
            mean=mean,
            std=deviation if math.isfinite(deviation) else None,
            median=losses.var(0.5),
            var={level: losses.var(level) for level in LEVELS},
            tvar={level: losses.tvar(level) for level in LEVELS},
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    total: Summary
    units: dict[str, Summary]
    positions: dict[str, Position]
    """The pool's, on each unit's standalone premium."""
    about_mean: Position
    """The group's, with its expected loss as the budget."""
    omega: dict[float, float]
    """R2R with the VaR at each level as the budget, where it exists."""
    covered: float
    """The loss at which the capital is used up."""
    beyond_capital: float | None
    """The mean of the losses beyond that."""
    measured: list[MeasuredRisk]
    equivalent: float | None
    """The group's certainty equivalent."""
    unit_equivalents: dict[str, float]
    """Only of the units that have one."""
    notices: tuple[Notice, ...]


def against_budget(budget: float, outcomes: Outcomes) -> Position:
    """The position of a group that sets `budget` aside for a year's losses."""
    return Position.of(budget - outcomes.total, outcomes.probabilities)


def profile(
    losses: AggregateLosses, charges: Charges, terms: PricingTerms, extra: Sequence[Measure]
) -> Profile:
    """Summarise the group's loss and each unit's. `extra` are further measures to show."""
    outcomes = charges.outcomes
    group = charges.ranked.total
    total = Summary.of(group, group.mean, outcomes.deviation(outcomes.units))
    units = {}
    positions = {}
    for n, unit in enumerate(outcomes.units):
        mean = float(outcomes.means[n])
        units[unit] = Summary.of(charges.ranked.unit(unit), mean, charges.ranked.deviation(unit))
        transfer = own_transfer(outcomes, unit, charges.retention[n])
        positions[unit] = Position.of(
            charges.standalone[n] - transfer.values, transfer.probabilities
        )
    omegas = {level: against_budget(total.var[level], outcomes).r2r for level in LEVELS}
    covered = charges.capital_amount + (total.mean if terms.capital.less_mean else 0)
    beyond_capital = group.mean_beyond(covered)
    group_equivalent, equivalent_notices = _group_equivalent(losses, terms)
    distributions = [group, *map(charges.ranked.unit, outcomes.units)]
    return Profile(
        total=total,
        units=units,
        positions=positions,
        about_mean=against_budget(total.mean, outcomes),
        omega={level: r2r for level, r2r in omegas.items() if r2r is not None},
        covered=covered,
        beyond_capital=beyond_capital,
        measured=measure_all(outcomes, distributions, _measures(terms.capital, extra)),
        equivalent=group_equivalent,
        unit_equivalents=_unit_equivalents(losses, terms),
        notices=(*_missing_figures(units, positions, beyond_capital), *equivalent_notices),
    )


def _measures(capital: Measure, extra: Sequence[Measure]) -> list[Measure]:
    """The usual four, the capital's own and the extra ones, each once."""
    usual = [
        Measure(measure=name, level=capital.level)
        for name in ("var", "tvar", "xtvar", "economic_capital")
    ]
    parameters = {key: getattr(capital, key) for key in Measure.model_fields}
    own = Measure.model_construct(None, **parameters)
    by_parameters = {tuple(dict(each).values()): each for each in (*usual, own, *extra)}
    return list(by_parameters.values())


def _missing_figures(
    units: Mapping[str, Summary], positions: Mapping[str, Position], beyond_capital: float | None
) -> Iterator[Notice]:
    if unbounded := [unit for unit, summary in units.items() if summary.std is None]:
        whose = listing(unbounded) if len(unbounded) < len(units) else "the group"
        yield Notice(
            code="infinite_variance",
            severity="alert",
            text=f"The losses of {whose} have infinite variance, so they have no standard "
            "deviation or covariance, and their tail figures rest on losses far beyond any "
            "seen. Consider a maximum loss (fit.maximum, or maximum in the severity).",
            subject=listing(unbounded),
            amount=sum(units[unit].mean for unit in unbounded),
        )
    certain = [
        unit
        for unit, position in positions.items()
        if position.downside is None or position.upside is None
    ]
    if certain:
        yield Notice(
            code="transfer_never_varies",
            text=f"What {listing(certain)} passes to the pool never varies, so U, D and R2R do "
            "not exist.",
            subject=listing(certain),
        )
    if beyond_capital is None:
        yield Notice(
            code="capital_never_exceeded",
            text="No outcome exceeds the capital, so there is no mean loss beyond it.",
            subject="capital",
        )


def _group_equivalent(
    losses: AggregateLosses, terms: PricingTerms
) -> tuple[float | None, list[Notice]]:
    if terms.utility is None:
        return None, []
    try:
        return equivalent(losses, terms.utility), []
    except InputError as error:
        text = f"There is no certainty equivalent: {error}"
    notices = [Notice(code="no_certainty_equivalent", text=text, subject="preference")]
    if terms.xray.charge == "utility":
        notices.append(
            Notice(
                code="utility_charge_unbounded",
                severity="alert",
                text="The X-Ray's utility charge has no limit for these tails: "
                "it grows with simulation.years.",
                subject="xray.charge",
            )
        )
    return None, notices


def _unit_equivalents(losses: AggregateLosses, terms: PricingTerms) -> dict[str, float]:
    if terms.utility is None:
        return {}
    equivalents = {}
    for unit in losses.outcomes.units:
        with suppress(InputError):  # the group's notice says why
            equivalents[unit] = equivalent(losses, terms.utility, [unit])
    return equivalents
