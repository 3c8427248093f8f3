"""Allocation principles by name. Each gives every unit a key; capital is shared pro rata."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from irm.allocate import dhaene, gluevar, marginal, tilting
from irm.allocate.rule import Parameters, Problem, Shares
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.text import listing
from irm.base.values import one_of
from irm.tolerance.measures import GLUE_KEYS, MEASURES


@dataclass(frozen=True)
class Principle:
    title: str
    allocation_keys: Callable[[Problem], Floats | Shares]
    """One for each unit. Only their proportions matter."""
    parameters: tuple[str, ...] = ()
    in_money: bool = True
    """Whether keys are amounts, so that one far below the mean loss is only rounding."""


def _loading(problem: Problem) -> float:
    return 0.5 if problem.parameters.a is None else problem.parameters.a


def _finite(figures: Floats) -> Floats:
    if not np.isfinite(figures).all():
        raise InputError(
            "it rests on variances, and a severity has infinite variance. Give that severity a "
            "maximum, or choose a principle based on TVaR."
        )
    return figures


def _standard_deviation(problem: Problem) -> Floats:
    outcomes = problem.ranked.outcomes
    deviations = _finite(np.array([outcomes.deviation([unit]) for unit in outcomes.units]))
    return outcomes.means + _loading(problem) * deviations


def _covariance(problem: Problem) -> Floats:
    covariances = _finite(problem.ranked.covariances)
    constant = covariances.sum() <= (1e-12 * problem.ranked.total.mean) ** 2
    return np.zeros_like(covariances) if constant else covariances


def _overbeck(problem: Problem) -> Floats:
    covariances = _covariance(problem)
    deviation = math.sqrt(covariances.sum()) or 1.0
    return problem.ranked.outcomes.means + _loading(problem) * covariances / deviation


def _co_xtvar(problem: Problem) -> Floats:
    return problem.ranked.co_tvar(problem.parameters.level) - problem.ranked.outcomes.means


def _exposure(problem: Problem) -> Floats:
    return problem.by_unit(
        problem.exposures, "Add [exposures], or give each of [[units]] an exposure."
    )


def _equal(problem: Problem) -> Floats:
    return np.ones(len(problem.ranked.outcomes.units))


def _mean(problem: Problem) -> Floats:
    return problem.ranked.outcomes.means


def _own_var(problem: Problem) -> Floats:
    return problem.ranked.each(lambda losses: losses.var(problem.parameters.level))


def _own_tvar(problem: Problem) -> Floats:
    return problem.ranked.each(lambda losses: losses.tvar(problem.parameters.level))


def _co_tvar(problem: Problem) -> Floats:
    return problem.ranked.co_tvar(problem.parameters.level)


def _euler_var(problem: Problem) -> Floats:
    return problem.ranked.co_var(problem.parameters.level)


def _co_measure(problem: Problem) -> Floats:
    return problem.ranked.co_measure(problem.parameters)


_LEVEL = ("level",)
_MEASURE = ("measure",)

PRINCIPLES = {
    "equal": Principle("Equal shares", _equal, in_money=False),
    "exposure": Principle("Exposure", _exposure, in_money=False),
    "mean": Principle("Expected loss", _mean),
    "haircut": Principle("Haircut (own VaR)", _own_var, _LEVEL),
    "standalone_tvar": Principle("Own TVaR", _own_tvar, _LEVEL),
    "standard_deviation": Principle("Standard deviation", _standard_deviation, ("a",)),
    "esscher": Principle("Esscher", tilting.esscher, ("a",)),
    "covariance": Principle("Covariance", _covariance, in_money=False),
    "overbeck_1": Principle("Overbeck I", _overbeck, ("a",)),
    "co_tvar": Principle("co-TVaR", _co_tvar, _LEVEL),
    "co_xtvar": Principle("co-XTVaR", _co_xtvar, _LEVEL),
    "euler_var": Principle("Euler VaR", _euler_var, _LEVEL),
    "co_measure": Principle("Co-measure", _co_measure, _MEASURE),
    "wang": Principle("Wang", tilting.wang, ("a",)),
    "tsanakas": Principle("Tsanakas", tilting.tsanakas, ("a",)),
    "gluevar_unit": Principle("Own GlueVaR", gluevar.by_unit, GLUE_KEYS),
    "gluevar_common_level": Principle("GlueVaR, one level", gluevar.at_common_level, GLUE_KEYS),
    "gluevar_unit_levels": Principle("GlueVaR, own levels", gluevar.at_unit_levels, GLUE_KEYS),
    "quadratic": Principle("Dhaene quadratic", dhaene.quadratic, ("measure", "weights", "volumes")),
    "quantile": Principle("Dhaene quantile", dhaene.quantile, ("measure", "weights")),
    "merton_perold": Principle("Merton-Perold", marginal.merton_perold, _MEASURE),
    "myers_read": Principle("Myers-Read", marginal.myers_read),
    "bodoff": Principle("Percentile layers", marginal.bodoff),
    "shapley": Principle("Shapley", marginal.shapley, _MEASURE),
}


class Rule(Parameters):
    """A principle with its parameters."""

    principle: Annotated[str, one_of(PRINCIPLES)] = "co_xtvar"
    """How the capital is shared among units."""

    def _wanted(self) -> set[str]:
        wanted = set(PRINCIPLES[self.principle].parameters)
        if "measure" in wanted:
            stated = "measure" in self.model_fields_set
            for name in [self.measure] if stated else MEASURES:
                wanted.update(MEASURES[name].keys)
        return wanted

    @model_validator(mode="after")
    def _no_idle_parameters(self) -> Self:
        given = self.model_fields_set & Parameters.model_fields.keys()
        idle = sorted(given - self._wanted())
        if idle:
            raise ValueError(
                f"{listing(idle)} would have no effect with {self.principle!r}; remove "
                + ("it" if len(idle) == 1 else "them")
            )
        return self

    @property
    def principle_title(self) -> str:
        return PRINCIPLES[self.principle].title


def allocate(principle: str, problem: Problem) -> Shares:
    """The problem's capital, shared in proportion to the principle's keys."""
    if problem.capital == 0:
        return Shares(np.zeros(len(problem.ranked.outcomes.units)))
    keys = PRINCIPLES[principle].allocation_keys(problem)
    if not isinstance(keys, Shares):
        keys = Shares(keys)
    whole = math.fsum(keys.amounts)
    noise = 1e-12 * abs(problem.ranked.total.mean) if PRINCIPLES[principle].in_money else 0.0
    if abs(whole) <= max(1e-10 * float(np.abs(keys.amounts).sum()), noise):
        raise InputError(
            "its keys add up to zero, as they do when the total is the same in every outcome or no "
            "unit has a loss at that level. Choose another principle or level, such as 'mean'."
        )
    scale = problem.capital / whole
    errors = {unit: error * abs(scale) for unit, error in keys.errors.items()}
    return Shares(amounts=keys.amounts * scale, errors=errors, caveat=keys.caveat)
