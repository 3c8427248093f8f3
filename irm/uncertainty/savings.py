"""What a change to the programme would save the group, in each draw of the truth."""

from dataclasses import dataclass

from irm.base.arrays import Floats
from irm.pricing.quote import Quote
from irm.uncertainty.draws import Doubts
from irm.uncertainty.intervals import tail_spread
from irm.uncertainty.sketch import Sketch, relative, sketches


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupRisk:
    """Arrays have shape (rows,)."""

    mean: Floats
    tail: Floats

    @classmethod
    def of(cls, found: Quote, doubts: Doubts) -> "GroupRisk":
        by_unit = sketches(found.programme.portfolio, doubts)
        group = Sketch.joined(each.net for each in by_unit.values())
        return cls(mean=group.mean, tail=tail_spread(found, group))

    def savings(self, after: "GroupRisk", *, loss: float, capital: float) -> Floats:
        """The sum of the estimated savings in expected loss and in capital cost, in each truth."""
        drawn = loss * _moves(self.mean - after.mean) + capital * _moves(self.tail - after.tail)
        return drawn[1:]


def _moves(saving: Floats) -> Floats:
    return relative(saving if saving[0] >= 0 else -saving)
