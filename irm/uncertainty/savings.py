"""What a change to the programme would save the group, in each draw of the truth."""

from dataclasses import dataclass

from irm.base.arrays import Floats
from irm.pricing.quote import Quote
from irm.uncertainty.draws import Draws
from irm.uncertainty.sketch import Sketch, sizes_for
from irm.uncertainty.streams import relative, streams


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupRisk:
    """The group's expected loss and XTVaR in every draw, shape (rows,)."""

    mean: Floats
    tail: Floats

    @classmethod
    def of(cls, found: Quote, draws: Draws) -> "GroupRisk":
        """Estimate both for a quote's programme."""
        by_unit = streams(found.programme.portfolio, draws)
        group = Sketch.of((stream for each in by_unit for stream in each.net), sizes_for(draws))
        return cls(mean=group.mean, tail=group.xtvar(1 - found.terms.capital.level))

    def savings(self, after: "GroupRisk", *, loss: float, capital: float) -> Floats:
        """The sum of the estimated savings in expected loss and in capital cost, in each truth."""
        drawn = loss * _moves(self.mean - after.mean) + capital * _moves(self.tail - after.tail)
        return drawn[1:]


def _moves(saving: Floats) -> Floats:
    return relative(saving if saving[0] >= 0 else -saving)
