"""Questions about the fit that are best asked with a bill: piles of losses, and tiny records."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import listing, rounded
from irm.fit.cells import fit_history
from irm.fit.fitted import Fitted
from irm.fit.review.piles import Pile, piles
from irm.history.history import History
from irm.history.inputs import Inputs
from irm.mitigate.in_place import InPlace
from irm.model.fitting import FitOverride
from irm.pricing.build import cells_of, programme_of
from irm.pricing.changes import with_years
from irm.pricing.quote import quote

_YEARS = 8192
_MANY_TIMES = 3.0
_MOST_NAMED = 8


def reading_notices(inputs: Inputs, fitted: Fitted) -> Iterator[Notice]:
    """Ask about doubtful readings of the register, with the bills that each answer gives.

    Each takes a short simulation, but only where there is a question to ask.
    """
    assert inputs.history
    for pile in piles(inputs.history, inputs.model.fit):
        yield _about_pile(inputs, inputs.history, pile)
    if not inputs.history.measured:
        yield from _far_above_record(inputs, inputs.history, fitted)


def _charges(inputs: Inputs, fitted: Fitted | None = None) -> Floats:
    """Each unit's billed charge, from few simulated years; shape (units,)."""
    assert inputs.history
    fitted = fitted or fit_history(inputs.history, inputs.model.fit)
    programme = programme_of(inputs, cells_of(inputs.model, fitted, inputs.year))
    controls = InPlace.of(inputs, fitted).changes()
    return quote(
        programme.changed(*controls, with_years(min(programme.years, _YEARS)))
    ).billed_charge


def _about_pile(inputs: Inputs, history: History, pile: Pile) -> Notice:
    """The pile may be the most that a loss can cost, or only the most that is recorded."""
    model = inputs.model
    cap = FitOverride(event_type=pile.event_types, maximum=pile.amount)
    capped = model.fit.model_copy(update={"overrides": (*model.fit.overrides, cap)})
    losses = history.losses
    recorded = losses["booked"].round(2)
    in_pile = losses["event_type"].isin(pile.event_types) & (recorded == pile.amount)
    limited = replace(history, losses=losses.assign(censored=losses["censored"] | in_pile))
    totals = []
    with suppress(InputError):
        as_cap = _charges(replace(inputs, model=model.model_copy(update={"fit": capped})))
        totals = [float(as_cap.sum()), float(_charges(replace(inputs, history=limited)).sum())]
    bills = [f": the charges then come to about {rounded(each, 3)}" for each in totals] or ["", ""]

    amount = f"{pile.amount:.2f}".removesuffix(".00")
    set_cap = f"fit.maximum = {amount}"
    set_limit = f"losses.limit = {amount}"
    if len(pile.event_types) < len(history.event_types):
        set_cap = f"maximum = {amount} in [[fit.overrides]] for {listing(pile.event_types)}"
    if (recorded > pile.amount).any():
        set_limit = "losses.columns.limit to a column that gives each row's limit"
    return Notice(
        code="limit_suspected",
        severity="alert",
        text=f"{pile.losses:,} losses of {listing(pile.event_types)} are exactly "
        f"{pile.amount:,.2f}, and none is larger. If no loss can cost more, set {set_cap}"
        f"{bills[0]}. If larger ones were only recorded up to that, set {set_limit}{bills[1]}.",
        subject=listing(pile.event_types),
        amount=abs(totals[1] - totals[0]) if totals else None,
    )


def _far_above_record(inputs: Inputs, history: History, fitted: Fitted) -> Iterator[Notice]:
    """Without exposures, nothing but its few losses says that a unit is small."""
    records = history.losses.groupby("unit")["amount"].sum().to_dict()
    expected: dict[str, float] = defaultdict(float)
    for each in fitted.cells:
        if each.cell.key not in inputs.model.replacing and each.credibility < 1:
            expected[each.cell.unit] += each.cell.expected_loss
    suspects = {unit for unit, loss in expected.items() if loss > records.get(unit, np.inf)}
    if not suspects:
        return
    try:
        charges = dict(zip(inputs.units, _charges(inputs, fitted).tolist()))
    except InputError:  # the run itself will say why
        return
    far = [unit for unit in sorted(suspects) if charges.get(unit, 0) > _MANY_TIMES * records[unit]]
    far.sort(key=lambda unit: records[unit] - charges[unit])
    shown = [
        f"{unit} ({rounded(charges[unit], 2)} against {rounded(records[unit])})" for unit in far
    ]
    if far:
        yield Notice(
            code="bill_far_above_record",
            severity="alert",
            text="One year's charge is many times all the losses on record for "
            f"{listing(shown, _MOST_NAMED)}. With no exposures, irm cannot tell a small unit from "
            "a lucky one, and gives each a part of the group's large losses. Is that right? If "
            "not, give each unit's size in [exposures], or join the unit to a larger one in "
            "[mappings.units]. To bill a unit on its own record alone, name it in "
            '[[fit.overrides]] with credibility = false and severity = "empirical".',
            subject=far[0] if len(far) == 1 else "",
            amount=sum(charges[unit] for unit in far),
        )
