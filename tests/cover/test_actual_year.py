"""The waterfall on one year's actual losses, and the limit that binds whatever insurers pay."""

from collections import defaultdict
from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest
from pytest import approx

from irm.cover.actual_year import bear_year, in_pools_layer
from irm.cover.coverage import Coverage
from irm.cover.loss_list import LossList, bear
from irm.cover.policy import Policy
from irm.cover.terms import Cover
from irm.cover.waterfall import split_events
from tests.helpers import cell, constant

PROPERTY = {"name": "Property", "event_type": ("Fire",), "deductible": 25, "limit": 475}
LAYER = {"name": "P", "deductible": 100, "limit": 500}
CELLS = [(unit, kind) for unit in "AB" for kind in ("Fire", "Theft")]
BY_EVENT_ONLY = {"A": inf, "B": inf}
FIRE_AND_THEFT = [("Fire", 600), ("Theft", 400)]


def listed(amounts, cells=None, events=None):
    """By default each is an event of its own, and a fire of A."""
    count = len(amounts)
    return LossList(
        cells=CELLS,
        cell=np.array([0] * count if cells is None else cells),
        event=np.arange(count) if events is None else np.array(events),
        amount=np.array(amounts, dtype=float),
        year=np.zeros(count, dtype=int),
    )


def limited(**changes):
    """The pool pays 475 above 25 of what is left by a layer of 500 above 100."""
    return Cover(policies=(Policy(**LAYER | changes),), coverages=(Coverage(**PROPERTY),))


def borne(cover, losses, retentions=BY_EVENT_ONLY, paid=None, **keys):
    payments = None if paid is None else {"P": np.array(paid, dtype=float)}
    return bear_year(cover, losses, losses.amount, retentions, payments=payments, **keys)


def test_each_event_meets_the_layer_and_then_the_pools_deductible_and_limit():
    year = borne(limited(), listed([20, 300, 900, 2000]))
    assert year.recovered["P"] == approx([0, 200, 500, 500])
    assert year.net == approx([20, 100, 400, 1500])
    assert year.pooled == approx([0, 75, 375, 475])


def test_a_units_losses_share_its_annual_retention_pro_rata():
    year = borne(Cover(), listed([30, 10, 5], cells=[0, 1, 2]), {"A": 8.0, "B": 8.0})
    assert year.pooled == approx([24, 8, 0])


def test_one_event_has_one_layer_but_a_limit_for_each_unit():
    year = borne(limited(), listed([600, 1000, 400], cells=[0, 0, 2], events=[0, 0, 0]))
    assert year.recovered["P"] == approx([150, 250, 100])
    assert year.pooled == approx([475 * 3 / 8, 475 * 5 / 8, 275])


def test_a_loss_stands_for_several_like_it_and_not_for_a_larger_one():
    year = borne(limited(), listed([900, 20]), multiples=np.array([1.5, 3]))
    assert (year.gross, year.pooled) == (approx([1350, 60]), approx([1.5 * 375, 0]))


@pytest.mark.parametrize(("paid", "pooled"), [(0, 475), (400, 475), (450, 425), (600, 275)])
def test_what_an_insurer_fails_to_pay_falls_on_the_pool_only_up_to_its_limit(paid, pooled):
    year = borne(limited(), listed([900, 300]), paid=[paid, nan])
    assert year.recovered["P"] == approx([paid, 200])
    assert year.pooled == approx([pooled, 75])


def test_one_events_room_under_the_limit_is_of_no_use_to_another():
    """The annual limit pays half of the claims of 500 and 200."""
    year = borne(limited(annual_limit=350), listed([2000, 300]))
    assert year.recovered["P"] == approx([250, 100])
    assert year.pooled == approx([475, 175])


@pytest.mark.parametrize(("paid", "other"), [(0, 500), (100, 500), (400, 200), (700, 100)])
def test_other_claims_have_what_a_payment_leaves_of_the_annual_limit(paid, other):
    """A payment uses up no more of the 600 than the 500 that were claimed."""
    year = borne(limited(annual_limit=600), listed([900, 900]), paid=[paid, nan])
    assert year.recovered["P"] == approx([paid, other])


def test_a_payment_on_a_claim_is_not_repeated_on_those_that_are_expected_like_it():
    year = borne(limited(), listed([300]), paid=[50], multiples=3.0)
    assert year.recovered["P"] == approx([50 + 2 * 200])


def test_no_insurer_pays_more_than_the_loss():
    year = borne(limited(), listed([300]), paid=[999])
    assert (year.recovered["P"], year.pooled) == (approx([300]), approx([0]))


def test_the_pools_layer_of_a_loss_is_before_any_annual_term():
    losses = listed([20, 300, 2000, 300], cells=[0, 0, 0, 1])
    layer = in_pools_layer(limited(annual_limit=1), losses, losses.amount)
    assert layer == approx([0, 75, 475, 100])


def split(cover, *amounts):
    losses = listed(amounts)
    return split_events(cover, losses, losses.amount[:, None]).mapped(np.ravel)


@pytest.mark.parametrize(
    "term",
    [
        {"annual_limit": 9},
        {"annual_deductible": 9},
        {"reinstatements": 0},
        {"default_probability": 0.1},
    ],
)
def test_what_would_lie_beyond_the_limit_is_known_if_a_layer_may_fail(term):
    shares = split(limited(**term), 300, 900, 2000)
    assert shares.uncovered == approx([0, 0, 1000])
    assert shares.uncovered_if_unpaid == approx([0, 400, 1500])


def test_it_is_not_worked_out_for_a_layer_that_is_sure_or_a_pool_without_a_limit():
    assert split(limited(), 900).uncovered_if_unpaid is None
    unlimited = Cover(policies=limited(annual_limit=9).policies, event_retentions={"A": 25.0})
    assert split(unlimited, 900).uncovered_if_unpaid is None


def test_the_less_a_layer_pays_the_more_lies_outside_the_cover():
    shares = split(limited(annual_limit=9), 900, 900, 900, 900)
    assert shares.outside(np.array([400.0, 500, 650, 900])) == approx([0, 0, 150, 400])


def test_the_limit_binds_in_a_listed_year_in_which_the_insurer_defaults():
    cover = limited(default_probability=0.1)
    year = bear(listed([900, 2000, 50]), cover, BY_EVENT_ONLY, {"P": np.array([True])})
    assert year.pooled == approx([475, 475, 25])


def random_year(rng, *, may_fail):
    """Up to a dozen losses of two units and two lines, some of them in one event."""

    def maybe(low, high, otherwise=None):
        return float(rng.uniform(low, high)) if rng.random() < 0.5 else otherwise

    policies, start = [], rng.uniform(1, 300)
    for name in ["P", "Q"][: rng.integers(1, 3)]:
        width = rng.uniform(50, 600)
        annual = {"annual_limit": maybe(0, 900), "annual_deductible": maybe(0, 300, 0.0)}
        policies.append(
            Policy(
                name=name,
                event_type=[(), ("Fire",)][rng.integers(2)],
                deductible=start,
                limit=width,
                share=maybe(0.2, 1, 1.0),
                **(annual if may_fail else {}),
            )
        )
        start += width
    if rng.random() < 0.3:
        policies.append(Policy(name="Stop loss", annual_deductible=rng.uniform(0, 3000)))
    coverages = tuple(
        Coverage(name=kind, event_type=(kind,), deductible=maybe(0, 80), limit=rng.uniform(20, 700))
        for kind in ("Fire", "Theft")
    )
    count = rng.integers(1, 13)
    events = np.unique(rng.integers(count, size=count), return_inverse=True)[1]
    losses = listed(rng.lognormal(5.5, 1.2, count), rng.integers(4, size=count), events)
    return Cover(policies=tuple(policies), coverages=coverages), losses


def some_of(amounts, rng):
    """Payments of less than these amounts, on about a third of the losses."""
    return np.where(rng.random(len(amounts)) < 0.3, amounts * rng.random(len(amounts)) ** 3, nan)


def by_event(cover, losses, year):
    """For each event, unit and line: the unit, what the pool pays, and its limit."""
    pooled = defaultdict(float)
    for event, place, amount in zip(losses.event, losses.cell, year.pooled):
        pooled[event, CELLS[place]] += amount
    return [(key[0], x, cover.coverage_of(*key).limit) for (_, key), x in pooled.items()]


def test_the_pool_never_pays_more_than_a_coverages_limit_on_any_event_that_layers_fail_on():
    rng = np.random.default_rng(1)
    at_the_limit = 0
    for _ in range(300):
        cover, losses = random_year(rng, may_fail=True)
        cover = replace(cover, policies=tuple(cover.layers))
        owed = borne(cover, losses)
        for year in (owed, borne(cover, losses, paid=some_of(owed.recovered["P"], rng))):
            assert year.net + sum(year.recovered.values()) == approx(losses.amount)
            for _, pooled, limit in by_event(cover, losses, year):
                assert -1e-6 <= pooled <= limit + 1e-6
                at_the_limit += pooled > limit - 1e-6
    assert at_the_limit > 300


def test_whatever_insurers_pay_a_unit_gets_no_more_than_its_events_limits():
    rng = np.random.default_rng(3)
    for _ in range(200):
        cover, losses = random_year(rng, may_fail=True)
        events = by_event(cover, losses, borne(cover, losses, paid=some_of(losses.amount, rng)))
        for unit in losses.units:
            own = [(pooled, limit) for whose, pooled, limit in events if whose == unit]
            assert -1e-6 <= sum(x for x, _ in own) <= sum(limit for _, limit in own) + 1e-6


def test_where_no_layer_fails_a_years_totals_are_those_of_its_losses_taken_in_turn():
    rng = np.random.default_rng(2)
    for _ in range(300):
        cover, losses = random_year(rng, may_fail=False)
        cover = Cover(
            policies=cover.policies,
            coverages=cover.coverages[: rng.integers(3)],
            event_retentions={"B": 40.0} if rng.random() < 0.5 else {},
        )
        retentions = {unit: rng.choice([0, rng.uniform(0, 400), inf]) for unit in "AB"}
        at_once, in_turn = borne(cover, losses, retentions), bear(losses, cover, retentions)
        for part in ("gross", "net", "pooled"):
            own, other = (np.bincount(losses.unit, getattr(x, part)) for x in (at_once, in_turn))
            assert own == approx(other, abs=1e-6)


@pytest.mark.parametrize(
    ("term", "pooled"),
    [
        ({}, 2 * 375),
        ({"annual_limit": 900}, 2 * 425),
        ({"annual_limit": 500}, 2 * 475),
        ({"default_probability": 1.0}, 2 * 475),
        ({"default_probability": 0.25}, 2 * (0.75 * 375 + 0.25 * 475)),
    ],
)
def test_the_price_respects_the_limit_when_a_policy_is_used_up_or_defaults(project, term, pooled):
    """There are two fires of 900 every year."""
    results = project.run(
        cells=[
            cell("A", "Fire", frequency={"family": "fixed", "count": 2}, severity=constant(900))
        ],
        coverages=[PROPERTY | {"event_type": "Fire"}],
        insurance=[LAYER | term],
        pricing={"retention": "none"},
    )
    assert results["units"]["A"]["expected_transfer"] == approx(pooled, rel=2e-3)


def test_an_insured_loss_outside_every_coverage_takes_nothing_from_one_inside(project):
    """The unit keeps the 50 that is left of the theft, and the pool pays 475 of the fire."""
    policy = {"name": "P", "event_type": ("Theft",), "deductible": 50}
    cover = Cover(policies=(Policy(**policy),), coverages=(Coverage(**PROPERTY),))
    losses = listed([600, 400], cells=[0, 1])
    assert borne(cover, losses).pooled == approx([475, 0])
    assert bear(losses, cover, BY_EVENT_ONLY).pooled.sum() == approx(475)
    once = {"family": "fixed", "count": 1}
    results = project.run(
        cells=[cell("A", kind, frequency=once, severity=constant(x)) for kind, x in FIRE_AND_THEFT],
        coverages=[PROPERTY | {"event_type": "Fire"}],
        insurance=[policy | {"event_type": "Theft"}],
        pricing={"retention": "none"},
    )
    assert results["units"]["A"]["expected_transfer"] == approx(475)


@pytest.mark.parametrize("payment", [1500, 2000])
def test_an_insurer_that_pays_more_on_one_claim_takes_nothing_from_another(payment):
    assert borne(limited(), listed([2000, 300]), paid=[payment, nan]).pooled == approx([0, 75])
