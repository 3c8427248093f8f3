"""Who bears a loss: by hand, and each form of the waterfall against a plain one."""

import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from irm.cover import waterfall
from irm.cover.books import Book, Recoveries, consolidate
from irm.cover.loss_list import LossList, bear
from irm.cover.policy import Policy
from irm.cover.scope import Scope
from irm.cover.terms import AnnualCap, Cover

CELLS = [(unit, kind) for unit in "ABC" for kind in "XY"]


def listed(losses, years=None):
    """From (event, unit, event type, amount) in order of time."""
    return LossList(
        cells=CELLS,
        cell=np.array([CELLS.index((unit, kind)) for _, unit, kind, _ in losses]),
        event=np.array([event for event, *_ in losses]),
        amount=np.array([amount for *_, amount in losses], dtype=float),
        year=np.array(years or [0] * len(losses)),
    )


def by_list(losses, cover, retentions):
    borne = bear(listed(losses), cover, retentions)
    found = {unit: np.zeros(2) for unit in retentions}
    for (_, unit, _, _), net, pooled in zip(losses, borne.net, borne.pooled):
        found[unit] += net, pooled
    return found


def by_books(losses, cover, retentions):
    rows = listed(losses)
    split = waterfall.split_events(cover, rows, rows.amount[:, None])
    books = defaultdict(list)
    for n, (_, unit, kind, _) in enumerate(losses):
        own = split.mapped(lambda values, n=n: values[n])
        claims = {p.name: own.claims[p.name] for p in cover.layers if p.scope.covers(unit, kind)}
        book = Book(
            unit=unit,
            event_type=kind,
            gross=own.gross,
            claims=claims,
            within_retention=own.within_retention,
        )
        books[unit].append(book)
    books = {unit: consolidate(own, cover) for unit, own in books.items()}
    recoveries = Recoveries([book for own in books.values() for book in own], cover)
    found = {unit: np.zeros(2) for unit in retentions}
    for unit, own in books.items():
        net = sum(map(recoveries.net, own))
        within = sum(book.within_retention for book in own) if cover.event_retentions else None
        found[unit] = np.append(net, net - waterfall.kept(net, within, retentions[unit]))
    return found


def remitted(policy, claims):
    """One limit after another, each but the last reinstated at a price."""
    left = min(max(claims - policy.annual_deductible, 0), policy.annual_limit or math.inf)
    if policy.reinstatements is None:
        return policy.share * left
    total = 0
    for number in range(policy.reinstatements + 1):
        used = min(left, policy.limit)
        left -= used
        total += policy.share * used
        if number < policy.reinstatements:
            total -= policy.premium * policy.reinstatement_rate * used / policy.limit
    return total


def plainly(losses, cover, retentions):
    """The rule as docs/methods.md states it, in loops. It shares no code with irm."""
    net = dict.fromkeys(retentions, 0.0)
    claims = defaultdict(lambda: defaultdict(float))
    uninsured = defaultdict(lambda: defaultdict(float))
    layers = [p for p in cover.policies if p.deductible or p.franchise or p.limit]
    for event, unit, kind, amount in losses:
        net[unit] += amount
        uninsured[unit][event] += amount
        for policy in (p for p in layers if p.scope.covers(unit, kind)):
            whole = sum(x for e, u, k, x in losses if e == event and policy.scope.covers(u, k))
            in_layer = min(max(whole - policy.deductible, 0), policy.limit or math.inf)
            claim = in_layer * amount / whole if whole > policy.franchise else 0
            claims[policy][unit] += claim
            uninsured[unit][event] -= policy.share * claim
    for policy in [*layers, *(p for p in cover.policies if p not in layers)]:
        own = dict(claims[policy] if policy in layers else net)
        total = sum(own.values())
        for unit, claim in own.items():
            net[unit] -= remitted(policy, total) * claim / total if total else 0
    found = {}
    for unit, retention in retentions.items():
        kept = min(net[unit], retention)
        if each := cover.event_retentions.get(unit):
            kept = min(kept, sum(min(x, each) for x in uninsured[unit].values()))
        found[unit] = [net[unit], net[unit] - kept]
    return found


amounts = st.integers(1, 400).map(float)
shares = st.sampled_from([0.35, 0.8, 1.0])


@st.composite
def covers(draw):
    """A tower of two layers on one scope, perhaps with a stop loss on what they leave."""
    scope = draw(st.sampled_from([{}, {"unit": ("A", "B")}, {"event_type": "X"}]))
    start = draw(amounts) / 4
    width = draw(amounts) / 2
    policies = [
        Policy(
            name="Lower",
            **scope,
            deductible=start,
            limit=width,
            franchise=draw(st.just(0) | amounts) + 0.5,
            annual_deductible=draw(st.just(0) | amounts),
            reinstatements=draw(st.none() | st.integers(0, 2)),
            premium=0.3 * width,
            share=draw(shares),
        ),
        Policy(
            name="Upper",
            **scope,
            deductible=start + width,
            annual_limit=draw(amounts),
            share=draw(shares),
        ),
        Policy(name="Stop loss", annual_deductible=draw(amounts), share=draw(shares)),
    ]
    return Cover(
        policies=tuple(policy for policy in policies if draw(st.integers(0, 3))),
        event_retentions=draw(st.dictionaries(st.sampled_from("ABC"), amounts)),
    )


years_of_losses = st.lists(
    st.tuples(st.integers(0, 5), st.sampled_from("ABC"), st.sampled_from("XY"), amounts), min_size=1
).map(sorted)
annual_retentions = st.fixed_dictionaries(
    dict.fromkeys("ABC", st.sampled_from([0.0, math.inf]) | amounts)
)


@pytest.mark.parametrize("form", [by_list, by_books])
@settings(max_examples=150)
@given(years_of_losses, covers(), annual_retentions)
def test_each_form_agrees_with_a_plain_waterfall(form, losses, cover, retentions):
    found = form(losses, cover, retentions)
    for unit, expected in plainly(losses, cover, retentions).items():
        assert found[unit] == approx(expected, abs=1e-8)


@given(years_of_losses, covers(), annual_retentions, amounts, amounts)
def test_the_forms_agree_under_annual_caps(losses, cover, retentions, narrow, wide):
    caps = AnnualCap(Scope(), wide), AnnualCap(Scope(frozenset("A"), frozenset("X")), narrow)
    cover = Cover(
        policies=cover.policies, event_retentions=cover.event_retentions, annual_caps=caps
    )
    expected = by_books(losses, cover, retentions)
    for unit, found in by_list(losses, cover, retentions).items():
        assert found == approx(expected[unit], abs=1e-8)


def test_a_narrow_cap_acts_before_a_wide_one():
    caps = AnnualCap(Scope(), 90), AnnualCap(Scope(event_types=frozenset("X")), 30)
    losses = listed([(0, "A", "X", 120), (1, "A", "Y", 150)])
    assert bear(losses, Cover(annual_caps=caps), dict.fromkeys("ABC", 0)).gross == approx([15, 75])


def test_a_book_uses_up_its_part_of_the_annual_terms_in_order_of_time():
    cover = Cover(policies=(Policy(name="P", annual_deductible=80, annual_limit=120),))
    # A has three quarters of the year's claims, so a deductible of 60 and a limit of 90.
    losses = [(0, "B", "X", 100), (1, "A", "X", 50), (2, "A", "X", 70), (3, "A", "Y", 180)]
    borne = bear(listed(losses), cover, {"A": 75, "B": 0, "C": 0})
    assert borne.net == approx([70, 50, 10, 150])
    assert borne.pooled == approx([70, 0, 0, 135])


def test_annual_terms_start_again_each_year_and_a_default_lasts_one():
    cover = Cover(policies=(Policy(name="P", annual_limit=30),))
    losses = listed([(n, "A", "X", 50) for n in range(4)], years=[0, 0, 1, 2])
    borne = bear(losses, cover, dict.fromkeys("ABC", 15), {"P": np.array([False, True, False])})
    assert borne.net == approx([20, 50, 50, 20])
    assert borne.pooled == approx([5, 50, 35, 5])


def test_layers_of_different_scope_never_pay_more_than_one_loss():
    own = Policy(name="A's own", unit="A", limit=100)
    cover = Cover(policies=(own, Policy(name="Group", deductible=100)))
    losses = [(0, "A", "X", 100), (0, "B", "X", 100), (1, "A", "X", 130)]
    for form in (by_list, by_books):
        found = form(losses, cover, dict.fromkeys("ABC", 0))
        assert [found[unit][0] for unit in "AB"] == approx([0, 50])


def test_shares_that_add_up_to_the_whole_leave_no_tail():
    def left(*shares):
        policies = (Policy(name=str(share), deductible=5, share=share) for share in shares)
        return Cover(policies=tuple(policies)).tail_left("A", "X")

    assert left(0.7, 0.2, 0.1) == 0
    assert left(0.7, 0.2) == approx(0.1)


def test_a_term_that_ruin_has_never_heard_of_counts_as_annual():
    assert not Policy(name="P", deductible=1, limit=2, franchise=3, share=0.4).has_annual_terms
    for term in ("annual_deductible", "annual_limit", "reinstatements", "default_probability"):
        assert Policy(name="P", limit=2, **{term: 1}).has_annual_terms
