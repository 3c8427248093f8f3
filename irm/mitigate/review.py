"""All the model's mitigations, appraised and ranked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from irm.aggregate.portfolio import Portfolio
from irm.allocate.charges import Terms
from irm.base.errors import Problems
from irm.fit.cells import Fitted
from irm.mitigate.appraisal import Appraisal, Base, Figures, appraise
from irm.mitigate.effects import apply_all, require_reach
from irm.mitigate.selection import Selection, select
from irm.model import Model
from irm.tolerance.statements import Usage


@dataclass(frozen=True, eq=False)
class Review:
    appraisals: tuple[Appraisal, ...]
    """By EVA, best first."""
    selection: Selection | None


def require_applicable(
    model: Model, portfolio: Portfolio, terms: Terms, fitted: Fitted | None
) -> None:
    """Refuse, before anything is simulated, each effect that the source cannot support."""
    problems = Problems()
    for number, each in enumerate(model.mitigations):
        with problems.gather(f"{model.place('mitigations', number)} ({each.name!r})"):
            apply_all([each], portfolio, terms, model, fitted)
            require_reach(each, portfolio)
    problems.raise_any()


def review(
    base: Base, used: Sequence[Usage], choose: bool, progress: Callable[[int, int], None]
) -> Review:
    """The best set is sought if `choose` is true or the model has a budget."""
    options, budget = base.model.mitigations, base.model.review.budget
    before, appraisals = Figures.of(base.priced, base.model), []
    choose = bool(options) and (choose or budget is not None)
    for done, each in enumerate(options):
        progress(done, len(options) + choose)
        appraisals.append(appraise(base, each, before, used))
    ranked = sorted(appraisals, key=lambda each: (-each.eva, each.name))
    return Review(tuple(ranked), select(base, budget) if choose else None)
