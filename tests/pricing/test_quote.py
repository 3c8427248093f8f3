"""A quote on a held base is the quote from scratch, for less work."""

import numpy as np
import pytest
from pytest import approx

from irm.aggregate.executor import Threads
from irm.dependence.copulas import Comonotonic
from irm.mitigate.controls import changes_for
from irm.model.mitigation import Mitigation
from irm.pricing.changes import with_dependence, with_years
from irm.pricing.context import Context
from irm.pricing.quote import quote
from tests.helpers import cell


class Counting(Threads):
    """Remembers the unit and event type of every source that it draws."""

    def __init__(self):
        super().__init__(1)
        self.drawn = []

    def map(self, function, shared, items):
        self.drawn += [source.event.hits[0].key for source in items if hasattr(source, "event")]
        return super().map(function, shared, items)


@pytest.fixture
def base(project):
    prepared = project.prepare(
        cells=[cell(unit, kind) for unit in "ABC" for kind in "XY"],
        insurance=[{"name": "P", "unit": ["A", "B"], "deductible": 9e3, "annual_limit": 2e4}],
        dependence={"copula": "t", "correlation": 0.3},
        billing={"blend": {"standalone": 0.6, "xray": 0.3, "capital": 0.1}},
    )
    found = quote(prepared.programme, context=Context(Counting()))
    found.context.executor.drawn.clear()
    return found


def control(**keys):
    return changes_for([Mitigation(name="M", **keys)], None)


@pytest.mark.parametrize(
    "changes, drawn",
    [
        (control(unit="C", event_type="X", frequency_factor=0.6), [("C", "X")]),
        (control(unit="A", event_type="Y", event_cap=12_000.0), [("A", "Y")]),
        (control(unit="C", severity_factor=0.6), []),
        (control(unit="B", annual_cap=30_000.0), []),
        (control(unit="B", retention=0), []),
        ([with_years(2048)], [(unit, kind) for unit in "ABC" for kind in "XY"]),
        ([with_dependence(Comonotonic(), {})], [(unit, kind) for unit in "ABC" for kind in "XY"]),
    ],
)
def test_only_what_a_change_touches_is_drawn_again(base, changes, drawn):
    programme = base.programme.changed(*changes)
    held = quote(programme, base)
    fresh = quote(programme)
    assert held.bills == fresh.bills != base.bills
    assert held.billed_error == approx(fresh.billed_error, rel=1e-9)
    assert base.context.executor.drawn == drawn


def test_a_shared_limit_carries_a_change_to_the_units_that_share_it(base):
    held = quote(base.programme.changed(*control(unit="A", frequency_factor=0.5)), base)
    assert held.losses.unchanged == {"C"}
    assert held.outcomes.means[1] < base.outcomes.means[1]


def ruin_capital_saving(project, seed, method="auto", **mitigation):
    results = project.run(
        cells=[cell(unit) for unit in "AB"],
        capital={"measure": "ruin", "level": 0.95},
        ruin={"paths": 4000, "funding_rate": 0, "method": method},
        simulation={"seed": seed},
        mitigations=[{"name": "M", "unit": "A"} | mitigation],
    )
    return results["mitigations"]["M"]["capital_cost_saving"] / results["capital"]["cost"]


def test_ruin_capital_falls_when_a_unit_keeps_more(project):
    """The group's loss is the same, so no measure of that could show it."""
    assert ruin_capital_saving(project, 1, retention={"multiple": 3}) > 0.15


@pytest.mark.parametrize("method", ["simulation", "auto"])
def test_a_control_is_tried_on_the_ruin_paths_of_its_base(project, method):
    """Unpaired paths would differ by about 3%, and hide a fall of a few tenths of one."""
    keys = {"frequency_factor": 0.999, "retention": 25_000}
    slight = [ruin_capital_saving(project, seed, method, **keys) for seed in range(4)]
    none = [ruin_capital_saving(project, seed, method, retention=25_000) for seed in range(4)]
    falls = np.subtract(slight, none)
    assert np.abs(falls).max() < 0.01
    if method == "simulation":  # weights can move the capital by one path either way
        assert (falls.round(12) >= 0).all()
