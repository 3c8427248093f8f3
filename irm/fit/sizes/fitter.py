"""The severity fits of one history: for cells, for event types, and for the whole register."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from irm.fit.experience import Experience
from irm.fit.layers.severity import WHOLE_REGISTER, about_external, fit_alone
from irm.fit.sizes.levels import comparable, levels
from irm.fit.sizes.sample import Sample, SeenLosses
from irm.fit.sizes.selection import SeverityFit, fit_severity
from irm.model.fitting import Fit, FitChoices

_TAIL_STARTS = 0.8


@dataclass(eq=False, kw_only=True)
class SeverityFitter:
    """Makes each fit when it is asked for, and keeps it in `fits` by subject."""

    settings: Fit
    experiences: Mapping[str, Experience]
    """By event type."""
    borrowers: Collection[str]
    """The event types with too few losses for a shape of their own."""
    external: Mapping[str, SeenLosses] = field(default_factory=dict)
    """By event type."""
    earlier: Mapping[str, SeverityFit] = field(default_factory=dict)
    """A subject that is here keeps its family."""
    keeps_tails: bool = False
    """A shared fit in `earlier` is kept whole."""
    fits: dict[str, SeverityFit] = field(default_factory=dict)

    def for_event_type(
        self, event_type: str, sample: Sample, choices: FitChoices, usual_loss: float
    ) -> SeverityFit:
        """The fit that an event type's units share, made for losses of `usual_loss` at level 1."""
        if not self._kept_fit(event_type):
            fit = self.fit(event_type, sample, choices, event_type)
            self.fits[event_type] = replace(fit, usual_loss=usual_loss)
        return self.fits[event_type]

    def borrowed(self, event_type: str, choices: FitChoices) -> tuple[SeverityFit, float, float]:
        """The fit to the whole register, the event type's level, and that level's CV squared."""
        samples = [each.sample() for each in self.experiences.values()]
        type_of_loss = np.repeat(np.arange(len(samples)), list(map(len, samples)))
        sizes = comparable(*Sample.columns_of(samples))
        found = levels(type_of_loss, len(samples), sizes, self.settings.credibility_cap)
        place = list(self.experiences).index(event_type)

        subject = WHOLE_REGISTER
        if choices != self.settings.choices_for("") or self.settings.is_layered:
            subject += f" ({choices.severity})"
        fit = self.fits.get(subject)
        if fit is None or fit.choices != choices:
            fit = self._kept_fit(subject) or self.fit(subject, Sample.joined(samples), choices)
        return fit, float(found.levels[place]), float(found.cvs_squared[place])

    def _kept_fit(self, subject: str) -> SeverityFit | None:
        if not (self.keeps_tails and subject in self.earlier):
            return None
        return self.fits.setdefault(subject, self.earlier[subject])

    def fit(
        self, subject: str, sample: Sample, choices: FitChoices, event_type: str | None = None
    ) -> SeverityFit:
        """Fit a sample as `choices` ask, with any external losses of the event type."""
        external = self.external.get(event_type or "")
        if choices.is_layered:
            fit = fit_alone(subject, sample, choices, external, self.settings.parameter_risk)
        else:
            # External losses tell how far a loss goes in the tail, not how often it gets there.
            tail_starts = float(np.quantile(sample.amounts, _TAIL_STARTS))
            others = Sample.joined([external]).above(tail_starts) if external else None
            joined = Sample.joined([sample, others]) if others else sample
            fit = fit_severity(subject, joined, choices, self.earlier.get(subject))
            if others:
                fit = replace(fit, reason=fit.reason + about_external(len(others)))
        self.fits[subject] = fit
        return fit
