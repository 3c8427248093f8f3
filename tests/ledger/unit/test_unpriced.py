"""Settled losses that a later year's bills do not rest on."""

from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from irm.ledger.unpriced import unpriced_losses
from tests.ledger.unit.builders import gist, loss, valued

CLAIM = loss("C1", "A", 30)


def notices(valuation, *recorded, observed=(2023, 2024), billed=2025):
    """`valuation` is of 2024, and `recorded` are the register's claim, date and amount."""
    history = SimpleNamespace(observed=dict.fromkeys(observed, 1.0), year=billed)
    table = pd.DataFrame(
        [("c0", 20230101, 1.0), *recorded], columns=["claim", "occurred", "booked"]
    )
    return list(unpriced_losses({2024: valuation}, history, SimpleNamespace(recorded=table)))


def test_settled_losses_that_the_register_lacks_are_pointed_out_largest_first():
    settled = valued(CLAIM, loss("C2", "A", 5), loss("C3", "B", 70))
    found = notices(settled, ("c1", 20240601, 30))
    assert gist(found) == [("settled_losses_not_priced", "alert", "2024", 75)]
    assert "2 losses of 2024, worth 75.00 (C3 and C2)" in found[0].text
    assert "`irm import`" in found[0].text


def test_a_settled_year_after_the_window_is_not_priced_though_the_register_has_it():
    [notice] = notices(valued(CLAIM), ("c1", 20240601, 30), observed=[2023])
    assert notice.amount == 30
    assert "Extend losses.years to 2024" in notice.text


def test_years_before_the_window_the_billed_year_and_one_without_a_list_are_passed_over():
    assert notices(valued(CLAIM), observed=[2025], billed=2026) == []
    assert notices(valued(CLAIM), observed=[2023], billed=2024) == []
    assert notices(replace(valued(CLAIM), losses=None)) == []


@pytest.mark.parametrize(
    ("source", "booked", "is_priced"),
    [("file", 45, True), ("given", 45, False), ("given", 40, True)],
)
def test_only_a_claim_that_was_given_must_have_its_amount_in_the_register(
    source, booked, is_priced
):
    parts = [loss("C1", "A", 30, source=source), loss("C1", "B", 10, source=source)]
    assert (notices(valued(*parts), ("c1", 20240601, booked)) == []) == is_priced


def test_where_either_side_lacks_an_id_the_date_and_amount_must_match():
    unnamed = valued(loss("(2024-06-01, 30, no. 1)", "A", 30))
    assert notices(unnamed, ("c9", 20240601, 30)) == []
    assert notices(valued(CLAIM), ("", 20240601, 30)) == []
    assert len(notices(unnamed, ("", 20240602, 30), ("", 20240601, 31))) == 1
    assert len(notices(valued(CLAIM), ("c9", 20240601, 30))) == 1
