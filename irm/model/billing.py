"""Model keys that turn charges into bills, and deliver them."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from irm.allocate.charges import METHODS
from irm.base.contract_parts import Accounts
from irm.base.kinds import DEFAULT_COLOUR, Basis
from irm.base.values import (
    Amount,
    FileName,
    Fraction,
    Name,
    NonNegative,
    Number,
    SignedAmount,
    Value,
    Year,
    one_of,
)
from irm.model.data import TableName
from irm.model.formula import Cost, Factor, TotalKey, confidence_of, require_whole_weights
from irm.model.pricing import require_address

FORMULA = "formula"
BILLED_METHODS = METHODS | {FORMULA: "Formula charge"}
Method = Annotated[str, one_of(BILLED_METHODS)]


class Decision(Value):
    """An amount set by hand, with the reason that the statement will show."""

    unit: Name
    """Whose bill."""
    amount: SignedAmount
    """The bill, or for an adjustment what is added to it."""
    reason: Name
    """Required, and shown to the unit."""


class InsurerPayment(Value):
    """All that an insurer really paid on a year's claims so far, in place of what it owed."""

    policy: Name
    """Its name under [[insurance]] in that year."""
    year: Year
    """The year of the losses."""
    amount: Amount
    """After any reinstatement premium."""


class Billing(Value):
    """From charges to bills."""

    method: Method = "standalone"
    """Which charge is billed. If a line of coverage has factors, the default is 'formula'."""
    blend: dict[Method, Fraction] = Field(default_factory=dict)
    """Weights on the methods, instead of one: { standalone = 0.7, xray = 0.3 }."""
    factors: tuple[Factor, ...] = ()
    total: TotalKey | None = None
    """What the risk charges add up to: an amount, or the pool's loss at { confidence = 0.8 }."""
    total_max_change: Fraction | None = None
    """On the total of last year's bills, as a fraction."""
    payment_pattern: tuple[Fraction, ...] = ()
    """The share of a year's claims that is paid in that year, in the next, and so on."""
    discount_rate: Fraction | None = None
    """With a payment pattern, discounts the charges and a total at a confidence level."""
    add_expected_transfer: bool = False
    """Bill the expected transferred loss beside the X-Ray charge."""
    overhead: Amount = 0.0
    """An amount to share among the units."""
    overhead_basis: Basis = "risk_charge"
    """What it is shared by."""
    costs: tuple[Cost, ...] = ()
    minimum: Amount | None = None
    """The least bill. What it adds comes off the other units' bills."""
    max_increase: NonNegative | None = None
    """On last year's bill, as a fraction: 0.25."""
    max_decrease: Fraction | None = None
    """From last year's bill, as a fraction."""
    limits_on: Literal["bill", "rate"] = "bill"
    """What those limits and total_max_change act on. The rate is the bill per unit of exposure."""
    previous: TableName | None = None
    """Last year's bills (unit, bill, and optionally coverage), where the store has none."""
    previous_model: FileName | None = None
    """The model file that gave those bills, for the bridge and last year's cost of risk."""
    overrides: tuple[Decision, ...] = ()
    """Fix a unit's bill; the difference is spread over the others."""
    adjustments: tuple[Decision, ...] = ()
    """Add a line to a unit's bill, and to the total."""
    instalments: Literal[1, 2, 3, 4, 6, 12] = 1
    """Due in advance, evenly through the year."""
    decimals: Annotated[int, Field(strict=True, ge=0, le=6)] | None = None
    """Of the minor unit; by default the currency's."""
    programme: Name | None = None
    """What links one year's bills to the next in the store; by default the model's name."""
    surplus: Literal["carry", "refund"] = "carry"
    """At settlement: keep a surplus in the pool, or credit it on next year's bills."""
    deficit: Literal["carry", "assess"] = "carry"
    """At settlement: keep a deficit in the pool, or add it to the next bills."""
    equity_band: tuple[Number, Number] | None = None
    """[least, most]. Settlement assesses what equity lacks of it, and refunds what is above."""
    spread_years: Annotated[int, Field(strict=True, ge=1, le=30)] = 1
    """Each year refunds or assesses only one part in so many."""
    dividends: Literal["contribution", "contribution_less_losses"] = "contribution"
    """What a refund is shared by. An assessment is always shared by contribution."""
    opening_balance: SignedAmount | None = None
    """The pool's equity before its first year in these books."""
    interest_rate: Fraction = 0.0
    """Earned in each year on the funds that the pool brings into it."""
    insurer_payments: tuple[InsurerPayment, ...] = ()
    second_approval: bool = False
    """Whoever made a run cannot issue it, and all else that moves money takes two people."""
    accounts: Accounts = Accounts()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.blend and "method" in self.model_fields_set:
            raise ValueError("give method or blend, not both")
        if self.blend and abs(sum(self.blend.values()) - 1) > 1e-9:
            raise ValueError(f"blend adds up to {sum(self.blend.values()):g}; make that 1")
        if self.equity_band and self.equity_band[0] > self.equity_band[1]:
            raise ValueError("equity_band runs backwards: write the least equity first")
        paid = [(payment.policy, payment.year) for payment in self.insurer_payments]
        if len(set(paid)) < len(paid):
            raise ValueError("give one of insurer_payments for a policy and year: its total")
        if self.add_expected_transfer and "xray" not in self.weights:
            raise ValueError("add_expected_transfer is for the X-Ray; the others already hold it")
        return self

    @model_validator(mode="after")
    def _whole_formula_and_pattern(self) -> Self:
        require_whole_weights(self.factors)
        if bool(self.payment_pattern) != (self.discount_rate is not None):
            raise ValueError("give payment_pattern and discount_rate together")
        if self.payment_pattern and abs(sum(self.payment_pattern) - 1) > 1e-9:
            raise ValueError(
                f"payment_pattern adds up to {sum(self.payment_pattern):g}; make that 1"
            )
        return self

    @property
    def confidence(self) -> float | None:
        """The level of the pool's loss that the total is set at, if it is."""
        return confidence_of(self.total)

    @property
    def has_limits(self) -> bool:
        """Whether any bill, or their total, is held near last year's."""
        limits = self.max_increase, self.max_decrease, self.total_max_change
        return any(limit is not None for limit in limits)

    @property
    def discount(self) -> float:
        """The present value of claims of 1, which are paid in the middle of each year."""
        rate = self.discount_rate or 0.0
        pattern = enumerate(self.payment_pattern or (1.0,))
        return float(sum(share * (1 + rate) ** -(year + 0.5) for year, share in pattern))

    @field_validator("max_increase")
    @classmethod
    def _not_a_percentage(cls, rise: float | None) -> float | None:
        if rise and rise >= 5:
            raise ValueError(f"must be a fraction, not a percentage: write {rise / 100:g}")
        return rise

    @property
    def refunds(self) -> bool:
        """Whether a surplus is refunded: under a band it is, unless the model says to carry it."""
        by_band = self.equity_band is not None and "surplus" not in self.model_fields_set
        return by_band or self.surplus == "refund"

    @property
    def assesses(self) -> bool:
        """Whether a deficit is assessed: under a band it is, unless the model says to carry it."""
        by_band = self.equity_band is not None and "deficit" not in self.model_fields_set
        return by_band or self.deficit == "assess"

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each billed method, in a fixed order. They add up to 1."""
        blend = self.blend or {self.method: 1.0}
        return {method: blend[method] for method in BILLED_METHODS if blend.get(method)}


class Microsoft(Value):
    """An application registered in Microsoft Entra, through which irm gets a token."""

    tenant: Annotated[str, Field(pattern=r"^\w[\w.-]*$")]
    """Its id or domain."""
    client_id: Name
    """With IRM_MICROSOFT_SECRET set, it signs in by itself; without, you sign in by a code."""
    send_by: Literal["smtp", "graph"] = "smtp"
    """'graph' sends through Microsoft Graph, which needs neither SMTP AUTH nor mail.host."""
    login_url: Name = "https://login.microsoftonline.com"
    """The sign-in service. Change it for a national cloud."""
    graph_url: Name = "https://graph.microsoft.com"
    """Microsoft Graph. Change it for a national cloud."""

    @field_validator("login_url", "graph_url")
    @classmethod
    def _https_host(cls, url: str) -> str:
        if not re.fullmatch(r"https://[\w.-]+(:\d{1,5})?/?", url, re.ASCII):
            raise ValueError("must be https:// and a host's name, with nothing after it but a port")
        return url.rstrip("/")


class Mail(Value):
    """The login of `irm distribute` is IRM_SMTP_USER, with IRM_SMTP_PASSWORD or IRM_SMTP_TOKEN."""

    sender: Name | None = None
    """The address that statements come from."""
    host: Name | None = None
    """The SMTP server. Sending through Microsoft Graph needs none."""
    port: Annotated[int, Field(strict=True, ge=1, le=65535)] | None = None
    """By default 587, or 465 with security = 'tls'."""
    security: Literal["starttls", "tls"] = "starttls"
    """The certificate is verified either way."""
    ca_file: FileName | None = None
    """Your firm's own certificate authority, if the system does not know it."""
    microsoft: Microsoft | None = None

    @model_validator(mode="after")
    def _plain_sender(self) -> Self:
        if self.sender:
            require_address(self.sender)
        return self


class Ruling(Value):
    """Words of yours that may name a unit, and what the units' papers are to show for them."""

    text: Name
    """Just as you typed them, capitals included: a whole name or reason, or some words of one."""
    shown_as: Name | None = None
    """What every unit reads instead. By default the words are allowed as they are."""


class ReportKeys(Value):
    """The firm's look, and what the statements hold."""

    firm: Name | None = None
    """Shown under each report's title."""
    logo: FileName | None = None
    """A PNG or JPEG file."""
    colour: Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")] = DEFAULT_COLOUR
    """Of headings and rules."""
    templates: FileName | None = None
    """A folder whose page.html, blocks.html or style.css replace irm's own."""
    claims_priced: Annotated[int, Field(strict=True, ge=0, le=20)] | None = None
    """How many claims a statement gives the effect of. By default up to 3, as time allows."""
    words: tuple[Ruling, ...] = ()

    @model_validator(mode="after")
    def _one_ruling_each(self) -> Self:
        texts = [each.text for each in self.words]
        if repeated := [text for text in self.rulings if texts.count(text) > 1]:
            raise ValueError(f"words has two entries for {repeated[0]!r}. Keep one")
        return self

    @property
    def rulings(self) -> dict[str, str]:
        """For the words of each ruling, what is shown."""
        return {each.text: each.shown_as or each.text for each in self.words}
