"""The waterfall on yearly totals, and insurers' defaults, worked by hand."""

from types import SimpleNamespace

import numpy as np
from pytest import approx

from irm.cover.books import Book, Recoveries, consolidate
from irm.cover.default import unpaid
from irm.cover.policy import Policy
from irm.cover.scope import Scope
from irm.cover.terms import AnnualCap, Cover

A_AND_X = Scope(units=frozenset("A"), event_types=frozenset("X"))


def book(cell, gross, within=None, **claims):
    return Book(
        unit=cell[0],
        event_type=cell[1],
        gross=np.array(gross, float),
        claims={name: np.array(amounts, float) for name, amounts in claims.items()},
        within_retention=None if within is None else np.array(within, float),
    )


def even(size):
    return np.full(size, 1 / size)


def withheld(claims, owed, chance, probabilities=None, offset=0.3, taken=None):
    return unpaid(
        owed=np.array(owed, float),
        claims=np.array(claims, float),
        probabilities=even(len(owed)) if probabilities is None else np.array(probabilities),
        chance=chance,
        offset=offset,
        taken=np.zeros(len(owed), bool) if taken is None else taken,
    )


def test_books_under_the_same_terms_are_added():
    books = [book("AX", [70, 20], [30, 20], P=[40, 0]), book("AY", [5, 90], [5, 30], P=[1, 60])]
    [merged] = consolidate(books, Cover())
    assert merged.gross == approx([75, 110])
    assert merged.claims["P"] == approx([41, 60])
    assert merged.within_retention == approx([35, 50])


def test_a_sum_has_an_event_retention_only_if_both_books_have():
    assert book("AX", [70], [30]).plus(book("AY", [5])).within_retention is None
    assert book("AX", [70]).plus(book("AY", [5], [5])).within_retention is None


def test_a_book_is_scaled_in_the_precision_asked_for():
    scaled = book("AX", [70, 20]).times(0.3, np.float32)
    assert scaled.gross == approx([21, 6])
    assert scaled.gross.dtype == np.float32


def test_caps_scale_every_part_of_the_books_under_them():
    elsewhere = AnnualCap(Scope(frozenset("B"), frozenset("X")), 1)
    cover = Cover(annual_caps=(elsewhere, AnnualCap(A_AND_X, 30), AnnualCap(Scope(), 72)))
    books = [book("AX", [120, 20], [50, 20], P=[70, 3]), book("AY", [150, 11])]
    narrow, other = consolidate(books, cover)
    assert narrow.gross == approx([12, 20])
    assert narrow.claims["P"] == approx([7, 3])
    assert narrow.within_retention == approx([5, 20])
    assert other.gross == approx([60, 11])


def test_books_share_a_layer_pro_rata_and_a_stop_loss_sees_what_is_left():
    """In the first year the layer pays 0.8 x 150 on claims of 200, which leaves AX 140."""
    only_x = Scope(event_types=frozenset("X"))
    layer = Policy(name="L", scope=only_x, deductible=30, annual_limit=150, share=0.8)
    stop_loss = Policy(name="S", scope=A_AND_X, annual_deductible=80, share=0.75)
    ax = book("AX", [230, 70], L=[150, 40])
    bx = book("BX", [80, 20], L=[50, 0])
    ay = book("AY", [300, 9])
    recoveries = Recoveries([ax, bx, ay], Cover(policies=(layer, stop_loss)), [even(2)])
    assert recoveries.claims["L"] == approx([200, 40])
    assert recoveries.claims["S"] == approx([140, 38])
    assert recoveries.paid(ax) == {"L": approx([90, 32]), "S": approx([45, 0])}
    assert recoveries.paid(bx) == {"L": approx([30, 0])}
    assert recoveries.net(ax) == approx([95, 38])
    assert recoveries.net(ay) == approx([300, 9])


def test_each_panel_of_outcomes_has_its_own_defaults():
    """The first panel withholds a quarter of 144, and the second a quarter of 40."""
    policy = Policy(name="P", share=0.8, default_probability=0.25)
    losses = book("AX", [80, 50, 30, 20, 35, 15])
    recoveries = Recoveries([losses], Cover(policies=(policy,)), [even(4), even(2)])
    assert recoveries.paid(losses)["P"] == approx([64, 40 - 36, 24, 16, 28, 12 - 10])


def test_two_insurers_default_in_different_outcomes():
    policies = tuple(Policy(name=name, share=0.4, default_probability=0.25) for name in "PQ")
    losses = book("AX", [80, 50, 30, 20])
    paid = Recoveries([losses], Cover(policies=policies), [even(4)]).paid(losses)
    assert paid["P"] == approx([32, 20 - 18, 12, 8])
    assert paid["Q"] == approx([32 - 18, 20, 12, 8])


def test_a_policy_draws_its_defaults_from_its_own_random_numbers():
    streams = {"default P": SimpleNamespace(random=lambda size: np.full(size, 0.3))}
    cover = Cover(policies=(Policy(name="P", default_probability=0.2),))
    losses = book("AX", range(1, 161))
    net = Recoveries([losses], cover, [even(160)], streams.get).net(losses)
    assert net[:10] == approx([0, 2, 0, 0, 0, 0, 7, 0, 0, 0])


def test_the_least_outcome_that_can_bear_it_withholds_the_mean_of_its_stratum():
    """The worst four owe 22.5 on average. The last two are cut short, and lose a quarter of 9."""
    taken = np.zeros(6, bool)
    found = withheld([30, 12, 80, 6, 20, 50], [15, 6, 40, 3, 10, 25], chance=0.25, taken=taken)
    assert found == approx([0, 0, 0, 2.25, 0, 22.5])
    assert np.flatnonzero(taken).tolist() == [3, 5]


def test_a_stratum_is_weighted_by_probability():
    """The stakes are 4, 10 and 3, so a quarter of 17 falls on the second."""
    found = withheld([80, 50, 12], [40, 25, 6], chance=0.25, probabilities=[0.1, 0.4, 0.5])
    assert found == approx([0, 4.25 / 0.4, 0])


def test_a_whole_stratum_withholds_its_mean_even_if_its_size_is_rounded():
    assert withheld([9, 8, 7, 0], [40, 25, 7, 0], chance=0.3) == approx([0, 24, 0, 0])


def test_of_equal_stakes_the_most_typical_claim_defaults():
    assert withheld([900, 500, 300, 200], [40] * 4, chance=0.25) == approx([0, 40, 0, 0])


def test_a_stratum_that_owes_nothing_is_passed_over():
    taken = np.zeros(6, bool)
    found = withheld([9, 8, 7, 6, 5, 4], [0, 0, 0, 0, 6, 3], chance=0.25, taken=taken)
    assert found == approx([0, 0, 0, 0, 0, 2.25])
    assert taken.sum() == 1


def test_beyond_thirty_strata_every_fifth_outcome_defaults_from_the_offset():
    """Each of the worst strata of five withholds its middle claim: 13, 18 and so on."""
    claims = np.arange(1, 161)
    for offset, smallest in [(0.3, [2, 7]), (0.1, [1, 6]), (0.9, [5, 10])]:
        found = withheld(claims, 0.8 * claims, chance=0.2, offset=offset)
        defaulting = np.array([*smallest, *range(13, 161, 5)])
        assert claims[found > 0].tolist() == defaulting.tolist()
        assert found[found > 0] == approx(0.8 * defaulting)


def test_equal_claims_default_in_the_order_of_their_outcomes():
    """The last 50 claims of 4 lie beyond the strata. The fourth defaults, and then every fifth."""
    claims = [9, 4] * 100
    defaulting = np.flatnonzero(withheld(claims, claims, chance=0.2, offset=0.3))
    assert [n for n in defaulting if n > 100 and claims[n] == 4] == list(range(107, 200, 10))


def test_rounding_never_takes_a_book_past_its_cap():
    cover = Cover(annual_caps=(AnnualCap(Scope(), 30),))
    [capped] = consolidate([book("AX", range(31, 400))], cover)
    assert capped.gross.max() == 30
