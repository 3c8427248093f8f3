"""The GlueVaR principles of Belles-Sampera, Guillén and Santolino (2014)."""

import numpy as np

from irm.allocate.dhaene import common_level
from irm.allocate.rule import Task
from irm.base.arrays import Floats


def by_unit(task: Task) -> Floats:
    return task.pool.each(task.parameters.model_copy(update={"measure": "gluevar"}).of)


def at_common_level(task: Task) -> Floats:
    pool = task.pool
    var = pool.total.var(task.parameters.alpha)
    return _glued(task, common_level(lambda: map(pool.unit, pool.outcomes.units), var))


def at_unit_levels(task: Task) -> Floats:
    return _glued(task, task.pool.co_var(task.parameters.alpha))


def _glued(task: Task, shares_of_var: Floats) -> Floats:
    pool, given = task.pool, task.parameters
    w1, w2, w3 = given.glue_weights
    tails = w1 * pool.co_tvar(given.beta) + w2 * pool.co_tvar(given.alpha)
    return np.asarray(tails + w3 * shares_of_var)
