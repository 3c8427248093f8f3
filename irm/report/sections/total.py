"""The total that is billed beside the one that is indicated, and what the gap does."""

from collections.abc import Sequence

from irm.base.text import rounded
from irm.report.document import Column, Table
from irm.report.figures import CHANCE, CHANGE, PERCENT
from irm.results.charges import FundingLevel
from irm.results.run import RunResults


def finding(results: RunResults) -> str:
    """A sentence on how far the pool's income is from the indicated one; empty if it is close."""
    pool = results.pool
    if pool.indicated is None or abs(pool.income - pool.indicated.income) <= 1e-3 * abs(
        pool.income
    ):
        return ""
    gap = pool.income - pool.indicated.income
    return (
        f"That income is {rounded(abs(gap))} {'above' if gap > 0 else 'short of'} the indicated "
        f"{rounded(pool.indicated.income)}."
    )


def indicated_and_billed(results: RunResults) -> Table | None:
    """The pool's year on the indicated total, on any decided one, and on the bills."""
    pool = results.pool
    if pool.indicated is None or pool.billed is None:
        return None
    rows = {"Indicated by the method": pool.indicated}
    if pool.decided:
        rows["The decided total"] = pool.decided
    rows["Billed"] = pool.billed
    levels = rows.values()
    columns = [
        Column("Total", rows),
        Column("The pool's income", (each.income for each in levels)),
        Column(
            "Against indicated", (each.income - pool.indicated.income for each in levels), CHANGE
        ),
        Column("Confidence", (each.confidence for each in levels), PERCENT),
        Column("Expected equity at the year's end", (each.equity for each in levels)),
    ]
    if results.ruin:
        columns += _survival(list(levels))
    note = "Confidence is the chance that the income alone pays the year's claims on the pool."
    if results.billing.discount != 1:
        factor = f"{results.billing.discount:.4f}"
        note += f" For confidence and equity alone, claims are discounted by a factor of {factor}."
    return Table("Indicated and billed", columns, note, ordered=True)


def _survival(levels: Sequence[FundingLevel]) -> list[Column]:
    both_ways = [each.solvency for each in levels if each.solvency]
    if not both_ways:  # an earlier release did not record whether the capital was held
        return [Column("Survival", (each.survival for each in levels), CHANCE)]
    chances: dict[str, Sequence[float | None]] = {
        "Survival on the funds held": [each.on_funds_held for each in both_ways],
        "With the capital needed": [each.with_capital_needed for each in both_ways],
    }
    return [Column(title, each, CHANCE) for title, each in chances.items() if None not in each]
