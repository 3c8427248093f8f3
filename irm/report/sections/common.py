"""What several sections need: amounts in sentences, and charts of any number of units."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING

from irm.base.text import rounded
from irm.report.document import Bars, Column

if TYPE_CHECKING:  # the books' reports use this module, and need no run's results
    from irm.results.run import ResultsFile

MOST_BARS = 12

# Each of these figures has one label, wherever it is printed.
GROSS = "Expected loss before insurance"
INSURED = "Expected to be paid by insurers"
NET = "Expected loss after insurance"
KEPT = "Expected to be kept"
POOLED = "Expected to be paid by the pool"
FITTED = "Fitted loss, before insurance and controls"


@dataclass(frozen=True)
class RunRecord:
    """What the store holds about a run."""

    number: int
    created_at: str
    hashes: Mapping[str, str]
    """By file name, the SHA-256 of each input."""
    invoices: Mapping[str, str] = field(default_factory=dict)
    """By unit, the number of the issued bill that is this run's."""

    @property
    def draft(self) -> str:
        """What a statement says in place of a bill's number. A run not recorded is number 0."""
        return f"Draft from run {self.number}" if self.number else "Draft, not recorded"


def in_words(results: "ResultsFile", amount: float | Decimal, digits: int = 3) -> str:
    """Write an amount for a sentence, as 'USD 12.3 million'."""
    return f"{results.currency} {rounded(float(amount), digits)}".strip()


def in_money(results: "ResultsFile", title: str) -> str:
    """Add the currency to a title, as in 'Annual loss (USD)'."""
    return f"{title} ({results.currency})" if results.currency else title


def in_years(years: float) -> str:
    """Write a length of time, as '1 year' or '2.5 years'."""
    return "1 year" if years == 1 else f"{years:g} years"


def percent(fraction: float) -> str:
    """Write a setting as a percentage with all its digits, as '99.5%'."""
    return f"{100 * fraction:g}%"


def sentence(text: str) -> str:
    """Give text a capital first letter, and leave the others as they are."""
    return text[:1].upper() + text[1:]


def spaced(key: str) -> str:
    """Write a key as words: 'negative binomial' for negative_binomial."""
    return key.replace("_", " ")


def subtitle(results: "ResultsFile", *first: str) -> str:
    """The given parts, and then the year and the currency where they are known."""
    parts = [part for part in first if part]
    if results.year:
        parts.append(f"Year {results.year}")
    if results.currency:
        parts.append(f"Amounts in {results.currency}")
    return " · ".join(parts)


def run_subtitle(results: "ResultsFile", kind: str, record: RunRecord) -> str:
    """The subtitle of a paper for the group, which cites its run."""
    run = f"Run {record.number}" if record.number else ""
    return subtitle(results, kind, run, "Issued" if record.invoices else "Draft")


def unit_column(units: Iterable[str]) -> Column:
    """The first column of a table that has a row of totals."""
    return Column("Unit", units, total="Total")


def is_range(low: float, high: float) -> bool:
    """Whether an interval is more than rounding, as that of a decided amount is not."""
    return high - low > 1e-9 * abs(high)


def is_visible_range(low: float, high: float) -> bool:
    """Whether it is a range whose ends still differ when they are written to two digits."""
    return is_range(low, high) and rounded(low, 2) != rounded(high, 2)


def ratio(part: float | Decimal | None, whole: float | Decimal | None) -> float | None:
    """Divide a part by its whole. None if either is missing, or the whole is zero."""
    if part is None or not whole:
        return None
    return float(part) / float(whole)


def largest(
    title: str, axis: str, names: Sequence[str], series: Mapping[str, Iterable[float]]
) -> Bars | None:
    """Bars for the largest few by the first series, in their own order."""
    if not (names and series):
        return None
    values = {name: list(map(float, figures)) for name, figures in series.items()}
    first = next(iter(values.values()))
    places = sorted(sorted(range(len(names)), key=lambda place: -first[place])[:MOST_BARS])
    picked = {name: [figures[place] for place in places] for name, figures in values.items()}
    note = ""
    if len(names) > MOST_BARS:
        note = f"The largest {MOST_BARS} of {len(names):,}."
    return Bars(title, axis, [names[place] for place in places], picked, note=note)
