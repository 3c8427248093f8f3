"""Cells that a workbook could not work out are refused where they are used."""

import pytest

from irm.base.errors import InputError
from tests.tables.reading import edited, read, saved, workbook


def test_a_spill_error_is_refused_only_in_its_own_column():
    content = saved(workbook([("amount", "rank"), (5, "#REF!")]))
    table, _ = read(edited(content, b"#REF!", b"#SPILL!"))
    assert list(table.text(0)) == ["5"]
    with pytest.raises(InputError, match="cell B2: 'rank' holds an error, #SPILL!"):
        table.text(1)
