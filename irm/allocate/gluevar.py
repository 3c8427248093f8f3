"""The GlueVaR principles of Belles-Sampera, Guillén and Santolino (2014)."""

import numpy as np

from irm.allocate.dhaene import common_level
from irm.allocate.rule import Problem
from irm.base.arrays import Floats


def by_unit(problem: Problem) -> Floats:
    """Each unit's own GlueVaR."""
    gluevar = problem.parameters.model_copy(update={"measure": "gluevar"})
    return problem.ranked.each(gluevar.of)


def at_common_level(problem: Problem) -> Floats:
    """Co-TVaRs, with the VaR shared by the units' quantiles at one common level."""
    ranked = problem.ranked
    var = ranked.total.var(problem.parameters.alpha)
    return _glued(problem, common_level(lambda: map(ranked.unit, ranked.outcomes.units), var))


def at_unit_levels(problem: Problem) -> Floats:
    """Co-TVaRs, with the VaR shared by the units' mean losses when the total is at it."""
    return _glued(problem, problem.ranked.co_var(problem.parameters.alpha))


def _glued(problem: Problem, shares_of_var: Floats) -> Floats:
    ranked = problem.ranked
    parameters = problem.parameters
    w1, w2, w3 = parameters.glue_weights
    tails = w1 * ranked.co_tvar(parameters.beta) + w2 * ranked.co_tvar(parameters.alpha)
    return np.asarray(tails + w3 * shares_of_var)
