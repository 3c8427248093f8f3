"""The capital beside other yardsticks: other principles, Basel's formulas and the units' profit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from irm.allocate.comparison import DEFAULT_PRINCIPLES, PrincipleComparison, compare
from irm.allocate.principles import Rule
from irm.allocate.rule import Parameters
from irm.base.notices import Notice
from irm.billing.funding import PoolFunding
from irm.history.history import History
from irm.history.inputs import Inputs
from irm.model.pricing import Allocation, Basel, Unit
from irm.pricing.quote import Quote
from irm.results.ruin import PoolSurvival
from irm.tolerance import basel

_FEWEST_BASEL_YEARS = 5
_MOST_BASEL_YEARS = 10
_BASEL_THRESHOLD = 20_000  # euros
_EURO = ("eur", "euro", "euros", "€")


def under_other_principles(base: Quote, allocations: Sequence[Allocation]) -> PrincipleComparison:
    """Share the same capital by the model's [[allocations]], or else by the usual principles."""
    rules = _rules(base.terms.capital, allocations)
    errors = base.error(lambda charges: charges.capital, tail=True)
    return compare(base.charges, base.terms, rules, errors)


def _rules(capital: Rule, allocations: Sequence[Allocation]) -> dict[str, Rule]:
    """By name, each completed from [capital]."""
    inherited = {key: getattr(capital, key) for key in Parameters.model_fields if key != "a"}
    if not allocations:
        usual = {
            principle: Rule.model_construct(None, principle=principle, **inherited)
            for principle in DEFAULT_PRINCIPLES
        }
        return usual | {capital.principle: capital}
    rules: dict[str, Rule] = {}
    for allocation in allocations:
        given = set(allocation.model_fields_set)
        if given & {"h1", "h2"}:  # GlueVaR's heights and its weights are alternatives
            given |= {"w1", "w2"}
        update = {key: value for key, value in inherited.items() if key not in given}
        rules[allocation.name or allocation.principle] = allocation.model_copy(update=update)
    return rules


@dataclass(frozen=True, kw_only=True)
class Performance:
    profit: float
    """After expected loss and insurance premiums."""
    rorac: float | None
    eva: float


def performance(base: Quote, declared: Sequence[Unit]) -> dict[str, Performance]:
    """The return on capital of each billed unit that states a profit."""
    units = base.programme.units
    found = {}
    for unit in declared:
        if unit.profit is None or unit.name not in units:
            continue
        place = units.index(unit.name)
        premiums = float(base.bills[unit.name].part("insurance"))
        profit = float(unit.profit - base.outcomes.means[place]) - premiums
        capital = float(base.charges.capital[place])
        found[unit.name] = Performance(
            profit=profit,
            rorac=profit / capital if capital > 0 else None,
            eva=profit - base.terms.hurdle_rate * capital,
        )
    return found


@dataclass(frozen=True, kw_only=True)
class BaselCapital:
    amounts: dict[str, float | None] = field(default_factory=dict)
    """By approach, for those that the model gives the income for."""
    notices: tuple[Notice, ...] = ()


def basel_capital(inputs: Inputs) -> BaselCapital:
    """The capital by each of Basel's formulas for which [basel] gives the income."""
    settings = inputs.model.basel
    if settings is None:
        return BaselCapital()
    amounts: dict[str, float | None] = {}
    by_line = settings.business_lines
    if incomes := settings.gross_income or [sum(year) for year in zip(*by_line.values())]:
        amounts["basic_indicator"] = basel.basic_indicator(incomes)
    if by_line:
        amounts["standardised"] = basel.standardised(by_line)
    if not settings.business_indicator:
        return BaselCapital(amounts=amounts)

    amount = basel.standardised_2017(
        settings.business_indicator, _annual_loss(settings, inputs.history), settings.euro
    )
    currency = inputs.model.currency.strip()
    if "euro" in settings.model_fields_set or currency.casefold() in _EURO:
        return BaselCapital(amounts=amounts | {"standardised_2017": amount})
    if currency:
        amounts["standardised_2017"] = None
        text = (
            f"There is no figure for Basel's 2017 approach, whose buckets are in euros and not "
            f"{currency}. Set basel.euro to the value of one euro in the model's amounts."
        )
    else:
        amounts["standardised_2017"] = amount
        text = (
            "The model has no currency, so Basel's 2017 approach takes its amounts as euros. If "
            "they are not, set basel.euro to the value of one euro in them."
        )
    notice = Notice(code="basel_euro_unknown", severity="alert", text=text, subject="basel.euro")
    return BaselCapital(amounts=amounts, notices=(notice,))


def _annual_loss(settings: Basel, history: History | None) -> float | None:
    """As stated; or the register's average over up to ten years, as booked, less recoveries."""
    if settings.annual_loss is not None:
        return settings.annual_loss
    if history is None or len(history.observed) < _FEWEST_BASEL_YEARS:
        return None
    years = list(history.observed)[-_MOST_BASEL_YEARS:]
    net = history.losses.loc[history.losses["year"].isin(years), "booked_net"]
    counted = net[net >= _BASEL_THRESHOLD * settings.euro]
    return float(counted.sum()) / sum(history.observed[year] for year in years)


def survival_with_totals(
    base: Quote, funding: PoolFunding
) -> dict[float, tuple[float, PoolSurvival]]:
    """The pool's survival on each income: as billed, as indicated, and as decided.

    Each is given from the study's initial capital, and then on the funds held and needed.
    """
    found = {}
    for level in filter(None, (funding.billed, funding.indicated, funding.decided)):
        income = base.income
        if not math.isclose(level.income, income.amount, rel_tol=1e-4):
            income = replace(income, amount=level.income)
        chance = base.solvency.survival(base.initial_capital, income)
        found[level.income] = chance, base.survival(income)
    return found
