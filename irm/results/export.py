"""An analysis in the form of results.json."""

import math
from collections.abc import Mapping
from typing import Any

from irm.aggregate.checks import verdict
from irm.aggregate.portfolio import Cell
from irm.allocate.profile import Summary
from irm.analysis import Analysis
from irm.base.arrays import Floats
from irm.mitigate.appraisal import Appraisal
from irm.results.format import ResultsFile
from irm.ruin.study import Study
from irm.version import __version__

Keys = dict[str, Any]


def export(run: Analysis) -> ResultsFile:
    model, charges, profile, funding = run.model, run.charges, run.profile, run.funding.billed

    def by_unit(figures: Floats) -> dict[str, float]:
        return dict(zip(run.units, figures.tolist()))

    simulation = {
        "years": run.years,
        "seed": model.simulation.seed,
        "verdict": verdict(run.breakdown.checks),
        "checks": run.breakdown.checks,
        "rank_correlation": run.breakdown.correlations or {},
        "historical_rank_correlation": run.historical_correlations,
    }
    kinds = run.fitted.types if run.fitted else {}
    return ResultsFile.model_validate(
        {
            "version": __version__,
            "name": model.name,
            "currency": model.currency,
            "year": run.inputs.year,
            "warnings": [str.__str__(text) for text in run.warnings],
            "data": _data(run),
            "cells": [_cell(run, cell) for cell in run.priced.played.portfolio.cells],
            "class_plan": {
                n: kind.plan.relativities for n, kind in kinds.items() if kind.plan.ratings
            },
            "simulation": simulation if run.years else None,
            "total": _losses(profile.total, profile.equivalent)
            | {"about_mean": profile.about_mean, "omega": _by_level(profile.omega)},
            "measures": [
                {
                    "name": each.measure.title,
                    "value": each.whole.group,
                    "units": by_unit(each.whole.units),
                    "diversification_benefit": each.whole.benefit,
                    "concentration_index": each.whole.concentration,
                    "common_tail_benefit": each.common_tail and each.common_tail.benefit,
                    "common_tail_concentration": each.common_tail
                    and each.common_tail.concentration,
                    "subadditive": each.measure.subadditive,
                    "tail_subadditive": each.measure.tail_subadditive,
                }
                for each in profile.measured
            ],
            "tolerances": [
                _attributes(each, "value", "headroom", "breached", "drivers")
                | _attributes(each.statement, "subject", "limit")
                | {"statement": each.statement.wording, "usage": each.share}
                for each in run.tolerances
            ],
            "capital": {
                "amount": charges.capital_amount,
                "cost": charges.capital_amount * charges.hurdle_rate,
                "measure": model.capital.measure if model.capital.amount is None else "given",
                "principle": model.capital.principle,
                "mean_loss_beyond": profile.beyond_capital,
                "basel": run.basel,
            },
            "units": {unit: _unit(run, number) for number, unit in enumerate(run.units)},
            "pool": _attributes(funding, "income", "expected_loss", "margin", "position")
            | {"funded": run.funding.funded, "xray_multiple": charges.lens.multiple},
            "insurance": {
                n: by_unit(paid) for n, paid in run.priced.played.expected_recoveries.items()
            },
            "shocks": {
                each.name: {
                    key: by_unit(getattr(each, key)) for key in ("gross", "insured", "kept", "pool")
                }
                | {
                    "probability": each.chance,
                    "xray_charge": sum(p.xray for p in run.breakdown.parts if p.shock == each.name),
                }
                for each in run.stresses
            },
            "allocations": {
                each.name: dict.fromkeys(run.units)
                if each.capital is None
                else by_unit(each.capital)
                for each in run.allocations
            },
            "mitigations": {each.name: _mitigation(run, each) for each in run.review.appraisals},
            "selection": run.review.selection,
            "ruin": run.ruin and _ruin(run.ruin),
        }
    )


def _attributes(source: object, *names: str) -> Keys:
    return {name: getattr(source, name) for name in names}


def _by_level(figures: Mapping[float, object]) -> Keys:
    return {f"{level:.12g}": figure for level, figure in figures.items()}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _data(run: Analysis) -> Keys:
    account, history = run.inputs.account, run.inputs.history
    if account is None or history is None:
        return {}
    patterns = account.development.items()
    return _attributes(account, "amount_read", "amount_used", "events", "amount_fitted") | {
        "losses_read": account.rows_read,
        "losses_used": account.rows_used,
        "set_aside": [
            {"reason": g.reason, "rows": len(g.rows), "amount": g.amount} for g in account.set_aside
        ],
        "observed_years": {str(year): share for year, share in history.observed.items()},
        "development_factors": {name: each.factors for name, each in patterns},
        "triangle_reserves": {
            name: each.reserve for name, each in patterns if each.reserve is not None
        },
    }


def _cell(run: Analysis, cell: Cell) -> Keys:
    size = cell.size
    frequency = _attributes(cell.frequency, "family", "parameters") | {
        "mean": cell.frequency.expected
    }
    severity = {
        "family": size.severity.family,
        "parameters": {key: x for key, x in size.severity.parameters.items() if key != "maximum"},
        "mean": _finite(size.mean),
        "threshold": size.floor,
        "level": size.scale,
        "maximum": _finite(size.cap),
    }
    own = (
        part
        for part in run.parts[cell.unit]
        if part.event_type == cell.event_type and not part.shock
    )
    record = _attributes(cell, "unit", "event_type", "expected_loss") | {
        "xray_charge": next(own).xray
    }
    if fit := run.fits.get(cell.key):
        record |= _attributes(fit, "losses", "historical_loss")
        frequency["credibility"] = fit.credibility
        severity |= _attributes(
            fit.severity.fit.chosen.estimate, "log_likelihood", "standard_errors"
        )
        severity |= {"fitted_to": fit.severity.fit.subject, "credibility": fit.severity.credibility}
    return record | {"frequency": frequency, "severity": severity}


def _losses(summary: Summary, equivalent: float | None) -> Keys:
    return _attributes(summary, "mean", "std") | {
        "var": _by_level(summary.var),
        "tvar": _by_level(summary.tvar),
        "xtvar": _by_level({level: tvar - summary.mean for level, tvar in summary.tvar.items()}),
        "certainty_equivalent": equivalent,
    }


def _unit(run: Analysis, n: int) -> Keys:
    unit, charges, errors = run.units[n], run.charges, run.errors
    bill, last = run.bills[unit], run.last_year.bills.get(unit) if run.last_year else None
    insured = sum(paid[n] for paid in run.priced.played.expected_recoveries.values())
    _, rorac, eva = run.performance.get(unit, (None, None, None))
    return _losses(run.profile.units[unit], run.profile.unit_equivalents.get(unit)) | {
        "division": run.inputs.divisions.get(unit),
        "retention": _finite(charges.retention[n]),
        "expected_gross": charges.outcomes.means[n] + insured,
        "expected_kept": charges.kept[n],
        "expected_transfer": charges.transfer[n],
        "standalone_premium": charges.standalone[n],
        "xray_charge": charges.xray[n],
        "capital": charges.capital[n],
        "capital_charge": charges.by("capital")[n],
        "bill": bill.total,
        "standard_error": {
            "standalone_premium": errors["standalone"][n],
            "xray_charge": errors["xray"][n],
            "capital": errors["capital"][n],
            "capital_charge": errors["capital_charge"][n],
        },
        "position": run.profile.positions[unit],
        "xray_by_band": {band: figures[n] for band, figures in run.bands.items()},
        "historical_loss": run.historical_losses.get(unit),
        "rorac": rorac,
        "eva": eva,
        "lines": bill.lines,
        "instalments": [{"due": due, "amount": amount} for due, amount in bill.instalments],
        "rate": bill.rate,
        "previous_bill": last.total if last else None,
        "bridge": run.bridges[unit].steps if unit in run.bridges else None,
    }


def _mitigation(run: Analysis, each: Appraisal) -> Keys:
    after, values = each.after, each.unit_values
    names = {
        "mean": "mean",
        "standalone": "standalone_premium",
        "xray": "xray_charge",
        "capital": "capital",
    }
    units = {
        unit: {key: getattr(after, name)[n] for name, key in names.items()}
        | {
            "retention": _finite(after.retention[n]),
            "expected_kept": after.kept[n],
            "capital_charge": after.capital_charge[n],
            "value": values[n],
            "standard_error": {key: each.errors[name][n] for name, key in names.items()},
        }
        for n, unit in enumerate(run.units)
    }
    return _attributes(each, "eva", "npv", "premium_saving", "payback", "subsidy") | {
        "units": units,
        "eva_standard_error": float(each.errors["eva"]),
        "expected_loss_saving": each.loss_saving,
        "capital_cost_saving": each.capital_saving,
        "annual_cost": each.schedule.cost,
        "break_even_cost": each.benefit,
        "break_even_effectiveness": each.break_even_effect,
        "unit_value": each.owner_value,
        "r2r_before": each.r2r[0],
        "r2r_after": each.r2r[1],
        "certainty_equivalent_saving": each.equivalent_saving,
        "breaches_cured": [f"{u.statement.subject}: {u.statement.wording}" for u in each.cured],
    }


def _ruin(study: Study) -> Keys:
    survival, capitals, joint = study.answer.survival, study.answer.capitals, study.joint
    found = {level: each.value for level, each in capitals.items()}
    return {
        "survival_probability": survival.value,
        "capital": _by_level(dict.fromkeys(study.keys.survival) | found),
        "method": study.method,
        "initial_capital": study.capital,
        "survival_range": (survival.low, survival.high),
        "standard_error": (survival.high - survival.low) / (2 * 1.96) if study.simulated else None,
        "capital_ranges": _by_level(
            {level: (each.low, each.high) for level, each in capitals.items()}
        ),
        "funding_rate_needed": study.rate_needed,
        "best_top_up_time": study.best_top_up and study.best_top_up[0],
        "survival_by_top_up_time": study.top_up_curve,
        "plans": study.plans,
        "excess_of_loss": joint
        and _attributes(joint, "pool", "insurer", "both", "splits")
        | {"by_layer": [(*layer, chance) for layer, chance in joint.table.items()]},
    }
