"""Changes to a programme that several studies use. A control's are in `irm.mitigate.controls`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from irm.aggregate.portfolio import Cell
from irm.billing.bills import BillingTerms
from irm.billing.formula import Formula
from irm.cover.scope import CellKey
from irm.dependence.copulas import Copula
from irm.dependence.correlation import Loadings
from irm.outcomes import Outcomes
from irm.pricing.programme import Change, Programme
from irm.pricing.quote import Quote


def with_years(years: int) -> Change:
    """Simulate this many years."""
    return lambda programme: replace(programme, years=years)


def with_at_most_years(years: int) -> Change:
    """Simulate no more than this many years, for a study that needs less precision."""
    return lambda programme: replace(programme, years=min(programme.years, years))


def with_cells(cells: Iterable[Cell]) -> Change:
    """Replace all the programme's cells with these."""
    replacements = tuple(cells)
    return lambda programme: programme.with_portfolio(cells=replacements)


def with_dependence(copula: Copula, loadings: Mapping[CellKey, Loadings]) -> Change:
    """Tie the cells together by another copula, with these loadings on its factors."""
    return lambda programme: programme.with_portfolio(copula=copula, loadings=loadings)


def with_table(table: Outcomes) -> Change:
    """Replace the ready table of outcomes with another, which may have other units."""
    return lambda programme: replace(programme.with_portfolio(units=table.units), table=table)


def billed_on(terms: BillingTerms) -> Change:
    """Bill on other terms. If their period is longer or shorter, the losses follow it."""

    def change(programme: Programme) -> Programme:
        before = programme.billing.period
        if before and terms.period and terms.period != before:
            programme = programme.changed(lasting(terms.period.days / before.days))
        return replace(programme, billing=terms)

    return change


def lasting(years: float) -> Change:
    """Cover for so many years: every source has that many times its yearly losses."""

    def change(programme: Programme) -> Programme:
        portfolio = programme.portfolio
        return programme.with_portfolio(
            cells=tuple(cell.with_more_losses(years) for cell in portfolio.cells),
            shocks=tuple(
                replace(shock, frequency=shock.frequency.scaled(years))
                for shock in portfolio.shocks
            ),
        )

    return change


def without_insurance(programme: Programme) -> Programme:
    """The programme with no corporate policy."""
    return programme.with_cover(policies=())


def without_shocks(programme: Programme) -> Programme:
    """The programme with no shock scenario."""
    return programme.with_portfolio(shocks=())


def with_formula(formula: Formula | None) -> Change:
    """Bill by another measurement of the formula's factors, such as last year's."""
    return lambda programme: replace(programme, billing=replace(programme.billing, formula=formula))


def with_capital_scaled_as(base: Quote) -> Change:
    """Take a ruin capital as the multiple of XTVaR that it is in `base`, and do not solve for it.

    This is an approximation, for a study that makes hundreds of quotes. It does nothing under any
    other measure.
    """

    def change(programme: Programme) -> Programme:
        if programme.survival_target is None:
            return programme
        scaled = programme.with_terms(
            capital_factor=base.terms.capital_factor,
            capital_amount=base.terms.capital_amount,
        )
        return replace(scaled, survival_target=None)

    return change
