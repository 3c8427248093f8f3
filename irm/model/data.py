"""Model keys that say where the tables are and how to prepare them."""

import codecs
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from irm.base.kinds import Names
from irm.base.values import (
    FILE,
    Amount,
    FileName,
    Fraction,
    Name,
    Number,
    Positive,
    PositiveAmount,
    Value,
    Year,
)

UNDECIDED = "? "
"""Before the rival headers, where `irm init` leaves the choice to the user."""


class TableFile(Value):
    """Where a table is, and what cannot be told from the file itself."""

    file: Annotated[Names, FILE] = ()
    """CSV, TSV, XLSX, XLS, ODS or HTML: a name, a pattern such as 'losses-*.csv', or a list."""
    sheet: Names = ()
    """The sheet or sheets to read, where more than one holds such a table."""
    header_row: Annotated[int, Field(strict=True, ge=1)] | None = None
    """Counting from 1, where it cannot be found."""
    encoding: Name | None = None
    """Of a text file that is not Unicode, such as 'cp1250'."""
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """Of a text file, where it cannot be told."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers could be read either way."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Where dates could be read either way."""
    fill_down: bool = False
    """Give a blank unit or event type the one above it. Merged cells need no such help."""
    totals: Literal["any", "named"] = "any"
    """Know a total by its sum under any label, or only where it is called a total."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(codecs.lookup(name or "utf-8").name, errors="ignore")
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding. Try 'utf-8' or 'cp1252'") from None
        return name

    def _elsewhere(self) -> bool:
        return False

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        if bool(self.file) == self._elsewhere():
            raise ValueError(
                "give file or database = true, not both"
                if self.file
                else 'needs a file, such as file = "table.csv"'
            )
        return self


def _by_name(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


TableName = Annotated[
    TableFile, BeforeValidator(_by_name, json_schema_input_type=str | TableFile), FILE
]
"""A file name, or the keys of `TableFile`."""


class _Importable(TableFile):
    database: bool = False
    """Read what `irm import` has stored, instead of a file."""
    multiplier: Number = 1.0
    """Applied to every amount: 1000 for a table in thousands, -1 if losses are negative."""

    def _elsewhere(self) -> bool:
        return self.database

    @field_validator("multiplier")
    @classmethod
    def _not_zero(cls, multiplier: float) -> float:
        if not multiplier:
            raise ValueError("cannot be zero")
        return multiplier


class LossColumns(Value):
    """Your headers, where they are not the usual ones. An empty name ignores a usual header."""

    unit: str | None = None
    """Without one, there is one unit, named All."""
    event_type: str | None = None
    """Without one, there is one event type, named All."""
    date: str | None = None
    """A date or a year."""
    amount: Names = ()
    """One column, or several to add up. With `paid`, it is the amount incurred."""
    paid: Names = ()
    """Paid to date: one column, or several to add up. The rest of the amount is a case reserve."""
    valuation: str | None = None
    """The date of each row's valuation, where a file holds several."""
    event_id: str | None = None
    """The claim's or event's id. Rows with one id, unit and event type are one loss."""
    cause: str | None = None
    """For a breakdown in the report."""
    consequence: str | None = None
    """For a breakdown in the report."""
    currency: str | None = None
    """A code that [currencies] has a rate for."""
    recovery: str | None = None
    """Money recovered; see losses.recoveries."""
    status: str | None = None
    """Open or closed, for development. A status of 'near miss' sets the row aside."""
    near_miss: str | None = None
    """Yes or no. A near miss is set aside."""
    threshold: str | None = None
    """The smallest loss that would have been recorded, where it varies by row."""
    limit: str | None = None
    """A loss that reaches this is known only to be at least as large."""

    @field_validator("amount")
    @classmethod
    def _chosen(cls, headers: tuple[str, ...]) -> tuple[str, ...]:
        if headers and headers[0].startswith(UNDECIDED):
            choices = "; ".join(headers).removeprefix(UNDECIDED)  # a workbook splits them
            raise ValueError(
                f"choose the loss from {choices}. Write one header, or a list to add up, and list "
                "the other columns of money in losses.ignore_columns"
            )
        return headers


class Threshold(Value):
    """A recording threshold for some units or years. A later entry overrides an earlier one."""

    amount: Amount
    """The smallest loss recorded."""
    unit: Names = ()
    """By default every unit."""
    years: tuple[Year, Year] | None = None
    """[first, last]; by default all."""


class RatingException(Value):
    """A claim that counts for less in rating, or not at all. Its cover does not change."""

    event_id: Name
    """As the register has it."""
    counts_as: Amount
    """The most that it counts as, before development and trend; 0 to leave it out."""
    reason: Name
    """Why. The report shows it, and the run records it."""


ExtractKind = Literal["snapshot", "changes", "payments"]


class Losses(_Importable):
    """The loss register."""

    columns: LossColumns = LossColumns()
    as_of: date | None = None
    """The day as at which its claims are valued; by default the end of `period` or of `years`."""
    awaited_after: date | None = None
    """Set by `irm next-year`. A run has an alert until the register holds something later."""
    kind: ExtractKind | None = None
    """What a file holds: every claim of its years, revised claims only, or payments to add."""
    exceptions: tuple[RatingException, ...] = ()
    include: dict[Name, Names] = Field(default_factory=dict)
    """Rate only the rows with these values, by header, such as { Line = ["Auto", "Property"] }."""
    exclude: dict[Name, Names] = Field(default_factory=dict)
    """Do not rate the rows with these values, by header. A settlement still covers them."""
    ignore_columns: Names = ()
    """Columns of money or dates that play no part in the losses, so irm need not ask."""
    repeated_amounts: Literal["add", "once", "last"] | None = None
    """For a claim's rows: add them, as by default; count equal amounts once; or take the last."""
    most_undated: Fraction = 0.25
    """The share of the rows, or of the money, that may lack a date."""
    threshold: Amount = 0.0
    """The smallest loss recorded. Smaller rows are set aside."""
    thresholds: tuple[Threshold, ...] = ()
    limit: PositiveAmount | None = None
    """Losses were recorded only up to this amount."""
    years: tuple[Year, Year] | None = None
    """The first and last year observed, both in full."""
    period: tuple[date, date] | None = None
    """The first and last day observed, where a year is not complete."""
    fiscal_year_start: Annotated[int, Field(strict=True, ge=1, le=12)] = 1
    """The month in which a year begins. It is named after the calendar year in which it ends."""
    recoveries: Literal["ignore", "deduct"] = "ignore"
    """Keep losses gross, as is right when [[insurance]] is modelled, or net them."""
    negatives: Literal["set_aside", "refuse"] = "set_aside"
    """For a negative amount with no event to be netted against."""

    def threshold_for(self, unit: str, year: int, name: Callable[[str], str]) -> float:
        """The smallest loss that was recorded for this unit in this year.

        `name` gives the unit that a label in the model means.
        """
        for rule in reversed(self.thresholds):
            first, last = rule.years or (year, year)
            if first <= year <= last and (not rule.unit or unit in map(name, rule.unit)):
                return rule.amount
        return self.threshold

    @model_validator(mode="after")
    def _one_window(self) -> Self:
        if self.years and self.period:
            raise ValueError("give years or period, not both")
        window = self.years or self.period
        if window and str(window[0]) > str(window[1]):
            raise ValueError(f"the window runs backwards: write [{window[1]}, {window[0]}]")
        return self


class ExposureColumns(Value):
    """Your headers. With years across the top, leave out year and amount."""

    unit: str | None = None
    """Without one, there is one unit, named All."""
    year: str | None = None
    """A year or a date."""
    amount: str | None = None
    """Rows of one unit and year add up."""
    event_type: str | None = None
    """Where a row applies to one event type only."""
    base: str | None = None
    """Where rows hold different measures, such as payroll and revenue."""
    currency: str | None = None
    """A code that [currencies] has a rate for. An empty name ignores a usual header."""


class Exposures(_Importable):
    """The size of each unit in each year. A unit exists only in years with an exposure."""

    columns: ExposureColumns = ExposureColumns()
    bases: dict[Name, Name] = Field(default_factory=dict)
    """For an event type, the column or the value of the base column that measures it."""
    counts: Names = ()
    """The bases that are not money, such as vehicles, and so are neither converted nor trended."""
    compare: Names = ()
    """Other columns that could measure exposure. The report shows how much each explains."""


class ExternalColumns(Value):
    """Your headers, where they are not the usual ones."""

    event_type: str | None = None
    """Not needed if your own register has one event type."""
    date: str | None = None
    """A date or a year. With one, amounts are trended."""
    amount: str | None = None
    """In the model's currency."""
    size: str | None = None
    """Of the firm that had the loss. Without it, losses are not scaled."""


class External(TableFile):
    """Other firms' losses. They inform the tail of the severity, and never the frequency."""

    columns: ExternalColumns = ExternalColumns()
    threshold: PositiveAmount
    """The smallest loss that the source records."""
    own_size: PositiveAmount | None = None
    """Your firm's, measured as the column of sizes is."""
    size_power: Fraction = 0.25
    """A loss is multiplied by (own size / its firm's size) to this power."""


class OutcomeTable(TableFile):
    """A ready table: one column a unit, and optional scenario, probability and deflator columns."""


class Mappings(Value):
    """Merge spellings and reorganised units."""

    units: dict[Name, Name] = Field(default_factory=dict)
    """From the register's name to yours."""
    units_file: TableName | None = None
    """The same as a table: from, to, and optionally division."""
    event_types: dict[Name, Name] = Field(default_factory=dict)
    """From the register's name to yours."""
    event_types_file: TableName | None = None
    """The same as a table: from, to."""
    statuses: dict[Name, Literal["open", "closed", "void"]] = Field(default_factory=dict)
    """From the register's codes, such as { R = "open" }. A void claim is neither rated nor paid."""


class Currencies(Value):
    """What one unit of each other currency is worth in the model's."""

    rates: dict[Name, Positive] = Field(default_factory=dict)
    """By code, such as { GBP = 1.17 }."""
    table: TableName | None = None
    """Columns currency, rate, and optionally year."""


class Trend(Value):
    """Brings amounts and thresholds to the money of the billed year."""

    rate: Annotated[float, Field(strict=True)] | None = None
    """A year's inflation, such as 0.03. With an index, it carries the index beyond its end."""
    index: TableName | None = None
    """Columns year and index."""
    exposures: bool = False
    """Trend exposures too, as is right when they are money. See also exposures.counts."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.rate is None and self.index is None:
            raise ValueError("give a rate or an index")
        if self.rate is not None and not -0.5 < self.rate < 1:
            raise ValueError(
                f"rate must be a fraction: write {self.rate / 100:g} for {self.rate:g}%"
                if -50 < self.rate < 100
                else "rate must be a fraction between -0.5 and 1, such as 0.03"
            )
        return self


class Development(Value):
    """Takes losses to their final cost. With no pattern, the register's valuations give one."""

    factors: tuple[Positive, ...] = ()
    """Age-to-age factors for amounts; the first takes a year from 12 months old to 24."""
    triangle: TableName | None = None
    """Cumulative amounts, from which chain ladder gives the factors."""
    count_factors: tuple[Positive, ...] = ()
    """Age-to-age factors for the number of losses reported."""
    count_triangle: TableName | None = None
    """Cumulative counts, from which chain ladder gives those factors."""
    incremental: bool = False
    """The triangles hold each period's increments, and not running totals."""
    from_payments: bool = False
    """Build both triangles from the register, whose rows are dated payments."""
    payment_date: Name | None = None
    """The header of each payment's date. Without it, rows with one event id give the dates."""
    loss_runs: dict[Annotated[int, Field(ge=1900, le=2200)], FileName] = Field(default_factory=dict)
    """Build both triangles from the register as it stood at each year's end: year = file."""
    applies_to: Literal["all", "open"] | None = None
    """A year's total, the default for a triangle; or open losses, the default for factors."""
    tail: Positive = 1.0
    """Growth of amounts beyond the last age."""
    method: Literal["chain_ladder", "bornhuetter_ferguson"] = "chain_ladder"
    """Bornhuetter-Ferguson adds the expected loss that is yet to show, and is steadier."""
    expected_loss: PositiveAmount | None = None
    """For that method, of the billed year. By default the register's own (Cape Cod)."""
    as_of: Year | None = None
    """The year at whose end the register was drawn up. losses.as_of says it to the day."""

    @property
    def is_built(self) -> bool:
        """Whether the triangles come from the claims themselves, since no pattern is given."""
        return not (self.factors or self.triangle or self.count_factors or self.count_triangle)

    @property
    def is_of_all_claims(self) -> bool:
        """Whether the factors act on a year's whole total, and not on its open claims alone."""
        if self.applies_to:
            return self.applies_to == "all"
        is_built = self.is_built and (self.tail == 1 or self.from_payments or bool(self.loss_runs))
        return bool(self.triangle) or is_built or self.method == "bornhuetter_ferguson"

    @property
    def is_cape_cod(self) -> bool:
        """Whether Bornhuetter-Ferguson takes its expected loss from the register."""
        return self.method == "bornhuetter_ferguson" and not self.expected_loss

    @property
    def counts_late_claims(self) -> bool:
        return bool(self.count_factors or self.count_triangle) or self.is_of_all_claims

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        built = (self.from_payments, self.loss_runs)
        for given in ((self.factors, self.triangle), (self.count_factors, self.count_triangle)):
            if all(given):
                raise ValueError("give factors or a triangle, not both")
            if sum(map(bool, (*given, *built))) > 1:
                raise ValueError("from_payments and loss_runs each give both patterns. Keep one")
        if len(self.loss_runs) == 1:
            raise ValueError("loss_runs needs the runs of two successive years at least")
        if self.payment_date and not self.from_payments:
            raise ValueError("payment_date has no use without from_payments = true")
        is_bornhuetter = self.method == "bornhuetter_ferguson"
        if self.expected_loss and not is_bornhuetter:
            raise ValueError('expected_loss has no use without method = "bornhuetter_ferguson"')
        if is_bornhuetter and not self.is_of_all_claims:
            raise ValueError("Bornhuetter-Ferguson works on a year's total. Remove applies_to")
        return self
