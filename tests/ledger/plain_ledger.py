"""The rules of docs/books.md, claims.md and development.md, in whole cents and plain dictionaries.

It shares no code with irm. Years are calendar years, and valuation dates are month ends.
"""

import copy
import math
from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import NamedTuple


def shared(cents, weights):
    """By largest remainder; between equals, to the first by name."""
    total = sum(weights.values())
    exact = {name: Fraction(cents) * weight / total for name, weight in weights.items()}
    whole = {name: math.floor(amount) for name, amount in exact.items()}
    by_remainder = sorted(exact, key=lambda name: (whole[name] - exact[name], name))
    for name in by_remainder[: cents - sum(whole.values())]:
        whole[name] += 1
    return whole


def nearest(amount):
    return int(math.copysign(math.floor(abs(amount) + Fraction(1, 2)), amount))


def added(*amounts):
    total = Counter()
    for each in amounts:
        total.update(each)
    return total


def less(amounts, others):
    return {name: cents - others[name] for name, cents in amounts.items()}


def total(by_year):
    return sum(sum(units.values()) for units in by_year.values())


def passed(year, as_of, last_day=None):
    """The share of a year's days of cover that are over."""
    first, last = date(year, 1, 1), last_day or date(year, 12, 31)
    return min(Fraction((as_of - first).days + 1, (last - first).days + 1), 1)


def growth(factors, year, as_of):
    """The factor to ultimate. The share of the cost that shows is interpolated between ages."""
    months = 12 * (as_of.year - year) + as_of.month
    years, rest = divmod(max(months, 12), 12)
    younger = Fraction(1, math.prod(factors[years - 1 :]))
    older = Fraction(1, math.prod(factors[years:]))
    return 1 / (younger + (older - younger) * Fraction(rest, 12))


class Claim(NamedTuple):
    day: date
    unit: str
    paid: int
    incurred: int


class Extract(NamedTuple):
    kind: str
    as_of: date
    claims: dict


@dataclass
class Year:
    charges: dict
    retentions: dict
    heirs: dict
    """For each unit of the year before that changed, its shares in this year's."""
    true_ups_billed: dict


@dataclass
class Valued:
    """All that settlements, closings and changes of basis have done.

    Reversing one restores the copy before it. Amounts are by year, and then by unit.
    """

    as_of: date = date.min
    basis: tuple = ()
    claims: dict = field(default_factory=dict)
    reimbursed: dict = field(default_factory=dict)
    case_reserves: dict = field(default_factory=dict)
    ibnr: dict = field(default_factory=dict)
    unearned: dict = field(default_factory=dict)
    true_ups: dict = field(default_factory=dict)
    first_valued_at: dict = field(default_factory=dict)
    brought_in: dict = field(default_factory=dict)
    interest: dict = field(default_factory=dict)
    closed: set = field(default_factory=set)


class PlainLedger:
    def __init__(self, *, opening, band, spread, interest_rate, excess):
        self.opening = opening
        self.band = band
        self.spread = spread
        self.interest_rate = interest_rate
        self.excess = excess
        """An insurer owes the part of each claim above this."""
        self.years = {}
        self.valued = Valued()
        # The rest are by the number of the step, and reversing that step removes its entry.
        self.imports = {}
        self.last_days = {}
        self.insurer_payments = {}
        self.leavings = {}
        self.acted_at = {}
        """The year of an issue; or infinity, for a leaver's decision."""

    # The register

    def register(self, as_of=date.max):
        """The claims by id, from the imports up to a date."""
        claims = {}
        for kind, day, rows in sorted(self.imports.values(), key=lambda each: each.as_of):
            if day > as_of:
                break
            if kind == "snapshot":
                first_year = min(claim.day.year for claim in rows.values())
                claims = {name: x for name, x in claims.items() if x.day.year < first_year}
            for name, row in rows.items():
                if kind == "payments" and (held := claims.get(name)):
                    row = row._replace(paid=held.paid + row.paid, incurred=held.incurred + row.paid)
                claims[name] = row
        return claims

    # Who bears a claim

    def last_day(self, year, unit):
        days = [day for who, day in self.last_days.values() if (who, day.year) == (unit, year)]
        return days[-1] if days else date(year, 12, 31)

    def covers(self, claim):
        return claim.day <= self.last_day(claim.day.year, claim.unit)

    def remaining(self, year):
        """The contributions of the units that have been given no last day in a year."""
        leaving = {unit for unit, day in self.last_days.values() if day.year == year}
        return {unit: x for unit, x in self.years[year].charges.items() if unit not in leaving}

    def claims_of(self, year):
        return {name: x for name, x in self.valued.claims.items() if x.day.year == year}

    def insured(self, name, amount, is_part):
        """What an insurer has paid is final. On part of a claim it counts as far as is owed."""
        owed = max(amount - self.excess, 0)
        paid = dict(self.insurer_payments.values()).get(name, owed)
        return min(paid, owed if is_part else amount)

    def pools_share(self, year, factor=None):
        """By unit: of what is paid, or with a factor, of that multiple of what is incurred."""
        net = Counter()
        for name, claim in self.claims_of(year).items():
            amount = claim.paid if factor is None else claim.incurred * factor
            net[claim.unit] += amount - self.insured(name, amount, amount < claim.incurred)
        retentions = self.years[year].retentions
        return {unit: nearest(max(net[unit] - kept, 0)) for unit, kept in retentions.items()}

    def ibnr(self, year, factors):
        ultimate = self.pools_share(year, growth(factors, year, self.valued.as_of))
        return less(ultimate, self.pools_share(year, 1))

    # Balances

    def carried(self, by_year, up_to=math.inf):
        balances = Counter()
        for year, terms in sorted(self.years.items()):
            if year > up_to:
                break
            moved = Counter()
            for unit, cents in balances.items():
                parts = shared(abs(cents), terms.heirs.get(unit, {unit: 1}))
                moved.update({heir: -x if cents < 0 else x for heir, x in parts.items()})
            balances = added(moved, by_year.get(year, {}))
        return balances

    def due_by_year(self):
        due = {}
        for year, terms in self.years.items():
            billed = {unit: -cents for unit, cents in terms.true_ups_billed.items()}
            decided = [moves for at, moves, _ in self.leavings.values() if at == year]
            due[year] = added(self.valued.true_ups.get(year, {}), billed, *decided)
        return due

    def due(self):
        return self.carried(self.due_by_year())

    def open_years(self):
        return sorted(self.valued.first_valued_at.keys() - self.valued.closed)

    def outstanding(self):
        valued = self.valued
        return {year: added(valued.case_reserves[year], valued.ibnr[year]) for year in valued.ibnr}

    def funds(self, years):
        valued = self.valued
        return (
            self.opening
            + sum(sum(self.years[year].charges.values()) for year in years)
            + sum(valued.interest.values())
            + total(valued.true_ups)
            - total(valued.reimbursed)
            - sum(written_off for _, _, written_off in self.leavings.values())
        )

    def equity(self, years):
        return self.funds(years) - total(self.outstanding()) - total(self.valued.unearned)

    # Transactions

    def issue(self, number, year, charges, retentions, heirs):
        """Returns the bills."""
        earlier = self.years.get(year)
        has_moved_on = year < max(self.years, default=0) or year in self.valued.first_valued_at
        self.years[year] = Year(charges, retentions, heirs, {})
        due = earlier.true_ups_billed if has_moved_on else self.due()
        self.years[year].true_ups_billed = {unit: due.get(unit, 0) for unit in charges}
        self.acted_at[number] = year
        return added(charges, self.years[year].true_ups_billed)

    def settle(self, number, as_of, factors, pays_late):
        valued = self.valued
        latest = max(self.years)
        valued.as_of = as_of
        self._take_claims(pays_late)
        known = self.open_years()
        new = sorted(self.years.keys() - valued.first_valued_at.keys())
        wanted, held = (
            total({year: self.ibnr(year, basis) for year in known + new})
            for basis in (factors, valued.basis)
        )
        if factors and (wanted > held or (wanted == held and not valued.basis)):
            valued.basis = factors
        # New years come first: their interest is on what was brought in, before any revaluation.
        for year in new:
            later_write_offs = sum(lost for at, _, lost in self.leavings.values() if at >= year)
            valued.brought_in[year] = self.funds(valued.first_valued_at) + later_write_offs
            valued.first_valued_at[year] = number if year == latest else math.inf
            self._earn(year)
            self._value(year)
        for year in known:
            self._earn(year)
            self._value(year)
        for year in valued.closed if pays_late else ():
            valued.reimbursed[year] = self.pools_share(year)
        self._true_up(latest)

    def _take_claims(self, pays_late):
        """Without a decision, no claim enters a closed year, changes in one, or leaves one."""
        held, news = self.valued.claims, self.register(self.valued.as_of)
        barred = () if pays_late else self.valued.closed
        for name in held.keys() | news.keys():
            old, new = held.get(name), news.get(name)
            if old and old.day.year in barred:
                continue
            if not new:
                del held[name]
            elif new.day.year not in barred:
                held[name] = new
            elif old:
                held[name] = old._replace(paid=new.paid, incurred=new.incurred)
        self.valued.claims = {name: claim for name, claim in held.items() if self.covers(claim)}

    def _earn(self, year):
        valued = self.valued
        for_the_year = nearest(valued.brought_in[year] * self.interest_rate)
        valued.interest[year] = nearest(for_the_year * passed(year, valued.as_of))
        valued.unearned[year] = {
            unit: nearest(cents * (1 - passed(year, valued.as_of, self.last_day(year, unit))))
            for unit, cents in self.years[year].charges.items()
        }

    def _value(self, year):
        valued = self.valued
        valued.reimbursed[year] = self.pools_share(year)
        valued.case_reserves[year] = less(self.pools_share(year, 1), valued.reimbursed[year])
        valued.ibnr[year] = self.ibnr(year, valued.basis)

    def _true_up(self, year):
        valued = self.valued
        decided = valued.true_ups.pop(year, {})
        equity = self.equity(valued.first_valued_at)
        least, most = self.band
        wanted = nearest(Fraction(min(max(equity, least), most) - equity, self.spread))
        charges = self.years[year].charges
        is_firm = any(
            number > valued.first_valued_at[year] and about > year
            for number, about in self.acted_at.items()
        )
        if is_firm:
            now = equity + sum(decided.values())
            more = wanted - sum(decided.values())
            more = min(more, max(least - now, 0)) if more > 0 else max(more, min(most - now, 0))
            valued.true_ups[year] = added(decided, shared(more, charges))
        else:
            valued.true_ups[year] = shared(wanted, charges)

    def close(self, year):
        self.valued.closed.add(year)
        self.valued.case_reserves[year] = {}
        self.valued.ibnr[year] = {}

    def leave(self, number, unit, decision):
        year = max(self.years)
        cents = self.due()[unit]
        moves = Counter({unit: -cents})
        if decision == "--reallocate":
            moves.update(shared(cents, self.remaining(year)))
        self.leavings[number] = (year, moves, cents if decision == "--write-off" else 0)
        self.acted_at[number] = math.inf

    def snapshot(self):
        return copy.deepcopy((self.years, self.valued))

    def reverse(self, number, snapshot=None):
        if snapshot:
            self.years, self.valued = snapshot
        for by_number in (
            self.imports,
            self.last_days,
            self.insurer_payments,
            self.leavings,
            self.acted_at,
        ):
            by_number.pop(number, None)
