"""Drawing up the contract of a run, from its model and its results."""

from collections.abc import Mapping

from irm.base.contract_parts import Exposure
from irm.base.errors import Problems
from irm.history.names import resolve
from irm.intake.entries import with_units
from irm.intake.labels import Labels
from irm.intake.lookups import labels_of
from irm.ledger.contract import Contract, UnitTerms
from irm.model import Model
from irm.model.pricing import Unit
from irm.pricing.cover import event_retentions_of
from irm.results.run import ResultsFile, RunResults
from irm.tables.reader import Reader


def contract_of(model: Model, results: ResultsFile) -> Contract:
    """Draw up the contract for a stored run. Nothing is fitted or simulated, so it cannot drift."""
    year = results.year
    assert year is not None
    reader = Reader(model.files())
    model = with_units(reader, model)
    units, event_types, _ = labels_of(model, reader)
    billed = list(results.units)
    kinds = [cell.event_type for cell in results.cells]
    kinds += [loss.event_type for shock in model.shocks for loss in shock.losses]
    units = Labels("unit", units.mapping, billed)
    kinds = sorted(set(map(event_types.name, kinds)))
    # Names of units that are not billed, as in a history of earlier years, are left as they are.
    model = resolve(
        model, {"unit": (units, billed), "event_type": (event_types, kinds)}, Problems()
    )
    declared = {units.name(unit.name): unit for unit in model.units}
    event_retentions: Mapping[str, float | None] = event_retentions_of(model, billed)
    insurance = model.insurance
    # Only controls in place can make the cover that was priced differ from the model's.
    if isinstance(results, RunResults) and results.controls:
        event_retentions = {name: unit.event_retention for name, unit in results.units.items()}
        insurance = results.policies
    extrapolates = any(
        choices.below_threshold == "extrapolate" for choices in (model.fit, *model.fit.overrides)
    )

    def unit_terms(name: str) -> UnitTerms:
        settings = declared.get(name) or Unit.model_construct(name=name)
        return UnitTerms(
            billed=results.units[name].bill,
            retention=results.units[name].retention,
            event_retention=event_retentions.get(name),
            threshold=model.losses.threshold_for(name, year, units.name) if model.losses else 0.0,
            unrecorded_types=tuple(
                kind
                for kind in kinds
                if extrapolates
                and model.fit.choices_for(kind, name).below_threshold == "extrapolate"
            ),
            joined=settings.joined,
            left=settings.left,
            cost_centre=settings.cost_centre or name,
            email=settings.email,
        )

    billing = results.billing if isinstance(results, RunResults) else None
    opening = model.billing.opening_balance
    return Contract(
        year=year,
        period=(billing and billing.period) or model.fiscal_year(year),
        years_covered=billing.years_covered if billing else {},
        currency=model.currency.strip(),
        decimals=model.money.decimals,
        units={name: unit_terms(name) for name in billed},
        unit_aliases=units.mapping,
        splits=model.splits,
        event_types=kinds,
        event_type_aliases=event_types.mapping,
        insurance=insurance,
        coverages=results.coverages if isinstance(results, RunResults) else (),
        exposures=_exposures(results) if isinstance(results, RunResults) else {},
        accounts=model.billing.accounts,
        opening_balance=None if opening is None else model.money.exact(opening),
        second_approval=model.billing.second_approval,
    )


def _exposures(results: RunResults) -> dict[str, Exposure]:
    found = {}
    if base := results.billing.exposure_base:
        sizes = {name: unit.exposure for name, unit in results.units.items()}
        found[""] = Exposure(base, {name: x for name, x in sizes.items() if x is not None})
    for line, whole in results.lines.items():
        if whole.base:
            sizes = {name: unit.by_line[line].exposure for name, unit in results.units.items()}
            found[line] = Exposure(whole.base, {name: x for name, x in sizes.items() if x})
    return found
