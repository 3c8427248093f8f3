"""The three charges, against Mango (2006) and by hand on a table of three outcomes."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from irm.allocate import standalone
from irm.allocate.breakdown import bands
from irm.allocate.charges import PricingTerms, charge, with_xray_held
from irm.allocate.principles import Rule
from irm.allocate.ranked import RankedOutcomes
from irm.allocate.xray import Tier, XRayRule
from irm.base.errors import InputError
from irm.cover.retention import Retention
from irm.outcomes import Outcomes
from irm.tolerance.preference import Utility
from tests.helpers import MANGO

SMALL = {"A": [10, 40, 120], "B": [10, 60, 80]}
"""With `CHANCES`, the means are 30 and 32. The totals of 20, 100 and 200 have a mean of 62."""
CHANCES = [0.6, 0.3, 0.1]
MITIGATED = {"A": [10, 40, 70], "B": [10, 60, 80]}
CONSTANT = {"A": [7, 7, 7], "B": [3, 3, 3]}


def terms(units="AB", xray=None, **given):
    usual = {
        "retentions": dict.fromkeys(units, Retention(amount=20)),
        "r2r": dict.fromkeys(units, 3),
        "xray": XRayRule(**xray or {}),
        "xray_multiple": 1,
        "capital": Rule(level=0.75),
        "hurdle_rate": 0.15,
    }
    return PricingTerms(**usual | given)


def ranked(losses, chances=CHANCES):
    columns = {unit: np.array(column, float) for unit, column in losses.items()}
    return RankedOutcomes(Outcomes(columns, np.array(chances), ["x"] * len(chances)))


def charged(losses=SMALL, chances=CHANCES, base=None, unchanged=(), **given):
    holds = given.pop("xray_holds", None)
    rules = terms(losses, **given)
    found = charge(ranked(losses, chances), rules, base, unchanged)
    return with_xray_held(found, rules, base, threshold=holds == "threshold") if holds else found


def mango(losses=MANGO, **given):
    at_the_mean = dict.fromkeys(MANGO, Retention())
    return charged(losses, [0.1] * 10, retentions=at_the_mean, xray_multiple=2, **given)


def by_losses(*, second, third):
    """The units' parts of charges on the second and third outcomes of `SMALL`."""
    return approx([0.3 * second * 0.4 + 0.1 * third * 0.6, 0.3 * second * 0.6 + 0.1 * third * 0.4])


def test_mangos_standalone_premiums():
    found = mango()
    assert found.retention == approx([60.5, 44.3, 34.4])
    assert found.transfer == approx([12.75, 15.45, 10.7])
    assert found.kept == approx([47.75, 28.85, 23.7])
    assert found.by("standalone") == approx([19.65625, 26.66875, 17.32222])


def test_mangos_xray():
    assert mango().by("xray") == approx([12.43047, 9.67908, 6.09045])


@pytest.mark.parametrize(
    "holds, expected",
    [("threshold", [11.88403, 8.46496, 5.85100]), ("multiple", [13.25728, 9.28861, 6.55411])],
)
def test_mangos_xray_after_a_mitigation(holds, expected):
    capped = MANGO | {"BU2": np.minimum(MANGO["BU2"], 80)}
    assert mango(capped, base=mango(), xray_holds=holds).xray == approx(expected)


def test_the_capital_charge_is_the_transfer_and_the_cost_of_capital():
    """The worst quarter of Mango's years average 82.6, 59.2 and 43.2."""
    found = mango()
    assert found.capital_amount == approx(45.8)
    assert found.capital == approx([22.1, 14.9, 8.8])
    assert found.capital_cost == approx(6.87)
    assert found.by("capital") == approx([12.75 + 3.315, 15.45 + 2.235, 10.7 + 1.32])
    assert found.notices == ()


def test_capital_can_be_scaled_or_given():
    assert mango(capital_factor=1.5).capital_amount == approx(68.7)
    assert mango(capital_amount=100).capital == approx([48.2533, 32.5328, 19.2140], abs=1e-4)


def test_capital_within_rounding_of_the_mean_is_none():
    assert charged(capital_amount=3e-11).capital_amount == 0
    assert charged(capital_amount=1e-9).capital_amount == 1e-9


def test_capital_can_follow_exposures():
    rule = Rule(principle="exposure")
    found = charged(capital=rule, capital_amount=70, exposures={"A": 2, "B": 5})
    assert found.capital == approx([20, 50])


def test_a_principle_that_cannot_share_is_named():
    with pytest.raises(InputError, match="'co_xtvar' cannot share the capital: its keys"):
        charged(CONSTANT, capital_amount=70)


def test_a_doubtful_allocation_puts_the_capital_at_stake():
    years = np.arange(1000.0)
    outcomes = Outcomes({"A": years, "B": 2 * years}, np.full(1000, 0.001))
    steep = terms(capital=Rule(principle="wang", a=5), capital_amount=60)
    found = charge(RankedOutcomes(outcomes), steep)
    assert found.capital == approx([20, 40])
    [notice] = found.notices
    assert (notice.code, notice.subject) == ("allocation_doubtful", "capital.principle")
    assert notice.amount == 60
    assert notice.text.startswith("Capital principle 'wang': ")


@pytest.mark.parametrize("r2r", [0.2, 1, 3, 40])
def test_a_premium_gives_the_position_its_r2r(r2r):
    transfer = np.array([0, 1, 3, 9, 27, 81, 243.0])
    chances = np.array([0.3, 0.25, 0.2, 0.12, 0.08, 0.04, 0.01])
    position = standalone.premium(transfer, chances, r2r) - transfer
    assert chances @ position.clip(0) == approx(r2r * chances @ (-position).clip(0))


def test_the_premium_for_one_possible_loss():
    """0.9 P = 3 x 0.1 x (80 - P)."""
    assert standalone.premium(np.array([0, 80.0]), np.array([0.9, 0.1]), 3) == approx(20)
    assert standalone.premium(np.zeros(2), np.array([0.9, 0.1]), 3) == 0


def test_only_the_units_called_unchanged_keep_the_bases_figures():
    """B transfers 40 or 60, so 0.6 P = 3 x (18 - 0.4 P). At an R2R of 1, A pays its mean."""
    others = {"retentions": dict.fromkeys("AB", Retention(amount=30)), "r2r": {"A": 1, "B": 1}}
    found = charged(base=charged(), unchanged=["B"], **others)
    assert found.retention == approx([30, 20])
    assert found.transfer == approx([12, 18])
    assert found.standalone == approx([12, 30])


def test_the_xray_shares_by_losses_or_by_excess_over_own_means():
    assert charged().xray == by_losses(second=38, third=138)
    assert charged(xray={"shares": "excess"}, xray_multiple=1.5).xray == approx([18, 19.8])


def test_the_xray_of_some_outcomes_only():
    charges = charged(xray_multiple=1.5)
    assert charges.xray_weights.outcome_charges == approx([0, 57, 207])
    *_, worst_years = bands(charges).values()
    assert worst_years[0] == approx(12.42)


def test_a_multiple_can_be_changed_twice():
    weights = charged(xray_multiple=1.5).xray_weights.scaled_to(3)
    assert weights.outcome_charges == approx([0, 114, 414])


def test_a_power_charge():
    found = charged(xray={"charge": "power", "power": 3})
    assert found.xray == by_losses(second=38**3 / 62**2, third=138**3 / 62**2)


def test_a_power_charge_about_a_mean_of_zero_has_a_scale_of_one():
    found = charged({"A": [-1, 3]}, [0.75, 0.25], xray={"charge": "power"})
    assert found.xray == approx([0.25 * 9])


def test_a_utility_charge():
    found = charged(xray={"charge": "utility"}, utility=Utility(80))
    assert found.xray == by_losses(second=80 * math.expm1(38 / 80), third=80 * math.expm1(138 / 80))


def test_tiers_start_at_an_amount_the_mean_or_a_percentile():
    tiers = [{"multiple": 7, "above": 170}, {"multiple": 1.5}, {"multiple": 4, "level": 0.8}]
    found = charged(xray={"charge": "tiers", "tiers": tiers})
    assert found.xray == by_losses(second=1.5 * 38, third=1.5 * 38 + 4 * 70 + 7 * 30)


BY_TVAR = {"charge": "measure", "measure": {"measure": "tvar", "level": 0.75}, "shares": "excess"}


def test_a_measure_charge_is_the_co_measure_less_the_mean():
    """The worst quarter is 0.4 of the third outcome and 0.6 of the second."""
    assert charged(xray=BY_TVAR).xray == approx([72 - 30, 68 - 32])


def test_an_impossible_outcome_bears_no_measure_charge():
    losses = {unit: [*column, 500] for unit, column in SMALL.items()}
    assert charged(losses, [*CHANCES, 0], xray=BY_TVAR).xray == approx([42, 36])


def test_a_measure_charge_holds_no_threshold():
    found = charged(MITIGATED, base=charged(xray=BY_TVAR), xray=BY_TVAR, xray_holds="threshold")
    assert found.xray == approx([52 - 25, 36])


def test_a_budget_sets_the_multiple():
    """At a multiple of 1 the charges are 12.84 and 12.36."""
    found = charged(xray={"budget": 63})
    assert found.xray_weights.multiple == approx(2.5)
    assert found.xray == approx([32.1, 30.9])


def test_a_budget_can_be_met_from_the_smallest_charges():
    tiny = {unit: np.array(column) / 1000 for unit, column in SMALL.items()}
    assert charged(tiny, xray={"budget": 63}).xray == approx([32.1, 30.9])


def test_a_base_lends_its_multiple_only_if_asked():
    base = charged(xray={"budget": 63})
    assert charged(base=base, xray_holds="multiple").xray_weights.multiple == approx(2.5)
    assert charged(base=base).xray_weights.multiple == 1


def test_a_target_r2r_is_for_the_pools_whole_income():
    """The pool bears 0, 60 or 160, which is 34 a year: 0.6 P = 3 x (34 - 0.4 P)."""
    assert charged(xray={"target_r2r": 3}).xray.sum() == approx(170 / 3)
    beside = charged(xray={"target_r2r": 3}, xray_adds_transfer=True)
    assert beside.xray.sum() == approx(170 / 3 - 34)


def test_a_target_that_the_transfers_already_meet_charges_nothing():
    assert charged(xray={"target_r2r": 0.4}, xray_adds_transfer=True).xray.tolist() == [0, 0]


def test_a_constant_loss_can_meet_no_target_but_zero():
    assert charged(CONSTANT, xray={"target_r2r": 3}).xray.tolist() == [0, 0]
    with pytest.raises(InputError, match="no outcome bears a charge"):
        charged(CONSTANT, xray={"budget": 0.4})


def test_an_excess_within_rounding_bears_no_charge():
    nearly = {"A": [1e6, 1e6 + 1e-7]}
    assert charged(nearly, [0.75, 0.25]).xray_weights.outcome_charges.tolist() == [0, 0]


def test_uncalibrated_terms_have_no_capital_and_no_target():
    for target in ({"budget": 63}, {"target_r2r": 3}):
        found = charge(ranked(SMALL), terms(xray=target).uncalibrated())
        assert found.capital_amount == 0
        assert found.xray == approx([12.84, 12.36])


def test_a_year_without_losses_takes_no_part_of_the_charge():
    assert charged({"A": [0, 80]}, [0.75, 0.25]).xray == approx([15])
    assert charged({"A": [0, 0]}, [0.75, 0.25]).xray.tolist() == [0]


def test_a_charge_at_the_mean_cannot_be_shared_by_excess():
    low = {"charge": "tiers", "tiers": [{"multiple": 1, "above": 19.9}], "shares": "excess"}
    with pytest.raises(InputError, match="a tier starts below the mean"):
        charged({"A": [10, 20 + 1e-12, 30]}, [0.25, 0.5, 0.25], xray=low)


def test_a_charge_on_no_loss_cannot_be_shared_by_losses():
    wide = {"charge": "measure", "measure": {"measure": "tvar", "level": 0.5}}
    with pytest.raises(InputError, match="no loss at all bears a charge"):
        charged({"A": [0, 80]}, [0.75, 0.25], xray=wide)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"target_r2r": 3, "budget": 63}, "not both"),
        ({"power": 3}, "power has an effect only"),
        ({"tiers": [{"multiple": 1}]}, "tiers has an effect only"),
        ({"measure": {"measure": "tvar"}}, "measure has an effect only"),
        ({"charge": "tiers"}, "needs tiers"),
    ],
)
def test_keys_that_contradict_each_other(keys, message):
    with pytest.raises(ValidationError, match=message):
        XRayRule(**keys)


def test_a_tier_has_one_start():
    with pytest.raises(ValidationError, match="give above or level"):
        Tier(multiple=1, above=0, level=0.8)
