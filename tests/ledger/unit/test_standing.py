"""What stands from the last valuation, and what only news of a claim can change."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from irm.base.period import Period
from irm.ledger import standing
from irm.ledger.names import years_of
from irm.ledger.standing import Reach
from tests.ledger.unit.builders import (
    WHOLE_RECORD,
    gist,
    loss,
    losses,
    register,
    rows_of,
    terms,
    valued,
)

FIRST = loss("1", "A", 30)
NO_SNAPSHOT = Reach()
YEARS = {year: terms(year) for year in (2024, 2025)}


def named(rows, also=()):
    return pd.Series([*(row["claim"] for row in rows), *also], dtype=object)


def test_a_snapshot_holds_the_losses_of_its_period_and_the_books_hold_those_given():
    days = [20240229, 20240301, 20240300, 20240630, 20240701]
    rows = [*(loss("1", "A", 1, day) for day in days), loss("2", "A", 1, 20240101, source="given")]
    spring = Reach(snapshots=[Period.inclusive(date(2024, 3, 1), date(2024, 6, 30))])
    assert spring.holds(losses(*rows)).tolist() == [False, True, True, True, False, True]


def test_the_database_holds_what_was_imported_and_not_what_a_file_had():
    table = losses(*(loss("1", "A", 1, source=source) for source in ("import", "", "file")))
    assert Reach(has_imports=True).holds(table).tolist() == [True, True, False]
    assert not NO_SNAPSHOT.holds(table).any()


def test_the_known_losses_include_those_that_were_declined():
    assert len(standing.known_losses(valued(FIRST))) == 1
    assert len(standing.known_losses(replace(valued(), decided=losses(FIRST)))) == 1
    assert standing.known_losses(None).empty
    assert standing.known_losses(replace(valued(FIRST), losses=None)).empty


def placed(*rows, fixed=(), reach=WHOLE_RECORD):
    """The last valuation of 2024 has claim 1, of A."""
    table = register(*rows)
    found, notices = standing.in_their_years(
        table, years_of(table, YEARS), {2024: valued(FIRST)}, fixed, reach
    )
    return rows_of(found, "claim", "year", "occurred", "unit"), gist(notices)


def test_a_claim_moves_between_open_years():
    assert placed(loss("1", "B", 35, 20250105)) == ([("1", 2025, 20250105, "B")], [])


@pytest.mark.parametrize("fixed", [2024, 2025])
def test_a_claim_moves_neither_out_of_a_fixed_year_nor_into_one(fixed):
    assert placed(loss("1", "B", 35, 20250105), loss("2", "B", 9, 20250105), fixed=[fixed]) == (
        [("1", 2024, 20240601, "A"), ("2", 2025, 20250105, "B")],
        [("claim_not_moved", "alert", "2024", 35)],
    )


def test_a_claim_may_change_its_unit_and_day_within_a_fixed_year():
    assert placed(loss("1", "B", 30, 20240707), fixed=[2024]) == ([("1", 2024, 20240707, "B")], [])


def test_a_later_payment_on_a_loss_from_before_the_register_begins_is_not_a_new_loss():
    reach = Reach(snapshots=[YEARS[2025].period], begins=Period.inclusive(None, date(2024, 12, 31)))
    assert placed(loss("1", "A", 4, 20250105), loss("2", "B", 9, 20250105), reach=reach) == (
        [("2", 2025, 20250105, "B")],
        [("payments_on_unlisted_losses", "alert", "2025", 4)],
    )


def test_only_a_loss_that_had_a_case_reserve_cannot_have_only_one_amount():
    now = losses(loss("C-1", "A", 30, paid=None), loss("2", "A", 9, paid=2))
    earlier = losses(loss("C-1", "A", 30), loss("2", "A", 9, paid=0))
    assert standing.reserves_without_paid(now, earlier, 2024) is None
    problem = standing.reserves_without_paid(now, losses(loss("C-1", "A", 30, paid=12)), 2024)
    assert "C-1 of 2024 had case reserves of 18.00" in problem


def test_a_loss_whose_record_is_the_same_stands_at_its_old_rate_of_exchange():
    """The rate has gone from 2 to 3. Half of the first is paid now, and the second is revised."""
    earlier = losses(loss("1", "A", 20, recorded=10, paid=0), loss("2", "A", 20, recorded=10))
    now = losses(
        loss("1", "A", 30, recorded=10, paid=15),
        loss("2", "A", 33, recorded=11),
        loss("3", "A", 30, recorded=10),
    )
    kept, notices = standing.as_last_converted(now, earlier, 2024)
    assert rows_of(kept, "amount", "paid") == [(20, 10), (33, 33), (30, 30)]
    assert gist(notices) == [("losses_revalued_by_model", "alert", "2024", 10)]
    assert standing.as_last_converted(earlier, earlier, 2024)[1] == []


def with_unlisted(now, earlier, reach=NO_SNAPSHOT, also_named=()):
    news = named(now, also_named)
    found, notices = standing.with_unlisted(losses(*now), losses(*earlier), news, reach, 2024)
    return sorted(rows_of(found, "reference", "unit", "amount")), gist(notices)


def test_losses_that_the_register_no_longer_reaches_are_kept():
    earlier = [FIRST, loss("2", "A", 5), loss("added", "A", 5, source="given")]
    assert with_unlisted([loss("2", "A", 6)], earlier) == (
        [("1", "A", 30), ("2", "A", 6)],
        [("year_not_in_register", "warning", "2024", None)],
    )
    assert with_unlisted([loss("2", "A", 6)], earlier, WHOLE_RECORD) == ([("2", "A", 6)], [])


def test_a_loss_revised_to_little_or_nothing_is_not_kept_at_its_old_amount():
    assert with_unlisted([loss("1", "A", 2)], [FIRST]) == ([("1", "A", 2)], [])
    assert with_unlisted([], [FIRST], also_named=["1"]) == ([], [])


def test_a_claim_that_has_moved_to_another_unit_is_not_kept_in_the_first():
    assert with_unlisted([loss("1", "B", 30)], [FIRST]) == ([("1", "B", 30)], [])


def test_news_of_one_units_part_in_an_event_leaves_anothers_standing():
    found, _ = with_unlisted([loss("1", "A", 35)], [FIRST, loss("1", "B", 7)])
    assert found == [("1", "A", 35), ("1", "B", 7)]


def withdrawal(*gone, reach=WHOLE_RECORD, also_named=(), source="file"):
    """Claims of these amounts vanish from a year of 100."""
    stays = [loss("rest", "B", 100 - sum(gone))]
    earlier = [*stays, *(loss(f"G{n}", "A", x, source=source) for n, x in enumerate(gone))]
    news = named(stays, also_named)
    return standing.large_withdrawal(losses(*stays), losses(*earlier), news, reach, 2024)


@pytest.mark.parametrize(
    ("gone", "is_large"),
    [((), False), ((25, 25), False), ((51,), True), ((3, 3, 4), False), ((3, 4, 4), True)],
)
def test_a_withdrawal_is_large_beyond_half_a_year_or_a_tenth_in_three_claims(gone, is_large):
    assert (withdrawal(*gone) is not None) == is_large


def test_a_large_withdrawal_is_shown_with_its_largest_claims_first():
    assert withdrawal(20, 40).startswith(
        "The losses given lack 2 of the 3 claims settled for 2024, worth 60.00 of 100.00: "
        "G1 of A (40.00) and G0 of A (20.00)."
    )


def test_a_claim_that_is_named_or_that_an_import_withdrew_has_not_vanished():
    assert withdrawal(90, also_named=["g0"]) is None
    assert withdrawal(90, source="import", reach=Reach(has_imports=True)) is None


def test_a_loss_without_an_id_that_is_revised_has_not_vanished():
    earlier, now = (losses(loss(f"(2024-06-01, {x}, no. 1)", "A", x)) for x in (100, 90))
    assert standing.large_withdrawal(now, earlier, named([]), WHOLE_RECORD, 2024) is None
