"""Claims that reach the books by one route and then by another. The pool bears everything."""

import json

import pytest

from tests.helpers import cell, constant, csv_text

HEADER = ("claim number", "date", "unit", "paid", "incurred")
A1 = ("A1", "2021-02-10", "North", 20, 50)
A2 = ("A2", "2021-05-10", "South", 7, 7)
A3 = ("A3", "2021-08-10", "North", 60, 60)
B1 = ("B1", "2022-02-01", "North", 8, 8)


class Fund:
    """2021 and 2022 are billed."""

    def __init__(self, project, irm_):
        self.project = project
        self.irm = irm_
        for year in (2021, 2022):
            self.bill(year)

    def bill(self, year, *flags, retention=0):
        once = {"frequency": {"family": "fixed", "count": 1}, "severity": constant(365)}
        cells = [cell(unit, "All", **once) for unit in ("North", "South")]
        keys = {"pricing": {"retention": retention}, "simulation": {"years": 1000}}
        printed = self.irm(
            "run", self.project.model(year=year, cells=cells, **keys), "--no-reports"
        )
        self.irm("issue", "latest", *flags)
        return printed

    def file(self, name, rows, header=HEADER):
        return self.project.write(name, csv_text(header, rows))

    def register(self, route, as_of, *rows, kind="snapshot", **keys):
        """Make these rows the register's latest extract."""
        file = self.file(f"{as_of}.csv", rows)
        own = {"file": file, "as_of": as_of, "kind": kind}
        self.project.model(year=2022, losses=own if route == "file" else {"database": True}, **keys)
        if route == "import":
            self.irm("import", "model.toml", file, "--kind", kind, "--as-of", as_of)

    def settle(self, *flags, status=0):
        self.printed = self.irm("settle", "model.toml", *flags, status=status)
        return self.figures("reimbursed")

    def give(self, as_of, *rows, kind):
        return self.settle(
            "--losses", self.file("given.csv", rows), "--kind", kind, "--as-of", as_of
        )

    def figures(self, key):
        years = json.loads(self.irm("account", "--json"))["years"]
        return [float(each[key]) for each in years.values()]


@pytest.fixture
def fund(project, irm_, monkeypatch):
    monkeypatch.setattr("irm.jobs.books.settle._files", lambda *_: [])
    return Fund(project, irm_)


@pytest.fixture(params=["file", "import"])
def route(request, fund):
    """By which 2021 has been settled."""
    fund.register(request.param, "2021-12-31", A1, A2, A3)
    assert fund.settle() == [87, 0]
    return request.param


def test_a_later_snapshot_replaces_all_that_was_given_before_it(fund, route):
    """March's run lacks A2, has A3 under the wrong unit, and has B1 under a temporary number."""
    march = [A1, ("A3", "2021-08-10", "South", 66, 66), ("T1", *B1[1:])]
    assert fund.give("2022-03-31", *march, kind="snapshot") == [86, 8]
    fund.register(route, "2022-06-30", A1, A2, A3, B1)
    assert fund.settle("--accept") == [87, 8]


def test_an_earlier_register_does_not_replace_what_was_given_after_it(fund, route):
    assert fund.give("2022-06-30", (*A1[:3], 40, 50), kind="changes") == [107, 0]
    fund.register(route, "2022-03-31", (*A1[:3], 25, 50), A2, A3)
    assert fund.settle() == [107, 0]


def test_payments_add_up_whichever_way_each_came(fund):
    fund.register("import", "2021-12-31", A1, A2, A3)
    assert fund.give("2022-03-31", (*A1[:3], 5, 0), B1, kind="payments") == [92, 8]
    fund.register("import", "2022-06-30", (*A1[:3], 1, 0), (*B1[:3], 2, 2), kind="payments")
    assert fund.settle() == [93, 10]
    assert fund.figures("case_reserves") == [24, 0]


@pytest.mark.parametrize("later", ["file", "import"])
def test_payments_from_a_new_source_do_not_replace_their_claims(fund, later):
    fund.register("file", "2021-12-31", A1, A2, A3)
    fund.settle()
    fund.register(later, "2022-06-30", (*A3[:3], 5, 5), kind="payments")
    assert fund.settle(status=2) == [87, 0]
    assert "Import the earlier loss run first" in fund.printed


def test_an_older_file_is_refused_once_a_newer_one_is_settled(fund):
    fund.register("file", "2022-06-30", (*A1[:3], 40, 50), B1)
    fund.settle()
    fund.register("file", "2022-03-31", A1, B1)
    assert fund.settle(status=2) == [40, 8]


def test_a_year_that_the_latest_snapshot_has_dropped_keeps_its_ibnr(fund):
    fund.register("file", "2021-12-31", A3, development={"factors": [2, 1.25]})
    fund.settle()
    fund.give("2022-12-31", B1, kind="snapshot")
    assert fund.figures("ibnr") == [90, 12]
    fund.give("2022-12-31", A3, B1, kind="snapshot")
    assert fund.figures("ibnr") == [15, 12]


def test_a_settlement_between_two_valuations_says_so(fund):
    rows = [(*A1, "2021-06-30"), (*A1, "2022-06-30")]
    file = fund.file("runs.csv", rows, (*HEADER, "valued"))
    fund.project.model(losses={"file": file, "columns": {"valuation": "valued"}})
    fund.settle("--as-of", "2021-12-31")
    assert "last valued as at 2021-06-30" in fund.printed


def test_a_filter_changes_no_reserve(fund):
    """North's claims double and South's stay, so all of them grow from 30 to 50."""
    rows = [(*A1[:3], 20, 20, 2021), (*A2[:3], 10, 10, 2021), (*A1[:3], 40, 40, 2022)]
    rows += [(*A2[:3], 10, 10, 2022), (*B1[:3], 9, 9, 2022)]
    losses = {"file": fund.file("runs.csv", rows, (*HEADER, "at")), "columns": {"valuation": "at"}}
    for rated in ({}, {"exclude": {"unit": "North"}}):
        fund.project.model(losses=losses | rated, development={})
        assert fund.settle() == [50, 9]
        assert fund.figures("ibnr") == [0, 6]


def test_a_unit_that_has_left_is_not_billed_again_unseen(fund, irm_):
    irm_("leave", "South", "--on", "2022-06-30")
    assert "South left on 2022-06-30" in fund.bill(2023)


def test_an_open_claim_with_only_an_amount_incurred_is_questioned(fund):
    header = ("claim number", "date", "unit", "incurred", "status")
    fund.project.model(year=2021, losses={"file": fund.file("l.csv", [(*A1[:3], 50, "O")], header)})
    assert fund.settle() == [50, 0]
    assert "all of it is reimbursed as paid" in fund.printed


def test_pricing_and_the_books_give_a_young_empty_year_the_same_reserve(fund, project):
    """Of 120 a year, half shows at 12 months: 45 is to come of 2021 and 15 of 2022's quarter."""
    method = {"factors": [2], "method": "bornhuetter_ferguson", "expected_loss": 120}
    fund.register("file", "2022-03-31", *(A1, A2, A3), development=method)
    fund.settle()
    assert fund.figures("ibnr") == [45, 15]
    losses = {"file": "2022-03-31.csv", "as_of": "2022-03-31"}
    keys = {"year": 2023, "losses": losses, "development": method, "fit": {"severity": "empirical"}}
    assert project.prepare(**keys).inputs.account.ibnr == pytest.approx(60)


def test_terms_that_are_corrected_just_before_a_closing_are_not_lost(fund, irm_):
    fund.register("file", "2021-12-31", A3)
    fund.settle()
    fund.bill(2021, "--correct", "The retention was left out", retention=25)
    irm_("close", 2021)
    fund.register("file", "2021-12-31", A3)
    assert fund.settle() == [60, 0]
    assert "closed before its corrected terms" in fund.printed
    assert fund.settle("--late-losses", "pay", "--reason", "As corrected") == [35, 0]


def test_a_given_row_with_no_id_is_the_registers_once_that_has_it(fund):
    def register(*rows):
        fund.project.model(year=2021, losses={"file": fund.file("l.csv", [A3, *rows])})

    row = ("", "2021-09-01", "North")
    register()
    assert fund.give("2021-12-31", (*row, 40, 40), kind="changes") == [100, 0]
    register((*row, 40, 40))
    assert fund.settle() == [100, 0]
    register((*row, 45, 45))
    assert fund.settle() == [105, 0]


def test_next_years_threshold_changes_no_reserve(fund):
    rows = [(*A1[:3], 2, 2, 2021), (*A2[:3], 10, 10, 2021), (*A1[:3], 8, 8, 2022)]
    rows += [(*A2[:3], 10, 10, 2022), (*B1[:3], 10, 10, 2022)]
    losses = {"file": fund.file("runs.csv", rows, (*HEADER, "at")), "columns": {"valuation": "at"}}
    for threshold in (0, 5):
        fund.project.model(losses=losses | {"threshold": threshold}, development={})
        fund.settle()
        assert fund.figures("ibnr") == [0, 5]


def test_a_last_day_before_a_billed_year_points_to_that_bill(fund, irm_):
    assert "has a bill for 2022, and no cover" in irm_("leave", "South", "--on", "2021-06-30")


EXPECTING = {"factors": [2], "method": "bornhuetter_ferguson", "expected_loss": 146}


def test_a_later_models_year_lowers_no_expected_loss(fund):
    keys = {"losses": {"file": fund.file("l.csv", [A3])}, "trend": {"rate": 0.5}}
    for year in (2021, 2022):
        fund.project.model(year=year, development=EXPECTING, **keys)
        fund.settle("--year", 2021)
        assert fund.figures("ibnr") == [73, 0]


def test_a_sold_unit_has_ibnr_for_its_own_days(fund, irm_):
    """Each unit has half of the 73 that is to show, and South is covered for 10 days."""
    rows = [A3, ("A4", "2021-01-05", "South", 60, 60)]
    fund.project.model(year=2021, losses={"file": fund.file("l.csv", rows)}, development=EXPECTING)
    irm_("leave", "South", "--on", "2021-01-10")
    fund.settle()
    assert fund.figures("ibnr") == [36.5 + 1, 0]


def test_an_undated_correction_leaves_the_valuation_date_alone(fund, irm_):
    fund.register("import", "2022-03-31", A3, B1)
    fund.settle()
    irm_("import", "model.toml", fund.file("mended.csv", [(*B1[:3], 9, 9)]))
    assert fund.settle() == [60, 9]
    assert fund.figures("unearned") == [0, 2 * 275]


def test_a_smaller_refund_is_not_called_an_assessment(fund):
    for day, paid in (("2021-12-31", 60), ("2022-01-01", 70)):
        losses = {"file": fund.file("l.csv", [(*A3[:3], paid, paid)]), "as_of": day}
        fund.project.model(year=2021, losses=losses, billing={"surplus": "refund"})
        fund.settle()
    assert "The refund on the next bills falls by 10.00" in fund.printed
