"""Random histories, through the command line, against a plain ledger after every step."""

import itertools
import json
import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest
from click.testing import CliRunner

from irm.cli import commands
from tests import papers
from tests.helpers import csv_text
from tests.ledger.plain_ledger import PlainLedger

FIRST_YEAR = 2015
STEPS = 30


def cents(amount):
    return int(Decimal(amount) * 100)


def without_zeros(amounts):
    return {name: amount for name, amount in amounts.items() if amount}


class History:
    """Takes each step in irm and in the plain ledger alike."""

    def __init__(self, seed, project, irm_):
        self.rng = rng = random.Random(seed)
        self.project = project
        self.irm = irm_
        self.names = (f"Unit {letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
        self.events = itertools.count()
        self.plain = PlainLedger(
            opening=rng.choice([0, 500_000]),
            band=rng.choice([(0, 0), (100_000, 400_000)]),
            spread=rng.choice([1, 3]),
            interest_rate=rng.choice([0, Fraction(1, 20)]),
            factors=rng.choice([(), (2,), (2, 3)]),
        )
        self.settings = {
            "opening_balance": self.plain.opening / 100,
            "equity_band": [edge / 100 for edge in self.plain.band],
            "spread_years": self.plain.spread,
            "interest_rate": float(self.plain.interest_rate),
        }
        self.transactions = 0
        self.latest = None
        """The last transaction's number, and how to undo it in the plain ledger."""
        self.taken = Counter()

    def step(self):
        plain = self.plain
        weights = {
            self.next_year: 3,
            self.import_losses: 5,
            self.settle: 5,
            self.correct: 2 * bool(plain.years.keys() - plain.valued.closed),
            self.close: 1 * bool(self.open_years()),
            self.leave: 4 * bool(self.gone()),
            self.reverse_an_import: 1 * bool(plain.imports),
            self.reverse_the_latest: 2 * bool(self.latest and self.latest[0] > 1),
        }
        (step,) = self.rng.choices(list(weights), list(weights.values()))
        step = step if plain.years else self.next_year
        step()
        self.taken[step.__name__] += 1

    def open_years(self):
        return sorted(self.plain.valued.losses.keys() - self.plain.valued.closed)

    def gone(self):
        """Units that have a balance and no bill."""
        years = self.plain.years
        billed = years[max(years)].charges if years else {}
        return sorted(without_zeros(self.plain.due()).keys() - billed.keys())

    def record(self, *command):
        """Run a command. If it made a transaction, that is the one to reverse next."""
        before = self.plain.snapshot()
        self.irm(*command)
        count = len(json.loads(self.irm("account", "--json"))["transactions"])
        if count > self.transactions:
            self.transactions = count
            self.latest = count, before
        return count

    # Bills

    def amount(self, least, most):
        return self.rng.randrange(100 * least, 100 * most)

    def next_year(self):
        year = max(self.plain.years, default=FIRST_YEAR - 1) + 1
        last = self.plain.years.get(year - 1)
        units = list(last.charges) if last else [next(self.names) for _ in range(3)]
        self.rng.shuffle(units)
        heirs = {}
        change = (
            self.rng.choice(["rename", "merge", "split", "join", "leave", "leave"])
            if last
            else None
        )
        if change == "rename":
            heirs[units.pop()] = {next(self.names): 1}
        elif change == "merge" and len(units) > 2:
            heirs[units.pop()] = {units[0]: 1}
        elif change == "split":
            east, west = next(self.names), next(self.names)
            heirs[units.pop()] = {east: Fraction(1, 4), west: Fraction(3, 4)}
        elif change == "join":
            units.append(next(self.names))
        elif change == "leave" and len(units) > 2:
            units.pop()
        self.bill(year, {*units, *(name for each in heirs.values() for name in each)}, heirs)

    def correct(self):
        year = self.rng.choice(sorted(self.plain.years.keys() - self.plain.valued.closed))
        terms = self.plain.years[year]
        self.bill(year, terms.charges, terms.heirs, "--correct", "The sizes were wrong")

    def bill(self, year, units, heirs, *flags):
        """A unit whose loss is certain is charged just what it passes to the pool."""
        units = sorted(units)
        charges = {unit: self.amount(500, 3000) for unit in units}
        retentions = {unit: self.rng.choice([0, self.amount(1, 2000)]) for unit in units}
        certain = {unit: [(charges[unit] + retentions[unit]) / 100] * 2 for unit in units}
        model = self.project.model(
            year=year,
            outcomes=self.project.outcomes(certain),
            units=[{"name": unit, "retention": retentions[unit] / 100} for unit in units],
            billing=self.settings,
            mappings={"units": {old: next(iter(to)) for old, to in heirs.items() if len(to) == 1}},
            splits=[
                {"former": old, "into": {new: float(x) for new, x in to.items()}, "year": year}
                for old, to in heirs.items()
                if len(to) > 1
            ],
        )
        self.irm("run", model, "--no-reports")
        number = self.record("issue", "latest", *flags)
        expected = self.plain.issue(number, year, charges, retentions, heirs)
        assert {u: cents(x["bill"]) for u, x in papers.results()["units"].items()} == expected

    # Losses

    def reader(self):
        development = {"factors": list(map(float, self.plain.factors))}
        return self.project.model(
            "losses.toml",
            year=max(self.plain.years),
            losses={"database": True},
            billing=self.settings,
            **({"development": development} if self.plain.factors else {}),
        )

    def import_losses(self):
        rows = {}
        for _ in range(self.rng.randint(1, 4)):
            year = self.rng.choice([*self.plain.years, max(self.plain.years)])
            unit = self.rng.choice(sorted(self.plain.years[year].charges))
            rows[f"E{next(self.events)}"] = (year, unit, self.amount(10, 6000))
        known = self.plain.register()
        for event in self.rng.sample(sorted(known), min(len(known), 2)):
            rows[event] = (*known[event][:2], self.amount(10, 6000))
        adds = self.rng.random() < 0.3
        lines = [(e, f"{year}-06-15", unit, x / 100) for e, (year, unit, x) in rows.items()]
        self.project.write("extract.csv", csv_text(("event id", "date", "unit", "amount"), lines))
        number = self.record("import", self.reader(), "extract.csv", *["--add-payments"] * adds)
        self.plain.imports[number] = adds, rows

    def settle(self):
        pays_late = self.rng.random() < 0.5
        decision = ["--late-losses", "pay", "--reason", "Agreed"] * pays_late
        number = self.record("settle", self.reader(), "--no-losses", *decision)
        self.plain.settle(number, pays_late)
        assert "nothing was recorded" in self.irm("settle", self.reader(), "--no-losses")

    # Decisions

    def close(self):
        year = self.open_years()[0]
        self.record("close", year)
        self.plain.close(year)

    def leave(self):
        unit = self.gone()[0]
        decision = self.rng.choice(["--final-bill", "--reallocate", "--write-off"])
        number = self.record("leave", unit, decision, "--reason", "Sold")
        self.plain.leave(number, unit, decision)

    def reverse_an_import(self):
        number = self.rng.choice(sorted(self.plain.imports))
        self.record("reverse", f"T{number}", "--reason", "A mistake")
        del self.plain.imports[number]
        self.latest = None

    def reverse_the_latest(self):
        number, before = self.latest
        self.record("reverse", f"T{number}", "--reason", "A mistake")
        self.plain.years, self.plain.valued = before
        for by_number in (self.plain.imports, self.plain.leavings, self.plain.acted_at):
            by_number.pop(number, None)
        self.latest = None

    # Checks

    def compare(self):
        plain = self.plain
        found = json.loads(self.irm("account", "--json"))
        assert cents(found["equity"]) == plain.equity()
        by_year = {
            "paid_in": {year: terms.charges for year, terms in plain.years.items()},
            "reimbursed": plain.valued.reimbursed,
            "outstanding": plain.valued.outstanding,
        }
        for key, amounts in by_year.items():
            expected = {str(year): sum(amounts.get(year, {}).values()) for year in plain.years}
            assert {year: cents(x[key]) for year, x in found["years"].items()} == expected, key
        for key, amounts in (by_year | {"true_up_due": plain.due_by_year()}).items():
            by_unit = {unit: cents(x[key]) for unit, x in found["units"].items()}
            assert without_zeros(by_unit) == without_zeros(plain.carried(amounts)), key

    def compare_journals(self):
        """Finance, having posted every journal, holds the same balances as the books."""
        debits = Counter()
        for number in range(1, self.transactions + 1):
            if exit_status("journal", f"T{number}") == 0:
                rows = papers.journal()
                assert sum(debit - credit for *_, debit, credit in rows) == 0
                for _, _, account, _, _, debit, credit in rows:
                    debits[account] += debit - credit
        found = json.loads(self.irm("account", "--json"))
        assert -debits["Outstanding claims"] == Decimal(found["outstanding"])
        assert -debits["Operational losses reimbursed"] == Decimal(found["reimbursed"])
        assert debits["Risk pool write-offs"] == Decimal(found["write_offs"])
        assert -debits["Risk pool interest"] == Decimal(found["interest"])
        billed_to_units = Decimal(found["funds"]) + Decimal(found["reimbursed"])
        billed_to_units -= debits["Risk pool funds"]
        assert debits["Operational risk charge"] == billed_to_units


@pytest.mark.parametrize("seed", range(6))
def test_the_books_agree_with_a_plain_ledger_after_every_step(seed, project, irm_):
    history = History(seed, project, irm_)
    for _ in range(STEPS):
        history.step()
        history.compare()
    history.compare_journals()
    assert len(history.taken) >= 5


def exit_status(*arguments):
    return CliRunner().invoke(commands, arguments, catch_exceptions=False).exit_code
