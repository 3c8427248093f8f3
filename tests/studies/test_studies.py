import numpy as np
from pytest import approx

from irm.aggregate.executor import Threads
from irm.mitigate.baseline import Baseline
from irm.model.mitigation import Review
from irm.pricing.context import Context
from irm.pricing.quote import quote
from irm.studies.backtest import backtest
from irm.studies.scores import gini
from irm.studies.sensitivity import sensitivity
from tests.helpers import cell, register


def study(prepared, resamples, workers=2):
    context = Context(Threads(workers))
    base = quote(prepared.programme, context=context)
    return sensitivity(
        prepared.inputs,
        prepared.fitted,
        Baseline(quote=base, settings=Review()),
        resamples,
        context,
    )


def test_tails_move_as_in_mangos_figure_6(project):
    one = cell(mu=np.log(25_000) - 0.045, sigma=0.3, frequency={"family": "fixed", "count": 1})
    cases = study(project.prepare(cells=[one], simulation={"years": 100_000}), 0).variations
    assert [case.far_tvar for case in cases] == approx([65_837.79, 61_882.19, 70_020.41], rel=1e-4)
    assert [case.leverage for case in cases] == approx([1.2708, 1.2506, 1.2913], rel=2e-4)


def test_more_correlation_means_more_capital(project):
    prepared = project.prepare(
        cells=[cell(unit) for unit in "ABC"], dependence={"copula": "t", "correlation": 0.3}
    )
    capital = {case.name: case.capital for case in study(prepared, 0).variations}
    assert capital["Correlation -0.1"] < capital["As modelled"] < capital["Correlation +0.1"]


def test_intervals_narrow_with_more_history_whatever_the_workers(project):
    widths = []
    for rate in (4, 64):
        prepared = project.prepare(
            losses=project.losses(register(rates={"A": rate})),
            fit={"severity": "lognormal", "frequency": "poisson"},
        )
        found = study(prepared, 30)
        (low,) = found.intervals["billed"].low
        (high,) = found.intervals["billed"].high
        (charge,) = found.variations[0].charges["billed"]
        assert low < charge < high
        widths.append((high - low) / charge)
    assert 2 < widths[0] / widths[1] < 8  # about the square root of sixteen
    assert study(prepared, 30, workers=1).intervals == found.intervals


def test_a_backtest_never_sees_the_year_that_it_forecasts(project):
    rows = register()
    shocked = [(d, u, k, x * (50 if d.year == 2024 else 1)) for d, u, k, x in rows]
    calm, wild = (
        backtest(project.prepare(losses=project.losses(r)).inputs, 1, Context()).years[0].group
        for r in (rows, shocked)
    )
    assert calm.expected == wild.expected
    assert calm.actual == approx(sum(x for d, _, _, x in rows if d.year == 2024))
    assert calm.inside and not wild.inside
    assert wild.percentile > 0.999


def test_gini_by_hand():
    losses = np.array([0.0, 0, 0, 8])
    assert [
        gini(np.array(scores), losses) for scores in ([1, 2, 3, 4], [4, 3, 2, 1], [1, 1, 1, 1])
    ] == [0.75, -0.75, 0]
