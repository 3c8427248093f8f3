"""Frequency and severity families. A family listed here reaches the model file and the fits."""

from typing import get_args

from irm.distributions.discrete import Constant, Empirical, Logarithmic
from irm.distributions.frequency import Binomial, Fixed, Frequency, NegativeBinomial, Poisson
from irm.distributions.g_and_h import GAndH
from irm.distributions.heavy_tailed import GB2, Burr, GeneralisedPareto, Loglogistic, Lomax, Pareto
from irm.distributions.light_tailed import Exponential, Gamma, Lognormal, Pert, Weibull
from irm.distributions.loss_size import LossSize
from irm.distributions.severity import Parametric, Severity
from irm.distributions.spliced import Spliced

AnyFrequency = Poisson | NegativeBinomial | Binomial | Fixed
AnySeverity = (
    Lognormal
    | Gamma
    | Exponential
    | Weibull
    | Pareto
    | Lomax
    | GeneralisedPareto
    | Loglogistic
    | Burr
    | GB2
    | GAndH
    | Logarithmic
    | Empirical
    | Pert
    | Constant
    | Spliced
)

FREQUENCIES: dict[str, type[Frequency]] = {
    kind.model_fields["family"].default: kind for kind in get_args(AnyFrequency)
}
SEVERITIES: dict[str, type[Severity]] = {
    kind.model_fields["family"].default: kind for kind in get_args(AnySeverity)
}

__all__ = [
    "FREQUENCIES",
    "GB2",
    "SEVERITIES",
    "AnyFrequency",
    "AnySeverity",
    "Binomial",
    "Burr",
    "Constant",
    "Empirical",
    "Exponential",
    "Fixed",
    "Frequency",
    "GAndH",
    "Gamma",
    "GeneralisedPareto",
    "Logarithmic",
    "Loglogistic",
    "Lognormal",
    "Lomax",
    "LossSize",
    "NegativeBinomial",
    "Parametric",
    "Pareto",
    "Pert",
    "Poisson",
    "Severity",
    "Spliced",
    "Weibull",
]
