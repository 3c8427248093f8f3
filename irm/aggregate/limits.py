"""The largest runs that the engine accepts."""

from bisect import bisect

from irm.aggregate.portfolio import Portfolio
from irm.aggregate.sampling.draws import PANELS
from irm.aggregate.sampling.plan import layout
from irm.base.errors import InputError

FEWEST_YEARS = 1_000
MOST_YEARS = 4_000_000
MOST_CELLS = 20_000
MOST_SHOCKS = 100
MOST_BYTES = 8 * 2**30
_LARGE_BYTES = 256 * 2**20
_WORKING_ARRAYS = 100
_BYTES_OF_A_UNIT = 100_000  # its own distribution, and its totals if they are packed
_ROUND_YEARS = 1000


def is_large(portfolio: Portfolio, years: int) -> bool:
    """Whether the table is stored in single precision, which is good to seven digits."""
    return 8 * _columns(portfolio) * _outcomes(portfolio, years) > _LARGE_BYTES


def _columns(portfolio: Portfolio) -> int:
    """Of the outcome table and the accounts behind it."""
    columns = len(portfolio.units) + len(portfolio.cover.event_retentions)
    for coverage in portfolio.cover.coverages:
        columns += 3 * len(coverage.scope.units or portfolio.units)
    for policy in portfolio.cover.policies:
        columns += 2 * sum(map(policy.scope.reaches, portfolio.units))
    return columns


def _outcomes(portfolio: Portfolio, years: int) -> int:
    main, panel = layout(portfolio, years)
    return main.rows + PANELS * panel.rows


def memory_needed(portfolio: Portfolio, years: int) -> int:
    """An estimate of the peak, in bytes: the table as stored, and the working arrays."""
    hits = sum(len(shock.hits) for shock in portfolio.shocks) * (1 + len(portfolio.cover.policies))
    working = _WORKING_ARRAYS + portfolio.factor_count + 2 * len(portfolio.shocks) + 3 * hits
    stored = (4 if is_large(portfolio, years) else 8) * _columns(portfolio)
    by_unit = _BYTES_OF_A_UNIT * len(portfolio.units)
    return (8 * working + stored) * _outcomes(portfolio, years) + by_unit


def require_few_cells(cells: int) -> None:
    """Raise `InputError` if there are too many."""
    if cells > MOST_CELLS:
        raise InputError(
            f"the model has {cells:,} cells and the limit is {MOST_CELLS:,}. "
            "Merge units or event types with a mapping.",
            key="mappings",
        )


def require_within_limits(portfolio: Portfolio, years: int) -> None:
    """Raise `InputError` if there are too many cells, or too much memory is needed."""
    require_few_cells(len(portfolio.cells))
    needed = memory_needed(portfolio, years)
    if needed <= MOST_BYTES:
        return
    remedy = "Fewer years would not be enough, so merge units or event types with a mapping."
    if fewer := most_years(portfolio, years):
        remedy = f"Lower simulation.years to {fewer:,}, or merge units."
    raise InputError(
        f"{years:,} years of {len(portfolio.units):,} units would need {needed / 2**30:.1f} GB "
        f"of memory and the limit is {MOST_BYTES // 2**30} GB. {remedy}",
        key="simulation.years",
    )


def most_years(portfolio: Portfolio, up_to: int = MOST_YEARS) -> int:
    """The most years that fit in memory, in round thousands; 0 if none do."""
    thousands = range(_ROUND_YEARS, up_to + 1, _ROUND_YEARS)
    fitting = bisect(thousands, MOST_BYTES, key=lambda years: memory_needed(portfolio, years))
    return fitting * _ROUND_YEARS
