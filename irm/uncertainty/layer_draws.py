"""Draws of how many losses of each size a unit truly has, under layered rating."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats, interpolated, ratio
from irm.fit.layers.rating import RatedType
from irm.fit.layers.shares import SharedRating
from irm.uncertainty.scores import factors, scores

# Units that are seen to differ may differ far more among losses too rare to have been seen. The
# draws allow for that in the top layers, as far as levels and tilts spread more than is ordinary,
# and less for a unit that has losses there.
# These figures were calibrated on synthetic groups and on a city's legal settlements.
_ORDINARY_SPREADS = np.array([0.4, 0.04])
_UNSEEN_FOR_SPREAD = np.array([2.2, 8.0])
_MOST_UNSEEN = 2.5
_UNSEEN_LAYERS = 4.0
_LIGHT_TAIL_CV = 0.6
"""Of the strength of a light tail's credit. In about one draw in twenty there is none."""


@dataclass(frozen=True, eq=False)
class LayerDraws:
    """Factors on the numbers of one layered event type's losses, by unit and size."""

    rated: RatedType
    shares: list[Floats]
    """`drawn_shares` for each of its ratings."""

    def stands_alone(self, unit: str) -> bool:
        """Whether the unit's number of losses is its own, and no share of the group's."""
        return bool(
            self.rated.stands_alone[self.rated.losses.record.experience.units.get_loc(unit)]
        )

    def on_counts(self, unit: str, log_sizes: Floats, common: Floats) -> Floats:
        """Factors on a unit's number of losses of these sizes, shape (rows, sizes).

        `common` are the factors on all shared losses, shape (rows,).
        """
        rated = self.rated
        experience = rated.losses.record.experience
        centres = rated.losses.record.grid.centres
        place = experience.units.get_loc(unit)
        light_tail = np.broadcast_to(rated.light_tails, rated.shared.shape)[place]
        stronger = np.append(0, np.maximum(_LIGHT_TAIL_CV * scores(f"light {unit}"), -1))
        logs = np.outer(stronger, np.interp(log_sizes, centres, light_tail))
        for rating, drawn in zip(rated.ratings, self.shares):
            layers = np.interp(log_sizes, centres, rating.losses.places)
            logs += interpolated(drawn[rating.losses.units.get_loc(unit)], layers)
        shared = np.exp(logs) * interpolated(self._on_group, layers) * common[:, None]

        small = rated.small[place]
        is_small = np.interp(log_sizes, centres, ratio(small, small + rated.shared[place]))
        on_record = float((small * rated.losses.exposed[place]).sum())
        own = factors(f"small {unit} {experience.event_type}", 1 / (on_record + 1))
        return np.asarray(is_small * own[:, None] + (1 - is_small) * shared)

    @cached_property
    def _on_group(self) -> Floats:
        """On the group's count in each layer, as far as that is the record's and not a tail's."""
        layers = self.rated.ratings[-1].losses
        counts = layers.by_layer(layers.curve)
        on_record = layers.by_layer(layers.curve * self.rated.losses.curve.weight_on_record)
        variances = ratio(on_record, counts) * (1 / (counts + 1) - 1 / (counts.sum() + 1))
        name = self.rated.losses.record.experience.event_type
        return np.array([factors(f"layer {k} {name}", each) for k, each in enumerate(variances)]).T


def drawn_shares(rating: SharedRating, name: str) -> Floats:
    """Logs of factors on the units' shares of each layer, shape (units, rows, layers)."""
    losses = rating.losses
    found = rating.relativities
    layers = found.rated.shape[1]
    normals = np.array([scores(f"{unit} {name}", layers + 1) for unit in losses.units])
    root = np.linalg.cholesky(found.covariance + 1e-12 * np.eye(layers))
    logs = np.einsum("ukl,uld->udk", root, normals[:, 1:])
    logs -= np.einsum("ull->ul", found.covariance)[:, None] / 2

    counts = losses.by_layer(losses.expected) * np.exp(found.rated) + 1e-100
    shares = counts / counts.sum(axis=0)
    logs -= np.log(sum(share * np.exp(own) for share, own in zip(shares, logs)))

    beyond_ordinary = np.maximum(found.usual_spreads - _ORDINARY_SPREADS, 0)
    unseen = np.hypot(*(_UNSEEN_FOR_SPREAD * beyond_ordinary))
    in_top_layers = min(unseen, _MOST_UNSEEN) * np.exp(-np.arange(layers) / _UNSEEN_LAYERS)
    by_unit = in_top_layers * (1 - shares) / np.sqrt(1 + counts.cumsum(axis=1))
    for own, normal, spread in zip(logs, normals[:, 0], by_unit):
        own += np.outer(normal, spread)
    return np.pad(logs.astype(np.float32), ((0, 0), (1, 0), (0, 0)))
