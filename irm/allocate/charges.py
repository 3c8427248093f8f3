"""The three charges of every unit, as a pure function of the outcome table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from irm.allocate import standalone
from irm.allocate.pool import Pool
from irm.allocate.principles import Rule, allocate
from irm.allocate.rule import Task
from irm.allocate.xray import Anchors, XRay, XRayRule, xray
from irm.base.arrays import Floats
from irm.base.errors import InputError, Problems
from irm.cover.retention import Retention, transferred
from irm.outcomes import Outcomes
from irm.tolerance.preference import Utility

METHODS = {"standalone": "Standalone premium", "xray": "Risk X-Ray", "capital": "Capital charge"}


@dataclass(frozen=True, eq=False)
class Terms:
    """The programme's rules for charging. Mappings are by unit."""

    retentions: Mapping[str, Retention]
    r2r: Mapping[str, float]
    xray: XRayRule
    xray_multiple: float
    capital: Rule
    hurdle_rate: float
    capital_amount: float | None = None
    utility: Utility | None = None
    exposures: Mapping[str, float] = field(default_factory=dict)
    xray_adds_transfer: bool = False
    """Whether bills add the expected transfer to the X-Ray charge."""
    capital_factor: float = 1.0
    """Scales the measure to a capital found another way, so that it still responds to controls."""

    def without_capital(self) -> "Terms":
        uncalibrated = self.xray.model_copy(update={"target_r2r": None, "budget": None})
        return replace(self, capital_amount=0.0, xray=uncalibrated)

    def capital_for(self, pool: Pool) -> float:
        given = self.capital_amount
        return self.capital_factor * self.capital.of(pool.total) if given is None else given


@dataclass(frozen=True, eq=False)
class Charges:
    """Arrays have shape (units,), in the order of the outcome table."""

    pool: Pool
    retention: Floats
    transfer: Floats
    """Expected loss passed to the pool."""
    standalone: Floats
    xray: Floats
    capital: Floats
    capital_amount: float
    hurdle_rate: float
    lens: XRay
    warnings: tuple[str, ...]

    @property
    def outcomes(self) -> Outcomes:
        return self.pool.outcomes

    @property
    def kept(self) -> Floats:
        return self.outcomes.means - self.transfer

    def by(self, method: str) -> Floats:
        """The charges under one of `METHODS`."""
        if method == "capital":
            return self.transfer + self.hurdle_rate * self.capital
        return self.standalone if method == "standalone" else self.xray


def pool_losses(outcomes: Outcomes, retentions: Floats) -> Floats:
    """What the pool bears in each outcome."""
    total = np.zeros(len(outcomes))
    for unit, retention in sorted(zip(outcomes.units, retentions)):
        total += transferred(outcomes, unit, retention)
    return total


def price(
    outcomes: Outcomes,
    terms: Terms,
    base: Charges | None = None,
    unchanged: Collection[str] = (),
    hold_threshold: bool = True,
) -> Charges:
    """Charge every unit. With a `base`, its X-Ray multiple is kept and `unchanged` units reused."""
    own = np.empty((3, len(outcomes.units)))
    for number, unit in enumerate(outcomes.units):
        if base and unit in unchanged:
            own[:, number] = base.retention[number], base.transfer[number], base.standalone[number]
            continue
        retention = terms.retentions[unit].of(outcomes.column(unit), outcomes)
        transfer = transferred(outcomes, unit, retention)
        premium = standalone.premium(transfer, outcomes.probabilities, terms.r2r[unit])
        own[:, number] = retention, outcomes.expect(transfer), premium

    pool = Pool(outcomes)
    # A charge taken from a risk measure has no threshold to hold: it is the measure less the mean.
    held = hold_threshold and terms.xray.charge != "measure"
    anchors = base.lens.anchors if base and held else Anchors.of(pool, terms.xray)
    lens = xray(pool, terms.xray, anchors, terms.utility)
    lens = lens.scaled_to(base.lens.multiple if base else _multiple(pool, terms, lens, own))
    shares = [lens.charge(x, mean) for x, mean in zip(outcomes.losses.values(), anchors.means)]

    amount = terms.capital_for(pool)
    if abs(amount) <= 1e-12 * abs(pool.total.mean):
        amount = 0.0
    task, problems = Task(pool, amount, terms.capital, terms.exposures), Problems()
    with problems.gather(f"capital.principle {terms.capital.principle!r} cannot share the capital"):
        capital = allocate(terms.capital.principle, task)
    problems.raise_any()
    notes = tuple(f"Capital principle {terms.capital.principle!r}: {w}" for w in task.warnings)
    retentions, transfers, premiums = own
    return Charges(
        pool,
        retentions,
        transfers,
        premiums,
        np.array(shares),
        capital,
        amount,
        terms.hurdle_rate,
        lens,
        notes,
    )


def _multiple(pool: Pool, terms: Terms, lens: XRay, own: Floats) -> float:
    """The stated multiple, or the one that meets the pool's target R2R or budget."""
    outcomes, wanted = pool.outcomes, terms.xray.budget
    if terms.xray.target_r2r:
        borne = pool_losses(outcomes, own[0])
        wanted = standalone.premium(borne, outcomes.probabilities, terms.xray.target_r2r)
        wanted = max(wanted - (own[1].sum() if terms.xray_adds_transfer else 0), 0)
    if wanted is None:
        return terms.xray_multiple
    charged = outcomes.expect(lens.outcome_charges)
    if charged <= 0 < wanted:
        raise InputError(
            "xray: no outcome bears a charge, so no multiple can meet the target_r2r or budget. "
            "Remove that key."
        )
    return wanted / charged if wanted else 0.0
