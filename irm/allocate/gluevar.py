"""The GlueVaR principles of Belles-Sampera, Guillén and Santolino (2014)."""

import numpy as np

from irm.allocate.dhaene import common_level
from irm.allocate.rule import Problem
from irm.base.arrays import Floats


def by_unit(problem: Problem) -> Floats:
    return problem.ranked.each(problem.parameters.model_copy(update={"measure": "gluevar"}).of)


def at_common_level(problem: Problem) -> Floats:
    ranked = problem.ranked
    var = ranked.total.var(problem.parameters.alpha)
    return _glued(problem, common_level(lambda: map(ranked.unit, ranked.outcomes.units), var))


def at_unit_levels(problem: Problem) -> Floats:
    return _glued(problem, problem.ranked.co_var(problem.parameters.alpha))


def _glued(problem: Problem, shares_of_var: Floats) -> Floats:
    ranked, given = problem.ranked, problem.parameters
    w1, w2, w3 = given.glue_weights
    tails = w1 * ranked.co_tvar(given.beta) + w2 * ranked.co_tvar(given.alpha)
    return np.asarray(tails + w3 * shares_of_var)
