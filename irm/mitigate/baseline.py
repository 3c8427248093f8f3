"""The unmitigated programme, held so that mitigations can be quoted against it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from irm.fit.fitted import Fitted
from irm.mitigate.controls import changes_for
from irm.mitigate.costs import Schedule
from irm.model.mitigation import Mitigation, Review
from irm.pricing.changes import holding_xray
from irm.pricing.quote import Quote, quote
from irm.tolerance.statements import Statement, Usage, usage
from irm.uncertainty.draws import Doubts
from irm.uncertainty.savings import GroupRisk


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    quote: Quote
    settings: Review
    fitted: Fitted | None = None
    doubts: Doubts = field(default_factory=dict)
    statements: Sequence[Statement] = ()

    @cached_property
    def tolerances(self) -> list[Usage]:
        return usage(self.quote.outcomes, self.statements)

    @cached_property
    def risk(self) -> GroupRisk:
        return GroupRisk.of(self.quote, self.doubts)

    def with_controls(self, mitigations: Iterable[Mitigation]) -> Quote:
        """The price with all of them in full effect."""
        programme = self.quote.programme.changed(
            *changes_for(mitigations, self.fitted),
            holding_xray(threshold=self.settings.xray_threshold == "held"),
        )
        return quote(programme, self.quote)

    def schedule(self, mitigation: Mitigation) -> Schedule:
        rates = (
            mitigation.discount_rate,
            self.settings.discount_rate,
            self.quote.programme.terms.hurdle_rate,
        )
        return Schedule(mitigation, next(rate for rate in rates if rate is not None))
