"""The first tables, and the triggers that keep what was issued from being changed."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_UNCHANGEABLE = ("issue", "invoice", "settlement", "audit")
_REFUSAL = "issued records cannot be changed"


def _text(name: str, **options: Any) -> sa.Column[str]:
    return sa.Column(name, sa.String(), **{"nullable": False, **options})


def _number(name: str, *links: sa.ForeignKey, **options: Any) -> sa.Column[int]:
    return sa.Column(name, sa.Integer(), *links, **{"nullable": False, **options})


def _stamped(name: str, *columns: Any) -> None:
    stamp = _number("id", primary_key=True), _text("created_at"), _text("created_by")
    op.create_table(name, *stamp, *columns)


def _content() -> sa.Column[str]:
    return sa.Column("sha256", sa.String(), sa.ForeignKey("content.sha256"), nullable=False)


def upgrade() -> None:
    data = sa.Column("data", sa.LargeBinary(), nullable=False)
    op.create_table("content", _text("sha256", primary_key=True), data)
    _stamped(
        "run",
        _text("programme", index=True),
        _number("year", nullable=True),
        *map(_text, ("version", "model_file", "settings", "results", "total")),
        _text("last_year", nullable=True),
        _number("last_run_id", sa.ForeignKey("run.id"), nullable=True),
    )
    op.create_table(
        "run_input",
        _number("run_id", sa.ForeignKey("run.id"), primary_key=True),
        _text("name", primary_key=True),
        _content(),
    )
    _stamped(
        "issue",
        _text("programme"),
        _number("year"),
        _number("revision"),
        _number("run_id", sa.ForeignKey("run.id")),
        _text("reason"),
        sa.UniqueConstraint("programme", "year", "revision"),
    )
    op.create_table(
        "invoice",
        _number("id", primary_key=True),
        _text("number", unique=True),
        _number("issue_id", sa.ForeignKey("issue.id"), index=True),
        *map(_text, ("unit", "amount", "bill")),
        _number("reverses_id", sa.ForeignKey("invoice.id"), nullable=True, unique=True),
    )
    _stamped(
        "delivery",
        _number("invoice_id", sa.ForeignKey("invoice.id")),
        _text("recipient"),
        sa.UniqueConstraint("invoice_id", "recipient"),
    )
    _stamped(
        "settlement",
        _text("programme"),
        _number("year"),
        _text("accounts"),
        sa.UniqueConstraint("programme", "year"),
    )
    _stamped(
        "extract",
        *map(_text, ("programme", "kind", "name")),
        _content(),
        sa.UniqueConstraint("programme", "kind", "sha256"),
    )
    op.create_table(
        "entry",
        _number("id", primary_key=True),
        _number("extract_id", sa.ForeignKey("extract.id"), index=True),
        _text("key", index=True),
        _text("rows"),
        _number("superseded_by", sa.ForeignKey("extract.id"), nullable=True),
    )
    _stamped("audit", _text("action"), _text("detail"))

    body = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
            f"$$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
        )
        body = "EXECUTE FUNCTION refuse_change()"
    for table in _UNCHANGEABLE:
        for action in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER {table}_no_{action} BEFORE {action} ON {table} FOR EACH ROW {body}"
            )
