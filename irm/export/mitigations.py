"""The review of mitigations."""

from collections.abc import Iterable, Sequence

import numpy as np

from irm.analysis import Analysis
from irm.export.values import finite
from irm.mitigate.appraisal import Appraisal
from irm.results.mitigations import Breach, MitigatedUnit, MitigationResult
from irm.tolerance.statements import Usage

_MOST_AFFECTED = 25


def mitigations(run: Analysis) -> dict[str, MitigationResult]:
    """The appraisal of each proposal, by its name, best for the group first."""
    return {each.name: _mitigation(each, run.inputs.units) for each in run.review.appraisals}


def _mitigation(appraisal: Appraisal, units: Sequence[str]) -> MitigationResult:
    cures = _breaches(appraisal.cured)
    return MitigationResult.of(
        appraisal,
        units=_units(appraisal, units),
        eva_standard_error=appraisal.errors.eva,
        annual_cost=appraisal.schedule.cost,
        break_even_cost=appraisal.benefit,
        breaches_cured=[f"{each.subject}: {each.statement}" for each in cures],
        named_units=list(appraisal.mitigation.unit),
        most_affected=[units[place] for place in _most_affected(appraisal)],
        strength=appraisal.schedule.strength,
        side_effects=tuple(notice.text for notice in appraisal.notices),
        cures=cures,
        causes=_breaches(appraisal.caused),
    )


def _units(appraisal: Appraisal, units: Sequence[str]) -> dict[str, MitigatedUnit]:
    after = appraisal.after
    errors = appraisal.errors
    values = appraisal.unit_values
    bill_savings = appraisal.bill_saving
    kept_savings = appraisal.kept_saving
    owners = set(appraisal.owners)
    return {
        unit: MitigatedUnit(
            **dict(appraisal.first_bills[unit]),
            mean=after.mean[place],
            retention=finite(after.retention[place]),
            expected_kept=after.kept[place],
            standalone_premium=after.standalone[place],
            xray_charge=appraisal.shown_xray[place],
            xray_charge_billed=after.xray[place],
            capital=after.capital[place],
            capital_charge=after.capital_charge[place],
            value=values[place],
            standard_error={
                "mean": errors.mean[place],
                "standalone_premium": errors.standalone[place],
                "xray_charge": errors.xray[place],
                "capital": errors.capital[place],
            },
            is_owner=place in owners,
            bill_saving=bill_savings[place],
            kept_saving=kept_savings[place],
            cost=appraisal.unit_costs[place],
            value_standard_error=errors.unit_value[place],
        )
        for place, unit in enumerate(units)
    }


def _most_affected(appraisal: Appraisal) -> list[int]:
    """The places of its owners, and of the units whose gain and X-Ray charge move most."""
    moved = np.abs(appraisal.unit_values) + np.abs(appraisal.after.xray - appraisal.before.xray)
    ranked = np.argsort(-moved, kind="stable")
    return sorted({*appraisal.owners, *ranked[:_MOST_AFFECTED].tolist()})


def _breaches(usages: Iterable[Usage]) -> list[Breach]:
    return [
        Breach(subject=used.statement.subject, statement=used.statement.wording) for used in usages
    ]
