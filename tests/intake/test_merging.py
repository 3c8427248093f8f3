"""Extracts of losses, the one rule that merges them, and what the books keep of those given."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from irm.base.period import Period
from irm.intake import extracts
from irm.intake.extracts import Extract
from irm.intake.merging import ambiguities, difference, is_much, merged
from irm.intake.register import Register, claim_key
from irm.intake.supplements import GIVEN, Supplement, as_one, combine, with_own_file
from irm.model.data import Losses

YEAR = Period.fiscal(2024, 1)
SNAPSHOT = Extract(kind="snapshot", period=YEAR)
CHANGES = Extract(kind="changes")
PAYMENTS = Extract(kind="payments")


def row(event_id, amount, unit="A", occurred=20240601, **more):
    usual = {"event_id": event_id, "claim": claim_key(event_id), "unit": unit}
    return usual | {"event_type": "Fire", "occurred": occurred, "amount": float(amount)} | more


def table(*rows):
    return pd.DataFrame(list(rows)) if rows else pd.DataFrame([row("", 0)])[:0]


def extract(like, *rows, **changes):
    return replace(like, rows=table(*rows), **changes)


def shown(rows, *more):
    """Each row's id and amount, and any more columns, in order."""
    return sorted(zip(*(rows[column].tolist() for column in ("event_id", "amount", *more))))


def places(rows):
    return rows[["unit", "event_type"]]


# The rule


@pytest.mark.parametrize("like", [SNAPSHOT, CHANGES, PAYMENTS])
def test_a_first_extract_of_any_kind_stands_as_it_is(like):
    first = extract(like, row("C1", 5), row("C1", 5))
    assert shown(merged(None, first)) == shown(merged(table(), first)) == [("C1", 5), ("C1", 5)]


def test_a_snapshot_withdraws_what_it_lacks_only_within_its_period():
    days = [20231231, 20240101, 20240000, 20241231, 20250101, 0]
    held = table(*(row(str(day), 1, occurred=day) for day in days))
    after = merged(held, extract(SNAPSHOT, row("new", 2)))
    assert shown(after) == [("20231231", 1), ("20250101", 1), ("new", 2)]


def test_a_snapshot_replaces_a_claim_that_has_moved_into_its_period():
    held = table(row("c1", 5, occurred=20231231), row("", 7, occurred=20231231))
    after = merged(held, extract(SNAPSHOT, row("C1", 6), row("", 7)))
    assert shown(after) == [("", 7), ("", 7), ("C1", 6)]


def test_a_snapshot_of_no_period_withdraws_nothing():
    assert shown(merged(table(row("C1", 5)), extract(SNAPSHOT, period=None))) == [("C1", 5)]


def test_changes_replace_all_the_rows_of_the_claims_that_they_name():
    held = table(row("C1", 5), row("C1", 3), row("C2", 7))
    after = merged(held, extract(CHANGES, row("c1", 9, "a"), row("C3", 1)))
    assert shown(after) == [("C2", 7), ("C3", 1), ("c1", 9)]


def test_a_change_to_one_units_part_of_an_event_leaves_anothers():
    held = table(row("C1", 5), row("C1", 3, "B"))
    assert shown(merged(held, extract(CHANGES, row("C1", 9)))) == [("C1", 3), ("C1", 9)]


@pytest.mark.parametrize(
    ("moves", "amount", "units", "notice"),
    [
        ("always", 9, "B", ("claim_moved", "warning")),
        ("if_equal", 5, "B", ("claim_moved", "alert")),
        ("if_equal", 9, "AB", ("event_across_units", "alert")),
        ("never", 5, "AB", ("event_across_units", "alert")),
    ],
)
def test_an_id_in_another_unit_is_a_move_or_another_part(moves, amount, units, notice):
    held, new = table(row("C1", 5)), extract(CHANGES, row("C1", amount, "B"), moves=moves)
    assert sorted(merged(held, new)["unit"]) == list(units)
    assert noticed(held, new) == [notice]


def test_a_unit_is_the_same_under_a_new_name():
    new = extract(CHANGES, row("C1", 9, "New"), moves="never", same_units={"a": "new"})
    assert shown(merged(table(row("C1", 5)), new)) == [("C1", 9)]


def test_a_row_without_an_id_can_be_repeated_but_never_revised():
    held = table(row("", 5), row("", 5), row("", 7))
    assert shown(merged(held, extract(CHANGES, row("", 5)))) == [("", 5), ("", 5), ("", 7)]
    after = merged(held, extract(CHANGES, *[row("", 5)] * 3, row("", 8), row("", 7, "B")))
    assert sorted(after["amount"]) == [5, 5, 5, 7, 7, 8]


def test_a_claim_may_gain_its_id_in_a_later_extract_or_lack_it_there():
    assert shown(merged(table(row("", 5)), extract(CHANGES, row("C1", 5)))) == [("C1", 5)]
    assert shown(merged(table(row("C1", 5)), extract(CHANGES, row("", 5)))) == [("C1", 5)]
    assert len(merged(table(row("C1", 5)), extract(CHANGES, row("C2", 5)))) == 2


def test_payments_are_added_and_bring_the_status_of_their_whole_claim():
    held = table(*(row(name, 5, status="open") for name in ("C1", "C2", "")))
    new = [row("C1", 5, status="open"), row("C1", 1, status="closed"), row("", 2, status="closed")]
    after = merged(held, extract(PAYMENTS, *new))
    assert after["amount"].tolist() == [5, 5, 5, 5, 1, 2]
    assert after["status"].tolist()[:3] == ["closed", "open", "open"]


def test_a_column_that_only_some_files_have_takes_its_plain_meaning_in_the_rest():
    new = extract(CHANGES, row("C2", 7, status="closed", rated=False, paid=3.0))
    first = merged(table(row("C1", 5)), new).iloc[0]
    assert (first["status"], first["rated"], pd.isna(first["paid"])) == ("open", True, True)


def noticed(held, new):
    return [(each.code, each.severity) for each in ambiguities("file", held, new)]


@pytest.mark.parametrize(
    ("new", "code"),
    [
        (extract(PAYMENTS, row("C1", 5)), "equal_payments_added"),
        (extract(PAYMENTS, row("C2", 5)), None),
        (extract(CHANGES, row("", 7)), "rows_without_id_matched"),
        (extract(GIVEN, row("C1", 4)), "losses_revised_down"),
        (extract(GIVEN, row("C1", 6)), None),
        (extract(CHANGES, row("C1", 4)), None),
        (extract(SNAPSHOT, row("C1", 4), row("", 7)), None),
    ],
)
def test_an_extract_that_could_have_meant_something_else_is_pointed_out(new, code):
    assert noticed(table(row("C1", 5), row("", 7)), new) == ([(code, "warning")] if code else [])
    assert noticed(None, new) == []


def test_a_difference_has_all_the_rows_of_the_claims_that_differ():
    same = [row("same", 1), row("same", 2), row("", 3)]
    before = table(*same, row("up", 1), row("up", 2), row("gone", 4), row("", 5))
    after = table(*same[::-1], row("up", 1), row("up", 3), row("new", 4), row("", 6))
    found = difference(before, after)
    assert shown(found.before) == [("", 5), ("gone", 4), ("up", 1), ("up", 2)]
    assert shown(found.after) == [("", 6), ("new", 4), ("up", 1), ("up", 3)]
    assert shown(found.withdrawn) == [("", 5), ("gone", 4)]
    assert shown(found.new) == [("", 6), ("new", 4)]
    assert len(difference(None, after).new) == 7


@pytest.mark.parametrize("change", [{"paid": 2.0}, {"status": "closed"}, {"unit": "B"}])
def test_a_claim_differs_by_more_than_its_amount(change):
    own = row("C1", 5, paid=1.0, status="open")
    assert len(difference(table(own), table(own | change)).after) == 1


@pytest.mark.parametrize(
    ("sizes", "has_id", "added", "expected"),
    [
        ([25, 25], True, 0, False),
        ([51], True, 99, True),
        ([3, 3, 4], True, 0, False),
        ([3, -4, 4], True, 0, True),
        ([60], False, 10, False),
        ([60], False, 9, True),
    ],
)
def test_much_is_over_half_of_a_year_or_a_tenth_in_three_claims(sizes, has_id, added, expected):
    ids = pd.Series([has_id] * len(sizes))
    assert is_much(pd.Series(sizes), ids, added=added, whole=100) is expected


# Extracts


def read(*files, usual=SNAPSHOT, header="Event", as_of=None, period=None, **settings):
    """The extracts in some files, each of which is a list of rows."""
    rows = table(*(each | {"source": n} for n, own in enumerate(files) for each in own))
    register = Register(
        rows=rows,
        filtered=pd.DataFrame(),
        sources=tuple(f"{n}.csv" for n in range(len(files))),
        columns={"event_id": header} | ({"valuation": "As at"} if "valued" in rows else {}),
        other_rows=(),
        totals=(),
        to_money=1.0,
    )
    losses = Losses(database=True, **settings)
    return extracts.extracts_of(register, losses, usual, as_of=as_of, period=period)


def test_a_snapshot_speaks_for_the_years_that_it_spans_or_up_to_its_date():
    rows = [
        row("C1", 5, occurred=20230630),
        row("C2", 5, occurred=20240701),
        row("", 1, occurred=0),
    ]
    day = date(2025, 3, 31)
    assert read(rows)[0].period == Period(date(2023, 1, 1), date(2025, 1, 1))
    assert read(rows, fiscal_year_start=7)[0].period == Period(date(2022, 7, 1), date(2025, 7, 1))
    assert read(rows, as_of=day)[0].period == Period(date(2023, 1, 1), date(2025, 4, 1))
    assert read(rows, as_of=day, period=YEAR)[0].period == YEAR
    assert read(rows, usual=CHANGES)[0].period is None


@pytest.mark.parametrize(
    ("keys", "moves"),
    [({}, "if_equal"), ({"header": "Claim No"}, "always"), ({"kind": "changes"}, "always")],
)
def test_a_stated_kind_or_a_claim_number_means_that_an_id_has_one_place(keys, moves):
    [own] = read([row("C1", 5)], usual=GIVEN, **keys)
    assert (own.kind, own.moves, own.matched_by == ("unit",)) == (
        "changes",
        moves,
        moves == "always",
    )


@pytest.mark.parametrize(
    ("kind", "second", "count"),
    [
        ("snapshot", "C1", 2),
        ("snapshot", "C2", 1),
        ("changes", "C2", 2),
        ("payments", "C1", 1),
        (None, "C1", 1),
    ],
)
def test_several_files_are_successive_extracts_or_the_parts_of_one(kind, second, count):
    assert len(read([row("C1", 5)], [row(second, 6)], kind=kind)) == count


VALUATIONS = [
    row("C1", 9, valued=20250000),
    row("C1", 5, valued=20241200),
    row("C2", 7, valued=20241231),
]


def test_a_file_of_snapshots_has_an_extract_for_each_date_oldest_first():
    found = read(VALUATIONS, kind="snapshot")
    assert [(each.as_of, shown(each.rows)) for each in found] == [
        (date(2024, 12, 31), [("C1", 5), ("C2", 7)]),
        (date(2025, 12, 31), [("C1", 9)]),
    ]


@pytest.mark.parametrize(
    ("day", "standing"),
    [
        (date(2024, 12, 30), []),
        (date(2024, 12, 31), [("C1", 5), ("C2", 7)]),
        (date(2025, 12, 30), [("C1", 5), ("C2", 7)]),
        (date(2025, 12, 31), [("C1", 9), ("C2", 7)]),
        (date.max, [("C1", 9), ("C2", 7)]),
    ],
)
def test_each_valuation_of_a_claim_stands_until_its_next(day, standing):
    [own] = read(VALUATIONS, kind="changes")
    assert own.as_of == date(2025, 12, 31)
    assert shown(own.until(day).rows) == standing


def test_dated_payments_add_up_to_a_day_with_the_status_of_the_latest():
    rows = [
        row("C1", 9, valued=20250301, status="closed"),
        row("C1", 5, valued=20241001, status="open"),
    ]
    [own] = read(rows, kind="payments")
    assert shown(own.until(date(2025, 2, 28)).rows, "status") == [("C1", 5, "open")]
    assert shown(own.until(date(2025, 3, 1)).rows, "status") == [
        ("C1", 5, "closed"),
        ("C1", 9, "closed"),
    ]


def test_the_last_loss_is_on_the_first_day_that_its_date_can_mean():
    rows = table(row("", 1, occurred=20240315), row("", 1, occurred=20240700))
    assert extracts.last_loss(rows) == date(2024, 7, 1)
    assert extracts.last_loss(table()) == date.min


def test_stored_extracts_come_back_as_they_were_and_in_order():
    rows = [row("Ü\n1", 0.1 + 0.2, paid=None, rated=True), row("007", 1e15, paid=2.0, rated=False)]
    given = [
        extract(SNAPSHOT, *rows, as_of=date(2025, 3, 31)),
        extract(GIVEN, row("C1", 5), same_units={"a": "b"}),
        extract(PAYMENTS),
    ]
    content = extracts.repacked([extracts.packed(given[:1]), extracts.packed(given[1:])])
    assert extracts.is_packed(content) and not extracts.is_packed(b"date,amount\n")
    for back, own in zip(extracts.unpacked(content), given, strict=True):
        assert vars(back) | {"rows": None} == vars(own) | {"rows": None}
        pd.testing.assert_frame_equal(
            back.rows[list(own.rows)], own.rows, check_dtype=False, check_exact=True
        )


# What the books keep

REGISTER = table(row("C1", 5), row("C2", 7))


def kept_after(*given, register=REGISTER, kept=None):
    return combine(register, kept, given, places).supplement


def standing(register, kept):
    return shown(combine(register, kept, [], places).rows, "given")


def test_losses_that_were_given_stand_at_later_settlements():
    given = extract(GIVEN, row("C1", 6), row("C3", 1), row("", 2))
    now = combine(REGISTER, None, [given], places)
    expected = [("", 2, True), ("C1", 6, True), ("C2", 7, False), ("C3", 1, True)]
    assert shown(now.rows, "given") == standing(REGISTER, now.supplement) == expected
    assert standing(REGISTER, kept_after(given, kept=now.supplement)) == expected


def test_with_nothing_given_the_register_stands_alone():
    assert standing(REGISTER, None) == [("C1", 5, False), ("C2", 7, False)]
    assert combine(None, None, [], places).rows is None


def test_a_row_that_only_repeats_the_register_is_the_registers():
    now = combine(REGISTER, None, [extract(GIVEN, row("C1", 5))], places)
    assert (now.supplement, now.rows["given"].any()) == (None, False)


@pytest.mark.parametrize(
    "news", [row("C1", 8), row("C1", 5, paid=3.0), row("C1", 5, occurred=20240602)]
)
def test_a_given_revision_holds_until_the_register_has_news_of_that_claim(news):
    kept = kept_after(extract(GIVEN, row("C1", 6)))
    assert standing(table(row("C1", 5), row("C2", 9)), kept) == [("C1", 6, True), ("C2", 9, False)]
    assert standing(table(row("C2", 7)), kept) == [("C1", 6, True), ("C2", 7, False)]
    assert standing(table(news), kept) == [("C1", news["amount"], False)]


def test_a_given_loss_counts_once_when_the_register_catches_up():
    kept = kept_after(extract(GIVEN, row("C3", 1), row("", 2)))
    rows = combine(table(row("C3", 4), row("", 2)), kept, [], places).rows
    assert shown(rows) == [("", 2), ("C3", 4)]


def test_what_a_given_snapshot_withdrew_stays_withdrawn_until_it_changes():
    register = table(row("C1", 5), row("C2", 7), row("", 3))
    kept = kept_after(extract(SNAPSHOT, row("C1", 5)), register=register)
    assert standing(register, kept) == [("C1", 5, False)]
    assert standing(table(row("C2", 8)), kept) == [("C2", 8, False)]


def test_given_payments_add_to_the_registers_claim_and_to_each_other():
    kept = kept_after(extract(PAYMENTS, row("C1", 2)))
    kept = kept_after(extract(PAYMENTS, row("C1", 1)), kept=kept)
    rows = combine(REGISTER, kept, [], places).rows
    assert shown(rows) == [("C1", 1), ("C1", 2), ("C1", 5), ("C2", 7)]


def test_what_earlier_releases_kept_is_compared_by_date_and_amount():
    kept = table(row("C1", 6, withdrawn=False, displaced="20240601 5.0", given_at=0))
    assert standing(table(row("C1", 5, paid=1.0)), kept) == [("C1", 6, True)]
    assert standing(table(row("C1", 8)), kept) == [("C1", 8, False)]


def test_what_is_kept_has_the_same_worth_under_another_multiplier():
    rows = table(row("C1", 6000, paid=2000.0, recovery=500.0))
    kept = Supplement(rows=rows, partial_register=rows).in_units_of(-1000)
    for each in (kept.rows, kept.partial_register):
        assert shown(each, "paid", "recovery") == [("C1", -6, -2, 0.5)]
    assert kept.in_units_of(-1000) is kept


def test_files_given_together_count_a_row_that_they_share_once():
    first, second = row("", 5, fingerprint=1), row("", 7, fingerprint=2)
    files = [extract(GIVEN, first, first), extract(GIVEN, first, second)]
    [whole] = as_one(files)
    assert whole.rows["amount"].tolist() == [5, 5, 7]
    assert len(as_one([replace(each, moves="always") for each in files])) == 2


def read_in_turn(like, *files):
    """The rows that stand after the model's own file has held each list, and the last notices."""
    kept, notices = Supplement(), []
    for rows in files:
        kept, notices = with_own_file(kept, extract(like, *rows), places)
    return kept.partial_register, [each.code for each in notices]


def test_the_models_own_file_of_changes_is_merged_with_all_that_it_has_said():
    rows, codes = read_in_turn(CHANGES, [row("C1", 5), row("C2", 7)], [row("C1", 6)])
    assert (shown(rows), codes) == ([("C1", 6), ("C2", 7)], [])


@pytest.mark.parametrize(
    ("now", "total", "codes"),
    [
        ([row("C2", 7), row("C1", 5)], 12, []),
        ([row("C1", 5), row("C2", 7), row("C1", 5)], 17, []),
        ([row("C1", 1)], 13, []),
        ([row("C1", 5), row("C1", 1)], 13, ["payments_repeated"]),
        ([row("C1", 5), row("C1", 1), row("C2", 2)], 20, ["payments_repeated"]),
    ],
)
def test_the_models_own_file_of_payments_may_have_grown_or_hold_only_new_ones(now, total, codes):
    """If under half of it is equal to earlier payments, that is taken to be by chance."""
    first = [row("C1", 5), row("C2", 7)]
    rows, found = read_in_turn(PAYMENTS, first, now)
    assert (rows["amount"].sum(), found) == (total, codes)
    rows, found = read_in_turn(PAYMENTS, first, now, now[::-1])
    assert (rows["amount"].sum(), found) == (total, [])


def test_dated_payments_are_told_apart_by_their_dates():
    july, august, september, october = (
        row("C1", 5, valued=20240001 + 100 * n) for n in (7, 8, 9, 10)
    )
    assert len(read_in_turn(PAYMENTS, [july], [august])[0]) == 2
    assert len(read_in_turn(PAYMENTS, [july, august], [august, september, october])[0]) == 4
