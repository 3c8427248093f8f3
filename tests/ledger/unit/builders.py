"""Small books for the ledger's tests. Units A and B keep 10 a year each, and are billed 100."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pandas as pd

from irm.base.contract_parts import Accounts, Split
from irm.base.period import Period
from irm.billing.bills import Bill
from irm.history import actuals
from irm.history.development import Pattern, Patterns
from irm.intake.labels import Labels
from irm.intake.register import claim_key
from irm.ledger import claims
from irm.ledger.books import Books
from irm.ledger.contract import Contract, UnitTerms
from irm.ledger.names import Names
from irm.ledger.postings import Account, transfer
from irm.ledger.reserving import Basis, at_ultimate
from irm.ledger.settlement import Instructions, settle
from irm.ledger.standing import Reach
from irm.ledger.valuation import value
from irm.model.billing import Billing
from irm.results.accounts import LineCost
from irm.results.bills import Line

YEAR_END = date(2024, 12, 31)
WHOLE_RECORD = Reach(snapshots=[Period.inclusive(None, None)])
OTHER_SIDE = {
    Account.RESERVED: Account.OUTSTANDING,
    Account.TRUE_UPS: Account.TRUE_UP_DUE,
    Account.WRITE_OFFS: Account.TRUE_UP_DUE,
}


def unit(name, **changes):
    usual = UnitTerms(billed=Decimal(100), retention=10.0, cost_centre=f"cc-{name}")
    return replace(usual, **changes)


def terms(year=2024, units="AB", **changes):
    """`units` are names of one letter each, or terms by name."""
    usual = Contract(
        year=year,
        period=Period.fiscal(year, 1),
        years_covered={},
        currency="EUR",
        decimals=2,
        units=units if isinstance(units, dict) else {name: unit(name) for name in units},
        unit_aliases={},
        splits=(),
        event_types=["Fire", "Theft"],
        event_type_aliases={},
        insurance=(),
        accounts=Accounts(),
        opening_balance=None,
        second_approval=False,
    )
    return replace(usual, **changes)


def split(former, year, **into):
    return Split(former=former, year=year, into=into)


def exact(**amounts):
    return {name: Decimal(str(amount)) for name, amount in amounts.items()}


def debits(account, year, **amounts):
    """Postings to an account of equity, against its usual place on the balance sheet."""
    other = OTHER_SIDE.get(account, Account.FUNDS)
    return transfer(exact(**amounts), debit=account, credit=other, year=year)


def credits(account, year, **amounts):
    return debits(account, year, **{name: -amount for name, amount in amounts.items()})


def books(*years, postings=(), valued=(), closed=(), **changes):
    """Each unit has paid in what it was billed."""
    paid_in = []
    for each in years:
        billed = {name: own.billed for name, own in each.units.items()}
        paid_in += credits(Account.CONTRIBUTIONS, each.year, **billed)
    return Books(
        programme="Pool",
        terms={each.year: each for each in years},
        postings=[*paid_in, *postings],
        valued=frozenset(valued),
        closed=frozenset(closed),
        **changes,
    )


def bill(name, instalments=(), **lines):
    own = tuple(Line(kind, kind, amount) for kind, amount in exact(**lines).items())
    return Bill(name, own, instalments=tuple(instalments))


def loss(reference, name, amount, occurred=20240601, **changes):
    """It is paid in full, unless it says otherwise."""
    usual = {
        "reference": reference,
        "claim": claim_key(reference),
        "unit": name,
        "event_type": "Fire",
        "occurred": occurred,
        "amount": float(amount),
        "paid": float(amount),
        "recorded": float(amount),
        "open": False,
        "source": "file",
        "bearer": "",
    }
    return usual | changes


def losses(*rows):
    return pd.DataFrame(list(rows)).astype(claims.COLUMNS) if rows else claims.no_losses()


def register(*rows):
    """As `Actuals` has them. Each is an event of its own with no threshold, unless it says so.

    One that has only one amount has None for paid.
    """
    filled = [{"event": place, "threshold": 0.0} | row for place, row in enumerate(rows)]
    table = losses(*filled) if rows else losses().assign(event=0, threshold=0.0)
    table = table.assign(event_id=table["reference"], case_reserve=table["amount"] - table["paid"])
    return table[list(actuals.COLUMNS)].astype(actuals.COLUMNS)


def basis(amounts=(), counts=(), *, of_all_claims=False, **changes):
    """From yearly factors."""
    patterns = Patterns(Pattern.yearly(amounts), Pattern.yearly(counts), of_all_claims)
    choices = f"{amounts} {counts}" if amounts or counts else ""
    return Basis(choices=choices, patterns=patterns, **changes)


def names(of, units=None, event_types=None):
    """`units` and `event_types` are today's mappings."""
    return Names(of, Labels("unit", units or {}), Labels("event type", event_types or {}))


def valued(*rows, year=None, paid=None, as_of=YEAR_END, **development):
    """`paid` is what insurers really paid, by policy and claim."""
    year, table = year or terms(), losses(*rows)
    ultimate = at_ultimate(table, year, basis(**development), as_of, table)
    return value(table, ultimate, year, paid or {})


def settled(of, *rows, last=None, **instructions):
    """Settle the latest year at its end, from a whole register. `last` is the settlement before."""
    valuations = {each.terms.year: each.after for each in last.years} if last else {}
    year = instructions.get("year", max(of.terms))
    usual = {
        "year": year,
        "as_of": of.terms[year].period.last_day,
        "settings": Billing(),
        "reach": WHOLE_RECORD,
    }
    table = register(*rows)
    known = actuals.Actuals(rows=table[table["amount"] != 0], named=table["claim"])
    held = last.basis if last else None
    return settle(
        of, valuations, known, names(of), Instructions(**usual | instructions), basis=held
    )


def moved(settlement, account):
    """What a settlement posts to an account, by year and unit."""
    postings = settlement.postings
    return {(each.year, each.unit): each.amount for each in postings if each.account == account}


def cost(paid, case_reserves=0, ibnr=0):
    return LineCost(**exact(paid=paid, case_reserves=case_reserves, ibnr=ibnr))


def rows_of(table, *columns):
    """As tuples, with None for a missing value."""
    rows = zip(*(table[column].tolist() for column in columns))
    return [tuple(None if pd.isna(cell) else cell for cell in row) for row in rows]


def gist(notices):
    return [(each.code, each.severity, each.subject, each.amount) for each in notices]
