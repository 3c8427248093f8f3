"""Which column of an unfamiliar register is taken for which."""

from itertools import permutations

import pytest

from irm.base.files import Files
from irm.intake.guess import guess_columns
from irm.model.data import TableFile
from irm.tables.reader import Reader


@pytest.mark.parametrize("dates", list(permutations(["Reported on", "Occurred on", "Closed on"])))
def test_a_loss_is_dated_by_when_it_occurred(project, dates):
    rows = [(*[f"2024-03-{day}"] * 3, 137 * day) for day in range(13, 20)]
    settings = TableFile(**project.losses(rows, (*dates, "Amount")))
    _, guesses = guess_columns(Reader(Files(project.folder, {})), settings)
    assert guesses["date"].header == "Occurred on"
