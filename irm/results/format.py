"""The types of results.json. Amounts on bills are decimal strings.

Keys are only ever added, and a new one needs a default: stored runs are read through these types.
A field is a Mapping or a Sequence where `RunResults` fills it with richer records.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import BaseModel, ConfigDict

from irm.base.notices import Notice

ByLevel = dict[str, float]
ByUnit = dict[str, float]


class Record(BaseModel):
    """Built from any object that has its attributes. A number that is not finite is refused."""

    model_config = ConfigDict(
        from_attributes=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


class SetAside(Record):
    reason: str
    rows: int
    amount: float


class Data(Record):
    """Loss rows only; amounts as recorded, except `amount_fitted`."""

    losses_read: int = 0
    losses_used: int = 0
    amount_read: float = 0.0
    amount_used: float = 0.0
    events: int = 0
    amount_fitted: float = 0.0
    set_aside: list[SetAside] = []
    observed_years: dict[str, float] = {}
    """The share of each year that the register covers."""
    development_factors: dict[str, list[float]] = {}
    triangle_reserves: dict[str, float] = {}
    """Of each triangle's own figures, which need not be the register's."""
    reserve: float = 0.0
    """What development adds to the register, late claims included, before trend."""


class CellFrequency(Record):
    family: str
    mean: float
    parameters: dict[str, float]
    credibility: float | None = None


class CellSeverity(Record):
    """A loss is min(maximum, threshold + level x (Y - threshold)), with Y from the family above
    the threshold. The family 'average' is layered rating's table of sizes: its parameters are the
    weights of the families in its tail, three of its quantiles, and the unit's own small losses."""

    family: str
    parameters: dict[str, float]
    mean: float | None
    threshold: float
    level: float
    maximum: float | None
    log_likelihood: float | None = None
    standard_errors: dict[str, float] = {}
    fitted_to: str | None = None
    credibility: float | None = None


class Cell(Record):
    unit: str
    event_type: str
    expected_loss: float
    """Before insurance and surges."""
    frequency: CellFrequency
    severity: CellSeverity
    xray_charge: float
    losses: int | None = None
    historical_loss: float | None = None


class Relativity(Record):
    variable: str
    level: str
    factor: float
    basis: str
    interval: tuple[float, float] | None


class Position(Record):
    upside: float | None
    downside: float | None
    chance_up: float
    chance_down: float
    leverage: float | None
    r2r: float | None


class Losses(Record):
    mean: float
    std: float | None
    var: ByLevel
    tvar: ByLevel
    xtvar: ByLevel
    certainty_equivalent: float | None = None


class Intervals(Record):
    """The 5% and 95% points of what more data might show."""

    mean: tuple[float, float]
    standalone_premium: tuple[float, float]
    xray_charge: tuple[float, float]
    capital_charge: tuple[float, float]
    billed_charge: tuple[float, float]


class UnitEstimate(Record):
    mean: float
    standalone_premium: float
    xray_charge: float
    capital_charge: float
    billed_charge: float
    loading: float
    """What parameter risk adds to the billed charge."""


class BestEstimate(Record):
    """The figures without parameter risk, where the model prices with it."""

    units: dict[str, UnitEstimate]
    capital: float
    tolerance_usage: list[float]
    """In the order of `tolerances`."""
    survival_probability: float | None
    """With the run's own capital and bills."""


class BaseTest(Record):
    event_type: str
    base: str
    in_use: bool
    explained: float
    """The share of the Poisson deviance between units' numbers of losses."""


class Total(Losses):
    interval: Intervals | None = None
    """Of the sums over the units."""
    about_mean: Position
    omega: ByLevel


class Capital(Record):
    amount: float
    standard_error: float | None = None
    """Of simulation."""
    cost: float
    measure: str
    principle: str
    mean_loss_beyond: float | None
    basel: dict[str, float | None]


class Errors(Record):
    standalone_premium: float
    xray_charge: float
    capital: float
    capital_charge: float


class Line(Record):
    kind: str
    label: str
    amount: Decimal
    coverage: str = ""


class Instalment(Record):
    due: date | None
    amount: Decimal


class SizeBand(Record):
    """How a unit's losses of one range of sizes were rated, over all its fitted event types.

    Numbers are a year's at the billed exposure, and
    `rated` = `weight` x `own` + (1 - `weight`) x `complement`.
    """

    above: float
    up_to: float | None
    """None for the top band."""
    losses: int
    """How many the register holds, in all its years."""
    own: float
    """The number on the unit's own record."""
    expected: float
    """The number expected of a unit of its size."""
    complement: float | None
    """That, given the rest of its record and the fitted tail; None if the weight is 1."""
    weight: float
    rated: float
    cost: float | None
    """The expected loss, before insurance and controls in place; None if it is infinite."""


class Unit(Losses):
    division: str | None
    retention: float | None
    """Null if the unit has no annual retention."""
    expected_gross: float
    expected_kept: float
    expected_transfer: float
    standalone_premium: float
    xray_charge: float
    capital: float
    capital_charge: float
    billed_charge: float = 0.0
    """What the bill asks for risk: before premiums, overhead and billing rules."""
    indicated_charge: float | None = None
    """What that would be, were no total decided."""
    formula_charge: float | None = None
    control_credit: float = 0.0
    """What the controls in place take off it."""
    expected_transfer_by_coverage: dict[str, float] = {}
    bill: Decimal
    interval: Intervals | None = None
    """Null unless the unit is fitted from history."""
    share_interval: Intervals | None = None
    """The same for its share of each total."""
    standard_error: Errors
    position: Position
    xray_by_band: dict[str, float]
    historical_loss: float | None
    rorac: float | None
    eva: float | None
    lines: list[Line]
    instalments: list[Instalment]
    rate: float | None
    previous_bill: Decimal | None
    bridge: dict[str, Decimal] | None
    size_bands: tuple[SizeBand, ...] = ()
    """From the smallest losses up; empty if nothing of the unit's is fitted."""


class Measure(Record):
    name: str
    value: float
    units: ByUnit
    diversification_benefit: float
    concentration_index: float | None
    common_tail_benefit: float | None
    common_tail_concentration: float | None
    subadditive: bool
    tail_subadditive: bool


class Tolerance(Record):
    subject: str
    statement: str
    value: float
    limit: float
    usage: float
    headroom: float
    breached: bool
    drivers: ByUnit


class FundingLevel(Record):
    income: float
    confidence: float
    """The chance that it pays the year's claims on the pool."""
    equity: float
    """Expected at the end of the year."""
    survival: float | None


class Observed(Record):
    """A control's factor on losses, with its 90% interval."""

    promised: float
    factor: float
    low: float
    high: float


class Control(Record):
    """One that is in place."""

    first_year: int
    credits: ByUnit
    """The fall in each billed charge, against the programme with the other controls alone."""
    on_record: float
    """The share of its effect that the history shows already."""
    frequency: Observed | None
    severity: Observed | None


class Pool(Record):
    income: float
    expected_loss: float
    margin: float
    funded: bool
    position: Position
    xray_multiple: float
    equity: float = 0.0
    """On the books at the start of the year. The margin and the position include it."""
    indicated: FundingLevel | None = None
    decided: FundingLevel | None = None
    """Before any limit on the change of the total."""
    billed: FundingLevel | None = None


class PolicyValue(Record):
    """A policy's worth in an average year, if the insurer does not default."""

    pure_premium: float
    """The premium that, with its reinstatement premiums, equals the expected indemnity."""
    standard_error: float
    """Of the pure premium, from simulation."""
    reinstatement_premium: float
    """Expected, at the policy's stated premium."""


class Shock(Record):
    probability: float
    xray_charge: float
    gross: ByUnit
    insured: ByUnit
    kept: ByUnit
    pool: ByUnit


class Check(Record):
    subject: str
    figure: str
    status: Literal["passed", "failed", "not checked"]
    simulated: float | None
    exact: float | None
    note: str


class Simulation(Record):
    years: int
    seed: int
    verdict: Literal["passed", "failed", "not checked"]
    checks: list[Check]
    rank_correlation: dict[str, float]
    historical_rank_correlation: dict[str, float]


class MitigatedUnit(Record):
    """With the control in full effect; `value` is the unit's level annual gain."""

    mean: float
    retention: float | None
    expected_kept: float
    standalone_premium: float
    xray_charge: float
    """With the threshold as review.xray_threshold says."""
    xray_charge_billed: float | None = None
    """As a run would find it, once the threshold has reset."""
    capital: float
    capital_charge: float
    bill: Decimal | None = None
    """That of the next run with the control in place, in its first year."""
    bill_saving: float = 0.0
    """Level and annual, after the billing rules."""
    value: float
    standard_error: dict[str, float]
    """Of the change from the base."""


class Mitigation(Record):
    units: Mapping[str, MitigatedUnit]
    eva: float
    npv: float
    eva_standard_error: float
    expected_loss_saving: float
    capital_cost_saving: float
    premium_saving: float
    annual_cost: float
    break_even_cost: float
    break_even_effectiveness: float | None
    payback: float | None
    unit_value: float | None
    subsidy: float
    r2r_before: float | None
    r2r_after: float | None
    certainty_equivalent_saving: float | None
    breaches_cured: list[str]
    chance_it_pays: float | None = None
    """Given its chance of failing and the doubt in the fits; null if nothing is fitted."""


class Package(Record):
    names: list[str]
    outlay: float
    cost: float
    eva: float
    npv: float | None = None
    risk: float


class Selection(Record):
    best: Package
    frontier: list[Package]
    budget: float | None
    exhaustive: bool


class Bounded(Record):
    value: float
    low: float
    high: float


class Plan(Record):
    name: str
    capital: float
    survival: float
    present_value: float


class Split(Record):
    level: float
    pool_capital: float
    insurer_capital: float
    pool_rate: float
    insurer_rate: float


class Joint(Record):
    pool: Bounded
    insurer: Bounded
    both: Bounded
    by_layer: list[tuple[float, float, float]]
    """Deductible, limit and joint survival."""
    splits: list[Split]


class Ruin(Record):
    survival_probability: float
    capital: dict[str, float | None]
    method: str
    initial_capital: float
    survival_range: tuple[float, float]
    standard_error: float | None
    capital_ranges: dict[str, tuple[float, float]]
    funding_rate_needed: float | None
    best_top_up_time: float | None
    survival_by_top_up_time: list[tuple[float, float]]
    plans: list[Plan]
    excess_of_loss: Joint | None


class ResultsFile(Record):
    """What `irm run` writes. A section that the model does not ask for is empty or null."""

    format: Literal[1] = 1
    version: str
    name: str
    currency: str
    year: int | None
    warnings: list[str]
    notices: list[Notice] = []
    data: Data
    cells: Sequence[Cell]
    class_plan: dict[str, list[Relativity]]
    exposure_bases: list[BaseTest] = []
    best_estimate: BestEstimate | None = None
    simulation: Simulation | None
    total: Total
    measures: Sequence[Measure]
    tolerances: Sequence[Tolerance]
    capital: Capital
    units: Mapping[str, Unit]
    pool: Pool
    insurance: dict[str, ByUnit]
    """Expected recoveries by policy, less any reinstatement premiums."""
    policy_values: dict[str, PolicyValue] = {}
    shocks: dict[str, Shock]
    allocations: dict[str, dict[str, float | None]]
    controls: dict[str, Control] = {}
    mitigations: Mapping[str, Mitigation]
    selection: Selection | None
    ruin: Ruin | None
