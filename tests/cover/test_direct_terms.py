"""Policies, covers and retentions, worked by hand. Quick enough to run against every mutant."""

import math

import numpy as np
import pytest
from pytest import approx

from irm.cover.policy import Policy
from irm.cover.retention import Retention, transferred, transfers
from irm.cover.scope import Scope
from irm.cover.terms import AnnualCap, Cover
from irm.outcomes import Outcomes

ONLY_A = Scope(units=frozenset("A"))
ONLY_X = Scope(event_types=frozenset("X"))
A_AND_X = Scope(units=frozenset("A"), event_types=frozenset("X"))
LAYER = Policy(name="Layer", deductible=30, limit=100, share=0.8, premium=24)
STOP_LOSS = Policy(name="Stop loss", annual_deductible=80, annual_limit=120, share=0.75, premium=7)


def policy(name="P", **terms):
    return Policy(name=name, **terms)


def cover(*policies, **terms):
    return Cover(policies=policies, **terms)


def test_a_scope_needs_both_its_unit_and_its_event_type():
    cells = [("A", "X"), ("A", "Y"), ("B", "X")]
    assert [Scope().covers(*cell) for cell in cells] == [True, True, True]
    assert [ONLY_A.covers(*cell) for cell in cells] == [True, True, False]
    assert [ONLY_X.covers(*cell) for cell in cells] == [True, False, True]
    assert [A_AND_X.covers(*cell) for cell in cells] == [True, False, False]


def test_a_policy_with_no_terms_pays_everything_for_nothing():
    losses = np.array([0.25, 7e9])
    assert policy().recovery(policy().claim(losses)) == approx(losses)
    assert policy().premium == 0


def test_any_term_on_one_event_makes_a_layer():
    for term in ("deductible", "franchise", "limit"):
        assert policy(**{term: 0.4}).per_event
    assert not STOP_LOSS.per_event


def test_which_terms_are_annual():
    by_event = policy(unit="A", deductible=3, limit=9, franchise=4, share=0.8, premium=2)
    assert not by_event.has_annual_terms
    for term in ("annual_deductible", "annual_limit", "reinstatements", "default_probability"):
        assert policy(limit=9, **{term: 1}).has_annual_terms


def test_a_limit_or_a_default_makes_a_policy_limited():
    assert policy(deductible=30).unlimited
    for term in ("limit", "annual_limit", "default_probability"):
        assert not policy(**{term: 0.4}).unlimited


def test_a_claim_is_the_part_of_the_event_in_the_layer():
    assert LAYER.claim(np.array([10.0, 75, 130, 400])) == approx([0, 45, 100, 100])


def test_a_franchise_pays_nothing_until_it_is_passed():
    franchise = policy(deductible=30, franchise=50)
    assert franchise.claim(np.array([45, 50, 50.01])) == approx([0, 0, 20.01])
    assert policy(franchise=0.3).claim(np.array([0.1 + 0.2])) == [0]


def test_a_claim_jumps_only_at_a_franchise_above_the_deductible():
    assert policy(deductible=30, franchise=50).jumps == (50,)
    assert policy(deductible=30, franchise=30).jumps == ()


def test_annual_terms_come_before_the_share():
    claims = np.array([0.0, 60, 120, 500])
    assert STOP_LOSS.recovery(claims) == approx([0, 0, 30, 90])
    assert STOP_LOSS.recovery_rate(claims) == approx([0, 0, 0.25, 0.18])
    assert STOP_LOSS.reinstatement_multiple(claims).tolist() == [0, 0, 0, 0]


def test_reinstatements_are_paid_pro_rata_and_the_last_limit_is_not_restored():
    terms = policy(limit=100, reinstatements=2, reinstatement_rate=0.75, premium=24, share=0.8)
    claims = np.array([40.0, 250, 900])
    assert terms.indemnity(claims) == approx([32, 200, 240])
    assert terms.reinstatement_multiple(claims) == approx([0.3, 1.5, 1.5])
    assert terms.recovery(claims) == approx([32 - 7.2, 200 - 36, 240 - 36])


def test_an_annual_limit_leaves_less_to_reinstate():
    for annual_limit, multiple in [(130, 0.3), (70, 0)]:
        terms = policy(limit=100, reinstatements=2, annual_limit=annual_limit)
        assert terms.indemnity(np.array([900.0])) == approx([annual_limit])
        assert terms.reinstatement_multiple(np.array([900.0])) == approx([multiple])


def test_no_reinstatements_means_one_limit_a_year():
    assert policy(limit=100, reinstatements=0, premium=24).recovery(np.array([250.0])) == [100]


def test_reinstatements_need_a_limit_and_a_rate_needs_reinstatements():
    assert "Add their number" in policy(limit=9, reinstatement_rate=0.75).problems()[0]
    assert "Add a limit" in policy(reinstatements=1).problems()[0]
    assert "Add a limit" in policy(reinstatements=1, limit=0).problems()[0]
    assert policy(reinstatements=1, limit=0.4).problems() == []


def test_a_reinstatement_may_cost_what_the_limit_pays_and_no_more():
    terms = {"limit": 100, "share": 0.75, "reinstatement_rate": 1.5}
    assert policy(**terms, reinstatements=1, premium=50).problems() == []
    assert "would cost more" in policy(**terms, reinstatements=1, premium=51).problems()[0]
    assert policy(**terms, reinstatements=0, premium=51).problems() == []


def test_a_cap_scales_only_the_years_above_it():
    assert AnnualCap(Scope(), 90).factor(np.array([0.0, 40, 90, 120])) == approx([1, 1, 1, 0.75])
    assert AnnualCap(Scope(), 0).factor(np.array([0.0, 40])) == approx([1, 0])


def test_a_cover_orders_its_policies_by_name_and_its_caps_by_width():
    wide = AnnualCap(Scope(), 90)
    middle = AnnualCap(Scope(event_types=frozenset("XY")), 70)
    narrow = AnnualCap(ONLY_X, 30)
    terms = cover(STOP_LOSS, LAYER, annual_caps=(wide, middle, narrow))
    assert terms.policies == (LAYER, STOP_LOSS)
    assert terms.annual_caps == (narrow, middle, wide)
    assert terms.layers == [LAYER]
    assert terms.aggregate_covers == [STOP_LOSS]
    assert terms.premium == 31


def test_which_covers_have_event_terms():
    assert cover(LAYER).has_event_terms
    assert cover(event_retentions={"A": 60}).has_event_terms
    assert not cover(STOP_LOSS).has_event_terms


def test_which_covers_have_annual_terms():
    quota_share = policy(share=0.3)
    assert cover(STOP_LOSS).has_annual_terms
    assert cover(annual_caps=(AnnualCap(Scope(), 90),)).has_annual_terms
    assert cover(quota_share, event_retentions={"A": 60}).has_annual_terms
    assert not cover(quota_share).has_annual_terms
    assert not cover(LAYER, event_retentions={"A": 60}).has_annual_terms


def test_event_terms_are_cut_down_to_the_cells_that_they_reach():
    elsewhere = policy(unit="A", limit=9)
    terms = cover(LAYER, STOP_LOSS, elsewhere, event_retentions={"A": 60, "B": 45})
    reaching = terms.event_terms_for([("B", "X"), ("C", "X")])
    assert reaching == cover(LAYER, event_retentions={"B": 45})


def test_cells_share_a_book_only_if_every_scope_treats_them_alike():
    capped = AnnualCap(Scope(frozenset("A"), frozenset("Y")), 90)
    key = cover(policy(unit="A", event_type="X"), annual_caps=(capped,)).book_key
    assert key("A", "W") == key("A", "Z")
    assert len({key("A", "X"), key("A", "Y"), key("A", "Z"), key("B", "Z")}) == 4


def test_the_tail_is_what_unlimited_policies_and_caps_leave():
    top = policy("Top", unit="A", event_type="X", deductible=130, share=0.8)
    terms = cover(LAYER, top, policy("Quota", share=0.3))
    assert terms.tail_left("A", "X") == approx(0.2 * 0.7)
    assert terms.tail_left("A", "Y") == approx(0.7)
    capped = cover(annual_caps=(AnnualCap(A_AND_X, 90),))
    assert capped.tail_left("A", "X") == 0
    assert capped.tail_left("B", "X") == 1


def test_shares_that_make_the_whole_leave_no_tail_and_do_not_overlap():
    for shares in [(0.7, 0.2, 0.1), (0.33, 0.56, 0.11)]:
        terms = cover(*(policy(name, share=share) for name, share in zip("PQR", shares)))
        assert terms.tail_left("A", "X") == 0
        assert terms.problems([("A", "X")]) == []


def test_layers_may_touch_but_not_overlap():
    assert cover(LAYER, policy(deductible=130)).problems([("A", "X")]) == []
    overlapping = cover(LAYER, policy(unit="A", event_type="X", deductible=129, share=0.3))
    assert overlapping.problems([("B", "X")]) == []
    [problem] = overlapping.problems([("A", "X")])
    assert "'Layer' and 'P' together pay more than 100% of a loss just above 129" in problem


def test_aggregate_covers_may_overlap_a_layer_but_not_each_other():
    assert cover(LAYER, STOP_LOSS).problems([("A", "X")]) == []
    [problem] = cover(STOP_LOSS, policy(annual_deductible=190)).problems([("A", "X")])
    assert "just above 190" in problem


def test_a_cover_names_the_policy_at_fault():
    [problem] = cover(policy(reinstatements=1)).problems([])
    assert problem.startswith("policy 'P': reinstatements")


@pytest.fixture
def outcomes():
    return Outcomes(
        losses={"B": np.array([10.0, 50, 200]), "A": np.array([90.0, 20, 70])},
        probabilities=np.array([0.6, 0.3, 0.1]),
        within_retention={"A": np.array([35.0, 20, 70])},
    )


def test_a_retention_is_an_amount_a_percentile_or_a_multiple_of_the_mean(outcomes):
    assert Retention().of("B", outcomes) == approx(6 + 15 + 20)
    assert Retention(multiple=1.5).of("B", outcomes) == approx(61.5)
    assert Retention(percentile=0.8).of("B", outcomes) == 50
    assert Retention(amount=0).of("B", outcomes) == 0


def test_the_pool_bears_what_is_beyond_either_retention(outcomes):
    assert transferred(outcomes, "A", 45) == approx([55, 0, 25])
    assert transferred(outcomes, "A", math.inf) == approx([55, 0, 0])
    assert transfers(outcomes, np.array([30.0, 45])).total == approx([55, 20, 170 + 25])
