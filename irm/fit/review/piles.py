"""Many losses of just the largest amount, which suggest a cap or a limit on what is recorded."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats
from irm.history.history import History
from irm.model.fitting import Fit

_LEAST_SHARE = 0.02
_FEWEST = 5


@dataclass(frozen=True, kw_only=True)
class Pile:
    """The losses of some event types that are at those types' largest amount."""

    event_types: tuple[str, ...]
    amount: float
    """As booked, before development and trend."""
    losses: int


def piles(history: History, settings: Fit) -> list[Pile]:
    """Find the piles of equal largest losses that neither a limit nor a maximum explains."""
    recorded = {}
    by_largest: dict[float, list[str]] = defaultdict(list)
    exact = history.losses[~history.losses["censored"]]
    for event_type, losses in exact.groupby("event_type"):
        name = str(event_type)
        amounts = losses["booked"].to_numpy(dtype=float).round(2)
        maximum = settings.choices_for(name).maximum
        if not (maximum and maximum <= amounts.max()):
            recorded[name] = amounts
            by_largest[float(amounts.max())].append(name)
    found = []
    for amount, names in by_largest.items():
        amounts = np.concatenate([recorded[name] for name in names])
        if _has_pile(amounts) or any(_has_pile(recorded[name]) for name in names):
            count = int(np.count_nonzero(amounts == amount))
            found.append(Pile(event_types=tuple(names), amount=amount, losses=count))
    return found


def _has_pile(amounts: Floats) -> bool:
    """Whether the largest amount is repeated far more than the other large ones are."""
    distinct, repeats = np.unique(amounts, return_counts=True)
    if len(distinct) <= 2 or repeats[-1] < max(_FEWEST, _LEAST_SHARE * len(amounts)):
        return False
    return bool(repeats[-1] > 3 * repeats[len(repeats) // 2 : -1].max())
