"""The fund's rules through the command line. Figures are worked by hand."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

from tests import papers
from tests.helpers import by_unit, cell, constant, csv_text, warned
from tests.released import post

HEADER = ("event id", "date", "unit", "amount")


class Fund:
    """Units whose one loss a year is certain, so that each is billed just that."""

    def __init__(self, project, irm_):
        self.project = project
        self.irm = irm_

    def model(self, year, sizes=None, **keys):
        cells = [
            cell(unit, "All", frequency={"family": "fixed", "count": 1}, severity=constant(size))
            for unit, size in (sizes or dict.fromkeys("ABC", 100)).items()
        ]
        keys = {"pricing": {"retention": 0}, "simulation": {"years": 1000}} | keys
        return self.project.model(year=year, cells=cells, **keys)

    def draft(self, year, sizes=None, **keys):
        self.irm("run", self.model(year, sizes, **keys), "--no-reports")
        return papers.results()

    def bill(self, year, sizes=None, **keys):
        results = self.draft(year, sizes, **keys)
        self.irm("issue", "latest")
        return results

    def settle(self, *rows, flags=(), status=0):
        file = self.project.write("given.csv", csv_text(HEADER, rows))
        given = ("--losses", file) if rows else ("--no-losses",)
        return self.irm("settle", "model.toml", *given, *flags, status=status)

    @property
    def account(self):
        return json.loads(self.irm("account", "--json"))


@pytest.fixture
def fund(project, irm_):
    return Fund(project, irm_)


def drafted(unit):
    return post.parsed(Path(f"irm-mail/{unit}.eml").read_bytes()).get_body().get_content()


def test_a_band_spread_over_three_years_refunds_a_third_of_the_excess(fund):
    fund.bill(2020, billing={"equity_band": [100, 150], "spread_years": 3})
    fund.settle(("1", "2020-05-01", "A", 120))
    assert (fund.account["refunds"], fund.account["equity"]) == ("10.00", "170.00")
    fund.settle(("1", "2020-05-01", "A", 120))
    assert fund.account["refunds"] == "10.00"


@pytest.mark.parametrize(
    "rule, refunds",
    [("contribution", [30, 30, 30]), ("contribution_less_losses", [56.25, 33.75, 0])],
)
def test_dividends(fund, rule, refunds):
    fund.bill(2020, billing={"surplus": "refund", "dividends": rule})
    fund.settle(("1", "2020-05-01", "B", 40), ("2", "2020-05-01", "C", 170))
    assert [-float(due) for due in by_unit(fund.account, "true_up_due")] == refunds


def test_interest_is_on_the_opening_balance_and_then_on_what_is_brought_forward(fund):
    billing = {"opening_balance": 1000, "interest_rate": 0.05}
    assert fund.bill(2020, billing=billing)["pool"]["equity"] == 1000
    fund.settle(("1", "2020-05-01", "A", 150))
    assert fund.bill(2021, billing=billing)["pool"]["equity"] == 1000 + 50 + 300 - 150
    fund.settle()
    assert (fund.account["interest"], fund.account["equity"]) == ("110.00", "1560.00")


def test_ruin_starts_from_the_equity_on_the_books(fund):
    keys = {"ruin": {"funding_rate": 0, "paths": 1000}, "capital": {"amount": 0}}
    assert fund.bill(2020, **keys)["ruin"]["survival_probability"] == 0
    fund.settle()
    assert fund.draft(2021, {"A": 299}, **keys)["ruin"]["survival_probability"] == 1


def test_what_an_insurer_really_paid_replaces_what_it_owed(fund):
    policy = {"name": "Crime", "deductible": 200}
    fund.bill(2020, insurance=[policy])
    fund.settle(("1", "2020-05-01", "A", 1000), ("2", "2020-06-01", "B", 400))
    assert by_unit(fund.account, "reimbursed") == ["200.00", "200.00", "0.00"]
    paid = [{"policy": "Crime", "year": 2020, "amount": 500}]
    fund.model(2020, billing={"insurer_payments": paid})
    fund.settle()
    assert by_unit(fund.account, "reimbursed") == ["600.00", "300.00", "0.00"]


def test_a_late_loss_of_a_closed_year_waits_for_a_decision(fund, irm_):
    fund.bill(2020)
    fund.settle(("1", "2020-05-01", "A", 10))
    irm_("close", 2020)
    assert "needs a decision" in fund.settle(("2", "2020-06-01", "B", 70))
    assert "needs a decision" in fund.settle()
    assert "--reason" in fund.settle(flags=("--late-losses", "decline"), status=2)
    fund.settle(flags=("--late-losses", "decline", "--reason", "Out of time"))
    assert "needs a decision" not in fund.settle()
    fund.settle(("3", "2020-07-01", "C", 5), flags=("--late-losses", "pay", "--reason", "Agreed"))
    assert by_unit(fund.account, "reimbursed") == ["10.00", "0.00", "5.00"]


def test_a_joiner_pays_and_is_covered_for_its_days_and_its_limit_allows_for_that(fund):
    joiner = [{"name": "B", "joined": "2021-07-02"}]
    sizes = {"A": 365, "B": 365}
    first = fund.bill(2021, sizes, units=joiner, pricing={"retention": 0, "r2r": 1})
    assert float(first["units"]["B"]["mean"]) == pytest.approx(183, rel=0.02)
    printed = fund.settle(("1", "2021-07-01", "B", 50), ("2", "2021-07-02", "B", 7))
    assert "Before it joined" in printed
    assert fund.account["units"]["B"]["reimbursed"] == "7.00"
    second = fund.draft(2022, sizes, units=joiner, billing={"max_increase": 0.1})
    assert by_unit(second, "bill") == ["365.00", "365.00"]


def test_a_split_shares_the_last_bill_and_the_balance(fund):
    fund.bill(2020, {"A": 100, "B": 100}, billing={"deficit": "assess"})
    fund.settle(("1", "2020-05-01", "A", 400))
    split = {"former": "B", "into": {"East": 0.25, "West": 0.75}, "year": 2021}
    results = fund.bill(2021, {"A": 100, "East": 30, "West": 80}, splits=[split])
    assert by_unit(results, "previous_bill") == ["100.00", "25.00", "75.00"]
    assert by_unit(results, "bill") == ["200.00", "55.00", "155.00"]
    fund.settle(("2", "2020-06-01", "B", 8))
    assert by_unit(fund.account, "reimbursed") == ["400.00", "2.00", "6.00"]


def test_another_currency_is_stopped_and_a_gap_is_pointed_out(fund, irm_):
    fund.bill(2020, currency="EUR")
    assert "are in EUR" in irm_("run", fund.model(2021, currency="USD"), status=2)
    assert "are in EUR" in fund.settle(status=2)
    assert warned(fund.draft(2022, currency="EUR"), "Losses in between are not covered")


def test_overlapping_periods_are_not_issued(fund, project, irm_):
    fund.bill(2021, losses=project.losses(fiscal_year_start=4))
    fund.draft(2020)
    assert "overlaps" in irm_("issue", "latest", status=2)


def test_whoever_made_a_run_cannot_issue_it_or_lift_the_rule(fund, irm_, monkeypatch):
    monkeypatch.setenv("IRM_USER", "analyst")
    fund.draft(2020, billing={"second_approval": True})
    assert "cannot issue it" in irm_("issue", 1, status=2)
    monkeypatch.setenv("IRM_USER", "head of risk")
    irm_("issue", 1)
    fund.draft(2021)
    assert "cannot issue it" in irm_("issue", 2, status=2)


def test_reversing_a_correction_issues_the_earlier_bills_again(fund, irm_):
    fund.bill(2020, units=[{"name": "A", "cost_centre": "100"}])
    fund.draft(2020, {"A": 150, "B": 100, "C": 100}, units=[{"name": "A", "cost_centre": "111"}])
    irm_("issue", 2, "--correct", "Larger")
    assert "Reverse that first" in irm_("reverse", "T1", "--reason", "No", status=2)
    irm_("reverse", "T2", "--reason", "It was not larger")
    assert "nothing changed" in irm_("reverse", "t2", "--reason", "Again")
    irm_("journal", "T3")
    charged = [row[0:1] + row[3:] for row in papers.journal() if row[3] != "Corporate risk"]
    assert charged == [("C2020-0002", "111", "A", 0, 150), ("B2020-0005", "100", "A", 100, 0)]
    irm_("distribute", 1)
    assert "B2020-0005" in drafted("A")
    assert "It was not larger" in drafted("A")
    assert fund.account["paid_in"] == "300.00"


def test_a_settled_year_keeps_its_bills_until_the_settlement_is_reversed(fund, irm_):
    fund.bill(2020, billing={"deficit": "assess", "accounts": {"claims": "5100"}})
    fund.settle(("1", "2020-05-01", "A", 900))
    irm_("journal", "T2")
    settled = papers.journal()
    assert "is settled" in irm_("reverse", "T1", "--reason", "Too early", status=2)
    irm_("reverse", "T2", "--reason", "Wrong file")
    irm_("journal", "T3")
    assert [(*row[2:5], row[6], row[5]) for row in papers.journal()] == [x[2:] for x in settled]
    irm_("reverse", "T1", "--reason", "Too early")
    account = fund.account
    assert (account["equity"], account["true_up_due"], account["years"]) == ("0.00", "0.00", {})
    assert "B2020-0004" in irm_("issue", 1)


def test_each_unit_is_sent_its_own_settlement_once(fund, irm_):
    sizes = {"Alder": 100, "Birch": 100}
    units = [{"name": name, "email": f"{name.lower()}@example.com"} for name in sizes]
    fund.bill(2020, sizes, units=units, billing={"surplus": "refund"})
    fund.settle(("Birch-7", "2020-05-01", "Alder", 30), ("B1", "2020-05-02", "Birch", 11.11))
    Path("model.toml").write_text(
        Path("model.toml").read_text() + '[mail]\nsender = "risk@example.com"\n'
    )
    with post.office("model.toml") as received:
        for _ in range(2):
            irm_("distribute", "T2", "--send", "--model", "mail.toml")
    assert [address for address, _ in received] == ["alder@example.com", "birch@example.com"]
    mail = received[0][1]
    assert "reimburses Alder 30.00" in mail.get_body().get_content()
    assert "surplus is a refund of 79.4" in mail.get_body().get_content()
    (attachment,) = mail.iter_attachments()
    Path("own.xlsx").write_bytes(attachment.get_content())
    cells = str(papers.sheet_rows("own.xlsx")).lower()
    assert "birch" not in cells
    assert "11.11" not in cells


def test_a_bill_below_zero_is_called_a_refund(fund, irm_):
    fund.bill(2020, billing={"surplus": "refund"})
    fund.settle()
    fund.bill(2021, dict.fromkeys("ABC", 40))
    irm_("distribute", "latest")
    assert "is due a refund of 60.00" in drafted("A")


def test_a_leaver_is_sent_its_final_bill_at_its_last_address(fund, irm_):
    fund.bill(2020, units=[{"name": "C", "email": "c@example.com"}], billing={"deficit": "assess"})
    fund.settle(("1", "2020-05-01", "A", 600))
    fund.bill(2021, {"A": 100, "B": 100})
    irm_("leave", "C", "--final-bill", "--reason", "Sold")
    irm_("distribute", "T4")
    assert "The final bill for C is 100.00" in drafted("C")
    assert b"c@example.com" in Path("irm-mail/C.eml").read_bytes()


def test_the_account_is_a_report_too_and_json_stays_clean(fund, irm_):
    fund.bill(2020)
    fund.settle(("1", "2020-05-01", "A", 120.5))
    irm_("account", "--out", "books")
    rows = papers.sheet_rows("books/account.xlsx")
    assert any(row[:2] == ("Equity", 179.5) for row in rows)
    assert "179.50" in Path("books/account.html").read_text("utf-8")
    assert Decimal(fund.account["years"]["2020"]["reimbursed"]) == Decimal("120.5")


def test_an_earlier_model_decides_no_true_up_for_a_later_year(fund):
    fund.bill(2020, billing={"surplus": "refund"})
    fund.settle(("1", "2020-05-01", "A", 300))
    fund.bill(2021, billing={"equity_band": [0, 5000]})
    fund.settle()
    fund.model(2020, billing={"surplus": "refund"})
    assert "No true-up is decided" in fund.settle(("1", "2020-05-01", "A", 250))
    assert (fund.account["refunds"], fund.account["equity"]) == ("0.00", "350.00")


def test_no_one_is_assessed_while_equity_is_inside_its_band(fund):
    billing = {"equity_band": [50, 100]}
    fund.bill(2020, billing=billing)
    fund.settle()
    fund.bill(2021, billing=billing)
    fund.model(2020, billing=billing)
    fund.settle(("1", "2020-05-01", "A", 20))
    assert fund.account["true_up_due"] == "0.00"
    fund.settle(("1", "2020-05-01", "A", 80))
    assert fund.account["true_up_due"] == "30.00"


def test_a_leaver_gets_no_share_of_its_own_write_off_or_of_another_leavers_balance(fund, irm_):
    fund.bill(2020, billing={"deficit": "assess"})
    fund.settle(("1", "2020-05-01", "A", 600))
    irm_("leave", "B", "--write-off", "--reason", "Insolvent")
    irm_("leave", "C", "--reallocate", "--reason", "Closed")
    fund.settle()
    assert by_unit(fund.account, "true_up_due") == ["300.00", "0.00", "0.00"]


def test_a_declined_loss_that_is_revised_shows_all_that_paying_would_cost(fund, irm_):
    fund.bill(2020)
    fund.settle()
    irm_("close", 2020)
    fund.settle(("1", "2020-05-01", "A", 5000), flags=("--late-losses", "decline", "--reason", "x"))
    assert "by +4,900.00" in fund.settle(("1", "2020-05-01", "A", 4900))


def test_an_insurers_payment_that_is_not_booked_is_pointed_out(fund, irm_):
    def stating(amount, year=2020):
        paid = [{"policy": "Crime", "year": year, "amount": amount}]
        fund.model(2020, billing={"insurer_payments": paid})

    fund.bill(2020, insurance=[{"name": "Crime", "deductible": 200}])
    stating(400)
    assert "only 0.00 is booked" in fund.settle(("1", "2020-05-01", "A", 100))
    stating(400, year=2032)
    assert "no bills are issued for 2032" in fund.settle(("1", "2020-05-01", "A", 1000))
    irm_("close", 2020)
    stating(100)
    assert "is not booked" in fund.settle()
    fund.settle(flags=("--late-losses", "pay", "--reason", "The insurer is insolvent"))
    assert fund.account["reimbursed"] == "900.00"


def test_a_short_year_earns_interest_for_its_days_in_whole_yen(fund, project):
    keys = {"currency": "JPY", "billing": {"opening_balance": 36_500, "interest_rate": 0.1}}
    fund.bill(2020, **keys)
    fund.settle(("1", "2020-05-01", "A", 3950))
    register = project.losses([("2019-05-01", "A", "All", 9)], fiscal_year_start=4)
    fund.bill(2021, losses=register, **keys)
    fund.settle()
    assert fund.account["interest"] == str(3650 + 900)  # 90 days
