"""The waterfall on events and on lists of losses, worked by hand."""

import numpy as np
from pytest import approx

from irm.cover import waterfall
from irm.cover.loss_list import LossList, bear
from irm.cover.policy import Policy
from irm.cover.scope import Scope
from irm.cover.terms import AnnualCap, Cover

CELLS = [(unit, kind) for unit in "CAB" for kind in "XY"]
ONLY_X = Scope(event_types=frozenset("X"))
KEEP_NOTHING = dict.fromkeys("ABC", 0.0)


def listed(*losses, years=None):
    """From (event, unit and event type, amount) in order of time."""
    return LossList(
        cells=CELLS,
        cell=np.array([CELLS.index(tuple(cell)) for _, cell, _ in losses], dtype=int),
        event=np.array([event for event, _, _ in losses], dtype=int),
        amount=np.array([amount for _, _, amount in losses], dtype=float),
        year=np.array(years or [0] * len(losses), dtype=int),
    )


def split(cover, *losses):
    rows = listed(*losses)
    return waterfall.split_events(cover, rows, rows.amount[:, None]).mapped(np.ravel)


def test_the_losses_of_an_event_share_a_layer_in_each_case():
    cover = Cover(policies=(Policy(name="P", deductible=30, limit=100, share=0.8),))
    where = listed((0, "AX", 0), (0, "BX", 0), (1, "AX", 0))
    gross = np.array([[50.0, 10], [150, 40], [70, 20]])
    found = waterfall.split_events(cover, where, gross)
    assert found.claims["P"] == approx(np.array([[25, 4], [75, 16], [40, 0]]))
    assert found.gross == approx(gross)
    assert found.within_retention is None


def test_a_layer_sees_only_the_losses_in_its_scope():
    cover = Cover(policies=(Policy(name="P", event_type="X", deductible=30),))
    assert split(cover, (0, "AX", 90), (0, "AY", 500)).claims["P"] == approx([60, 0])
    assert split(cover, (0, "AX", 90)).claims["P"] == approx([60])


def test_a_layer_with_no_share_still_has_claims():
    cover = Cover(policies=(Policy(name="P", deductible=30, share=0),))
    assert split(cover, (0, "AX", 90)).claims["P"] == approx([60])


def test_a_layer_claims_no_more_than_another_has_left():
    """Own leaves 20 of A's 100. At a share of 0.4 that is a claim of 50, and not 75."""
    own = Policy(name="Own", unit="A", limit=100, share=0.8)
    wide = Policy(name="Wide", deductible=100, share=0.4)
    found = split(Cover(policies=(own, wide)), (0, "AX", 100), (0, "BX", 300))
    assert found.claims["Own"] == approx([100, 0])
    assert found.claims["Wide"] == approx([50, 225])


def test_an_event_retention_applies_to_each_units_uninsured_part_of_each_event():
    """The layer pays 150 of the first event's 400. That leaves A 100, B 125 and C 25."""
    layer = Policy(name="P", deductible=100, limit=200, share=0.75)
    cover = Cover(policies=(layer,), event_retentions={"A": 60, "B": 90})
    first = (0, "AX", 120), (0, "AY", 40), (0, "BX", 200), (0, "CX", 40)
    found = split(cover, *first, (1, "AX", 35), (2, "BY", 95), (3, "AX", 70))
    assert found.within_retention == approx([45, 15, 90, 40, 35, 90, 60])
    assert found.gross == approx([120, 40, 200, 40, 35, 95, 70])
    assert found.claims["P"] == approx([60, 20, 100, 20, 0, 0, 0])


def test_aggregate_covers_all_see_what_the_layers_leave_and_never_overpay():
    layer = Policy(name="Layer", limit=500, share=0.8)
    first = Policy(name="First", share=0.7)
    second = Policy(name="Second", share=0.4)
    losses = waterfall.EventShares(
        gross=np.array([100.0, 200, 30]),
        claims={"Layer": np.array([50.0, 125, 90])},
        within_retention=None,
    )
    paid, net = waterfall.recover(
        losses,
        layers=[layer],
        aggregate_covers={first: np.array([False, True, True]), second: True},
        pays=lambda policy, claims: policy.share * claims,
    )
    assert paid["Layer"] == approx([40, 100, 30])
    assert paid["First"] == approx([0, 70, 0])
    assert paid["Second"] == approx([24, 30, 0])
    assert net == approx([36, 0, 0])


def test_a_unit_keeps_the_least_of_its_loss_and_its_two_retentions():
    net = np.array([20.0, 90, 90])
    assert waterfall.kept(net, np.array([25.0, 35, 80]), 45) == approx([20, 35, 45])
    assert waterfall.kept(net, None, 45) == approx([20, 45, 45])


def test_with_no_cover_and_no_retention_the_pool_bears_everything():
    borne = bear(listed((0, "AX", 70), (1, "BY", 20)), Cover(), KEEP_NOTHING)
    assert borne.gross == approx([70, 20])
    assert borne.net == approx([70, 20])
    assert borne.pooled == approx([70, 20])


def test_each_book_uses_up_its_part_of_each_years_terms():
    """A has 3/4 of the first year's claims, so a deductible of 60 and a limit of 90."""
    policy = Policy(name="P", annual_deductible=80, annual_limit=120, share=0.75)
    first = (0, "AX", 50), (1, "BX", 100), (2, "AX", 70), (3, "AY", 180)
    losses = listed(*first, (4, "BX", 160), years=[0, 0, 0, 0, 1])
    borne = bear(losses, Cover(policies=(policy,)), {"A": 65, "B": 15, "C": 0})
    assert borne.gross == approx([50, 100, 70, 180, 160])
    assert borne.net == approx([50, 77.5, 25, 157.5, 100])
    assert borne.pooled == approx([0, 62.5, 10, 157.5, 85])


def test_a_stop_loss_follows_a_layer_of_another_scope():
    """The layer pays 48 and 80. The stop loss sees A's 42 and 70, and pays 3/4 beyond 80."""
    layer = Policy(name="Layer", event_type="X", deductible=30, limit=100, share=0.8)
    stop_loss = Policy(name="Stop", unit="A", annual_deductible=80, share=0.75)
    losses = listed((0, "CY", 55), (1, "AX", 90), (2, "BX", 140), (3, "AX", 150))
    borne = bear(losses, Cover(policies=(layer, stop_loss)), KEEP_NOTHING)
    assert borne.net == approx([55, 42, 60, 70 - 24])


def test_books_of_one_unit_share_a_limit_pro_rata_whichever_comes_first():
    policy = Policy(name="P", annual_limit=60)
    idle_cap = AnnualCap(ONLY_X, 1000)
    cover = Cover(policies=(policy,), annual_caps=(idle_cap,))
    borne = bear(listed((0, "AX", 100), (1, "AY", 300)), cover, KEEP_NOTHING)
    assert borne.net == approx([85, 255])


def test_a_default_lasts_one_year():
    cover = Cover(policies=(Policy(name="P", annual_limit=30),))
    losses = listed((0, "AX", 50), (1, "AX", 60), (2, "AX", 70), (3, "AX", 80), years=[0, 0, 1, 2])
    borne = bear(losses, cover, KEEP_NOTHING, {"P": np.array([False, True, False])})
    assert borne.net == approx([20, 60, 70, 50])


def test_caps_act_narrowest_first_on_each_unit_and_year():
    """A's first year is 30 + 150 after the narrow cap, which the wide one cuts to 72."""
    cover = Cover(annual_caps=(AnnualCap(Scope(), 72), AnnualCap(ONLY_X, 30)))
    first = (0, "AX", 120), (1, "AY", 150), (2, "BX", 20), (3, "CY", 100)
    losses = listed(*first, (4, "AX", 45), (5, "AY", 11), years=[0, 0, 0, 0, 1, 1])
    assert bear(losses, cover, KEEP_NOTHING).gross == approx([12, 60, 20, 72, 30, 11])


def test_a_unit_keeps_part_of_each_event_until_its_annual_retention_is_used():
    cover = Cover(event_retentions={"A": 40})
    losses = listed((0, "AX", 100), (1, "BX", 70), (2, "AY", 25), (3, "AX", 60))
    assert bear(losses, cover, {"A": 75, "B": 55, "C": 0}).pooled == approx([60, 15, 0, 50])


def test_many_losses_keep_their_order_of_time():
    losses = listed(*((n, "AX" if n % 3 else "BX", 7) for n in range(300)))
    pooled = bear(losses, Cover(), {"A": 7 * 100, "B": 7 * 50, "C": 0}).pooled
    assert pooled.tolist() == [0] * 150 + [7] * 150


def test_losses_outside_every_policy_stay_whole():
    cover = Cover(policies=(Policy(name="P", unit="A", annual_limit=30),))
    assert bear(listed((0, "BX", 70)), cover, KEEP_NOTHING).net == approx([70])


def test_an_event_retention_that_is_not_reached_holds_only_the_uninsured_part():
    layer = Policy(name="P", deductible=20, share=0.75)
    cover = Cover(policies=(layer,), event_retentions={"A": 60})
    assert split(cover, (0, "AX", 100)).within_retention == approx([100 - 60])


def test_no_losses_make_no_claims():
    cover = Cover(policies=(Policy(name="P", deductible=30),))
    assert waterfall.split_events(cover, listed(), np.zeros((0, 2))).claims["P"].shape == (0, 2)
