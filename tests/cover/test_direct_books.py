"""The waterfall on yearly totals, and insurers' defaults, worked by hand."""

import numpy as np
from pytest import approx

from irm.cover.books import Book, Recoveries, consolidate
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
    layer = Policy(name="L", event_type="X", deductible=30, annual_limit=150, share=0.8)
    stop_loss = Policy(name="S", unit="A", event_type="X", annual_deductible=80, share=0.75)
    ax = book("AX", [230, 70], L=[150, 40])
    bx = book("BX", [80, 20], L=[50, 0])
    ay = book("AY", [300, 9])
    recoveries = Recoveries([ax, bx, ay], Cover(policies=(layer, stop_loss)))
    assert recoveries.claims["L"] == approx([200, 40])
    assert recoveries.claims["S"] == approx([140, 38])
    assert recoveries.paid(ax) == {"L": approx([90, 32]), "S": approx([45, 0])}
    assert recoveries.paid(bx) == {"L": approx([30, 0])}
    assert recoveries.net(ax) == approx([95, 38])
    assert recoveries.net(ay) == approx([300, 9])


def test_an_insurer_that_fails_pays_no_unit_and_the_other_still_pays():
    failing = Policy(name="P", share=0.4, default_probability=0.25)
    cover = Cover(policies=(failing, Policy(name="Q", share=0.3)))
    ax, bx = book("AX", [80, 50, 30]), book("BX", [10, 20, 70])
    recoveries = Recoveries([ax, bx], cover, {"P": np.array([False, True, False])})
    assert recoveries.paid(ax) == {"P": approx([32, 0, 12]), "Q": approx([24, 15, 9])}
    assert recoveries.paid(bx) == {"P": approx([4, 0, 28]), "Q": approx([3, 6, 21])}


def test_rounding_never_takes_a_book_past_its_cap():
    cover = Cover(annual_caps=(AnnualCap(Scope(), 30),))
    [capped] = consolidate([book("AX", range(31, 400))], cover)
    assert capped.gross.max() == 30
