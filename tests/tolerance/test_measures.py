import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from irm.tolerance.distribution import Distribution
from irm.tolerance.diversification import measure_all
from irm.tolerance.measures import Measure
from irm.tolerance.position import Position
from tests.helpers import MANGO, by_unit, cell, table, warned


def losses(values, probabilities=None):
    outcomes = table({"A": values}, probabilities)
    return Distribution.of(outcomes.total, outcomes.probabilities)


@pytest.mark.parametrize(
    "sigma, exact",
    [  # closed forms for Mango's Figure 6: a lognormal with mean 25,000
        (0.28, (57_107.81, 61_882.19, 38_100.78, 43_074.76, 1.2506)),
        (0.30, (60_397.37, 65_837.79, 39_147.32, 44_668.13, 1.2708)),
        (0.32, (63_850.87, 70_020.41, 40_206.51, 46_304.93, 1.2913)),
    ],
)
def test_figure_6(project, sigma, exact):
    one = cell(
        mu=math.log(25_000) - sigma**2 / 2, sigma=sigma, frequency={"family": "fixed", "count": 1}
    )
    total = project.run(cells=[one], simulation={"years": 400_000})["total"]
    found = [total[key][level] for level in ("0.999", "0.95") for key in ("var", "tvar")]
    assert [*found, total["about_mean"]["leverage"]] == approx(exact, rel=2e-4)
    assert total["about_mean"]["r2r"] == approx(1)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 5)), min_size=1), st.integers(1, 19))
def test_var_and_tvar_match_brute_force_with_ties(rows, twentieths):
    values, weights = np.array(rows).T
    repeated = np.sort(values.repeat(20 * weights))
    cut = len(repeated) * twentieths // 20
    found = losses(values, weights / weights.sum())
    assert found.var(twentieths / 20) == repeated[cut - 1]
    assert found.tvar(twentieths / 20) == approx(repeated[cut:].mean())


@pytest.mark.parametrize(
    "heights, value, subadditive, in_tail",
    [
        ((11 / 30, 2 / 3), 197.1, False, True),
        ((0, 1), 76.1, False, False),
        ((1 / 20, 1 / 8), 61.7, False, True),
    ],
)
def test_gluevar_matches_table_1_of_the_paper(heights, value, subadditive, in_tail):
    """A distribution built to have the paper's VaR95 38.8, TVaR95 112.5 and TVaR99.5 440.0."""
    built = losses([38.8, (112.5 * 0.05 - 440 * 0.005) / 0.045, 440], [0.95, 0.045, 0.005])
    measure = Measure(measure="gluevar", h1=heights[0], h2=heights[1])
    assert measure.of(built) == approx(value, abs=0.06)
    assert (measure.subadditive, measure.tail_subadditive) == (subadditive, in_tail)
    w1, w2, _ = measure.glue_weights
    assert Measure(measure="gluevar", w1=w1, w2=w2).of(built) == approx(measure.of(built))


def test_distortions_match_closed_forms():
    middles = (np.arange(200_000) + 0.5) / 200_000
    uniform = losses(middles)
    assert Measure(measure="proportional_hazard", exponent=0.5).of(uniform) == approx(
        2 / 3, rel=1e-4
    )
    assert Measure(measure="dual_power", exponent=3).of(uniform) == approx(3 / 4, rel=1e-4)
    assert Measure(measure="wang_transform", shift=0.7).of(
        losses(stats.norm.ppf(middles))
    ) == approx(0.7, rel=1e-3)
    own = Measure(measure="distortion", points=((0.1, 1.0),))
    assert own.of(uniform) == approx(0.95)
    assert own.subadditive


def test_centred_metrics_by_hand():
    found = Position.of(np.array([6.0, 2, 0, -5]), np.array([0.2, 0.4, 0.2, 0.2]))
    assert (found.upside, found.downside, found.chance_up, found.chance_down) == approx(
        (10 / 3, -5, 0.6, 0.2)
    )
    assert (found.leverage, found.r2r) == approx((1.5, 2))


def measured(outcomes, measures):
    columns = [outcomes.total, *outcomes.losses.values()]
    return measure_all(outcomes, [Distribution.among(outcomes, x) for x in columns], measures)


def test_diversification_by_hand():
    (found,) = measured(table(MANGO), [Measure(measure="tvar", level=0.8)])
    assert found.whole.benefit == approx(93 + 94.5 + 66.5 - 192)
    assert found.whole.concentration == approx(192 / 254)
    assert found.common_tail is None
    (found,) = measured(
        table({"A": [1, 2, 8, 9], "B": [1, 7, 2, 9]}), [Measure(measure="tvar", level=0.5)]
    )
    assert found.common_tail.group == approx(
        9
    )  # only the last outcome counts: 18 over half of the tail


def test_tolerances_for_group_division_and_unit(project, irm_):
    keys = {
        "outcomes": project.outcomes(),
        "units": [{"name": name, "division": "West"} for name in ("BU1", "BU2")],
        "tolerances": [
            {"once_in": 10, "amount": 166},
            {"division": "West", "amount": 120, "probability": 0.2},
            {"unit": "bu3", "measure": "tvar", "level": 0.8, "amount": 133},
        ],
    }
    found = project.run(**keys)["tolerances"]
    assert [each["usage"] for each in found] == approx([1, 2, 0.5])
    assert [each["headroom"] for each in found] == approx([0, -0.2, 66.5])
    assert [each["breached"] for each in found] == [False, True, False]
    assert found[1]["drivers"] == approx({"BU2": 170 / 314, "BU1": 144 / 314})
    irm_("run", project.model(**keys), "--no-reports")
    irm_("run", project.model(**keys), "--no-reports", "--fail-on-breach", status=3)


def test_certainty_equivalents(project):
    total = np.sum(list(MANGO.values()), axis=0)
    for keys, sure in (
        ({"risk_tolerance": 50}, 50 * math.log(np.exp(total / 50).mean())),
        ({"utility": "power", "wealth": 400, "risk_aversion": 1}, 400 - stats.gmean(400 - total)),
    ):
        assert project.run(outcomes=project.outcomes(), preference=keys)["total"][
            "certainty_equivalent"
        ] == approx(sure)
    results = project.run(cells=[cell()], preference={"risk_tolerance": 1e6})
    assert results["total"]["certainty_equivalent"] is None
    assert warned(results, "no certainty equivalent")


def test_utility_is_recovered_from_gambles(project):
    gambles = [{"gain": x, "loss": 80 * math.log(2 - math.exp(-x / 80))} for x in (20, 100)]
    run = project.analyse(outcomes=project.outcomes(), preference={"gambles": gambles})
    assert run.quote.terms.utility.tolerance == approx(80, rel=1e-4)


def test_capital_rorac_eva_and_basel_by_hand(project):
    results = project.run(
        outcomes=project.outcomes(),
        capital={
            "measure": "economic_capital",
            "level": 0.9,
            "principle": "equal",
            "hurdle_rate": 0.15,
        },
        units=[{"name": "BU1", "profit": 70}],
        basel={
            "gross_income": [100, -20, 140],
            "business_lines": {
                "retail_banking": [100, 100, 100],
                "trading_and_sales": [50, -100, 0],
            },
            "business_indicator": 35e9,
            "annual_loss": 5.37e9 / 15,
        },
    )
    share = (166 - 139.2) / 3
    assert by_unit(results, "capital") == approx([share] * 3)
    assert results["capital"]["mean_loss_beyond"] == 218
    assert (results["units"]["BU1"]["rorac"], results["units"]["BU1"]["eva"]) == approx(
        (9.5 / share, 9.5 - 0.15 * share)
    )
    assert list(results["capital"]["basel"].values()) == approx([18, 11, 5.37e9])
