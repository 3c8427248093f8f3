"""An explicit risk preference: a utility function, stated or fitted to management's answers."""

import math
from typing import Annotated, Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from irm.base.arrays import Floats, dot
from irm.base.errors import InputError
from irm.base.text import rounded
from irm.base.values import Level, PositiveAmount, Value


class Gamble(Value):
    """A bet that management would only just accept."""

    gain: PositiveAmount
    """What could be won."""
    loss: PositiveAmount
    """What could be lost."""
    probability: Level = 0.5
    """The chance of the gain."""

    @model_validator(mode="after")
    def _favourable(self) -> Self:
        if self.probability * self.gain <= (1 - self.probability) * self.loss:
            raise ValueError(
                "this gamble does not gain on average, so only a firm with no aversion to risk "
                "would accept it. Raise the gain or its probability"
            )
        return self


class Preference(Value):
    """How the firm weighs a large loss against a small one."""

    utility: Literal["exponential", "power"] = "exponential"
    """Exponential has constant absolute risk aversion; power, constant relative."""
    risk_tolerance: PositiveAmount | None = None
    """Exponential utility: about the largest even bet of winning this or losing half of it."""
    wealth: PositiveAmount | None = None
    """Power utility: the loss that the firm could not survive."""
    risk_aversion: Annotated[float, Field(strict=True, gt=0, le=1e6)] | None = None
    """Power utility: relative risk aversion; 1 is logarithmic."""
    gambles: tuple[Gamble, ...] = ()
    """Answers to fit the tolerance or the aversion to, instead of stating it."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.utility == "power":
            key = "risk_aversion"
            foreign_keys = ["risk_tolerance"]
            if self.wealth is None or any(bet.loss >= self.wealth for bet in self.gambles):
                raise ValueError("power utility needs wealth, above the loss of every gamble")
        else:
            key = "risk_tolerance"
            foreign_keys = ["risk_aversion", "wealth"]
        for name in foreign_keys:
            if getattr(self, name) is not None:
                raise ValueError(f"{name} does not belong to {self.utility} utility; remove it")
        stated = getattr(self, key) is not None
        if stated == bool(self.gambles):
            raise ValueError(f"give either {key} or gambles")
        return self

    def fitted(self) -> "Utility":
        """The utility at which the gambles' certainty equivalents are nearest to zero."""
        wealth = self.wealth or math.inf
        if not self.gambles:
            return Utility(self.risk_tolerance or wealth / (self.risk_aversion or 1), wealth)

        def sure_loss_share(log_tolerance: float, bet: Gamble) -> float:
            """The bet's certainty equivalent, as a share of what could be lost."""
            losses = np.array([-bet.gain, bet.loss])
            chances = np.array([bet.probability, 1 - bet.probability])
            return Utility(math.exp(log_tolerance), wealth).equivalent(losses, chances) / bet.loss

        break_evens = [
            scipy.optimize.brentq(
                sure_loss_share,
                math.log(bet.loss) - 12,
                math.log(bet.gain + bet.loss) + 20,
                args=(bet,),
            )
            for bet in self.gambles
        ]
        best = scipy.optimize.minimize_scalar(
            lambda guess: sum(sure_loss_share(guess, bet) ** 2 for bet in self.gambles),
            bounds=(min(break_evens) - 1e-9, max(break_evens) + 1e-9),
            method="bounded",
        )
        return Utility(math.exp(best.x), wealth)


class Utility:
    """Exponential if `wealth` is infinite, else a power with aversion `wealth` / `tolerance`."""

    def __init__(self, tolerance: float, wealth: float = math.inf) -> None:
        self.tolerance = tolerance
        self.wealth = wealth

    def _depth(self, losses: Floats) -> tuple[Floats, float]:
        """A scale on which disutility is exp(rate x depth), and that rate."""
        if math.isinf(self.wealth):
            return losses, 1 / self.tolerance
        if losses.max() >= self.wealth:
            raise InputError(
                f"losses reach {rounded(float(losses.max()))}, beyond the wealth of "
                f"{rounded(self.wealth)} at which power utility ends. Raise preference.wealth, or "
                "give the severities a maximum.",
                key="preference.wealth",
            )
        return -self.wealth * np.log1p(-losses / self.wealth), 1 / self.tolerance - 1 / self.wealth

    def equivalent(self, losses: Floats, probabilities: Floats) -> float:
        """The certainty equivalent: the sure loss that is as bad as these uncertain ones."""
        depth, rate = self._depth(losses[probabilities > 0])
        chances = probabilities[probabilities > 0]
        if abs(rate) * np.ptp(depth) < 1e-9:
            sure = dot(chances, depth)
        else:
            peak = float(depth.max() if rate > 0 else depth.min())
            sure = peak + math.log(dot(chances, np.exp(rate * (depth - peak)))) / rate
        return sure if math.isinf(self.wealth) else -self.wealth * math.expm1(-sure / self.wealth)

    def felt_excess(self, losses: Floats, threshold: float) -> Floats:
        """The utility lost beyond `threshold`, in money valued at the margin there."""
        depth, rate = self._depth(np.append(losses, threshold))
        excess = np.maximum(depth[:-1] - depth[-1], 0)
        if rate * excess.max() > 200:
            raise InputError(
                "the worst outcomes are hundreds of times the risk tolerance, so a utility charge "
                "has no meaning. Raise the tolerance, or give the severities a maximum.",
                key="preference",
            )
        felt = np.expm1(rate * excess) / rate if rate else excess
        return np.asarray(felt * (1 - threshold / self.wealth))
