"""The severity fits of one history: for cells, for event types, and for the whole register."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from irm.base.text import counted
from irm.fit.experience import Experience
from irm.fit.levels import comparable, levels
from irm.fit.sample import Sample
from irm.fit.selection import SeverityFit, fit_severity
from irm.model.fitting import Fit, FitChoices

WHOLE_REGISTER = "all event types"
_TAIL_STARTS = 0.8


@dataclass(eq=False, kw_only=True)
class SeverityFitter:
    """Makes each fit when it is asked for, and keeps it in `fits` by subject."""

    settings: Fit
    experiences: Mapping[str, Experience]
    """By event type, without small losses."""
    borrowers: Collection[str]
    """The event types with too few losses for a shape of their own."""
    external: pd.DataFrame | None = None
    earlier: Mapping[str, SeverityFit] = field(default_factory=dict)
    """A subject that is here keeps its family."""
    holds_tails: bool = False
    """A shared fit in `earlier` is kept whole."""
    fits: dict[str, SeverityFit] = field(default_factory=dict)

    def for_cell(
        self, unit: str, event_type: str, sample: Sample, choices: FitChoices
    ) -> SeverityFit:
        return self._fit(f"{unit} / {event_type}", sample, choices, event_type)

    def for_event_type(
        self, event_type: str, sample: Sample, choices: FitChoices, usual_loss: float
    ) -> SeverityFit:
        if not self._held(event_type):
            fit = self._fit(event_type, sample, choices, event_type)
            self.fits[event_type] = replace(fit, usual_loss=usual_loss)
        return self.fits[event_type]

    def borrowed(self, event_type: str, choices: FitChoices) -> tuple[SeverityFit, float, float]:
        """The fit to the whole register, the event type's level of it, and that level's doubt.

        For the average, each event type's losses are first brought to this one's scale, since a
        mixture of scales would look like a heavy tail.
        """
        samples = [each.sample() for each in self.experiences.values()]
        amounts, thresholds, censored, weights = Sample.columns_of(samples)
        type_of_loss = np.repeat(np.arange(len(samples)), list(map(len, samples)))
        sizes = amounts if choices.averages else comparable(amounts, thresholds, censored)
        found = levels(type_of_loss, len(samples), sizes, self.settings.credibility_cap, weights)
        place = list(self.experiences).index(event_type)
        level = float(found.levels[place])

        subject = WHOLE_REGISTER
        if choices.averages:
            subject += f", scaled to {event_type}"
            factors = level / found.levels[type_of_loss]
            floor = float(self.experiences[event_type].floors().min())
            whole = Sample.of(amounts * factors, thresholds * factors, censored, weights)
            whole = whole.above(np.nextafter(floor, 0))
            level = 1.0
        else:
            whole = Sample.joined(samples)
            if choices != self.settings.choices_for(""):
                subject += f" ({choices.severity})"
        fit = self.fits.get(subject)
        if fit is None or fit.choices != choices:
            fit = self._held(subject) or self._fit(subject, whole, choices)
        return fit, level, float(found.doubts[place])

    def _held(self, subject: str) -> SeverityFit | None:
        if not (self.holds_tails and subject in self.earlier):
            return None
        return self.fits.setdefault(subject, self.earlier[subject])

    def _fit(
        self, subject: str, sample: Sample, choices: FitChoices, event_type: str | None = None
    ) -> SeverityFit:
        others = self._external_tail(event_type, sample)
        fit = fit_severity(
            subject,
            Sample.joined([sample, others]) if others else sample,
            choices,
            self.earlier.get(subject),
            predictive=self.settings.parameter_risk,
        )
        if others:
            losses = counted(len(others), "loss is", "losses are")
            reason = f"{fit.reason} {losses} external, and count in the tail alone."
            fit = replace(fit, reason=reason, external=len(others))
        self.fits[subject] = fit
        return fit

    def _external_tail(self, event_type: str | None, own: Sample) -> Sample | None:
        """They tell how far a loss goes once it is in the tail, not how often it gets there."""
        if self.external is None:
            return None
        rows = self.external[self.external["event_type"] == event_type]
        losses = Sample.of(rows["amount"].to_numpy(float), rows["threshold"].to_numpy(float))
        return losses.above(float(np.quantile(own.amounts, _TAIL_STARTS)))
