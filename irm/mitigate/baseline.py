"""The programme as it is billed, held so that proposals can be quoted against it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from irm.mitigate.costs import Schedule
from irm.mitigate.in_place import InPlace
from irm.model.mitigation import Mitigation, Review
from irm.pricing.offer import Offer
from irm.pricing.programme import Programme
from irm.pricing.quote import Quote, quote
from irm.tolerance.statements import Statement, Usage, usage
from irm.uncertainty.draws import Draws
from irm.uncertainty.savings import GroupRisk


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    quote: Quote
    settings: Review
    in_place: InPlace = field(default_factory=InPlace)
    before_controls: Programme | None = None
    """The quote's programme without the controls in place, if there are any."""
    draws: Draws = field(default_factory=dict)
    statements: Sequence[Statement] = ()

    @cached_property
    def offer(self) -> Offer:
        """Today's bills, to set beside any other offer."""
        return Offer.of(self.quote)

    @cached_property
    def tolerances(self) -> list[Usage]:
        return usage(self.quote.outcomes, self.statements)

    @cached_property
    def risk(self) -> GroupRisk:
        return GroupRisk.of(self.quote, self.draws)

    @cached_property
    def uncontrolled(self) -> Programme:
        """The programme without its controls in place, but with the quote's years and capital."""
        programme = self.quote.programme
        if self.before_controls is None:
            return programme
        programme = programme.with_terms(retentions=self.before_controls.terms.retentions)
        return replace(programme, portfolio=self.before_controls.portfolio)

    @cached_property
    def without_controls(self) -> Quote:
        return self.quote if self.before_controls is None else quote(self.uncontrolled, self.quote)

    def with_controls(self, mitigations: Iterable[Mitigation]) -> Quote:
        """Price the programme with these proposals in place and in full effect."""
        return quote(self.uncontrolled.changed(*self.in_place.changes(mitigations)), self.quote)

    def schedule(self, mitigation: Mitigation) -> Schedule:
        """A mitigation's costs through time, discounted at its rate, the review's or the hurdle."""
        rates = (
            mitigation.discount_rate,
            self.settings.discount_rate,
            self.quote.programme.terms.hurdle_rate,
        )
        return Schedule(mitigation, next(rate for rate in rates if rate is not None))
