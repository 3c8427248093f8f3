"""Properties of the default fit, on seeded groups: no unit can bend it, and it has no cliffs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.fit.groups import YEARS, bills, expected, group, history_of


def with_losses(history, unit, amounts, event_type="Fire", year=None):
    years = year or np.resize(list(YEARS), len(amounts))
    more = history.losses.iloc[[0] * len(amounts)]
    more = more.assign(unit=unit, event_type=event_type, year=years, amount=amounts, booked=amounts)
    return replace(history, losses=pd.concat([history.losses, more], ignore_index=True))


def with_amount(history, row, amount):
    losses = history.losses.copy()
    losses.loc[row, "amount"] = amount
    return replace(history, losses=losses)


@pytest.mark.parametrize("seed", range(6))
def test_any_number_of_trifles_moves_no_other_bill_nor_lowers_their_units(project, seed):
    losses, exposures = group(seed, rate=(1, 3, 9)[seed % 3])
    losses += [(2020 + n % 4, "U1", "Legal", 20_000 * (n + 1)) for n in range(seed)]
    history = history_of(project, losses, exposures if seed % 2 else None)
    before = bills(history)
    rng = np.random.default_rng(seed)
    for count, event_type, year in (
        (7, "Fire", None),
        (300, "Petty", None),
        (20_000, "Fire", 2024),
    ):
        after = bills(with_losses(history, "U0", rng.uniform(50, 300, count), event_type, year))
        assert after[1:] == approx(before[1:], rel=0.01)
        assert after[0] > 0.999 * before[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_small_change_in_any_loss_moves_no_bill_further(project, seed):
    history = history_of(project, *group(seed, rate=1 + 2 * seed))
    before = bills(history)
    amounts = history.losses["amount"].sort_values(ascending=False)
    for rank in (0, 1, 5, 11, len(amounts) // 2):
        changed = with_amount(history, amounts.index[rank], 1.01 * amounts.iloc[rank])
        assert bills(changed) == approx(before, rel=0.01)


@pytest.mark.parametrize("tied", [2, 3, 7, 30])
def test_breaking_a_tie_at_the_top_moves_no_bill(project, tied):
    history = history_of(project, *group(1))
    amounts = history.losses["amount"]
    top = amounts.nlargest(tied).iloc[-1]
    history = replace(history, losses=history.losses.assign(amount=amounts.clip(upper=top)))
    before = bills(history)
    assert bills(with_amount(history, amounts.idxmax(), top + 0.02)) == approx(before, rel=1e-3)
    assert bills(with_amount(history, amounts.idxmax(), top * 1.01)) == approx(before, rel=0.012)


def test_no_count_of_losses_in_an_event_type_is_a_cliff(project):
    history = history_of(project, *group(2))
    amounts = np.random.default_rng(0).lognormal(np.log(1e4), 0.5, 26)
    found = [expected(with_losses(history, "U2", amounts[:n], "Legal")) for n in range(1, 27)]
    assert np.abs(np.diff(np.log(found), axis=0)).max() < 0.07


def test_neither_the_currency_unit_nor_the_order_of_rows_matters(project):
    losses, exposures = group(5)
    losses += [(2021, unit, "Legal", 50_000) for unit in ("U0", "U3", "U1")]
    before = expected(history_of(project, losses, exposures))
    other = [(*row[:3], row[3] * 137) for row in reversed(losses)]
    assert expected(history_of(project, other, exposures[::-1])) == approx(137 * before, rel=1e-6)


@pytest.mark.parametrize(("seed", "kinds"), [(0, 2), (1, 5), (2, 18)])
def test_event_types_that_tell_nothing_change_little(project, seed, kinds):
    losses, _ = group(seed)
    labels = np.random.default_rng(seed).integers(kinds, size=len(losses))
    labelled = [(*row[:2], f"Kind {n}", row[3]) for row, n in zip(losses, labels)]
    as_one = bills(history_of(project, losses, None))
    assert bills(history_of(project, labelled, None)) == approx(as_one, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_more_losses_do_not_lower_a_units_expected_loss(project, seed):
    history = history_of(project, *group(seed))
    before = expected(history)
    for place, quantile in enumerate((0.05, 0.35, 0.6, 0.99)):
        amounts = [history.losses["amount"].quantile(quantile)] * 8
        assert expected(with_losses(history, f"U{place}", amounts))[place] >= before[place]


@pytest.mark.parametrize("count", [1, 2, 3, 6, 12])
def test_it_works_from_one_loss_up(project, count):
    losses, exposures = group(3)
    losses = losses[-count:]
    found = expected(history_of(project, losses, exposures))
    record = sum(row[3] for row in losses) / len(YEARS)
    assert (found > 0).all()
    assert 0.5 * record < found.sum() < 3 * record


@pytest.mark.parametrize("seed", range(4))
def test_modest_losses_do_not_rate_away_a_units_large_ones(project, seed):
    """The four units are alike, and the first also reports many losses just above the edge."""
    history = history_of(project, *group(seed, sizes=(2, 2, 2, 2), sigma=1.3))
    modest = np.random.default_rng(seed).lognormal(np.log(3_000), 0.2, 100)
    assert bills(with_losses(history, "U0", modest))[0] > 0.6 * bills(history)[0]
