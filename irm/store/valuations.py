"""What a settlement keeps: each year's losses and figures, the basis, and the losses given."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from typing import Any

import pandas as pd
from sqlmodel import Session, select

from irm.base.dates import BLANK
from irm.intake.extracts import packed_rows, unpacked_rows
from irm.intake.register import claim_key
from irm.intake.supplements import Supplement
from irm.ledger import claims
from irm.ledger.insurers import StatedPayments
from irm.ledger.reserving import Basis
from irm.ledger.settlement import ProposedSettlement
from irm.ledger.valuation import UnitValue, Valuation
from irm.results.accounts import LineCost
from irm.store import content, transactions
from irm.store.books import LINES, ValuedLines
from irm.store.encoding import decoded, encoded
from irm.store.tables import FirstReleaseSettlement
from irm.store.transactions import standing

REPORT = "settlement"
BASIS = "basis"
_SUPPLEMENT = "supplement"
_VALUATION = "valuation of "
_TABLES = ("losses", "decided")


@dataclass(frozen=True, eq=False, kw_only=True)
class StandingValuations:
    """Where the settlements and decisions that stand have left things."""

    valuations: Mapping[int, Valuation]
    supplement: Supplement
    basis: Basis | None
    """None until a settlement or a decision has recorded one."""
    as_of: date | None
    """The date of the latest settlement, if it had one."""


def latest(session: Session, programme: str) -> StandingValuations:
    """Read each year's last valuation, the basis, and the losses given with --losses so far."""
    hashes: dict[str, str] = {}
    valuations = {}
    for each in standing(transactions.listed(session, programme), "settlement", "basis"):
        attached = transactions.attached(session, each)
        hashes |= attached
        if not attached and each.year:
            valuations[each.year] = _without_list(session, programme, each.year)

    def document(name: str) -> bytes:
        return content.fetch(session, hashes[name], f"the stored {name}")

    for name in hashes:
        if name.startswith(_VALUATION):
            valuations[int(name.removeprefix(_VALUATION))] = _valuation(json.loads(document(name)))
    return StandingValuations(
        valuations=valuations,
        supplement=_supplement(
            json.loads(document(_SUPPLEMENT)) if _SUPPLEMENT in hashes else None
        ),
        basis=decoded(Basis, document(BASIS)) if BASIS in hashes else None,
        as_of=decoded(ValuedLines, document(LINES)).as_of if LINES in hashes else None,
    )


def documents(settled: ProposedSettlement, supplement: Supplement) -> dict[str, bytes]:
    """The documents that a settlement keeps beside its report. A year left as it was has none."""
    years = {
        each.terms.year: each.after
        for each in settled.years
        if each.after is not each.before and each.after.losses is not None
    }
    lines = ValuedLines(as_of=settled.as_of, years={y: each.lines for y, each in years.items()})
    return {
        **{f"{_VALUATION}{year}": _valuation_document(each) for year, each in years.items()},
        _SUPPLEMENT: supplement_document(supplement),
        BASIS: encoded(Basis, settled.basis),
        LINES: encoded(ValuedLines, lines),
    }


def supplement_document(supplement: Supplement) -> bytes:
    """The given losses as they are stored. Equal ones give equal bytes."""
    tables = {"given": supplement.rows, "partial_register": supplement.partial_register}
    found = {name: None if rows is None else packed_rows(rows) for name, rows in tables.items()}
    if not (supplement.payment_files or supplement.register_as_of or any(found.values())):
        return b"null"
    facts = {
        "multiplier": supplement.multiplier,
        "payment_files": supplement.payment_files,
        "register_as_of": supplement.register_as_of,
    }
    return json.dumps(found | facts, default=str, sort_keys=True).encode()


def _supplement(stored: dict[str, Any] | None) -> Supplement:
    if stored is None:
        return Supplement()
    if "rows" in stored:  # from the second release
        names = {"stamp": "occurred", "settled": "date_is_certain", "paid": "valued"}
        rows = pd.DataFrame(stored["rows"]).rename(columns=names)
        more = {"withdrawn": False, "rated": True, "given_at": BLANK}
        rows = rows.assign(claim=rows["event_id"].map(claim_key), **more)
        return Supplement(rows=rows, multiplier=stored["multiplier"])
    given, partial = (
        None if stored[name] is None else unpacked_rows(stored[name])
        for name in ("given", "partial_register")
    )
    return Supplement(
        rows=given,
        partial_register=partial,
        multiplier=stored["multiplier"],
        payment_files=tuple(stored["payment_files"]),
        register_as_of=stored["register_as_of"] and date.fromisoformat(stored["register_as_of"]),
    )


@dataclass(frozen=True, kw_only=True)
class _Figures:
    """All of a `Valuation` but its tables."""

    units: Mapping[str, UnitValue]
    as_of: date | None
    lines: Mapping[str, LineCost]
    stated_payments: StatedPayments
    insurer_payments: Mapping[str, Mapping[str, float]]
    event_types: Mapping[str, bool]
    credited: Mapping[str, Mapping[str, Decimal]]
    years_interest: Decimal | None


def _valuation_document(valuation: Valuation) -> bytes:
    figures = _Figures(**{each.name: getattr(valuation, each.name) for each in fields(_Figures)})
    found = {"figures": json.loads(encoded(_Figures, figures))}
    for name in _TABLES:
        rows = getattr(valuation, name)
        found[name] = None if rows is None else packed_rows(rows)
    return json.dumps(found).encode()


def _valuation(stored: dict[str, Any]) -> Valuation:
    if "figures" not in stored:
        return _of_second_release(stored)
    figures = decoded(_Figures, json.dumps(stored["figures"]))
    losses, decided = (
        None if stored[name] is None else _in_columns(unpacked_rows(stored[name]))
        for name in _TABLES
    )
    return Valuation(**vars(figures), losses=losses, decided=decided)


def _in_columns(losses: pd.DataFrame) -> pd.DataFrame:
    return losses[list(claims.COLUMNS)].astype(claims.COLUMNS)


def _of_second_release(stored: dict[str, Any]) -> Valuation:
    """Its losses had one amount, and it had no date."""

    def losses(columns: dict[str, list[Any]] | None) -> pd.DataFrame | None:
        if columns is None:
            return None
        rows = pd.DataFrame(columns).rename(columns={"stamp": "occurred"})
        more = {
            "claim": [claim_key(reference) for reference in columns["reference"]],
            "source": ["given" if is_given else "" for is_given in columns["supplementary"]],
        }
        return _in_columns(rows.assign(**more, paid=rows["amount"], recorded=None, bearer=""))

    return Valuation(
        units={
            unit: UnitValue(**{name: Decimal(amount) for name, amount in figures.items()})
            for unit, figures in stored["units"].items()
        },
        losses=losses(stored["losses"]),
        stated_payments=StatedPayments(totals=stored["insurer_payments"]),
        decided=losses(stored["decided"]),
    )


def _without_list(session: Session, programme: str, year: int) -> Valuation:
    """From a settlement of the first release, which kept each unit's totals alone."""
    query = select(FirstReleaseSettlement.accounts).where(
        FirstReleaseSettlement.programme == programme, FirstReleaseSettlement.year == year
    )
    units = {
        account["unit"]: UnitValue(
            gross=Decimal(account["gross"]),
            insured=Decimal(account["insured"]),
            reimbursed=Decimal(account["reimbursed"]),
            outstanding=Decimal(0),
        )
        for account in json.loads(session.exec(query).one())["accounts"]
    }
    return Valuation(units=units, losses=None)
