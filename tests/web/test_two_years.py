"""A firm with two lines, from its exports through two years on the page alone.

The figures to match come from the command line, on models that are written by hand.
"""

import email
import json
from contextlib import chdir, contextmanager
from pathlib import Path

from tests.web import firm


class Analyst:
    """After each step, the page must be the same in another tab, on a reload and on a restart."""

    def __init__(self, served):
        self.served = served
        self.tab = served.tab()

    @contextmanager
    def step(self, name, changes=True):
        self.tab.go(name)
        other = self.served.tab(self.tab.query)
        yield self.tab
        assert not self.tab.problems
        other.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        assert other.settled().is_stale == changes
        assert not (changes and other.text())
        other.page.close()

        query = self.tab.query
        shown = self._shown(self.tab)
        assert self._shown(self.tab.reload()) == shown
        self.tab.page.close()
        self.served.restart()
        self.tab = self.served.tab(query)
        assert self._shown(self.tab) == shown

    def _shown(self, tab):
        values = "all => all.map(each => [each.dataset.key ?? each.name, each.value, each.checked])"
        return tab.text(), tab.page.locator("#main :is(input, select)").evaluate_all(values)


def first_data(tab, exports):
    tab.drop(firm.sizes(exports, 2026), firm.loss_run(exports, 2025))
    tab.set("Name of the programme", to="Two Lines").set("Year to bill", to=2026)
    tab.set("Losses", "Event type", to="Coverage")
    tab.set("Years observed in full", to="2020-2025").set("Valued as at", to="2025-12-31")
    tab.set("Currency", to="GBP").set("Exchange rates", "EUR", to="0.85")
    tab.set("Exposures", "Unit", to="Site").set("Exposures", "Amount", to="Payroll")
    tab.press("Merge 'Bristol Works Dept' into 'Bristol Works'")
    tab.set("Statuses", "P7", to="open").set("Statuses", "Z9", to="closed")
    tab.page.locator("#findings li", has_text="Handling Fee").get_by_role("button").first.click()
    assert "Total Incurred 2," in tab.settled().text("#findings")


def programme(tab):
    tab.add("Units", name="Aston")
    tab.set("Aston", "Email", to="aston@example.com").set("Aston", "Cost centre", to="410")
    lines = {
        "Injury": ("WC", "1,000", "Payroll", "200,000"),
        "Fleet": ("Auto", 500, "Vehicles", 150000),
    }
    for line, terms in lines.items():
        tab.add("Lines of coverage", name=line)
        for label, typed in zip(("Event type", "Deductible", "Exposure", "Total"), terms):
            tab.set(line, label, to=typed)
    for basis, weight in (("losses", "40%"), ("exposure", ".6")):
        tab.add("Injury", "Formula").set("Injury", "Entry", "Basis", to=basis)
        tab.set("Injury", basis, "Weight", to=weight)
    tab.add("Policies", name="Excess")
    tab.set("Excess", "Deductible", to="100,000").set("Excess", "Premium", to=30000)
    tab.set("Retention and price", "Retention", to="none")
    tab.set("Max increase", to="3%")
    tab.set("More: Method, total and limits", "Surplus", to="refund").set("Deficit", to="assess")
    tab.set("Other settings", "Simulation", "Years", to=2048)


def issue(analyst):
    with analyst.step("Bills", changes=False) as tab:
        tab.press("Record this run")
        tab.set("Unit", to="Derby")
    with analyst.step("Issue") as tab:
        tab.tick("I have checked").button("Issue these bills").dblclick()
        tab.settled()


def settle(analyst, exports, year):
    with analyst.step("Settle") as tab:
        tab.set("Valued as at", to=f"{year}-12-31").drop(firm.loss_run(exports, year))
        assert f"What would change, as at {year}-12-31" in tab.text()
        tab.tick("I have checked").button("Record this settlement").dblclick()
        tab.settled()


def by_command(irm_, folder):
    with chdir(folder):
        for year in (2026, 2027):
            Path(f"{year}.toml").write_text(firm.model(year))
            irm_("run", f"{year}.toml", "--out", year)
            irm_("issue", "latest")
            losses = f"Loss run {year}.xlsx"
            irm_("settle", f"{year}.toml", "--losses", losses, "--as-of", f"{year}-12-31")


def books(irm_, folder):
    with chdir(folder):
        account = json.loads(irm_("account", "--json"))
        for each in account["transactions"]:
            del each["made_at"], each["made_by"]
        actions = [line.split()[2] for line in irm_("audit").splitlines() if line[:3] == "202"]
    return account, actions


def test_two_years_give_the_bills_and_books_of_the_command_line(serve, irm_, tmp_path):
    exports, folder = tmp_path / "exports", tmp_path / "firm"
    exports.mkdir()
    analyst = Analyst(serve(folder))

    with analyst.step("Data") as tab:
        first_data(tab, exports)
    with analyst.step("Data") as tab:
        tab.press("Save and go to Programme")
    with analyst.step("Programme") as tab:
        programme(tab)
    analyst.tab.press("Save and go to Bills")
    with analyst.step("Bills") as tab:
        tab.set("Claim", to=firm.LARGE_CLAIM).set("Counts as", to="50,000")
        tab.set("Reason", to="A bridge fell").press("Show its effect").press("Save this exception")
    with analyst.step("Review") as tab:
        tab.follow("Add or change a proposal").add("Proposals and controls", name="Telematics")
        tab.set("Event type", to="Auto").set("Frequency factor", to="0.8")
        tab.set("Annual cost", to="4000").press("Save and go to Review")
        tab.tick("Telematics").press("Adopt").press("Save it as the programme")
    issue(analyst)
    drafts = analyst.tab.unzipped("Mail drafts of T1")
    assert email.message_from_bytes(drafts["Aston.eml"])["To"] == "aston@example.com"
    settle(analyst, exports, 2026)

    with analyst.step("Next year", changes=False) as tab:
        tab.press("Write the model for 2027")
        assert "1. Data Next" in tab.text()
        tab.set("Loss register", to="Loss run 2026.xlsx")
        tab.choose("Choose a file: Table of exposures", firm.sizes(exports, 2027))
        tab.press("Save and go to Programme")
    assert "Two Lines, 2027" in analyst.served.tab().text()
    issue(analyst)
    settle(analyst, exports, 2027)

    by_command(irm_, exports)
    for year in (2026, 2027):
        ours, theirs = (
            json.loads(Path(each, "results.json").read_text())["units"]
            for each in (folder / "irm-output" / str(year), exports / str(year))
        )
        assert {unit: each["lines"] for unit, each in ours.items()} == {
            unit: each["lines"] for unit, each in theirs.items()
        }
    assert {line["kind"] for each in ours.values() for line in each["lines"]} >= {"true_up", "rule"}
    assert books(irm_, folder) == books(irm_, exports)
    assert books(irm_, folder)[1] == ["run", "issue", "settle"] * 2
    for number in ("T2", "T4"):
        irm_("journal", number, "--db", exports / "irm.db")
        journal = analyst.tab.unzipped(f"Journal of {number}")["journal.csv"]
        assert journal == Path("irm-output/journal.csv").read_bytes()
