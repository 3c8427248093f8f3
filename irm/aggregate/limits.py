"""The largest runs that the engine accepts."""

from irm.aggregate.draws import PANELS, panel_years
from irm.aggregate.portfolio import Portfolio
from irm.base.errors import Problems

FEWEST_YEARS = 1_000
MOST_YEARS = 4_000_000
MOST_CELLS = 20_000
MOST_SHOCKS = 100
MOST_BYTES = 8 * 2**30
SINGLE_PRECISION_BYTES = 2**30
"""A table larger than this is stored in single precision, good to seven digits."""
_WORKING_ARRAYS = 100


def table_bytes(portfolio: Portfolio, years: int) -> int:
    """The size of the outcome table and the accounts behind it, in double precision."""
    arrays = len(portfolio.units) + len(portfolio.cover.event_retentions)
    for coverage in portfolio.cover.coverages:
        arrays += 3 * len(coverage.scope.units or portfolio.units)
    for policy in portfolio.cover.policies:
        insured_units = [unit for unit in portfolio.units if policy.scope.reaches(unit)]
        arrays += 2 * len(insured_units)
    return arrays * _array_bytes(portfolio, years)


def memory_needed(portfolio: Portfolio, years: int) -> int:
    """An estimate of the peak, in bytes: the table as stored, and the working arrays."""
    table = table_bytes(portfolio, years)
    factors = portfolio.factor_count
    hits = sum(len(shock.hits) for shock in portfolio.shocks) * (1 + len(portfolio.cover.policies))
    working = (_WORKING_ARRAYS + factors + 3 * hits) * _array_bytes(portfolio, years)
    return working + (table // 2 if table > SINGLE_PRECISION_BYTES else table)


def _array_bytes(portfolio: Portfolio, years: int) -> int:
    strata = min(200 * len(portfolio.cells), 4 * years) if portfolio.deep_tail else 0
    slots = years + PANELS * panel_years(years) + max(strata, 15 * len(portfolio.cells))
    failing = sum(bool(each.default_probability) for each in portfolio.cover.policies)
    return int(8 * slots * 1.01 ** len(portfolio.shocks) * 1.2**failing)


def require_within_limits(portfolio: Portfolio, years: int) -> None:
    """Raise `InputError` if there are too many cells, or too much memory is needed."""
    problems = Problems()
    if len(portfolio.cells) > MOST_CELLS:
        problems.add(
            f"the model has {len(portfolio.cells):,} cells and the limit is {MOST_CELLS:,}. "
            "Merge units or event types with a mapping."
        )
    needed = memory_needed(portfolio, years)
    if needed > MOST_BYTES:
        problems.add(
            f"{years:,} years of {len(portfolio.units):,} units would need {needed / 2**30:.0f} GB "
            f"of memory and the limit is {MOST_BYTES // 2**30} GB. Lower simulation.years to "
            f"{most_years(portfolio):,}, or merge units."
        )
    problems.raise_any()


def most_years(portfolio: Portfolio) -> int:
    """About the most years that fit in memory, in round thousands."""
    fit = MOST_YEARS * MOST_BYTES / memory_needed(portfolio, MOST_YEARS)
    return min(max(int(fit * 0.8 / 1000) * 1000, FEWEST_YEARS), MOST_YEARS)
