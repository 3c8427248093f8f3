"""The tables. Money is a decimal string, since SQLite has no exact numbers; times are UTC."""

from sqlalchemy import Column, LargeBinary, UniqueConstraint
from sqlmodel import Field, SQLModel

UNCHANGEABLE = (
    *("issue", "invoice", "settlement", "audit", "booking", "posting"),
    *("attachment", "letter", "dispatch", "run_detail", "entry"),
)
"""The tables whose triggers refuse to update or delete a row."""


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
    seal: str
    """A hash of the run's own row and of its inputs' hashes, which shows any change to them."""
    brought_forward: str
    """What the books held when it was made. This and those below are JSON."""
    patterns: str
    libraries: str


class ReportFolder(SQLModel, table=True):
    """A folder to which a run's reports were written."""

    __tablename__ = "report_folder"
    run_id: int = Field(foreign_key="run.id", primary_key=True)
    path: str = Field(primary_key=True)
    """Percent-encoded, since a folder's name need not be valid text."""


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


class FirstReleaseSettlement(Stamped, table=True):
    """A settlement of the first release. Later ones are bookings alone."""

    __tablename__ = "settlement"
    __table_args__ = (UniqueConstraint("programme", "year"),)
    programme: str
    year: int
    accounts: str


class ExtractFile(Stamped, table=True):
    """A file that has been imported, however often."""

    __tablename__ = "extract"
    __table_args__ = (UniqueConstraint("programme", "kind", "sha256"),)
    programme: str
    kind: str
    name: str
    sha256: str = Field(foreign_key="content.sha256")


class Entry(SQLModel, table=True):
    """All the rows of one key, as an import of an earlier release left them. None is added now."""

    id: int | None = Field(default=None, primary_key=True)
    extract_id: int = Field(foreign_key="extract.id", index=True)
    key: str = Field(index=True)
    rows: str
    superseded_by: int | None = Field(default=None, foreign_key="extract.id")
    """Set by the first release alone."""
    booking_id: int | None = None


class Booking(Stamped, table=True):
    """A transaction, which is a word that SQL reserves."""

    programme: str = Field(index=True)
    kind: str
    year: int | None
    description: str
    accrued: str
    """What its journal adds to finance's account of true-ups."""
    issue_id: int | None = Field(foreign_key="issue.id")
    extract_id: int | None = Field(foreign_key="extract.id")
    reverses_id: int | None = Field(foreign_key="booking.id", unique=True)


class PostingRow(SQLModel, table=True):
    __tablename__ = "posting"
    id: int | None = Field(default=None, primary_key=True)
    booking_id: int = Field(foreign_key="booking.id", index=True)
    account: str
    year: int
    unit: str
    amount: str


class Attachment(SQLModel, table=True):
    """A document that a booking keeps, such as its journal."""

    booking_id: int = Field(foreign_key="booking.id", primary_key=True)
    name: str = Field(primary_key=True)
    sha256: str = Field(foreign_key="content.sha256")


class LetterRow(SQLModel, table=True):
    """The e-mail and the statement of a bill or a credit note."""

    __tablename__ = "letter"
    number: str = Field(primary_key=True)
    unit: str
    subject: str
    body: str
    stem: str
    workbook: str = Field(foreign_key="content.sha256")
    page: str = Field(foreign_key="content.sha256")


class Dispatch(Stamped, table=True):
    """A delivery of a unit's statement of a settlement, or of its final bill."""

    __table_args__ = (UniqueConstraint("booking_id", "unit", "recipient"),)
    booking_id: int = Field(foreign_key="booking.id")
    unit: str
    recipient: str


class Audit(Stamped, table=True):
    action: str
    detail: str
