"""Where the fitted tail takes over from the record, and what it is.

Losses are taken to follow one family over a stretch of sizes, then perhaps another, and so on. The
tail is the last stretch. Every place where it could start, and every family, is weighed by how well
the whole explains the losses. So the body shapes the tail only as far as one family fits both.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import special

from irm.base.arrays import Floats, Integers, at_or_above, sums_by
from irm.fit.layers.grid import STEP
from irm.fit.layers.record import SizeRecord
from irm.fit.layers.small_losses import shared_part, smallest_shared
from irm.fit.layers.tail_families import FAMILIES, HAZARDS, CandidateTails, candidate_tails
from irm.model.fitting import TailPrior

DRAWS = 200
_BINS_BETWEEN_STARTS = 2
_CHANGE_ODDS = 0.05
"""Of a change of family at any one place, before the losses are seen."""
_FEWEST_IN_TAIL = 8.0
_FEW_LOSSES_POWER = 3
"""The odds of a tail with fewer losses than that fall as this power of their number."""
_MOST_IN_TAIL = 800.0
_EXTERNAL_FROM = 0.4
"""External losses count from the size that this share of the shared losses reach."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Tail:
    """The places where a tail may start, each with its chance and its best estimate."""

    starts: Floats
    """Logs of sizes, ascending."""
    weights: Floats
    log_excess: Floats
    """The log of a loss over the start, shape (starts, `HAZARDS`)."""
    drawn_starts: Integers
    """For `DRAWS` equally likely tails, from the lightest to the heaviest: places in `starts`."""
    drawn_log_excess: Floats
    """Shape (`DRAWS`, `HAZARDS`)."""
    family_weights: dict[str, float]

    def weight_on_record(self, log_sizes: Floats) -> Floats:
        """The chance that the tail starts above each size, and so leaves it to the record."""
        later = np.append(at_or_above(self.weights), 0.0)
        return later[np.searchsorted(self.starts, log_sizes)]


def fit_tail(
    record: SizeRecord,
    small_below: float,
    prior: TailPrior,
    *,
    external: SizeRecord | None = None,
    predictive: bool = False,
) -> Tail:
    """Weigh every tail of the losses above `small_below`.

    `external` losses tell how far a loss goes, and not where the tail starts or how often it is
    reached. With `predictive`, quantiles are averaged as amounts and not as logs, so that the
    expected loss allows for the heavy tails that cannot be ruled out.
    """
    grid = record.grid
    lowest = max(small_below, _size_at_rank(record, _MOST_IN_TAIL))
    counted = shared_part(grid.centres, lowest)
    starts, first_odds, change_odds = _starts(record, counted, smallest_shared(lowest))
    ending = counted * record.exact
    passing = counted * record.passing
    if external:
        usual = _size_at_rank(record, _EXTERNAL_FROM * float(ending.sum()))
        in_tail = counted * shared_part(grid.centres, usual)
        ending = ending + in_tail * external.exact
        passing = passing + in_tail * external.passing
    end = int(np.flatnonzero(ending + passing).max(initial=starts[-1])) + 1
    evidence = _Evidence(
        starts=starts - starts[0],
        log_starts=grid.edges[starts],
        first_odds=first_odds,
        change_odds=change_odds,
        ending=ending[starts[0] : end],
        passing=passing[starts[0] : end],
        in_tail=record.at_risk[starts],
    )
    return _weighed(evidence, prior, predictive)


@dataclass(frozen=True, kw_only=True)
class _Evidence:
    """All that a record says of its tail. It is compared by its `content`."""

    starts: Integers = field(compare=False)
    log_starts: Floats = field(compare=False)
    first_odds: Floats = field(compare=False)
    change_odds: Floats = field(compare=False)
    in_tail: Floats = field(compare=False)
    """The number of losses at each start."""
    ending: Floats = field(compare=False)
    """By bin, from the first start."""
    passing: Floats = field(compare=False)
    content: bytes = field(init=False)

    def __post_init__(self) -> None:
        content = b"|".join(each.tobytes() for each in vars(self).values())
        object.__setattr__(self, "content", content)


@lru_cache(maxsize=32)  # a refit without one claim leaves the other event types' tails alone
def _weighed(evidence: _Evidence, prior: TailPrior, predictive: bool) -> Tail:
    starts = evidence.starts
    tails = candidate_tails(prior, len(evidence.ending))
    log_change_odds = _log(evidence.change_odds)
    reached = _log(evidence.first_odds)  # the evidence for a stretch that begins at each start
    log_weights = []
    for place, start in enumerate(starts):
        so_far = _log_likelihoods(tails, evidence.ending[start:], evidence.passing[start:])
        so_far += tails.log_prior + reached[place]
        log_weights.append(so_far[-1])
        later = slice(place + 1, len(starts))
        up_to_later = _log_sums(so_far[: len(starts[later])])
        reached[later] = np.logaddexp(reached[later], up_to_later + log_change_odds[later])
    weights = special.softmax(np.array(log_weights))
    return _summarised(tails, evidence.log_starts, weights, evidence.in_tail, predictive)


def _size_at_rank(record: SizeRecord, rank: float) -> float:
    """The size that so many losses reach, or a very small one if there are fewer."""
    reaching = at_or_above(record.exact + record.censored)
    reaching = reaching + 1e-9 * np.arange(len(reaching), 0, -1)
    return math.exp(np.interp(-rank, -reaching, record.grid.edges))


def _starts(record: SizeRecord, counted: Floats, lowest: float) -> tuple[Integers, Floats, Floats]:
    """The bins where a stretch may begin, with the odds of the first and of a later one there.

    The first begins below every loss that counts. It is shared between two starts, so that it moves
    smoothly. A change of family needs a few losses above it.
    """
    grid = record.grid
    starts = np.arange(grid.anchor % _BINS_BETWEEN_STARTS, len(grid) - 1, _BINS_BETWEEN_STARTS)
    bottom = math.log(max(lowest, record.floor))
    gap = _BINS_BETWEEN_STARTS * STEP
    bottom = np.clip(bottom, grid.edges[starts[0]] + gap, grid.edges[starts[-1]])
    first_odds = np.maximum(1 - np.abs(grid.edges[starts] - (bottom - gap)) / gap, 0)
    in_all = float((counted * record.exact).sum() + (counted * record.censored).sum())
    enough = min(_FEWEST_IN_TAIL, in_all)
    has_losses = np.minimum(record.at_risk[starts] / enough, 1) ** _FEW_LOSSES_POWER
    change_odds = _CHANGE_ODDS * has_losses * counted[starts] * (has_losses > 1e-9)
    used = np.flatnonzero(first_odds + change_odds > 0)
    kept = slice(used[0], used[-1] + 1)
    return starts[kept], first_odds[kept], change_odds[kept]


def _log_likelihoods(tails: CandidateTails, ending: Floats, passing: Floats) -> Floats:
    """Of the losses from a start up to each later start and beyond, shape (steps, tails)."""
    bins = len(ending)
    by_bin = tails.log_ending[:bins] * ending[:, None] + tails.log_passing[:bins] * passing[:, None]
    for later in range(1, bins):  # faster than cumsum down the rows
        by_bin[later] += by_bin[later - 1]
    return np.vstack([by_bin[_BINS_BETWEEN_STARTS - 1 :: _BINS_BETWEEN_STARTS], by_bin[-1]])


def _log(odds: Floats) -> Floats:
    """What is impossible gets a log that no evidence can make up for."""
    return np.where(odds > 0, np.log(np.maximum(odds, 1e-300)), -1e100)


def _log_sums(logs: Floats) -> Floats:
    """The log of the sum of each row's exponentials."""
    peak = logs.max(axis=1)
    return np.asarray(peak + np.log(np.exp(np.maximum(logs - peak[:, None], -60)).sum(axis=1)))


def _summarised(
    tails: CandidateTails, starts: Floats, weights: Floats, in_tail: Floats, predictive: bool
) -> Tail:
    """`weights` have shape (starts, tails), and `in_tail` is the number of losses at each start."""
    likely = weights.sum(axis=1) > 1e-9
    starts = starts[likely]
    weights = weights[likely]
    by_start = weights.sum(axis=1)
    given_start = weights / by_start[:, None]
    if predictive:
        log_excess = np.log(np.einsum("sm,mh->sh", given_start, np.exp(tails.log_excess)))
    else:
        log_excess = np.einsum("sm,mh->sh", given_start, tails.log_excess)

    start, candidate = np.nonzero(weights > 1e-7)
    beyond_the_record = np.searchsorted(HAZARDS, np.log(10 * in_tail[likely] + 10))
    order = np.argsort(starts[start] + tails.log_excess[candidate, beyond_the_record[start]])
    running = np.cumsum(weights[start, candidate][order])
    drawn = order[np.searchsorted(running, running[-1] * (np.arange(DRAWS) + 0.5) / DRAWS)]
    by_family = sums_by(tails.family, weights.sum(axis=0))
    return Tail(
        starts=starts,
        weights=by_start / by_start.sum(),
        log_excess=log_excess,
        drawn_starts=start[drawn],
        drawn_log_excess=tails.log_excess[candidate[drawn]],
        family_weights=dict(zip(FAMILIES, by_family.tolist())),
    )
