"""Figures that rest on a tail: whether they exist, and whether a VaR sits on a jump."""

import math
from collections.abc import Collection, Iterator, Mapping

from irm.aggregate.portfolio import Portfolio
from irm.allocate.charges import PricingTerms
from irm.allocate.equivalents import decay_needed, too_heavy_for
from irm.base.errors import Problem
from irm.base.notices import Notice
from irm.base.text import listing, rounded
from irm.tolerance.distribution import Distribution
from irm.tolerance.measures import Measure

_TILTING = ("esscher", "wang", "tsanakas")
_CLOSE_TO_INFINITE = 1.15
_JUMP = 1.25
_REMEDY = "Give the severities a maximum (fit.maximum, or maximum in the severity)"


def moments_needed(terms: PricingTerms, others: Mapping[str, Measure]) -> dict[str, float]:
    """By model key, the order of the moment on which a figure rests. `others` are by key too."""
    measures = {"capital.measure": terms.capital, **others}
    if terms.xray.charge == "measure":
        measures["xray.measure"] = terms.xray.measure
    needed = {key: measure.moment_needed for key, measure in measures.items()}
    if terms.xray.charge == "power":
        needed["xray.power"] = terms.xray.power
    return needed


def needs_deep_tail(terms: PricingTerms, others: Mapping[str, Measure]) -> bool:
    """Whether any figure gives much weight to years far rarer than once in a million."""
    measures = [terms.capital, terms.xray.measure, *others.values()]
    has_high_moment = max(moments_needed(terms, others).values()) > 1
    return has_high_moment or any(each.weighs_far_tail for each in measures)


def _heaviest(portfolio: Portfolio) -> tuple[float, str]:
    """The lowest tail index after insurance, and the cells that have it."""
    indices = {
        " / ".join(hit.key): hit.size.tail_index
        for hit in portfolio.possible_hits()
        if portfolio.cover.tail_left(*hit.key)
    }
    lowest = min(indices.values(), default=math.inf)
    return lowest, listing((name for name, index in indices.items() if index == lowest), 3)


def infinite_figures(
    portfolio: Portfolio,
    terms: PricingTerms,
    others: Mapping[str, Measure],
    billed: Collection[str],
) -> Iterator[str]:
    """A problem for each figure that the tails make infinite.

    A sample would give a number, but one that grows with the years.
    """
    index, cells = _heaviest(portfolio)
    for key, order in moments_needed(terms, others).items():
        if order >= index > 1:
            yield Problem.at(
                key,
                f"this is infinite for the tail of {cells}, whose index is {index:.3g}; it needs "
                f"one above {order:.3g}. {_REMEDY}, or weigh the tail less.",
            )
    principle = terms.capital.principle
    tilt = terms.capital.a
    tilts = {}
    if "capital" in billed and principle in _TILTING and tilt != 0:
        tilts["capital.principle", principle] = tilt or 0.0
    if "xray" in billed and terms.xray.charge == "utility" and terms.utility:
        tilts["xray.charge", "utility"] = decay_needed(terms.utility)
    for (key, choice), rate in tilts.items():
        if heavy := listing(too_heavy_for(portfolio, rate), 3):
            reason = f"{choice!r} is infinite for the tail of {heavy}"
            yield Problem.at(key, f"{reason}. {_REMEDY}, or choose another.")


def nearly_infinite(
    portfolio: Portfolio, terms: PricingTerms, others: Mapping[str, Measure]
) -> Iterator[Notice]:
    """Warn of figures that the heaviest tail leaves finite, but barely."""
    index, cells = _heaviest(portfolio)
    for key, order in moments_needed(terms, others).items():
        if 1 < order < index < _CLOSE_TO_INFINITE * order:
            yield Notice(
                code="figure_nearly_infinite",
                severity="alert",
                text=f"{key} is close to infinite for the tail of {cells}. It rests on losses "
                f"rarer than any that are simulated, and is understated. {_REMEDY}.",
                subject=key,
            )


def var_on_a_jump(subject: str, losses: Distribution, level: float) -> Iterator[Notice]:
    """Warn if a hundredth of the tail's probability moves this VaR by a quarter."""
    below, above = (losses.var(1 - (1 - level) * factor) for factor in (1.005, 0.995))
    if losses.sampled and above > _JUMP * below >= 0:
        yield Notice(
            code="var_on_a_jump",
            severity="alert",
            text=f"The VaR at {100 * level:g}% for {subject} sits on a jump from {rounded(below)} "
            f"to {rounded(above)}, as when a shock has just that chance. It is "
            f"{rounded(losses.var(level))} by the definition. TVaR has no such jump.",
            subject=subject,
            amount=above - below,
        )
