"""How far the charges rest on the luck of the history, and on tail and correlation assumptions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from irm.allocate.charges import METHODS
from irm.allocate.profile import against_budget
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.distributions.tails import heavier
from irm.fit.fitted import Fitted
from irm.history.inputs import Inputs
from irm.mitigate.baseline import Baseline
from irm.pricing.changes import with_cells, with_dependence
from irm.pricing.context import Context
from irm.pricing.correlations import copula_of, loadings_of
from irm.pricing.programme import Change, Programme
from irm.pricing.quote import Quote, quote
from irm.results.studies import Sensitivity, Variation
from irm.studies.resampling import Resampled, by_method, resample

_TAIL_STEP = 1 / 15  # Mango's Figure 6 moves sigma from 0.30 by 0.02
_CORRELATION_STEP = 0.1


def sensitivity(
    inputs: Inputs, fitted: Fitted | None, baseline: Baseline, resamples: int, context: Context
) -> Sensitivity:
    """Reprice the run's `baseline` on `resamples` other histories, and on other assumptions."""
    base = baseline.quote
    if inputs.outcomes is not None:
        raise InputError(
            "a ready table has no history to resample and no parameters to vary. "
            "Use [losses] or [[cells]]."
        )
    changes = dict(_tail_changes(base.programme))
    notices = []
    for name, varied in _other_correlations(inputs, base.programme):
        try:
            loadings = loadings_of(varied, [cell.key for cell in base.programme.portfolio.cells])
        except InputError:
            text = f"{name} is left out: those correlations could not all hold."
            notices.append(Notice(code="variation_impossible", text=text, subject="dependence"))
        else:
            changes[name] = with_dependence(copula_of(varied.model.dependence), loadings)

    variations = [_variation("As modelled", base, base)]
    for done, (name, change) in enumerate(changes.items()):
        context.progress("Varying assumptions", done, len(changes))
        varied_programme = base.programme.changed(change)
        try:
            varied_programme.require_workable()
        except InputError as error:
            text = f"{name} is left out: {error.problems[0]}"
            notices.append(Notice(code="variation_impossible", text=text, subject=name))
            continue
        variations.append(_variation(name, quote(varied_programme, base), base))

    resampled = Resampled()
    if fitted and inputs.history and resamples:
        resampled = resample(
            inputs.model, inputs.history, fitted, baseline, count=resamples, context=context
        )
    return Sensitivity(
        units=inputs.units,
        methods=METHODS,
        level=inputs.model.capital.level,
        variations=variations,
        errors=base.billed_error.tolist(),
        resamples=resampled.count,
        intervals=resampled.intervals,
        notices=[*notices, *resampled.notices],
    )


def _variation(name: str, found: Quote, base: Quote) -> Variation:
    total = found.ranked.total
    level = found.programme.terms.capital.level
    return Variation(
        name=name,
        mean=total.mean,
        var=total.var(level),
        tvar=total.tvar(level),
        far_tvar=total.tvar(0.999),
        capital=found.capital,
        r2r=against_budget(base.loss_and_capital_cost, found.outcomes).r2r,
        leverage=against_budget(total.mean, found.outcomes).leverage,
        charges={method: charges.tolist() for method, charges in by_method(found).items()},
    )


def _tail_changes(programme: Programme) -> Iterator[tuple[str, Change]]:
    cells = programme.portfolio.cells
    for name, power in (("Lighter tails", 1 - _TAIL_STEP), ("Heavier tails", 1 + _TAIL_STEP)):
        changed = tuple(replace(cell, size=heavier(cell.size, power)) for cell in cells)
        if changed != cells:
            yield name, with_cells(changed)


def _other_correlations(inputs: Inputs, programme: Programme) -> Iterator[tuple[str, Inputs]]:
    """The inputs with a step less dependence, and a step more, where each has a meaning."""
    settings = inputs.model.dependence
    if len(programme.portfolio.cells) < 2 or settings.copula == "comonotonic":
        return

    def stating(**keys: object) -> Inputs:
        dependence = settings.model_copy(update=keys)
        return replace(inputs, model=inputs.model.model_copy(update={"dependence": dependence}))

    if settings.copula == "independent":
        varied = stating(
            copula="gaussian",
            correlation=_CORRELATION_STEP,
            same_unit=None,
            same_event_type=None,
        )
        yield f"Correlation {_CORRELATION_STEP:+g}", replace(varied, matrix=None)
        return
    stated = {
        "correlation": settings.correlation or 0,
        "same_unit": settings.same_unit,
        "same_event_type": settings.same_event_type,
    }
    for step in (-_CORRELATION_STEP, _CORRELATION_STEP):
        if settings.theta:
            least = 1.0 if settings.copula == "gumbel" else 0.0
            theta = max(settings.theta * (1 + step), least)
            yield f"Copula theta {step:+.0%}", stating(theta=theta)
            continue
        moved = {key: _stepped(value, step) for key, value in stated.items() if value is not None}
        varied = stating(**moved)
        if inputs.matrix:  # a step toward, or away from, perfect correlation
            place, labels, matrix = inputs.matrix
            varied = replace(varied, matrix=(place, labels, matrix + step * (1 - matrix)))
        yield f"Correlation {step:+g}", varied


def _stepped(correlation: float, step: float) -> float:
    """Never made negative, nor more so."""
    return float(np.clip(correlation + step, min(correlation, 0), 0.99))
