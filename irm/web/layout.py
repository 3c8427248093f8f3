"""Which of a model's keys a form shows first, and what it calls them.

A key that is not listed here is folded away under its own name, so a new one needs nothing.
"""

from pydantic import BaseModel

from irm.cover.policy import Policy
from irm.model import Model
from irm.model.billing import Billing, Mail, ReportKeys
from irm.model.data import (
    Currencies,
    Development,
    ExposureColumns,
    Exposures,
    LossColumns,
    Losses,
    Mappings,
    Trend,
)
from irm.model.formula import Cost, Factor
from irm.model.lines import CoverageKeys
from irm.model.mitigation import Mitigation, Review
from irm.model.pricing import Capital, Pricing, Tolerance, Unit

# The keys of each step: those that are shown, and then those that are folded.
DATA = (
    ["name", "currency", "year", "losses", "exposures", "mappings", "currencies"],
    ["trend", "development", "external", "outcomes"],
)
PROPOSALS = ["mitigations", "review"], list[str]()
_PROGRAMME = ["units", "units_file", "coverages", "insurance", "billing", "pricing"]
_ELSEWHERE = {*DATA[0], *DATA[1], *PROPOSALS[0], *_PROGRAMME}
PROGRAMME = _PROGRAMME, [name for name in Model.model_fields if name not in _ELSEWHERE]

USUAL: dict[type[BaseModel], str] = {
    Losses: "file sheet columns years as_of threshold",
    LossColumns: "date unit event_type event_id amount",
    Exposures: "file sheet columns",
    ExposureColumns: "unit year amount",
    Mappings: "units event_types statuses",
    Currencies: "rates",
    Trend: "rate exposures",
    Development: "triangle factors",
    Unit: "name division email cost_centre retention",
    CoverageKeys: "name event_type deductible limit exposure total factors",
    Factor: "basis weight years cap",
    Policy: "name event_type deductible limit premium",
    Billing: "method total overhead minimum max_increase max_decrease previous",
    Cost: "name amount rate",
    Pricing: "retention event_retention",
    Capital: "measure level amount principle hurdle_rate",
    Tolerance: "amount once_in",
    Mitigation: "name unit event_type frequency_factor severity_factor upfront_cost annual_cost",
    Review: "budget",
    Mail: "sender",
    ReportKeys: "firm logo colour",
}
"""A kind of table that is not listed shows its first few keys."""

LABELS = {
    "name": "Name of the programme",
    "year": "Year to bill",
    "losses.file": "Loss register",
    "losses.years": "Years observed in full",
    "losses.as_of": "Valued as at",
    "losses.threshold": "Smallest loss recorded",
    "losses.columns": "Which column is which",
    "exposures.file": "Table of exposures",
    "exposures.columns": "Their columns",
    "mappings": "Names and status codes",
    "currencies": "Exchange rates",
    "units_file": "Table of units",
    "billing.previous": "Last year's bills",
    "coverages": "Lines of coverage",
    "coverages.factors": "Formula",
    "insurance": "Policies",
    "billing": "Method, total and limits",
    "billing.factors": "Formula",
    "pricing": "Retention and price",
    "mitigations": "Proposals and controls",
    "xray": "Risk X-Ray",
}
"""By dotted key, without the entries of lists."""

ENTRIES = {
    "units": "a unit",
    "coverages": "a line",
    "insurance": "a policy",
    "mitigations": "a proposal",
    "factors": "a factor",
}
"""What is added to a list, by its own key."""

ROWS = {
    "mappings.units": ("Name in the file", "Name to use"),
    "mappings.event_types": ("Name in the file", "Name to use"),
    "mappings.statuses": ("Code in the file", ""),
    "currencies.rates": ("Code, such as GBP", "What one is worth"),
}
"""What the two boxes are for, in which a row is added to a table of names."""
