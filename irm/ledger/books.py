"""One programme's books as they stand, and the balances that are summed from them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Literal

from irm.base.money import Money
from irm.ledger.contract import Contract, UnitTerms
from irm.ledger.postings import BALANCE_SHEET, Account, Posting


@dataclass(frozen=True, kw_only=True)
class ClaimPayment:
    """All that an insurer has paid on one claim, in place of what it owed. It is stored as JSON."""

    claim: str
    policy: str
    amount: Decimal
    paid_on: date


@dataclass(frozen=True, kw_only=True)
class LastDay:
    """The last day of a unit's cover. It is stored as JSON."""

    unit: str
    day: date
    year: int
    """The latest that was billed when it was recorded. Later bills give their own cover."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Books:
    """A programme's issued contracts and its postings, from which every balance is summed."""

    programme: str
    terms: Mapping[int, Contract] = field(default_factory=dict)
    """Of each year that has bills standing, in order."""
    postings: Sequence[Posting] = ()
    """All that were ever made, reversals included."""
    valued: frozenset[int] = frozenset()
    """The years that have been settled at least once."""
    closed: frozenset[int] = frozenset()
    departed: frozenset[str] = frozenset()
    """Units whose balance has been cleared by a decision since the latest year was billed."""
    true_ups_are_firm: bool = False
    """Whether a bill or a decision has acted on those of the latest valued year."""
    accrued: Decimal = Decimal(0)
    """The true-ups that the journals have left on finance's account for them."""
    claim_payments: Sequence[ClaimPayment] = ()
    """In order of date, so that the last for a claim and a policy holds."""
    last_transaction: int | None = None

    def with_last_day(self, last: LastDay) -> "Books":
        """The books with a unit's cover ended, in every year that ran on beyond that day."""
        terms = dict(self.terms)
        for year, contract in self.terms.items():
            if year > last.year or contract.period.last_day <= last.day:
                continue
            now = self.known_as.get(last.unit, last.unit)
            ended = {
                name: replace(unit, left=min(unit.left or last.day, last.day))
                for name, unit in contract.units.items()
                if self.known_as[name] == now
            }
            terms[year] = replace(contract, units={**contract.units, **ended})
        return replace(self, terms=terms)

    def is_covered_after(self, unit: str, day: date) -> bool:
        """Whether any issued year covers a unit beyond this day."""
        last = LastDay(unit=unit, day=day, year=self.latest.year)
        return self.with_last_day(last).terms != self.terms

    def after(self, postings: Iterable[Posting], valued: Iterable[int] = ()) -> "Books":
        """The books as they will stand once these postings are recorded and these years valued."""
        return replace(self, postings=[*self.postings, *postings], valued=self.valued | {*valued})

    def with_new_true_ups(self) -> "Books":
        """The books with a newly valued latest year, whose true-ups nothing has acted on yet."""
        return replace(self, true_ups_are_firm=False)

    def status(self, year: int) -> Literal["issued", "open", "closed"]:
        """A year is 'issued' until it is first settled, and then 'open' until it is closed."""
        if year not in self.valued:
            return "issued"
        return "closed" if year in self.closed else "open"

    @property
    def latest(self) -> Contract:
        return self.terms[max(self.terms)]

    @property
    def money(self) -> Money:
        return self.latest.money if self.terms else Money()

    # Balances. A debit is positive.

    @cached_property
    def _balances(self) -> dict[tuple[Account, int], dict[str, Decimal]]:
        balances: dict[tuple[Account, int], dict[str, Decimal]] = defaultdict(dict)
        for account, year, unit, amount in self.postings:
            by_unit = balances[account, year]
            by_unit[unit] = by_unit.get(unit, 0) + amount
        return dict(balances)

    @cached_property
    def years(self) -> list[int]:
        """The years that have bills or postings, in order."""
        return sorted({*self.terms, *(year for _, year in self._balances)})

    def by_unit(self, account: Account, year: int) -> dict[str, Decimal]:
        """The balances that belong to one year, under that year's names."""
        return dict(self._balances.get((account, year), {}))

    def balance(self, account: Account, years: Iterable[int] | None = None) -> Decimal:
        """An account's balance over all units, in the given years or else in all of them."""
        years = self.years if years is None else years
        amounts = (amount for year in years for amount in self.by_unit(account, year).values())
        return sum(amounts, self.money.zero)

    def paid_in(self, year: int) -> dict[str, Decimal]:
        """Each billed unit's contribution for the year."""
        credits = self.by_unit(Account.CONTRIBUTIONS, year)
        return {unit: self.money.zero - credits.get(unit, 0) for unit in self.terms[year].units}

    @property
    def equity(self) -> Decimal:
        return sum((self.balance(account) for account in BALANCE_SHEET), self.money.zero)

    @property
    def earned_equity(self) -> Decimal:
        """Equity less the contributions for years not yet valued, whose losses are still to pay."""
        unvalued = [year for year in self.years if year not in self.valued]
        return self.equity + self.balance(Account.CONTRIBUTIONS, unvalued)

    # Units through the years

    def carried(self, account: Account, up_to: int | None = None) -> dict[str, Decimal]:
        """Each unit's balance over the years `up_to` one, under the names that the last has."""
        balances: dict[str, Decimal] = {}
        named_in = None
        for year in self.years:
            if up_to is not None and year > up_to:
                break
            if year in self.terms:
                if named_in is not None:
                    balances = self.terms[year].succession.carry(balances, named_in, self.money)
                named_in = year
            for unit, amount in self.by_unit(account, year).items():
                balances[unit] = balances.get(unit, 0) + amount
        return balances

    def heirs(self, unit: str, year: int) -> dict[str, float]:
        """The units of the latest year that a unit of `year` has become, with their shares."""
        shares = {unit: 1.0}
        for later in self.terms:
            if later <= year:
                continue
            moved: dict[str, float] = defaultdict(float)
            for name, share in shares.items():
                for heir, part in self.terms[later].succession.heirs(name, year).items():
                    moved[heir] += share * part
            shares = dict(moved)
            year = later
        return shares

    @cached_property
    def known_as(self) -> dict[str, str]:
        """Every name that was ever billed, and what it was last called; its own, if it split."""
        names = {}
        for year, terms in self.terms.items():
            for unit in terms.units:
                heirs = self.heirs(unit, year)
                names[unit] = next(iter(heirs)) if len(heirs) == 1 else unit
        return names

    def unit_terms(self, unit: str) -> UnitTerms:
        """A unit's terms in the last contract that had it.

        One whose bill was withdrawn has only its name, as its cost centre.
        """
        for terms in reversed(list(self.terms.values())):
            if unit in terms.units:
                return terms.units[unit]
        return UnitTerms(billed=self.money.zero, cost_centre=unit)

    def still_billed(self, units: Collection[str], year: int) -> list[str]:
        """Those of a year's units that live on in the latest bills, and have not left since."""
        remaining = self.latest.units.keys() - self.departed
        return [unit for unit in units if self.heirs(unit, year).keys() & remaining]
