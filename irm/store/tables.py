"""The tables. Money is a decimal string, since SQLite has no exact numbers; times are UTC."""

from sqlalchemy import Column, LargeBinary, UniqueConstraint
from sqlmodel import Field, SQLModel


class Stamped(SQLModel):
    id: int | None = Field(default=None, primary_key=True)
    created_at: str
    created_by: str


class Content(SQLModel, table=True):
    """A file, compressed, stored once however many runs use it."""

    sha256: str = Field(primary_key=True)
    data: bytes = Field(sa_column=Column(LargeBinary, nullable=False))


class Run(Stamped, table=True):
    programme: str = Field(index=True)
    year: int | None
    version: str
    model_file: str
    settings: str
    """The whole model as JSON, with defaults and command-line options filled in."""
    results: str
    total: str
    last_year: str | None
    """The bills and true-ups that this run built on, as JSON."""
    last_run_id: int | None = Field(foreign_key="run.id")


class RunInput(SQLModel, table=True):
    __tablename__ = "run_input"
    run_id: int = Field(foreign_key="run.id", primary_key=True)
    name: str = Field(primary_key=True)
    sha256: str = Field(foreign_key="content.sha256")


class RunDetail(SQLModel, table=True):
    """A run's full results, from which its reports are written. Early runs have none."""

    __tablename__ = "run_detail"
    run_id: int = Field(foreign_key="run.id", primary_key=True)
    sha256: str = Field(foreign_key="content.sha256")


class Issue(Stamped, table=True):
    """Revision 1 is a year's first set of bills; each later one is a correction."""

    __table_args__ = (UniqueConstraint("programme", "year", "revision"),)
    programme: str
    year: int
    revision: int
    run_id: int = Field(foreign_key="run.id")
    reason: str


class Invoice(SQLModel, table=True):
    """A bill, or a credit note that reverses one."""

    id: int | None = Field(default=None, primary_key=True)
    number: str = Field(unique=True)
    issue_id: int = Field(foreign_key="issue.id", index=True)
    unit: str
    amount: str
    bill: str
    """Its lines and instalments, as JSON."""
    reverses_id: int | None = Field(default=None, foreign_key="invoice.id", unique=True)


class Delivery(Stamped, table=True):
    __table_args__ = (UniqueConstraint("invoice_id", "recipient"),)
    invoice_id: int = Field(foreign_key="invoice.id")
    recipient: str


class Settled(Stamped, table=True):
    __tablename__ = "settlement"
    __table_args__ = (UniqueConstraint("programme", "year"),)
    programme: str
    year: int
    accounts: str


class Extract(Stamped, table=True):
    """One imported file."""

    __table_args__ = (UniqueConstraint("programme", "kind", "sha256"),)
    programme: str
    kind: str
    name: str
    sha256: str = Field(foreign_key="content.sha256")


class Entry(SQLModel, table=True):
    """An imported loss or exposure: all the rows of one key, as one extract gave them."""

    id: int | None = Field(default=None, primary_key=True)
    extract_id: int = Field(foreign_key="extract.id", index=True)
    key: str = Field(index=True)
    rows: str
    superseded_by: int | None = Field(default=None, foreign_key="extract.id")


class Audit(Stamped, table=True):
    action: str
    detail: str
