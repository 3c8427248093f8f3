"""Random histories, through the command line, against a plain ledger after every step."""

import itertools
import json
import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple
from unittest.mock import Mock

import pytest
from click.testing import CliRunner

from irm.cli import commands
from tests import papers
from tests.helpers import cell, constant, csv_text
from tests.ledger.plain_ledger import Claim, Extract, PlainLedger, total

FIRST_YEAR = 2005
SEEDS = [0, 1, 46, 118, 309]
STEPS = 32
FACTORS = [(), (2,), (2, 3)]
STAYING = "S"
"""Claims whose numbers begin so never move, and only they are in files of payments."""
WHY = ("--reason", "Agreed")
TRANSACTIONS = {
    "bills",
    "corrected bills",
    "corrected terms",
    "snapshot",
    "changes",
    "payments",
    "settlement",
    "closing",
    "leaver's balance",
    "last day",
    "insurer's payment",
    "basis",
}
SETTLED = {
    "in mid-year",
    "at an earlier date than an import",
    "a withdrawn claim",
    "a move to another unit",
    "a move to another year",
    "a move into a closed year, paid",
    "a move into a closed year, undecided",
    "a move out of a closed year, paid",
    "a move out of a closed year, undecided",
    "a loss after a last day",
    "a last day that is still to come",
    "an insurer's payment on a claim that is not all paid",
    "an insurer's payment on a claim that is paid",
    "a model that would release reserves",
    "a model that raises reserves",
}
"""What some settlement must have met."""


def cents(amount):
    return int(Decimal(amount) * 100)


def without_zeros(amounts):
    return {name: amount for name, amount in amounts.items() if amount}


def month_end(day, months_on=0):
    year, month = divmod(12 * day.year + day.month + months_on, 12)
    return date(year, month + 1, 1) - timedelta(1)


class Done(NamedTuple):
    kind: str
    transaction: str | None
    """None for a settlement that found nothing to record."""
    before: tuple


class History:
    """Takes random steps in the plain ledger, and gives the same ones to `books`."""

    def __init__(self, seed, books):
        self.rng = rng = random.Random(seed)
        self.books = books
        self.names = (f"Unit {a}{b}" for a, b in itertools.product("ABC", "ABCDEFGHIJKLMNOPQRS"))
        self.plain = PlainLedger(
            opening=rng.choice([0, 500_000]),
            band=rng.choice([(0, 0), (100_000, 400_000)]),
            spread=rng.choice([1, 3]),
            interest_rate=rng.choice([0, Fraction(1, 20), Fraction(1, 20)]),
            excess=500_000,
        )
        self.settings = {
            "opening_balance": self.plain.opening / 100,
            "equity_band": [edge / 100 for edge in self.plain.band],
            "spread_years": self.plain.spread,
            "interest_rate": float(self.plain.interest_rate),
        }
        self.factors = rng.choice(FACTORS)
        """The model's, which need not be the books' basis."""
        self.today = date(FIRST_YEAR, 1, 31)
        self.number = 0
        self.done = {}
        """By the step's number, the transactions that stand."""
        self.taken = Counter()

    def play(self, steps):
        for self.number in range(steps):
            self.choose()()
            self.books.compare(self.plain)
        self.books.compare_journals()
        return self.taken

    def choose(self):
        plain = self.plain
        if not plain.years:
            return self.next_year
        is_settled = list(self.done.values())[-1].kind == "settlement"
        weights = {
            self.next_year: 4 if self.today >= date(max(plain.years), 9, 30) else 1,
            self.import_claims: 8,
            self.settle: 2 if is_settled else 10,
            self.correct: 2 * bool(plain.years.keys() - plain.valued.closed),
            self.close: 4 * bool(self.finished_years()),
            self.leave: 4 * bool(self.gone()),
            self.end_cover: 2 * (len(self.staying()) > 2 and self.is_open(max(plain.years))),
            self.insurer_pays: 3 * bool(self.insured_claims()),
            self.change_basis: 1 * bool(plain.open_years()),
            self.reverse_an_earlier_step: 1 * bool(self.reversible()),
            self.reverse_the_latest: 4 * (len(self.done) > 1),
        }
        return self.rng.choices(list(weights), list(weights.values()))[0]

    def record(self, kind, *command):
        """Give a command, before the plain ledger takes the same step."""
        transaction = self.books.give(*command)
        assert transaction or kind == "settlement"
        self.done[self.number] = Done(kind, transaction, self.plain.snapshot())
        self.taken[kind] += 1

    def amount(self, least, most):
        return self.rng.randrange(100 * least, 100 * most)

    def day_in(self, year, by=date.max):
        first, last = date(year, 1, 1), min(date(year, 12, 31), by)
        return first + timedelta(self.rng.randint(0, (last - first).days))

    def let_time_pass(self):
        later = month_end(self.today, self.rng.choice([0, 1, 2, 3, 5]))
        self.today = max(self.today, min(later, date(max(self.plain.years) + 1, 6, 30)))

    # What can be done now

    def is_open(self, year):
        return year not in self.plain.valued.closed

    def finished_years(self):
        as_of = self.plain.valued.as_of
        return [year for year in self.plain.open_years() if date(year, 12, 31) <= as_of]

    def staying(self):
        return sorted(self.plain.remaining(max(self.plain.years)))

    def gone(self):
        """Units that have a balance and no bill."""
        billed = self.plain.years[max(self.plain.years)].charges
        return sorted(without_zeros(self.plain.due()).keys() - billed.keys())

    def insured_claims(self):
        return sorted(
            name
            for year in self.plain.open_years()
            for name, claim in self.plain.claims_of(year).items()
            if claim.incurred > self.plain.excess
        )

    def reversible(self):
        """The steps that can be taken back whatever has followed them."""
        plain = self.plain
        return [
            *plain.imports,
            *(n for n, (_, day) in plain.last_days.items() if self.is_open(day.year)),
            *(
                n
                for n, (name, _) in plain.insurer_payments.items()
                if name in self.insured_claims()
            ),
        ]

    # Bills

    def next_year(self):
        year = max(self.plain.years, default=FIRST_YEAR - 1) + 1
        last = self.plain.years.get(year - 1)
        units = self.staying() if last else [next(self.names) for _ in range(4)]
        self.today = max(self.today, date(year, 1, 31))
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
        units = {*units, *(name for each in heirs.values() for name in each)}
        self.bill("bills", year, self.charges(units), heirs)

    def charges(self, units):
        return {unit: self.amount(500, 3000) for unit in sorted(units)}

    def correct(self):
        year = self.rng.choice(sorted(self.plain.years.keys() - self.plain.valued.closed))
        terms = self.plain.years[year]
        if self.rng.random() < 0.5:
            self.bill("corrected bills", year, self.charges(terms.charges), terms.heirs)
        else:
            self.bill("corrected terms", year, terms.charges, terms.heirs)

    def bill(self, kind, year, charges, heirs):
        """A unit whose loss is certain is charged just what it passes to the pool."""
        retentions = {unit: self.rng.choice([0, self.amount(1, 2000)]) for unit in charges}
        retentions[min(charges)] = self.amount(1, 2000)  # so that a correction always corrects
        once = {"family": "fixed", "count": 1}
        self.books.run(
            year=year,
            cells=[
                cell(unit, "All", frequency=once, severity=constant((x + retentions[unit]) / 100))
                for unit, x in charges.items()
            ],
            units=[{"name": unit, "retention": x / 100} for unit, x in retentions.items()],
            insurance=[{"name": "Excess", "deductible": self.plain.excess / 100}],
            simulation={"years": 1024},
            billing=self.settings,
            mappings={"units": {old: next(iter(to)) for old, to in heirs.items() if len(to) == 1}},
            splits=[
                {"former": old, "into": {new: float(x) for new, x in to.items()}, "year": year}
                for old, to in heirs.items()
                if len(to) > 1
            ],
        )
        self.record(kind, "issue", "latest", *["--correct", "It was wrong"] * (kind != "bills"))
        self.books.compare_bills(self.plain.issue(self.number, year, charges, retentions, heirs))

    # Claims

    def reader(self):
        development = {"factors": list(map(float, self.factors))}
        return self.books.model(
            year=max(self.plain.years),
            losses={"database": True},
            billing=self.settings,
            **({"development": development} if self.factors else {}),
        )

    def new_claim(self, as_of):
        years = [year for year in self.plain.years if year <= as_of.year]
        year = self.rng.choice([*years, max(years)])
        unit = self.rng.choice(sorted(self.plain.years[year].charges))
        incurred = self.amount(10, 9000)
        paid = self.rng.choice([0, self.rng.randrange(incurred), incurred])
        return Claim(self.day_in(year, by=as_of), unit, paid, incurred)

    def news_of(self, name, claim, as_of):
        news = self.new_claim(as_of)
        if name.startswith(STAYING):
            return news._replace(day=claim.day, unit=claim.unit)
        return self.rng.choice([news, claim._replace(day=news.day, unit=news.unit)])

    def import_claims(self):
        rng = self.rng
        self.let_time_pass()
        as_of = max(month_end(self.today, rng.choice([0, 0, 0, -4])), date(FIRST_YEAR, 1, 31))
        kind = rng.choice(["snapshot", "changes", "payments"])
        known = self.plain.register(as_of)
        claims = {f"{first}-{self.number}": self.new_claim(as_of) for first in (STAYING, "A", "B")}
        for name in rng.sample(sorted(known), min(len(known), 4)):
            claims[name] = self.news_of(name, known[name], as_of)
        if kind == "snapshot":
            since = rng.choice([FIRST_YEAR, min(claim.day.year for claim in claims.values())])
            kept = {n: x for n, x in known.items() if x.day.year >= since and rng.random() < 0.85}
            claims = kept | claims
        if kind == "payments":
            claims = {
                name: claim._replace(paid=claim.incurred)
                for name, claim in claims.items()
                if name.startswith(STAYING)
            }
        flags = ["--kind", kind, "--as-of", as_of, "--accept"]
        self.record(kind, "import", self.reader(), self.books.extract(kind, claims), *flags)
        self.plain.imports[self.number] = Extract(kind, as_of, claims)

    def settle(self):
        plain, rng = self.plain, self.rng
        self.let_time_pass()
        first_import = min((each.as_of for each in plain.imports.values()), default=date.min)
        earliest = max(plain.valued.as_of, first_import, date(max(plain.years), 1, 31))
        as_of = max(month_end(self.today, rng.choice([0, 0, 0, -2])), earliest)
        if rng.random() < 0.3:
            self.factors = rng.choice(FACTORS)
        pays_late = rng.random() < 0.5
        command = "settle", self.reader(), "--as-of", as_of, "--no-losses", "--accept"
        self.record("settlement", *command, *["--late-losses", "pay", *WHY] * pays_late)
        plain.settle(self.number, as_of, self.factors, pays_late)
        self.taken.update(self.met(self.done[self.number].before[1], pays_late))
        self.books.repeat(*command)

    def met(self, before, pays_late):
        """What the settlement just made had to deal with."""
        plain, valued = self.plain, self.plain.valued
        as_of = valued.as_of
        news = plain.register(as_of)
        if total(valued.unearned) and any(valued.interest.values()):
            yield "in mid-year"
        if news != plain.register():
            yield "at an earlier date than an import"
        if before.claims.keys() - valued.claims.keys():
            yield "a withdrawn claim"
        for name in before.claims.keys() & news.keys():
            old, new = before.claims[name], news[name]
            decision = "paid" if pays_late else "undecided"
            if self.is_open(old.day.year) != self.is_open(new.day.year):
                way = "into" if self.is_open(old.day.year) else "out of"
                yield f"a move {way} a closed year, {decision}"
            elif old.day.year != new.day.year:
                yield "a move to another year"
            elif old.unit != new.unit:
                yield "a move to another unit"
        if not all(map(plain.covers, news.values())):
            yield "a loss after a last day"
        if any(day > as_of for _, day in plain.last_days.values()):
            yield "a last day that is still to come"
        for name, _ in plain.insurer_payments.values():
            if (claim := valued.claims.get(name)) and claim.paid:
                state = "paid" if claim.paid == claim.incurred else "not all paid"
                yield f"an insurer's payment on a claim that is {state}"
        if valued.basis != self.factors and total(valued.ibnr):
            yield "a model that would release reserves"
        if before.ibnr and valued.basis > before.basis and total(valued.ibnr):
            yield "a model that raises reserves"

    # Decisions

    def close(self):
        year = self.finished_years()[0]
        self.record("closing", "close", year)
        self.plain.close(year)

    def leave(self):
        unit = self.gone()[0]
        decision = self.rng.choice(["--final-bill", "--reallocate", "--write-off"])
        self.record("leaver's balance", "leave", unit, decision, *WHY)
        self.plain.leave(self.number, unit, decision)

    def end_cover(self):
        year = max(self.plain.years)
        unit, day = self.rng.choice(self.staying()), self.day_in(year, by=date(year, 12, 30))
        self.record("last day", "leave", unit, "--on", day, *WHY)
        self.plain.last_days[self.number] = unit, day

    def insurer_pays(self):
        name, paid = self.rng.choice(self.insured_claims()), self.amount(0, 4000)
        self.record("insurer's payment", "insurer-paid", name, paid / 100, *WHY)
        self.plain.insurer_payments[self.number] = name, paid

    def change_basis(self):
        self.factors = self.rng.choice([x for x in FACTORS if x != self.plain.valued.basis])
        self.record("basis", "basis", self.reader(), *WHY)
        self.plain.valued.basis = self.factors

    def reverse_an_earlier_step(self):
        self.reverse(self.rng.choice(self.reversible()))

    def reverse_the_latest(self):
        number = max(self.done)
        self.reverse(number, self.done[number].before)

    def reverse(self, number, before=None):
        kind, transaction, _ = self.done.pop(number)
        if transaction:
            self.books.give("reverse", transaction, *WHY)
        self.plain.reverse(number, before)
        self.taken[f"{kind}, reversed"] += 1


class Books:
    """irm's books, through its command line."""

    def __init__(self, project, irm_):
        self.project = project
        self.irm = irm_
        self.account = {"transactions": []}

    def model(self, **keys):
        return self.project.model("losses.toml", **keys)

    def extract(self, kind, claims):
        amounts = ["amount"] if kind == "payments" else ["paid", "incurred"]
        rows = [
            (name, x.day, x.unit, x.paid / 100, x.incurred / 100)[: 3 + len(amounts)]
            for name, x in claims.items()
        ]
        header = ("claim number", "date", "unit", *amounts)
        return self.project.write("extract.csv", csv_text(header, rows))

    def run(self, **keys):
        self.irm("run", self.project.model(**keys), "--no-reports")

    def give(self, *command):
        """Run a command. Returns the number of its transaction, if it made one."""
        count = len(self.account["transactions"])
        self.irm(*command)
        self.account = json.loads(self.irm("account", "--json"))
        return next((each["number"] for each in self.account["transactions"][count:]), None)

    def repeat(self, *settlement):
        assert "nothing was recorded" in self.irm(*settlement)

    def compare_bills(self, expected):
        assert {u: cents(x["bill"]) for u, x in papers.results()["units"].items()} == expected

    def compare(self, plain):
        found, valued = self.account, plain.valued
        charges = {year: terms.charges for year, terms in plain.years.items()}
        of_units = {
            "paid_in": charges,
            "reimbursed": valued.reimbursed,
            "outstanding": plain.outstanding(),
        }
        reserves = {"case_reserves": valued.case_reserves, "ibnr": valued.ibnr}
        for key, amounts in (of_units | reserves | {"unearned": charges | valued.unearned}).items():
            expected = {str(year): sum(amounts.get(year, {}).values()) for year in plain.years}
            assert {year: cents(x[key]) for year, x in found["years"].items()} == expected, key
        for key, amounts in (reserves | {"unearned_liability": valued.unearned}).items():
            assert cents(found[key]) == total(amounts), key
        assert cents(found["interest"]) == sum(valued.interest.values())
        assert cents(found["equity"]) == plain.equity(plain.years)
        for key, amounts in (of_units | {"true_up_due": plain.due_by_year()}).items():
            by_unit = {unit: cents(x[key]) for unit, x in found["units"].items()}
            assert without_zeros(by_unit) == without_zeros(plain.carried(amounts)), key

    def compare_journals(self):
        """Finance, having posted every journal, holds the same balances as the books."""
        debits = Counter()
        found = self.account
        for transaction in found["transactions"]:
            if exit_status("journal", transaction["number"]) == 0:
                rows = papers.journal()
                assert sum(debit - credit for *_, debit, credit in rows) == 0
                for _, _, account, _, _, debit, credit in rows:
                    debits[account] += debit - credit
        assert -debits["Outstanding claims"] == Decimal(found["outstanding"])
        assert -debits["Operational losses reimbursed"] == Decimal(found["reimbursed"])
        assert debits["Risk pool write-offs"] == Decimal(found["write_offs"])
        assert -debits["Risk pool interest"] == Decimal(found["interest"])
        billed_to_units = Decimal(found["funds"]) + Decimal(found["reimbursed"])
        billed_to_units -= debits["Risk pool funds"]
        assert debits["Operational risk charge"] == billed_to_units


@pytest.mark.parametrize("seed", SEEDS)
def test_the_books_agree_with_a_plain_ledger_after_every_step(seed, project, irm_):
    History(seed, Books(project, irm_)).play(STEPS)


def test_those_histories_take_every_kind_of_step():
    """No step depends on what irm answers, so the same histories can be played without it."""
    taken = set().union(*(History(seed, Mock(Books)).play(STEPS) for seed in SEEDS))
    assert taken == TRANSACTIONS | {f"{kind}, reversed" for kind in TRANSACTIONS} | SETTLED


def exit_status(*arguments):
    return CliRunner().invoke(commands, arguments, catch_exceptions=False).exit_code
