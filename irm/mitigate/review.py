"""All the model's mitigations, appraised and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass

from irm.base.errors import InputError, Problems
from irm.base.notices import Notice
from irm.fit.fitted import Fitted
from irm.mitigate.appraisal import Appraisal, appraise
from irm.mitigate.baseline import Baseline
from irm.mitigate.causes import require_causes
from irm.mitigate.controls import changes_for, require_reach
from irm.mitigate.selection import select
from irm.model import Model
from irm.model.mitigation import Mitigation
from irm.pricing.context import Progress
from irm.pricing.programme import Programme
from irm.results.mitigations import SelectionResult


@dataclass(frozen=True, eq=False)
class MitigationReview:
    appraisals: tuple[Appraisal, ...]
    """By EVA, best first."""
    selection: SelectionResult | None

    @property
    def notices(self) -> list[Notice]:
        return [notice for each in self.appraisals for notice in each.notices]


def require_applicable(model: Model, programme: Programme, fitted: Fitted | None) -> None:
    """Refuse, before anything is simulated, each effect that the source cannot support."""
    problems = Problems()
    for number, mitigation in enumerate(model.mitigations):
        try:
            require_causes(mitigation, fitted)
            programme.changed(*changes_for([mitigation], fitted))
            require_reach(mitigation, programme.portfolio)
        except InputError as error:
            place = f"{model.place('mitigations', number)} ({mitigation.name!r})"
            for each in error.problems:
                own = [key for key in each.key if key in Mitigation.model_fields][:1]
                problems.add(model.problem(("mitigations", number, *own), each, place))
    problems.raise_any()


def review(
    baseline: Baseline, options: Sequence[Mitigation], *, best_set: bool, progress: Progress
) -> MitigationReview:
    """Appraise and rank the mitigations that are not in place yet.

    The best set is sought if it is asked for, or there is a budget.
    """
    options = [each for each in options if each not in baseline.in_place.controls]
    best_set = bool(options) and (best_set or baseline.settings.budget is not None)
    steps = len(options) + 1 if best_set else len(options)
    appraisals = []
    for done, mitigation in enumerate(options):
        progress("Mitigations", done, steps)
        appraisals.append(appraise(baseline, mitigation))
    appraisals.sort(key=lambda each: (-each.eva, each.name))
    return MitigationReview(tuple(appraisals), select(baseline, options) if best_set else None)
