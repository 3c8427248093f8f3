"""What moved each unit's risk charge since last year, by re-pricing one change at a time.

Last year's data are first priced under this year's assumptions. Then each unit alone takes its
new exposure, and then its new losses. What is left on the way to this year's charge came from
the other units.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from irm.aggregate.engine import Engine
from irm.aggregate.played import Played, ReadyTable
from irm.aggregate.portfolio import Cell
from irm.aggregate.simulation import Simulation
from irm.allocate.charges import price
from irm.allocate.precision import Priced, blended
from irm.assemble import cells_of, loadings_of, terms_of
from irm.base.errors import InputError
from irm.dependence.correlation import CellKey
from irm.fit.cells import Fitted, fit_history
from irm.intake.history import History
from irm.intake.inputs import Inputs
from irm.outcomes import Outcomes

MOST_ONE_BY_ONE = 25
"""With more units than this, all take each step together, and none is put down to other units."""

Cells = Mapping[CellKey, Cell]
Step = tuple[Sequence[str], Played, Played]
"""Some units; the base with their new exposure; and with their new losses too."""


def effects(
    old: Inputs, new: Inputs, fitted: Fitted | None, priced: Priced
) -> dict[str, dict[str, float]]:
    """For each unit billed now, the effects of exposure, own_losses and other_units."""
    units = (*new.units, *(unit for unit in old.units if unit not in new.units))
    terms, keys = terms_of(replace(new, units=units)), new.model.billing
    terms = replace(terms, exposures={**old.exposures, **terms.exposures})

    def charge(played: Played) -> dict[str, float]:
        charges = price(played.outcomes, terms)
        amounts = blended(charges, keys.weights)
        amounts = (
            amounts + charges.transfer * keys.weights.get("xray", 0) * keys.add_expected_transfer
        )
        return dict(zip(played.outcomes.units, amounts.tolist()))

    if isinstance(priced.played, Simulation) and old.outcomes is None:
        start, steps = _simulated(old, new, fitted, priced.played, units)
    elif isinstance(priced.played, ReadyTable) and old.outcomes is not None:
        start, steps = _ready(old.outcomes, priced.played)
    else:
        raise InputError("one year has a ready table of outcomes and the other has not.")
    first, last, found = charge(start), charge(priced.played), {}
    for group, grown, updated in steps:
        path = first, charge(grown), charge(updated), last
        for unit in group:
            moves = np.diff([each.get(unit, 0.0) for each in path]).tolist()
            found[unit] = dict(zip(("exposure", "own_losses", "other_units"), moves))
    return found


def _groups(units: Sequence[str]) -> list[Sequence[str]]:
    return [[unit] for unit in units] if len(units) <= MOST_ONE_BY_ONE else [units]


def _ready(old: Outcomes, now: ReadyTable) -> tuple[Played, Iterable[Step]]:
    """A unit's new column can stand among the old ones only if the outcomes are the same."""
    start, new = ReadyTable(old, replace(now.portfolio, units=old.units)), now.given
    if old.units != new.units or not np.array_equal(old.probabilities, new.probabilities):
        return start, [(new.units, start, now)]
    tables = (
        (group, replace(old, losses={**old.losses, **{unit: new.losses[unit] for unit in group}}))
        for group in _groups(new.units)
    )
    return start, ((group, start, ReadyTable(table, now.portfolio)) for group, table in tables)


def _simulated(
    old: Inputs, new: Inputs, fitted: Fitted | None, now: Simulation, units: tuple[str, ...]
) -> tuple[Played, Iterable[Step]]:
    keys, past = new.model.fit, _in_new_money(old.history, new.history)
    earlier = fit_history(past, keys) if past else None

    def cells(fit: Fitted | None, stated: Inputs) -> Cells:
        found = cells_of(stated.model, (each.cell for each in fit.cells) if fit else (), [])
        return {cell.key: cell for cell in found}

    before, after = cells(earlier, old), cells(fitted, new)
    grown = before
    if past and new.history:
        resized = _spliced(past, new.history, ())
        grown = cells(fit_history(resized, keys, earlier), old)
    every = {**before, **grown, **after}
    if every.keys() != after.keys() or units != new.units:
        # Units or cells have gone, so the steps need a stage with room for both years.
        portfolio = replace(now.portfolio, units=units, cells=tuple(every.values()))
        portfolio = replace(
            portfolio, loadings=loadings_of(new, [cell.key for cell in portfolio.cells])
        )
        stage = now.engine.stage
        now = Engine(portfolio, stage.seed, stage.years, now.engine.executor).simulate(portfolio)
    start = now.vary(replace(now.portfolio, cells=tuple(before.values())))

    def swapped(group: Sequence[str], source: Cells) -> Played:
        mixed = [cell for cell in before.values() if cell.unit not in group]
        mixed += [cell for cell in source.values() if cell.unit in group]
        return start.vary(replace(start.portfolio, cells=tuple(mixed)))

    def steps() -> Iterator[Step]:
        for group in _groups(new.units):
            updated = after
            if past and new.history and len(group) < len(new.units):
                mixed = _spliced(past, new.history, group)
                updated = cells(fit_history(mixed, keys, earlier), new)
            yield group, swapped(group, grown), swapped(group, updated)

    return start, steps()


def _in_new_money(old: History | None, new: History | None) -> History | None:
    """Last year's history trended as this year's is, so that inflation counts as an assumption."""
    if old is None or new is None or not (shared := sorted(old.trend.keys() & new.trend.keys())):
        return old
    nearest = {year: min(shared, key=lambda other: abs(other - year)) for year in old.trend}
    factors = pd.Series({year: new.trend[y] / old.trend[y] for year, y in nearest.items()})
    scale = old.losses["year"].map(factors)
    losses = old.losses.assign(**old.losses[["amount", "threshold"]].mul(scale, axis=0))
    return replace(old, losses=losses, thresholds=old.thresholds * factors)


def _spliced(old: History, new: History, updated: Sequence[str]) -> History:
    """This year's exposures to bill, the new history of some units, and the old of the rest."""

    def rows(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
        return pd.concat(
            [before[~before["unit"].isin(updated)], after[after["unit"].isin(updated)]]
        )

    past = rows(*(each.exposures[~each.exposures["billed"]] for each in (old, new)))
    years = (new, old) if not updated else (old, new)
    return replace(
        new,
        losses=rows(old.losses, new.losses),
        exposures=pd.concat([past, new.exposures[new.exposures["billed"]]]),
        thresholds=years[1].thresholds.combine_first(years[0].thresholds),
        observed=dict(sorted({**years[0].observed, **years[1].observed}.items())),
        reported={**years[0].reported, **years[1].reported},
    )
