"""An expert's three numbers as a frequency and a severity."""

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
