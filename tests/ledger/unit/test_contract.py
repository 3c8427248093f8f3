"""The contract that is kept with a year's bills."""

import math
from datetime import date
from decimal import Decimal
from types import SimpleNamespace
from unittest.mock import Mock

from irm.base.period import Period
from irm.ledger.contract import UnitTerms
from irm.ledger.drawing_up import contract_of
from irm.model import Model
from irm.results.run import RunResults
from tests.ledger.unit.builders import split, terms, unit

RESULTS = {
    "year": 2024,
    "units": {
        "A": SimpleNamespace(bill=Decimal(70), retention=10.0),
        "B": SimpleNamespace(bill=Decimal(30), retention=None),
    },
    "cells": [SimpleNamespace(event_type="Theft"), SimpleNamespace(event_type="Fire")],
}


def model(**keys):
    return Model.model_validate({"losses": {"file": "losses.csv"}} | keys)


def issued(**keys):
    return contract_of(model(**keys), SimpleNamespace(**RESULTS))


def test_a_plain_model_gives_plain_terms():
    units = {
        "A": UnitTerms(billed=Decimal(70), retention=10.0, cost_centre="A"),
        "B": UnitTerms(billed=Decimal(30), cost_centre="B"),
    }
    assert issued(currency="EUR") == terms(units=units)


def test_a_units_own_settings_are_kept():
    own = {"joined": date(2024, 2, 1), "left": date(2024, 9, 30), "cost_centre": "4711"}
    own |= {"event_retention": 3, "email": ("a@example.com",)}
    rule = {"amount": 8, "unit": ["Old"], "years": [2024, 2024]}
    kept = issued(
        units=[{"name": "A", **own}],
        mappings={"units": {"Old": "A"}},
        losses={"file": "losses.csv", "threshold": 5, "thresholds": [rule]},
    )
    assert kept.units["A"] == UnitTerms(billed=Decimal(70), retention=10, threshold=8, **own)
    assert kept.units["B"].threshold == 5
    assert kept.succession.billed_as("old") == "A"


def test_the_programmes_settings_are_kept():
    splits = (split("A", 2024, A=0.5, B=0.5),)
    kept = issued(
        currency="JPY",
        splits=splits,
        mappings={"event_types": {"Blaze": "Fire"}},
        insurance=[{"name": "Property", "event_type": ["blaze"], "unit": ["b"]}],
        billing={"opening_balance": 99.6, "second_approval": True},
        losses={"file": "losses.csv", "fiscal_year_start": 7},
    )
    assert (kept.decimals, kept.opening_balance, kept.second_approval) == (0, 100, True)
    assert kept.period == Period(date(2023, 7, 1), date(2024, 7, 1))
    assert kept.splits == splits
    assert (kept.insurance[0].event_type, kept.insurance[0].unit) == (("Fire",), ("B",))
    assert [kept.event_type_labels.name(label) for label in ("blaze", "theft")] == ["Fire", "Theft"]


def test_a_shock_is_a_priced_event_type_and_needs_no_threshold():
    shock = {"name": "Storm", "probability": 0.1, "losses": [{"unit": "A", "amount": 5}]}
    kept = issued(losses=None, shocks=[shock])
    assert kept.event_types == ["Fire", "Shock", "Theft"]
    assert kept.units["A"].threshold == 0


def test_types_that_were_priced_below_the_threshold_are_kept():
    override = {"unit": ["A"], "event_type": ["Fire"], "below_threshold": "extrapolate"}
    kept = issued(fit={"overrides": [override]})
    assert [each.unrecorded_types for each in kept.units.values()] == [("Fire",), ()]


def test_the_period_is_the_one_that_was_billed():
    period = Period.fiscal(2024, 4)
    billing = SimpleNamespace(period=period, years_covered={"A": 0.5}, exposure_base=None)
    results = Mock(spec=RunResults, billing=billing, controls={}, coverages=(), lines={}, **RESULTS)
    kept = contract_of(model(), results)
    assert (kept.period, kept.years_covered) == (billing.period, {"A": 0.5})


def test_a_unit_without_a_retention_keeps_everything():
    year = terms(units={"A": unit("A", event_retention=3.0), "B": unit("B", retention=None)})
    assert year.retentions == {"A": 10, "B": math.inf}
    assert year.cover.event_retentions == {"A": 3}
