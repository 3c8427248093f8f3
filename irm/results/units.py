"""All that is printed about one unit."""

from decimal import Decimal

from irm.results.charges import ByMethod
from irm.results.detail import Detail
from irm.results.format import Errors, Unit


class FullErrors(Errors, Detail):
    billed_charge: float

    @property
    def by_method(self) -> ByMethod:
        return {
            "standalone": self.standalone_premium,
            "xray": self.xray_charge,
            "capital": self.capital_charge,
        }


class Source(Detail):
    """An event type or a shock, as a cause of a unit's losses."""

    name: str
    is_shock: bool
    expected_loss: float
    """A year's, after insurance."""

    @property
    def title(self) -> str:
        return source_title(self.name, is_shock=self.is_shock)


def source_title(name: str, *, is_shock: bool) -> str:
    """What tells a shock from an event type of the same name."""
    return f"Shock: {name}" if is_shock else name


class RetentionOption(Detail):
    retention: float | None
    """Annual; None for none."""
    is_current: bool
    bill: float
    kept: float
    kept_in_bad_year: float
    """One year in 100."""


class Modifier(Detail):
    exposure: float
    past_exposure: float
    constant: float
    credibility: float
    relative_losses: float


class FactorPart(Detail):
    """What one factor of a formula adds to a unit's charge is `amount` times `rate`."""

    title: str
    weight: float
    amount: float
    rate: float
    modifier: Modifier | None


class Workings(Detail):
    """The figures that lead from the unit's charges to its bill, and are printed nowhere else."""

    beyond_premium: float
    """The expected part of the transfer that lies beyond the standalone premium."""
    target_r2r: float
    risk_charge: Decimal
    """The blend of the methods, to the nearest minor unit."""
    rounding: Decimal
    """What the bill's line has more than that, so that all the bills add up."""
    factors: tuple[FactorPart, ...] = ()


class FullUnit(Unit, Detail):
    standard_error: FullErrors
    median: float
    exposure: float | None
    event_retention: float | None
    """None if the unit has no retention per event."""
    expected_insured: float
    fitted_loss: float | None
    """The expected loss that is fitted to the history behind `historical_loss`."""
    sources: list[Source]
    xray_by_source: dict[str, float]
    """By title, for the group's largest sources and then the rest as one."""
    capital_alone: float | None
    """What the unit would need by itself; None where the capital is given."""
    bill_parts: dict[str, Decimal]
    """The lines added up by kind, for every kind that is on any bill of the run."""
    workings: Workings
    retention_menu: tuple[RetentionOption, ...] = ()

    @property
    def charges(self) -> ByMethod:
        found = {
            "standalone": self.standalone_premium,
            "xray": self.xray_charge,
            "capital": self.capital_charge,
        }
        return found if self.formula_charge is None else found | {"formula": self.formula_charge}

    @property
    def bridge_start(self) -> Decimal:
        """Last year's bill; for a new unit, zero to the same number of decimals as its bill."""
        if self.previous_bill is None:
            return Decimal(0).quantize(self.bill)
        return self.previous_bill
