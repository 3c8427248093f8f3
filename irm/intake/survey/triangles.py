"""Whether what was given as a register is a development triangle."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, Integers
from irm.base.errors import InputError
from irm.base.notices import Answer, Question
from irm.base.text import listing
from irm.intake.survey.columns import IGNORE, Survey

_MOST_AGES = 150


def triangle(survey: Survey) -> Question | None:
    """Refuse a cumulative triangle, and ask about what may be one of another kind."""
    for origin, ages, grid in _grids(survey):
        if len(grid) < 3:
            continue
        lengths = grid.notna().sum(axis=1).to_numpy()
        fewer = -np.diff(lengths)
        is_staircase = np.count_nonzero(fewer) >= 2 and len(set(fewer[fewer != 0])) == 1
        is_staircase &= bool(np.all(np.diff(np.sign(fewer)) >= 0) and fewer.min() >= 0)
        steps = grid.diff(axis=1).stack().dropna()
        is_cumulative = len(steps) > 2 and np.mean(steps >= 0) >= (0.75 if is_staircase else 0.9)
        is_square = not fewer.any() and min(grid.shape) >= 4
        if not (
            (is_staircase and (is_cumulative or len(grid) > 3)) or (is_square and is_cumulative)
        ):
            continue
        diagonal = grid.ffill(axis=1).iloc[:, -1].sum()
        question = Question(
            code="rows_may_be_triangle",
            text=f"{survey.place}: this seems to be a development triangle, by {origin!r} and "
            f"{listing(map(repr, ages), 3)}, and not a list of losses. Its cells add up to "
            f"{grid.sum().sum():,.2f}, and its latest diagonal to {diagonal:,.2f}. Give it as "
            "development.triangle, beside a register with a row for each claim. If its rows are "
            f"losses after all, set {survey.ignoring(ages)}.",
            subject="losses.file",
            answers=(Answer("a list of losses", {IGNORE: ages}),),
        )
        if is_staircase and is_cumulative:
            raise InputError(question.text)
        return question
    return None


def _grids(survey: Survey) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
    """Each way to lay the amounts out by origin and age, with as many rows in every cell."""
    columns = survey.heeded(survey.columns)
    short = {x: each for x, each in columns.items() if len(set(each.sample)) <= _MOST_AGES}
    axes: dict[str, Integers | Floats] = {
        x: each.dates for x, each in short.items() if x in survey.dates
    }
    origins = list(axes)
    for name, each in short.items():
        if each.holds_numbers and each.is_whole and name not in (*origins, *survey.roles["amount"]):
            axes |= {name: each.numbers} if origins and each.numbers.max() <= 600 else {}
    for origin, age in permutations(axes, 2):
        if origin in origins:
            cells = survey.amounts.groupby([axes[origin], axes[age]]).agg(["size", "sum"])
            if cells["size"].nunique() == 1:
                yield origin, [age], cells["sum"].unstack()
    across = [name for name in columns if name in survey.money]
    if origins and len(across) > 2 and len(np.unique(axes[origins[0]])) == survey.rows:
        grid = pd.DataFrame({x: columns[x].numbers for x in across}, axes[origins[0]]).sort_index()
        if (grid.iloc[-1] == 0).any():
            yield origins[0], across, grid.where(grid != 0)
