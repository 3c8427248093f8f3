"""Rows that repeat another are offered as double entries, unless they belong to a pile."""

from datetime import date

import pytest

YEARS = range(2021, 2026)
HEADER = ("date", "unit", "amount")
ORDINARY = [(year, "Alder", 1000 + 37 * n + year) for year in YEARS for n in range(8)]
AT_THE_CAP = [(year, "Alder", 100_000) for year in YEARS for _ in range(6)]


def offered(project, rows, header=HEADER):
    """The amounts of the rows that the warning names."""
    inputs = project.prepare(losses=project.losses(rows, header)).inputs
    amounts = [amount for _, _, amount in inputs.account.repeats.rows]
    warnings = [each.amount for each in inputs.notices if each.code == "repeated_rows"]
    assert warnings == ([sum(amounts)] if amounts else [])
    return amounts


def on_days(rows):
    return [(date(year, 1 + n % 12, 13 + n % 15), *rest) for n, (year, *rest) in enumerate(rows)]


@pytest.mark.parametrize("pile", [AT_THE_CAP, AT_THE_CAP[::5]])
def test_losses_at_a_cap_are_not_double_entries(project, pile):
    assert offered(project, ORDINARY + pile) == []


def test_a_double_entry_is_found_beside_a_pile(project):
    assert offered(project, [*ORDINARY, *AT_THE_CAP, ORDINARY[0]]) == [ORDINARY[0][2]]


def test_a_tariff_that_often_falls_twice_on_a_day_is_a_pile(project):
    fines = [(date(year, 3, 17), "Alder", 60) for year in YEARS for _ in range(2)]
    assert offered(project, on_days(ORDINARY) + fines) == []


def test_a_loss_at_the_cap_that_alone_shares_its_day_is_offered(project):
    rows = on_days(ORDINARY + AT_THE_CAP)
    assert offered(project, [*rows, rows[-1]]) == [100_000]


def test_many_copies_of_one_row_are_no_pile(project):
    assert offered(project, ORDINARY + [(2023, "Alder", 100_000)] * 9) == [100_000] * 8


def test_a_pile_hides_no_row_that_repeats_a_description(project):
    rows = [(*row, f"Incident {n}") for n, row in enumerate(ORDINARY + AT_THE_CAP)]
    assert offered(project, [*rows, rows[-1]], (*HEADER, "description")) == [100_000]


def test_a_pile_hides_no_row_that_repeats_an_event_id(project):
    rows = [(*row, f"E{n}") for n, row in enumerate(ORDINARY + AT_THE_CAP[::6])]
    assert offered(project, rows + rows[-5:], (*HEADER, "event id")) == [100_000] * 5


def test_a_register_pasted_twice_is_offered_whole(project):
    rows = ORDINARY + AT_THE_CAP[::6]
    assert len(offered(project, rows * 2)) == len(rows)
