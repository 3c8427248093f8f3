"""What several sections need: amounts in sentences, and charts of any number of units."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from irm.analysis import Analysis
from irm.base.text import rounded
from irm.report.document import Bars, Column, Series
from irm.tolerance.distribution import Distribution

MOST_BARS = 12


@dataclass(frozen=True)
class Record:
    """What the store holds about a run."""

    number: int
    created_at: str
    hashes: Mapping[str, str]
    invoices: Mapping[str, str] = field(default_factory=dict)
    """By unit, the number of the issued bill that is this run's."""


def in_words(run: Analysis, amount: float | Decimal) -> str:
    """'USD 12.3 million'."""
    return f"{run.model.currency} {rounded(float(amount))}".strip()


def in_money(run: Analysis, title: str) -> str:
    return f"{title} ({run.model.currency})" if run.model.currency else title


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def subtitle(run: Analysis, *parts: str) -> str:
    year, currency = run.inputs.year, run.model.currency
    known = f"Year {year}" if year else "", f"Amounts in {currency}" if currency else ""
    return " · ".join(filter(None, (*parts, *known)))


def unit_column(units: Iterable[str]) -> Column:
    return Column("Unit", units, total="Total")


def ratio(part: float | Decimal | None, whole: float | Decimal | None) -> float | None:
    return float(part) / float(whole) if part is not None and whole else None


def largest(
    title: str, axis: str, names: Sequence[str], series: Mapping[str, Iterable[float]]
) -> Bars | None:
    """Bars for the largest few, by the first series."""
    values = {name: [float(x) for x in figures] for name, figures in series.items()}
    if not (names and values):
        return None
    first = next(iter(values.values()))
    order = sorted(range(len(names)), key=lambda n: -first[n])[:MOST_BARS]
    note = f"The largest {MOST_BARS} of {len(names):,}." * (len(names) > MOST_BARS)
    picked = {name: [figures[n] for n in order] for name, figures in values.items()}
    return Bars(title, axis, [names[n] for n in order], picked, note=note)


def exceedance(name: str, losses: Distribution, rarest: float) -> Series:
    """The chance of a worse year than each amount: as steps, where there are few outcomes."""
    if len(losses.values) <= 100:
        chances = np.column_stack([losses.reach, np.append(losses.reach[0], losses.reach[:-1])])
        return Series(name, losses.values[::-1].repeat(2).tolist(), chances[::-1].ravel().tolist())
    chances = np.geomspace(0.995, max(rarest, float(losses.reach[0])), 100)
    return Series(name, [losses.var(1 - chance) for chance in chances], chances.tolist())
