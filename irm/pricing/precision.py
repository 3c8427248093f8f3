"""The search for as many simulated years as a stated precision needs."""

import math

import numpy as np

from irm.aggregate import limits
from irm.base.arrays import ratio
from irm.base.notices import Notice
from irm.base.text import listing
from irm.model.risk import SimulationKeys
from irm.pricing.changes import with_years
from irm.pricing.context import Context
from irm.pricing.programme import Programme
from irm.pricing.quote import Quote, quote

_NOTABLE_ERROR = 0.008  # 2% is then within 2.5 errors
_MARGIN = 1.2
_LEAST_GROWTH = 1.5


def quote_to_precision(
    programme: Programme, settings: SimulationKeys, context: Context
) -> tuple[Quote, list[Notice]]:
    """Quote again with more years, until every billed charge is as precise as the model asks."""
    if settings.precision is None or programme.table is not None:
        found = quote(programme, context=context)
        return found, _imprecise(found)
    affordable = min(settings.max_years, limits.most_years(programme.portfolio))
    most_years = max(affordable, programme.years)
    while True:
        found = quote(programme, context=context)
        error = _largest_relative_error(found)
        if error <= settings.precision:
            return found, []
        if programme.years == most_years:
            notice = Notice(
                code="precision_not_reached",
                severity="alert",
                text=f"The precision of {settings.precision:g} was not reached within the cap of "
                f"{most_years:,} years: the largest relative error is {error:.2g}. "
                "Raise simulation.max_years.",
                subject="simulation.precision",
                amount=float(found.billed_error.max()),
            )
            return found, [notice]
        del found  # its tables would double the memory of the next round
        growth = max(_MARGIN * (error / settings.precision) ** 2, _LEAST_GROWTH)
        years = 1000 * math.ceil(programme.years * growth / 1000)
        programme = programme.changed(with_years(min(years, most_years)))


def _imprecise(found: Quote) -> list[Notice]:
    """If any billed charge, or billed capital, may be 2% from what unlimited years would give."""
    pairs = [(found.billed_charge, found.billed_error)]
    if found.bills_capital:
        pairs.append((found.charges.capital, found.error(lambda each: each.capital, tail=True)))
    relative = np.max([ratio(errors, np.abs(figures)) for figures, errors in pairs], axis=0)
    places = [place for place in np.argsort(-relative) if relative[place] > _NOTABLE_ERROR]
    if not places:
        return []
    shown = (f"{found.programme.units[place]} ({relative[place]:.1%})" for place in places)
    notice = Notice(
        code="charges_imprecise",
        text=f"The error of simulation is notable in what is billed to {listing(shown, 4)}. "
        "Raise simulation.years, or set simulation.precision.",
        subject="simulation.years",
        amount=float(found.billed_error[places].sum()),
    )
    return [notice]


def _largest_relative_error(found: Quote) -> float:
    charges = np.abs(found.billed_charge)
    material = charges > 1e-9 * charges.sum()
    return float((found.billed_error[material] / charges[material]).max(initial=0))
