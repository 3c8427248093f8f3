"""Losses given with --losses count once, whatever the register goes on to say."""

import json

import pytest

from tests.helpers import by_unit, csv_text

HEADER = ("event id", "date", "unit", "event type", "amount")
IDS = {"event_id": "event id"}
OLD = ("H", "2019-01-01", "BU1", "Fraud", 1)


@pytest.fixture
def settle(project, irm_):
    """Bills for 2020 with no retention. Settles, and gives all that each unit is reimbursed."""

    def bill(year, units=("BU1", "BU2"), **keys):
        outcomes = project.outcomes({unit: [10, 10] for unit in units})
        model = project.model(outcomes=outcomes, year=year, pricing={"retention": 0}, **keys)
        irm_("run", model, "--no-reports")
        irm_("issue", "latest")

    def run(register, given=(), year=2020, **keys):
        losses = project.losses(register, HEADER, columns=IDS) if register else {"database": True}
        model = project.model("settle.toml", losses=losses, year=year, **keys)
        flags = ["--losses", project.write("given.csv", csv_text(HEADER, given))] * bool(given)
        run.printed = irm_("settle", model, "--no-losses", *flags)
        return list(map(float, by_unit(json.loads(irm_("account", "--json")), "reimbursed")))

    run.bill = bill
    bill(2020)
    return run


@pytest.mark.parametrize(
    "given, registered, reimbursed",
    [
        (("E", "2020-03-01", "BU1", "Fraud", 15), ("E", "2020-03-05", "BU1", "Fraud", 16), [16, 0]),
        (("E", "2020-03-01", "BU1", "Fraud", 15), ("E", "2020-03-01", "BU2", "Error", 15), [0, 15]),
        (("", "2020-03-01", "BU1", "Fraud", 15), ("E", "2020-03-01", "BU1", "Fraud", 15), [15, 0]),
        (("E", "2020-03-01", "BU1", "Fraud", 15), ("", "2020-03-01", "BU1", "Fraud", 15), [15, 0]),
        (("E", "2020-03-01", "BU1", "Fraud", 15), ("F", "2020-03-01", "BU1", "Fraud", 15), [30, 0]),
    ],
    ids=["date", "unit and type", "gains an id", "has no id", "another event"],
)
def test_the_register_catches_up(settle, given, registered, reimbursed):
    assert settle([OLD], [given]) == [15, 0]
    assert settle([OLD, registered]) == reimbursed


def test_a_given_loss_comes_back_when_the_import_that_overtook_it_is_reversed(
    settle, project, irm_
):
    loss = ("E", "2020-03-01", "BU1", "Fraud")
    settle(None, [(*loss, 15)])
    irm_("import", "settle.toml", project.write("typo.csv", csv_text(HEADER, [(*loss, 150)])))
    assert settle(None) == [150, 0]
    irm_("reverse", "T3", "--reason", "A slip")
    assert settle(None) == [15, 0]


def test_units_that_have_merged_keep_their_own_shares_of_an_event(settle):
    shares = [("E", "2020-03-01", "BU1", "Fraud", 10), ("E", "2020-03-01", "BU2", "Fraud", 20)]
    settle([OLD], shares)
    merger = {"mappings": {"units": {"BU2": "BU1"}}}
    settle.bill(2021, ["BU1"], **merger)
    assert settle([OLD], [(*shares[1][:4], 21)], year=2021, **merger) == [31]


def test_a_revision_under_a_later_name_replaces_the_row(settle):
    register = [OLD, ("E", "2020-03-01", "BU2", "Fraud", 100)]
    settle(register)
    split = {"former": "BU2", "into": {"East": 0.5, "West": 0.5}, "year": 2021}
    settle.bill(2021, ["BU1", "East", "West"], splits=[split])
    revised = [("E", "2020-03-01", "East", "Theft", 110)]
    types = {"event_types": {"Theft": "Fraud"}}
    assert settle(register, revised, year=2021, mappings=types) == [0, 60, 50]


def test_a_rolling_register_does_not_pay_an_instalment_again(settle):
    first, second = (("E", day, "BU1", "Fraud", 30) for day in ("2020-11-01", "2021-02-01"))
    assert settle([first, second]) == [60, 0]
    settle.bill(2021)
    assert settle([second], year=2021) == [60, 0]
    assert "30.00 paid in 2021 belongs to earlier losses" in settle.printed


def test_a_register_withdraws_nothing_from_a_year_that_it_does_not_reach(settle):
    settle.bill(2021)
    assert settle([OLD, ("E", "2020-03-01", "BU1", "Fraud", 15)], year=2021) == [15, 0]
    assert settle([OLD], year=2020) == [15, 0]
    assert settle([OLD], year=2021) == [15, 0]
    assert "not the whole record of 2020" in settle.printed
    assert settle([OLD, ("E", "2020-03-01", "BU1", "Fraud", 0)], year=2021) == [0, 0]
    assert "Every loss of 2020 is withdrawn" in settle.printed
