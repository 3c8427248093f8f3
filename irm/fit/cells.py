"""From history to a frequency and a loss size for every cell of the billed year."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.base.arrays import Floats
from irm.base.errors import InputError, Problems
from irm.fit.counts import fit_counts
from irm.fit.experience import Experience
from irm.fit.fitted import Fitted, FittedCell, FittedType
from irm.fit.fitter import SeverityFitter
from irm.fit.rates import fit_rates, share_reaching_floor
from irm.fit.severities import UnitSeverity, in_balance, unit_severities
from irm.fit.small_losses import SmallLosses, small_below
from irm.intake.history import History
from irm.model.fitting import Fit, FitChoices

_MOST_LOSSES_A_YEAR = 1e9


def fit_history(
    history: History, settings: Fit, like: Fitted | None = None, *, hold_tails: bool = False
) -> Fitted:
    """Fit every event type. With `like`, the families that it chose are kept, which is quick.

    With `hold_tails`, so are its shared severities: only rates and levels follow this history.
    """
    earlier = like.types if like else {}
    whole = {
        str(name): Experience.of(history, str(name), losses, settings.year_weights)
        for name, losses in history.losses.groupby("event_type")
    }
    below = {name: _small_below(each, settings) for name, each in whole.items()}
    if hold_tails:
        for name in whole.keys() & earlier.keys():
            below[name] = min(earlier[name].small_below, whole[name].amount.max() / 2)
    large = {name: each.from_size(below[name]) for name, each in whole.items()}
    fitter = SeverityFitter(
        settings=settings,
        experiences=large,
        borrowers=_borrowers(history, large, settings.min_losses),
        external=history.external,
        earlier=like.severities if like else {},
        holds_tails=hold_tails,
    )
    problems = Problems()
    types = {}
    for name, experience in large.items():
        with problems.gather():
            shared = settings.choices_for(name)
            choices = [settings.choices_for(name, unit) for unit in experience.units]
            sizes = unit_severities(experience, settings, choices, shared, fitter)
            if name in earlier:
                shared = shared.model_copy(update={"frequency": earlier[name].counts.family})
            types[name] = _fit_type(experience, settings, shared, choices, sizes)
            if below[name]:
                types[name] = _with_small_losses(types[name], whole[name], below[name])
    problems.raise_any()
    return Fitted(types=types, severities=fitter.fits, years_recorded=history.years_recorded)


def _small_below(experience: Experience, settings: Fit) -> float:
    """Zero if a family is named for any of its cells, since that describes all their losses."""
    choices = [
        settings.choices_for(experience.event_type, unit) for unit in ("", *experience.units)
    ]
    if not all(each.averages for each in choices) or not np.ptp(experience.amount):
        return 0.0
    below = small_below(experience.amount)
    return below if below > experience.threshold.min() else 0.0


def _borrowers(history: History, large: Mapping[str, Experience], min_losses: int) -> set[str]:
    """The event types with few losses, or with few but small ones."""
    found = set()
    for name, losses in history.losses["event_type"].value_counts().items():
        has_few = losses < min_losses or len(large[str(name)].amount) < min_losses / 2
        if has_few and losses < len(history.losses):
            found.add(str(name))
    if history.external is not None:
        found -= set(history.external["event_type"])
    return found


def _fit_type(
    experience: Experience,
    settings: Fit,
    shared: FitChoices,
    choices: list[FitChoices],
    sizes: list[UnitSeverity],
) -> FittedType:
    """`shared` are the event type's choices; `choices` and `sizes` have one entry a unit."""
    rates = fit_rates(experience, settings, shared, choices, sizes)
    counts = experience.by_unit_year()
    years = experience.years.to_numpy(dtype=float)
    weights = experience.year_weights
    sizes = in_balance(
        sizes,
        observed=(counts * weights).sum(axis=1),
        modelled=(rates.expected * weights).sum(axis=1),
    )
    parameters = max(float(rates.credibility.sum()), 1.0)
    pooled_counts = fit_counts(counts, rates.expected, years, parameters, shared.frequency)

    trend_factor = 1.0
    if settings.project_trend and pooled_counts.trend:
        trend_factor = _projected(pooled_counts.trend, experience, rates.expected)

    past_exposure, billed_exposure = experience.exposure()
    observed_exposure = (past_exposure * experience.shares).sum(axis=1)
    history = experience.annual_loss()
    averages = experience.average_losses()
    cells = []
    for unit in np.flatnonzero(rates.billed_exposure).tolist():
        own = choices[unit]
        count_fit = pooled_counts
        if not own.credibility and counts[unit].sum() >= settings.min_losses:
            alone = slice(unit, unit + 1)
            count_fit = fit_counts(counts[alone], rates.expected[alone], years, 1, own.frequency)
        elif own.frequency not in ("auto", pooled_counts.family):
            count_fit = replace(pooled_counts, family=own.frequency)

        severity = sizes[unit]
        recorded = 1.0
        if own.below_threshold == "extrapolate":
            severity, recorded = _extrapolated(severity)
        volume = float(rates.billed_exposure[unit] * rates.above_floor[unit])
        mean = float(rates.credible[unit]) * volume / recorded * trend_factor
        if settings.parameter_risk:
            # Doubt in the level spreads a year's total much as doubt in the rate does.
            doubt = float(rates.doubt[unit] + rates.peers_doubt[unit]) + severity.doubt
            count_fit = count_fit.with_doubt(doubt)
        name = experience.units[unit]
        _require_plausible(mean, name, experience.event_type)

        own_frequency = historical_loss = None
        if observed_exposure[unit]:
            own_frequency = float(rates.own[unit]) * volume / recorded
            historical_loss = float(history[unit])
        cells.append(
            FittedCell(
                cell=Cell(name, experience.event_type, count_fit.frequency(mean), severity.size),
                rate_doubt=float(rates.doubt[unit]),
                peers_doubt=float(rates.peers_doubt[unit]),
                severity=severity,
                counts=count_fit,
                losses=int(counts[unit].sum()),
                exposure=float(billed_exposure[unit]),
                own_frequency=own_frequency,
                class_factor=float(rates.class_factor[unit]),
                trend_factor=trend_factor,
                credibility=float(rates.credibility[unit]),
                historical_loss=historical_loss,
                average_loss=float(averages[unit]) or None,
                unrecorded=1 - recorded,
            )
        )
    return FittedType(
        experience=experience,
        counts=pooled_counts,
        plan=rates.plan,
        cells=tuple(cells),
        rate=rates.collective,
        expected=rates.expected,
        whole=experience,
        slope=rates.slope,
    )


def _with_small_losses(large: FittedType, experience: Experience, below: float) -> FittedType:
    """`large` is the fit to the losses from `below` up, and `experience` has all of them."""
    small = SmallLosses.of(experience, below, large.plan)
    losses = experience.by_unit_year().sum(axis=1)
    history = experience.annual_loss()
    averages = experience.average_losses()
    cells = []
    for each in large.cells:
        unit = experience.units.get_loc(each.cell.unit)
        assert isinstance(unit, int)
        own = float(small.counts[unit])
        added = own * each.trend_factor
        mean = each.cell.frequency.expected + added
        share = added / mean if added else 0.0
        size = small.joined(unit, each.cell.size, share)
        has_record = each.own_frequency is not None
        cells.append(
            replace(
                each,
                cell=replace(each.cell, frequency=each.counts.frequency(mean), size=size),
                losses=int(losses[unit]),
                own_frequency=(each.own_frequency or 0.0) + own if has_record else None,
                historical_loss=float(history[unit]) if has_record else None,
                average_loss=float(averages[unit]) or None,
                small_share=share,
            )
        )
    return replace(large, cells=tuple(cells), whole=experience, small_below=below)


def _projected(growth: float, experience: Experience, expected: Floats) -> float:
    """The trend line in the billed year, over its average in the years that the rates rest on."""
    ages = experience.billed_year - experience.years.to_numpy(dtype=float)
    weights = expected.sum(axis=0) * experience.year_weights
    if not weights.any():
        return 1.0
    return 1 / float(np.average((1 + growth) ** -ages, weights=weights))


def _extrapolated(severity: UnitSeverity) -> tuple[UnitSeverity, float]:
    """The severity continued below its threshold, and the share of it that would be recorded."""
    size = severity.size
    floor = max(-size.shift / size.scale, 0)  # the lowest at which no loss is negative
    extended = replace(severity, size=replace(size, floor=floor))
    return extended, share_reaching_floor(size, floor)


def _require_plausible(losses_a_year: float, unit: str, event_type: str) -> None:
    if not losses_a_year <= _MOST_LOSSES_A_YEAR:  # NaN fails too
        raise InputError(
            f"fit: {unit} / {event_type} would have {losses_a_year:.3g} losses a year. Check its "
            "exposure, and leave fit.below_threshold at 'ignore'."
        )
