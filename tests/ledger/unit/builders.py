"""Small books for the ledger's tests. Units A and B keep 10 a year each, and are billed 100."""

from dataclasses import replace
from decimal import Decimal

import pandas as pd

from irm.base.period import Period
from irm.billing.bills import Bill
from irm.history.actuals import Actuals
from irm.history.development import Pattern, Patterns
from irm.intake.labels import Labels
from irm.ledger import claims
from irm.ledger.books import Books
from irm.ledger.contract import Contract, UnitTerms
from irm.ledger.postings import Account, transfer
from irm.ledger.settlement import Instructions, settle
from irm.model.billing import Accounts, Billing
from irm.model.pricing import Split
from irm.results.bills import Line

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
    usual = {
        "reference": reference,
        "unit": name,
        "event_type": "Fire",
        "occurred": occurred,
        "amount": float(amount),
        "open": False,
        "supplementary": False,
    }
    return usual | changes


def losses(*rows):
    return pd.DataFrame(list(rows)) if rows else claims.no_losses()


def payments(*rows):
    """Each row is an event of its own, with no threshold, unless it says otherwise."""
    filled = [
        {"event": place, "threshold": 0.0, "foreign": False} | row for place, row in enumerate(rows)
    ]
    table = losses(*filled) if rows else losses().assign(event=0, threshold=0.0, foreign=False)
    return table.rename(columns={"reference": "event_id"})


def patterns(amounts=(), counts=()):
    return Patterns(Pattern(tuple(amounts)), Pattern(tuple(counts)))


def names(of, units=None, event_types=None):
    """`units` and `event_types` are today's mappings."""
    return claims.Names(of, Labels("unit", units or {}), Labels("event type", event_types or {}))


def settled(of, *rows, last=None, development=None, **instructions):
    """Settle the latest year from a complete register. `last` is the settlement before."""
    valuations = {each.terms.year: each.after for each in last.years} if last else {}
    always = Period.inclusive(None, None)
    usual = {"year": max(of.terms), "settings": Billing(), "register_period": always}
    actuals = Actuals(payments(*rows), development or patterns())
    return settle(of, valuations, actuals, names(of), Instructions(**usual | instructions))


def rows_of(table, *columns):
    """As tuples, with None for a missing value."""
    rows = zip(*(table[column].tolist() for column in columns))
    return [tuple(None if pd.isna(cell) else cell for cell in row) for row in rows]


def gist(notices):
    return [(each.code, each.severity, each.subject, each.amount) for each in notices]
