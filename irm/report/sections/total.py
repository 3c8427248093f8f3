"""The total that is billed beside the one that is indicated, and what the gap does."""

from irm.base.text import rounded
from irm.report.document import Column, Table
from irm.report.figures import CHANCE, CHANGE, PERCENT
from irm.results.run import RunResults


def finding(results: RunResults) -> str:
    """Empty unless the two differ by a noticeable amount."""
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
        columns.append(Column("Survival", (each.survival for each in levels), CHANCE))
    note = "Confidence is the chance that the income alone pays the year's claims on the pool."
    if results.billing.discount != 1:
        note += f" Claims are discounted by a factor of {results.billing.discount:.4f}."
    return Table("Indicated and billed", columns, note, ordered=True)
