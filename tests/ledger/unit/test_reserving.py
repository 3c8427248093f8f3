"""The reserving basis, and a year's losses as that expects them to end."""

from dataclasses import replace
from datetime import date

from pytest import approx

from irm.cover.coverage import Coverage
from irm.cover.policy import Policy
from irm.history.development import Pattern, Patterns
from irm.history.lines import Lines
from irm.history.own_triangles import OwnHistory, ValuedLosses
from irm.history.patterns import LinePatterns
from irm.intake.labels import Labels
from irm.ledger.postings import Account
from irm.ledger.reserving import Basis, as_if_under, at_ultimate, choices_of, estimate
from irm.model import Model
from irm.model.data import Development, Losses
from tests.ledger.unit.builders import (
    YEAR_END,
    basis,
    books,
    loss,
    losses,
    moved,
    names,
    rows_of,
    settled,
    terms,
    unit,
)

EXCESS = [Policy(name="Excess", deductible=50)]
OWN = loss("1", "A", 40, open=True)
TYPICAL = [loss("7", "A", 100), loss("8", "B", 300)]


def model(development=None, **register_keys):
    return Model.model_construct(
        development=None if development is None else Development(**development),
        losses=Losses(database=True, **register_keys),
    )


def choices(development, is_own=False, **register_keys):
    given = model(development, **register_keys)
    return choices_of(given, given.development, is_own=is_own)


def test_each_way_of_reserving_is_a_basis_of_its_own():
    ways = [{}, {"factors": (2,)}, {"factors": (3,)}, {"tail": 1.1}]
    ways += [{"loss_runs": {year: "a", year + 1: "b"}} for year in (2022, 2023)]
    found = {*map(choices, ways), choices({}, is_own=True)}
    assert len(found) == 7 and "" not in found
    assert choices(None) == ""


def test_later_data_are_no_change_of_basis():
    assert choices({"factors": (2,), "as_of": 2025}) == choices({"factors": (2,)})
    runs = {2023: "a", 2024: "b"}
    assert choices({"loss_runs": runs}) == choices({"loss_runs": runs | {2025: "c"}})
    assert choices({}, True, years=(2020, 2024)) == choices({}, True, years=(2020, 2025))


def test_a_first_year_is_part_of_a_basis_only_if_that_rests_on_the_claims():
    keys = {"years": (2022, 2024)}
    stated = {"factors": (2,)}
    cape_cod = stated | {"method": "bornhuetter_ferguson"}
    planned = cape_cod | {"expected_loss": 100}
    assert choices({}, True, **keys) != choices({}, True)
    assert choices(cape_cod, **keys) != choices(cape_cod)
    assert choices(stated, **keys) == choices(stated)
    assert choices(planned, **keys) == choices(planned)


def estimated(*years, first=40, then=200):
    """A claim of 2023 grows from `first` to `then`, and one of 2024 stands at 20."""
    earlier = losses(loss("1", "A", first)).assign(year=2023)
    later = losses(loss("1", "A", then), loss("2", "A", 20)).assign(year=[2023, 2024])
    valuations = [
        ValuedLosses(day=date(2023, 12, 31), losses=earlier, first_year=0),
        ValuedLosses(day=YEAR_END, losses=later, first_year=0),
    ]
    gross = Patterns(Pattern.yearly([then / first], tail=1.2))
    given = model({})
    lines = Lines.of_model(given, Labels("event type", {}))
    history = OwnHistory("here", valuations, 1)
    development = [LinePatterns(line=lines.programme, patterns=gross, history=history)]
    own = books(*years)
    found = estimate(given, lines, development, {"": {2024: 9.0}}, own.terms, names(own))
    assert (found.patterns, found.expected) == (gross, {2024: 9})
    return found.pooled


def test_under_an_excess_policy_or_a_limit_each_years_terms_have_their_own_pattern():
    limited = terms(2024, coverages=[Coverage(name="All", deductible=10, limit=60)])
    pooled = estimated(terms(2022), terms(2023, insurance=EXCESS), limited)
    assert {year: each.factors for year, each in pooled.items()} == {
        2023: approx([50 / 40]),
        2024: approx([60 / 30]),
    }
    assert pooled[2023].ultimate == approx((50 + 20 * 1.25) * 1.2)


def test_there_is_no_pattern_for_a_layer_that_too_few_claims_reach():
    assert estimated(terms(coverages=[Coverage(name="All", deductible=45, limit=60)])) == {}


def test_losses_of_other_years_take_this_years_names_as_far_as_it_has_them():
    years = [terms(2024), terms(2025, "XB", unit_aliases={"A": "X"})]
    table = losses(loss("1", "X", 1, event_type="fire"), loss("2", "Z", 1, event_type="Flood"))
    renamed = as_if_under(table, years[0], names(books(*years)))
    assert rows_of(renamed, "unit", "event_type") == [("A", "Fire"), ("Z", "Flood")]


def ultimate(on, *rows, year=None, as_of=YEAR_END, typical=TYPICAL):
    """The claim, amount and multiple of each loss."""
    table = at_ultimate(losses(*rows), year or terms(), on, as_of, losses(*typical))
    return rows_of(table.round(9), "claim", "amount", "multiple")


def test_with_no_development_the_losses_end_as_they_stand():
    assert ultimate(Basis(), OWN) == [("1", 40, 1)]


def test_chain_ladder_grows_open_losses_and_counts_late_ones():
    rows = [OWN, loss("2", "A", 60)]
    assert ultimate(basis([2], [1.25]), *rows) == [("1", 80, 1.25), ("2", 60, 1.25)]


def test_a_pattern_of_all_claims_takes_the_years_total_to_its_ultimate():
    """100 will be 200, in a quarter more claims. So these will be 160."""
    on = basis([2], [1.25], of_all_claims=True)
    assert ultimate(on, OWN, loss("2", "A", 60)) == [("1", 100, 1.25), ("2", 60, 1.25)]


def test_the_pattern_of_the_pools_layer_comes_before_the_gross_one():
    on = basis([5], pooled={2024: Pattern.yearly([1.25])})
    assert ultimate(on, OWN) == [("1", 40, 1.25)]
    assert ultimate(on, OWN, year=terms(2025), as_of=date(2025, 12, 31)) == [("1", 200, 1)]


def test_bornhuetter_ferguson_adds_typical_losses_for_the_share_that_is_yet_to_show():
    """Three quarters of 80 are yet to show, and the typical losses come to 400."""
    on = basis([4], expected={2024: 80.0})
    assert ultimate(on, OWN) == [("1", 40, 1), ("7 like", 100, 0.15), ("8 like", 300, 0.15)]


def test_a_year_that_is_not_over_expects_only_the_losses_of_its_months_so_far():
    on = basis([4], expected={2021: 1.0, 2023: 80.0})
    assert ultimate(on, as_of=date(2024, 3, 31), typical=TYPICAL[:1]) == [("7 like", 100, 0.15)]


def test_bornhuetter_ferguson_under_an_excess_policy_expects_what_the_pool_bears():
    """It bears a quarter of 80, and half of that is yet to show. Of the typical it bears 100."""
    gross = Patterns(replace(Pattern.yearly([4]), ultimate=1000))
    layer = replace(Pattern.yearly([2]), ultimate=250)
    on = Basis(patterns=gross, pooled={2024: layer}, expected={2024: 80.0})
    found = ultimate(on, year=terms(insurance=EXCESS))
    assert found == [("7 like", 100, 0.1), ("8 like", 300, 0.1)]


def test_where_losses_shrink_bornhuetter_ferguson_takes_from_the_years_own():
    """125% shows, so 40 is to fall by a quarter of the 20 that are expected."""
    on = basis([0.8], of_all_claims=True, expected={2024: 20.0})
    assert ultimate(on, OWN) == [("1", 35, 1)]


def test_an_empty_young_year_gets_its_share_as_the_units_had_losses_before():
    """Half of the 80 expected is yet to show, and Z has no cover."""
    units = {name: unit(name, retention=0.0) for name in "AB"}
    rows = [loss(name, name, x, 20230601) for name, x in {"A": 10, "B": 30, "Z": 99}.items()]
    on = basis([2], expected={2024: 80.0})
    now = settled(books(terms(units=units)), *rows, basis=on, complete_to=YEAR_END)
    assert moved(now, Account.RESERVED) == {(2024, "A"): 10, (2024, "B"): 30}
