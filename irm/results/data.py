"""What a run was given: the model's settings, and every row and amount of its loss register."""

from datetime import date
from typing import Literal, NamedTuple

from irm.results.record import Record, ReportOnly


class DependenceResult(Record):
    copula: str
    parameters: dict[str, float]
    """By model key, those that are given and that the copula uses."""
    has_matrix: bool


class Settings(Record):
    """The model's settings, as far as reports quote them."""

    r2r: float
    """The target of units that have none of their own."""
    credibility: bool
    xray_charge: str
    """What an outcome is charged on: the model's `xray.charge`."""
    xray_shares: str
    xray_on: str = "losses"
    xray_threshold: str
    """The model's `review.xray_threshold`."""
    dependence: DependenceResult
    stated: dict[str, str]
    """By model key and written out: all that the model sets, and all of its simulation and
    pricing. Cells, mail and the look of reports are left out."""
    rulings: dict[str, str] = {}
    """For the words of each of `report.words`, what the units' papers show."""


class SetAside(Record):
    reason: str
    rows: int
    amount: float
    elsewhere: ReportOnly[float] = 0.0
    """The money that they hold outside the amount, where that is blank or zero."""


class MoneyColumnResult(Record):
    """A column of the register that could hold money, and the part that it plays."""

    header: str
    total: float
    part: str


class Adjustment(Record):
    """What one step of preparation, such as trend, added to the amount used."""

    title: str
    amount: float


class PrintedTotalResult(Record):
    """A total that the file itself shows."""

    place: str
    printed: float
    found: float
    """The sum of rows that it matches; if none does, the nearest."""
    agrees: bool


class RowConcerned(NamedTuple):
    """A row that needs a look. It is a tuple because there may be a million."""

    treatment: Literal["not_data", "set_aside", "repeat"]
    reason: str
    """Empty for a repeat, which is kept."""
    place: str
    """The file; for a row that is not data, the row's place in it too."""
    row: int | None
    amount: float | None
    elsewhere: float = 0.0
    """The money in its other columns, if its amount is blank or zero."""


class LossYear(Record):
    year: int
    losses: int
    amount: float
    exposure: float | None
    """The group's; None unless one measure serves every event type."""
    reported: float
    """The share of the year's losses that has been reported so far."""
    trend: float
    """What the year's amounts were multiplied by. Like `reported`, it is the programme's."""


class LineLevelling(Record):
    """By year, how a line with its own base, trend or development was brought to level."""

    reported: dict[str, float]
    trend: dict[str, float]


class LossGroup(Record):
    """The prepared losses that share a label."""

    label: str
    losses: int
    amount: float
    largest: float


class RatingException(Record):
    """A claim that counts for less in rating than it cost."""

    event_id: str
    unit: str
    amount: float
    counts_as: float
    reason: str


class Data(Record):
    """Loss rows only; amounts as recorded, except `amount_fitted`."""

    losses_read: int = 0
    losses_used: int = 0
    amount_read: float = 0.0
    amount_used: float = 0.0
    events: int = 0
    amount_fitted: float = 0.0
    set_aside: list[SetAside] = []
    observed_years: dict[str, float] = {}
    """The share of each year that the register covers."""
    development_factors: dict[str, list[float]] = {}
    development_first_months: dict[str, float] = {}
    """The age from which the first factor takes a year. Each takes it 12 months on."""
    triangle_reserves: dict[str, float] = {}
    """Of each triangle's own figures, which need not be the register's."""
    reserve: float = 0.0
    """What development adds to the register, late claims included, before trend."""
    reserve_by_line: dict[str, float] = {}
    """The part of that which is of each line with its own development."""
    as_of: date | None = None
    """The register's valuation date."""
    case_reserves: float = 0.0
    """The part of the losses used that is not yet paid."""
    exceptions: list[RatingException] = []
    money: list[MoneyColumnResult] = []

    columns: ReportOnly[dict[str, str]] = {}
    """The header that was read for each role."""
    development_first_ages: ReportOnly[dict[str, int]] = {}
    """In runs of earlier releases, the first age, counted in years from 0."""
    development_tails: ReportOnly[dict[str, float]] = {}
    adjustments: ReportOnly[list[Adjustment]] = []
    printed_totals: ReportOnly[list[PrintedTotalResult]] = []
    rows_concerned: ReportOnly[list[RowConcerned]] = []
    """The rarest reasons first. The list may be cut short."""
    rows_concerned_count: ReportOnly[int] = 0
    by_year: ReportOnly[list[LossYear]] = []
    by_line: ReportOnly[dict[str, LineLevelling]] = {}
    by_event_type: ReportOnly[list[LossGroup]] = []
    """Like the three below: largest first, and empty unless there are two labels or more."""
    by_unit: ReportOnly[list[LossGroup]] = []
    by_cause: ReportOnly[list[LossGroup]] = []
    by_consequence: ReportOnly[list[LossGroup]] = []

    @property
    def has_register(self) -> bool:
        return bool(self.by_year)
