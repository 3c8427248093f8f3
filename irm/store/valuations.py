"""What a settlement keeps: each year's losses and figures, and the rows given with --losses."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import pandas as pd
from sqlmodel import Session, select

from irm.base.files import digest
from irm.intake.supplements import Supplement
from irm.ledger import claims
from irm.ledger.valuation import UnitValue, Valuation
from irm.store import content, transactions
from irm.store.tables import FirstReleaseSettlement
from irm.store.transactions import standing

REPORT = "settlement"
_SUPPLEMENT = "supplement"
_VALUATION = "valuation of "
_STORED_AS = {"occurred": "stamp", "date_is_certain": "settled"}
"""The columns that documents have always held under other names."""


@dataclass(frozen=True, eq=False, kw_only=True)
class StandingValuations:
    """Where the settlements that stand have left things."""

    valuations: Mapping[int, Valuation]
    supplement: Supplement | None
    hashes: Mapping[str, str]
    """Of the documents that hold those."""

    def differs_from(self, documents: Mapping[str, bytes]) -> bool:
        """Whether any of these documents is new, or differs from the stored one of its name."""
        return any(self.hashes.get(name) != digest(each) for name, each in documents.items())


def latest(session: Session, programme: str) -> StandingValuations:
    """Read each year's last valuation, and the losses given with --losses so far."""
    settlements = standing(transactions.listed(session, programme), "settlement")
    hashes: dict[str, str] = {}
    valuations = {}
    for settlement in settlements:
        attached = transactions.attached(session, settlement)
        hashes |= attached
        if not attached and settlement.year:
            valuations[settlement.year] = _without_list(session, programme, settlement.year)
    supplement = None
    for name, sha256 in hashes.items():
        if name.startswith(_VALUATION):
            fields = json.loads(content.fetch(session, sha256, f"the stored {name}"))
            valuations[int(name.removeprefix(_VALUATION))] = _valuation(fields)
        elif name == _SUPPLEMENT:
            fields = json.loads(content.fetch(session, sha256, "the stored copy of --losses"))
            supplement = fields and Supplement(_frame(fields["rows"]), fields["multiplier"])
    return StandingValuations(valuations=valuations, supplement=supplement, hashes=hashes)


def documents(
    valuations: Mapping[int, Valuation], supplement: Supplement | None
) -> dict[str, bytes]:
    """Turn valuations and given losses into the documents that a settlement keeps.

    Equal contents give equal bytes, so a year that has not changed is stored only once.
    """
    found: dict[str, Any] = {
        f"{_VALUATION}{year}": {
            "units": {unit: vars(figures) for unit, figures in valuation.units.items()},
            "losses": _columns(valuation.losses),
            "insurer_payments": valuation.insurer_payments,
            "decided": _columns(valuation.decided),
        }
        for year, valuation in valuations.items()
        if valuation.losses is not None
    }
    if found:
        found[_SUPPLEMENT] = supplement and {
            "rows": _columns(supplement.rows),
            "multiplier": supplement.multiplier,
        }
    return {
        name: json.dumps(fields, default=str, sort_keys=True).encode()
        for name, fields in found.items()
    }


def _columns(rows: pd.DataFrame | None) -> dict[str, list[Any]] | None:
    if rows is None:
        return None
    return {_STORED_AS.get(column, column): rows[column].tolist() for column in rows.columns}


def _frame(columns: dict[str, list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(columns).rename(columns={old: new for new, old in _STORED_AS.items()})


def _losses(columns: dict[str, list[Any]] | None) -> pd.DataFrame | None:
    return None if columns is None else _frame(columns)[list(claims.COLUMNS)].astype(claims.COLUMNS)


def _valuation(fields: dict[str, Any]) -> Valuation:
    return Valuation(
        units={
            unit: UnitValue(**{name: Decimal(amount) for name, amount in figures.items()})
            for unit, figures in fields["units"].items()
        },
        losses=_losses(fields["losses"]),
        insurer_payments=fields["insurer_payments"],
        decided=_losses(fields["decided"]),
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
