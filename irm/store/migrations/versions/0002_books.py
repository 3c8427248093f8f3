"""The fund's books, with a transaction for every import, issue and settlement made so far.

Like every migration, it uses no code of irm's that a later release might change.
"""

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_UNCHANGEABLE = ("booking", "posting", "attachment", "letter", "dispatch", "run_detail", "entry")

_Transfer = tuple[str, str, str, Decimal]
"""The account debited, the account credited, the unit and the amount."""


def _text(name: str, *links: sa.ForeignKey, **options: Any) -> sa.Column[str]:
    return sa.Column(name, sa.String(), *links, **{"nullable": False, **options})


def _number(name: str, *links: sa.ForeignKey, **options: Any) -> sa.Column[int]:
    return sa.Column(name, sa.Integer(), *links, **{"nullable": False, **options})


def _content(name: str) -> sa.Column[str]:
    return _text(name, sa.ForeignKey("content.sha256"))


def _stamp() -> list[sa.Column[Any]]:
    return [_number("id", primary_key=True), _text("created_at"), _text("created_by")]


def upgrade() -> None:
    op.create_table(
        "run_detail",
        _number("run_id", sa.ForeignKey("run.id"), primary_key=True),
        _content("sha256"),
        _text("seal"),
        _text("brought_forward"),
        _text("patterns"),
        _text("libraries"),
    )
    booking = op.create_table(
        "booking",
        *_stamp(),
        _text("programme", index=True),
        _text("kind"),
        _number("year", nullable=True),
        _text("description"),
        _text("accrued"),
        _number("issue_id", sa.ForeignKey("issue.id"), nullable=True),
        _number("extract_id", sa.ForeignKey("extract.id"), nullable=True),
        _number("reverses_id", sa.ForeignKey("booking.id"), nullable=True, unique=True),
    )
    posting = op.create_table(
        "posting",
        _number("id", primary_key=True),
        _number("booking_id", sa.ForeignKey("booking.id"), index=True),
        _text("account"),
        _number("year"),
        _text("unit"),
        _text("amount"),
    )
    op.create_table(
        "attachment",
        _number("booking_id", sa.ForeignKey("booking.id"), primary_key=True),
        _text("name", primary_key=True),
        _content("sha256"),
    )
    op.create_table(
        "letter",
        _text("number", primary_key=True),
        *map(_text, ("unit", "subject", "body", "stem")),
        _content("workbook"),
        _content("page"),
    )
    op.create_table(
        "dispatch",
        *_stamp(),
        _number("booking_id", sa.ForeignKey("booking.id")),
        _text("unit"),
        _text("recipient"),
        sa.UniqueConstraint("booking_id", "unit", "recipient"),
    )
    op.add_column("entry", _number("booking_id", nullable=True))
    _book_the_past(booking, posting)
    _refuse_changes()


def _book_the_past(booking: sa.Table, posting: sa.Table) -> None:
    """In the order of the audit log, since times are only to the second."""
    connection = op.get_bind()

    def rows(query: str, **values: object) -> list[Any]:
        return list(connection.execute(sa.text(query), values).mappings())

    issues = iter(rows("SELECT * FROM issue ORDER BY id"))
    sources = {
        "import": iter(rows("SELECT * FROM extract ORDER BY id")),
        "issue": issues,
        "correct": issues,
        "settle": iter(rows("SELECT * FROM settlement ORDER BY id")),
    }
    for logged in rows("SELECT action, detail FROM audit ORDER BY id"):
        if logged["action"] not in sources:
            continue
        source = next(sources[logged["action"]])
        transfers: list[_Transfer] = []
        if logged["action"] == "import":
            own = {"kind": "import", "extract_id": source["id"]}
        elif logged["action"] == "settle":
            own = {"kind": "settlement", "year": source["year"]}
            transfers += _settled(json.loads(source["accounts"]))
        else:
            own = {"kind": "issue", "year": source["year"], "issue_id": source["id"]}
            for invoice in rows("SELECT bill FROM invoice WHERE issue_id = :id", id=source["id"]):
                transfers += _billed(json.loads(invoice["bill"]))
        copied = {key: source[key] for key in ("created_at", "created_by", "programme")}
        values = {"description": logged["detail"], "accrued": "0", **copied, **own}
        connection.execute(booking.insert().values(values))
        number = connection.execute(sa.select(sa.func.max(booking.c.id))).scalar_one()
        postings = [
            {
                "booking_id": number,
                "account": account,
                "year": source["year"],
                "unit": unit,
                "amount": str(signed),
            }
            for debit, credit, unit, amount in transfers
            for account, signed in ((debit, amount), (credit, -amount))
            if amount
        ]
        if postings:
            connection.execute(posting.insert(), postings)
        if logged["action"] == "import":
            update = sa.text("UPDATE entry SET booking_id = :number WHERE extract_id = :id")
            connection.execute(update, {"number": number, "id": source["id"]})


def _billed(bill: dict[str, Any]) -> Iterator[_Transfer]:
    for line in bill["lines"]:
        if line["kind"] not in ("insurance", "overhead"):
            credit = "true_up_due" if line["kind"] == "true_up" else "contributions"
            yield "funds", credit, bill["unit"], Decimal(line["amount"])


def _settled(settlement: dict[str, Any]) -> Iterator[_Transfer]:
    for account in settlement["accounts"]:
        yield "reimbursed", "funds", account["unit"], Decimal(account["reimbursed"])
        yield "true_up_due", "true_ups", account["unit"], Decimal(account["true_up"])


def _refuse_changes() -> None:
    body = "BEGIN SELECT RAISE(ABORT, 'issued records cannot be changed'); END"
    if op.get_bind().dialect.name == "postgresql":
        body = "EXECUTE FUNCTION refuse_change()"
    for table in _UNCHANGEABLE:
        for action in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER {table}_no_{action} BEFORE {action} ON {table} FOR EACH ROW {body}"
            )
