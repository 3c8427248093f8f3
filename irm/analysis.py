"""All that a run found, as the results file and the reports read it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.aggregate.simulation import Simulation
from irm.aggregate.stress import Stress
from irm.allocate.breakdown import Breakdown, Part, bands
from irm.allocate.charges import Charges
from irm.allocate.comparison import Allocated
from irm.allocate.precision import Priced
from irm.allocate.profile import Profile
from irm.base.arrays import Floats
from irm.billing.bills import Bill, LastYear
from irm.billing.bridge import Bridge
from irm.billing.funding import PoolFunding
from irm.dependence.achieved import rank_correlations
from irm.dependence.correlation import CellKey
from irm.fit.cells import Fitted, FittedCell
from irm.intake.inputs import Inputs
from irm.mitigate.review import Review
from irm.model import Model
from irm.ruin.study import Study
from irm.tolerance import basel
from irm.tolerance.statements import Usage

_BASEL_YEARS = range(5, 11)
_HISTORY_CELLS = 200


@dataclass(frozen=True, eq=False)
class Analysis:
    inputs: Inputs
    fitted: Fitted | None
    priced: Priced
    profile: Profile
    breakdown: Breakdown
    stresses: list[Stress]
    tolerances: list[Usage]
    allocations: list[Allocated]
    capital_alone: Floats | None
    review: Review
    bills: Mapping[str, Bill]
    funding: PoolFunding
    last_year: LastYear | None
    bridges: Mapping[str, Bridge]
    ruin: Study | None
    warnings: list[str]

    @property
    def model(self) -> Model:
        return self.inputs.model

    @property
    def units(self) -> tuple[str, ...]:
        return self.inputs.units

    @property
    def charges(self) -> Charges:
        return self.priced.charges

    @property
    def years(self) -> int | None:
        played = self.priced.played
        return played.engine.stage.years if isinstance(played, Simulation) else None

    @cached_property
    def errors(self) -> dict[str, Floats]:
        """Standard errors of simulation, by unit."""
        return {
            "standalone": self.priced.error(lambda charges: charges.standalone),
            "xray": self.priced.error(lambda charges: charges.xray),
            "capital": self.priced.error(lambda charges: charges.capital, tail=True),
            "capital_charge": self.priced.error(lambda charges: charges.by("capital"), tail=True),
            "billed": self.priced.billed_error(self.model.billing.weights),
        }

    @cached_property
    def bands(self) -> dict[str, Floats]:
        return bands(self.charges)

    @cached_property
    def fits(self) -> dict[CellKey, FittedCell]:
        """The cells that come from the register, less any that a stated one replaced."""
        stated = self.model.stated
        cells = self.fitted.cells if self.fitted else ()
        return {each.cell.key: each for each in cells if each.cell.key not in stated}

    @cached_property
    def parts(self) -> dict[str, list[Part]]:
        found: dict[str, list[Part]] = {unit: [] for unit in self.units}
        for part in self.breakdown.parts:
            found[part.unit].append(part)
        return found

    @cached_property
    def historical_losses(self) -> dict[str, float]:
        """Each unit's average annual loss in the register, at the billed year's exposure."""
        found: dict[str, float] = {}
        for each in self.fitted.cells if self.fitted else ():
            if each.historical_loss is not None:
                found[each.cell.unit] = found.get(each.cell.unit, 0.0) + each.historical_loss
        return found

    @cached_property
    def historical_correlations(self) -> dict[str, float]:
        """Of annual losses per unit of exposure, among the largest cells that span all years."""
        series = {}
        for name, kind in self.fitted.types.items() if self.fitted else ():
            experience = kind.experience
            full = experience.shares > 0.5
            totals, exposure = experience.by_unit_year(experience.amount), experience.exposure()[0]
            for number, unit in enumerate(experience.units):
                if full.sum() >= 4 and (exposure[number, full] > 0).all():
                    series[unit, name] = (
                        totals[number].sum(),
                        totals[number, full] / exposure[number, full],
                    )
        largest = sorted(series, key=lambda key: -series[key][0])[:_HISTORY_CELLS]
        return rank_correlations({key: series[key][1] for key in largest})

    @cached_property
    def performance(self) -> dict[str, tuple[float, float | None, float]]:
        """For units with a profit: that less expected loss and premiums; RORAC; and EVA."""
        found, charges = {}, self.charges
        for unit in self.model.units:
            if unit.profit is not None and unit.name in self.units:
                n = self.units.index(unit.name)
                net = float(
                    unit.profit - charges.outcomes.means[n] - self.priced.played.premiums[n]
                )
                capital = float(charges.capital[n])
                rorac = net / capital if capital > 0 else None
                found[unit.name] = net, rorac, net - charges.hurdle_rate * capital
        return found

    @cached_property
    def basel(self) -> dict[str, float]:
        keys, history, found = self.model.basel, self.inputs.history, {}
        if keys is None:
            return {}
        incomes = keys.gross_income or [sum(year) for year in zip(*keys.business_lines.values())]
        if incomes:
            found["basic_indicator"] = basel.basic_indicator(incomes)
        if keys.business_lines:
            found["standardised"] = basel.standardised(keys.business_lines)
        if keys.business_indicator:
            loss = keys.annual_loss
            if loss is None and history and len(history.observed) >= _BASEL_YEARS[0]:
                years, losses = list(history.observed)[-_BASEL_YEARS[-1] :], history.losses
                nominal = losses["amount"] / losses["year"].map(history.trend)
                counted = nominal[losses["year"].isin(years) & (nominal >= 20_000 * keys.euro)]
                loss = float(np.sum(counted)) / sum(history.observed[year] for year in years)
            found["standardised_2017"] = basel.standardised_2017(
                keys.business_indicator, loss, keys.euro
            )
        return found
