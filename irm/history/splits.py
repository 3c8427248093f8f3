"""A unit that was split: its history goes to the units that it became, by their stated shares."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from irm.base.contract_parts import Split
from irm.intake.exposures import measure
from irm.intake.labels import Labels


def share_losses(rows: pd.DataFrame, splits: Sequence[Split], units: Labels) -> pd.DataFrame:
    """Deal whole events out in order of size, so that each heir gets its share of every size.

    Dividing each amount instead would show more losses, and smaller ones, than there were.
    `rows` have the columns of `events.join_payments`.
    """
    for split in sorted(splits, key=lambda split: split.year):
        before = (rows["unit"] == units.name(split.former)) & (rows["year"] < split.year)
        order = ["event_type", "total", "occurred"]
        events = rows[before].drop_duplicates("event")
        events = events.sort_values(order, ascending=[True, False, True])
        heirs = dict(zip(events["event"], _in_turn(_shares(split, units), len(events))))
        rows = rows.assign(unit=rows["unit"].mask(before, rows["event"].map(heirs)))
    return rows


def share_exposures(
    exposures: pd.DataFrame, splits: Sequence[Split], units: Labels
) -> pd.DataFrame:
    """Each row of the years before a split, as one for each heir."""
    for split in sorted(splits, key=lambda split: split.year):
        before = (exposures["unit"] == units.name(split.former)) & (exposures["year"] < split.year)
        whole = exposures[before]
        sizes = ["exposure", *(name for name in whole.columns if name.startswith(measure("")))]
        parts = [
            whole.assign(unit=heir, **(whole[sizes] * share))
            for heir, share in _shares(split, units).items()
        ]
        exposures = pd.concat([exposures[~before], *parts], ignore_index=True)
    return exposures


def _shares(split: Split, units: Labels) -> dict[str, float]:
    return {units.name(heir): share for heir, share in sorted(split.into.items())}


def _in_turn(shares: Mapping[str, float], count: int) -> list[str]:
    """Sainte-Laguë's order: each turn goes to the heir that is furthest behind its share."""
    names = np.repeat(list(shares), count)
    due = np.concatenate([(np.arange(count) + 0.5) / share for share in shares.values()])
    return list(map(str, names[np.argsort(due, kind="stable")[:count]]))
