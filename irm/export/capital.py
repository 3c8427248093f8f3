"""Capital, its allocations, and the charges under other dependence."""

from irm.allocate.charges import METHODS
from irm.allocate.comparison import AllocatedCapital
from irm.analysis import Analysis
from irm.export.values import by_unit, finite
from irm.results.capital import CapitalResult, Comparison, DependenceCase, DependenceCases


def capital(run: Analysis) -> CapitalResult:
    """The group's capital, its basis and its cost, beside the other yardsticks."""
    settings = run.inputs.model.capital
    charges = run.quote.charges
    return CapitalResult(
        standard_error=run.quote.capital_error,
        amount=charges.capital_amount,
        cost=charges.capital_cost,
        measure=settings.measure if settings.amount is None else "given",
        principle=settings.principle,
        mean_loss_beyond=run.profile.beyond_capital,
        basel=run.basel.amounts,
        measure_title=run.quote.terms.capital.title,
        principle_title=settings.principle_title,
        level=settings.level,
        hurdle_rate=charges.terms.hurdle_rate,
        used_up_at=run.profile.covered,
        profits_after_risk={unit: each.profit for unit, each in run.performance.items()},
        comparisons={
            each.name: _comparison(each)
            for each in run.principles.allocations
            if each.capital is not None
        },
        under_dependence=_under_dependence(run),
    )


def allocations(run: Analysis) -> dict[str, dict[str, float | None]]:
    """Capital by allocation and unit; None for every unit where a principle has no answer."""
    found: dict[str, dict[str, float | None]] = {}
    for each in run.principles.allocations:
        found[each.name] = dict.fromkeys(run.inputs.units)
        if each.capital is not None:
            found[each.name].update(by_unit(run.inputs.units, each.capital))
    return found


def _comparison(allocated: AllocatedCapital) -> Comparison:
    has_own_name = allocated.name != allocated.rule.principle
    return Comparison(
        title=allocated.name if has_own_name else allocated.rule.principle_title,
        standard_errors={unit: finite(error) for unit, error in allocated.errors.items()},
        flags=list(allocated.flags),
    )


def _under_dependence(run: Analysis) -> DependenceCases | None:
    if len(run.dependence) < 2:
        return None
    settings = run.inputs.model.billing
    methods = list(settings.weights)
    # A standalone premium or a formula ignores dependence, so the X-Ray shows more.
    shows_xray = set(methods) <= {"standalone", "formula"}
    if shows_xray:
        charge_title = METHODS["xray"]
    elif (
        len(methods) == 1
        and not settings.add_expected_transfer
        and not run.quote.programme.billing.totals
    ):
        charge_title = METHODS[methods[0]]
    else:
        charge_title = "Billed charge"
    cases = {
        title: DependenceCase(
            charges={method: float(charges.by(method).sum()) for method in METHODS},
            capital=charges.capital_amount,
            units=by_unit(
                run.inputs.units,
                charges.xray if shows_xray else run.quote.billed_charge_in(charges),
            ),
        )
        for title, charges in run.dependence.items()
    }
    return DependenceCases(charge_title=charge_title, cases=cases)
