"""An expert's three numbers as a frequency and a severity, and their weight beside a history."""

import math

from scipy import special

from irm.distributions import Lognormal, Poisson
from irm.model.fitting import Scenario


def distributions(scenario: Scenario) -> tuple[Poisson, Lognormal]:
    """The lognormal with the typical loss as its median and the severe one as its percentile."""
    score = -float(special.ndtri(1 / scenario.severe_one_in))
    sigma = math.log(scenario.severe / scenario.typical) / score
    severity = Lognormal.model_construct(
        mu=math.log(scenario.typical), sigma=sigma, maximum=scenario.maximum
    )
    return Poisson.model_construct(mean=1 / scenario.once_in), severity


def weights(scenario: Scenario, years_of_history: float) -> tuple[float, float]:
    """What the expert's frequency is multiplied by, and what the fitted one is.

    A blend gives the expert's rate m, worth w years, and n losses in t years (w m + n) / (w + t).
    """
    if scenario.worth_years is None:
        return 1.0, 1.0
    on_expert = scenario.worth_years / (scenario.worth_years + years_of_history)
    return on_expert, 1 - on_expert
