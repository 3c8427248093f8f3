"""The rules of docs/books.md in whole cents and plain dictionaries. It shares no code with irm."""

import copy
import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction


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


@dataclass
class Year:
    charges: dict
    retentions: dict
    heirs: dict
    """For each unit of the year before that changed, its shares in this year's."""
    true_ups_billed: dict


@dataclass
class Valued:
    """All that settlements and closings have done. Reversing one restores the copy before it."""

    losses: dict = field(default_factory=dict)
    reimbursed: dict = field(default_factory=dict)
    outstanding: dict = field(default_factory=dict)
    true_ups: dict = field(default_factory=dict)
    first_valued_at: dict = field(default_factory=dict)
    interest: int = 0
    closed: set = field(default_factory=set)


class PlainLedger:
    def __init__(self, *, opening, band, spread, interest_rate, factors):
        self.opening = opening
        self.band = band
        self.spread = spread
        self.interest_rate = interest_rate
        self.factors = factors
        self.years = {}
        self.valued = Valued()
        self.imports = {}
        self.leavings = {}
        self.acted_at = {}
        """By transaction number, the year of an issue; or infinity, for a leaver's decision."""

    # The register

    def register(self):
        """By event id: year, unit and cents."""
        losses = {}
        for adds, rows in self.imports.values():
            for event, (year, unit, cents) in rows.items():
                held = losses[event][2] if adds and event in losses else 0
                losses[event] = (year, unit, held + cents)
        return losses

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

    def equity(self, years=None):
        valued = self.valued
        years = self.years if years is None else years

        def total(by_year):
            return sum(sum(units.values()) for units in by_year.values())

        return (
            self.opening
            + sum(sum(self.years[year].charges.values()) for year in years)
            + valued.interest
            + total(valued.true_ups)
            - total(valued.reimbursed)
            - total(valued.outstanding)
            - sum(written_off for _, _, written_off in self.leavings.values())
        )

    # Transactions

    def issue(self, number, year, charges, retentions, heirs):
        """Returns the bills."""
        earlier = self.years.get(year)
        has_moved_on = year < max(self.years, default=0) or year in self.valued.losses
        self.years[year] = Year(charges, retentions, heirs, {})
        due = earlier.true_ups_billed if has_moved_on else self.due()
        self.years[year].true_ups_billed = {unit: due.get(unit, 0) for unit in charges}
        self.acted_at[number] = year
        return added(charges, self.years[year].true_ups_billed)

    def settle(self, number, pays_late):
        valued = self.valued
        latest = max(self.years)
        # New years come first: their interest is on what was brought in, before any revaluation.
        for year in sorted(self.years, key=lambda year: (year in valued.losses, year)):
            terms = self.years[year]
            losses = {e: row for e, row in self.register().items() if row[0] == year}
            if year in valued.closed and not pays_late:
                continue
            if year not in valued.losses:
                self._earn_interest(year)
                valued.first_valued_at[year] = number if year == latest else math.inf
            valued.losses[year] = losses
            totals = added(*({unit: cents} for _, unit, cents in losses.values()))
            growth = 1 if year in valued.closed else math.prod(self.factors[latest - year :])
            paid = {u: max(totals[u] - kept, 0) for u, kept in terms.retentions.items()}
            valued.reimbursed[year] = paid
            valued.outstanding[year] = {
                unit: max(totals[unit] * growth - kept, 0) - paid[unit]
                for unit, kept in terms.retentions.items()
            }
        self._true_up(latest)

    def _earn_interest(self, year):
        earlier = [each for each in self.years if each < year]
        reserves = sum(sum(self.valued.outstanding[each].values()) for each in earlier)
        later_write_offs = sum(lost for at, _, lost in self.leavings.values() if at >= year)
        funds = self.equity(earlier) + reserves + later_write_offs
        self.valued.interest += nearest(funds * self.interest_rate)

    def _true_up(self, year):
        valued = self.valued
        decided = valued.true_ups.pop(year, {})
        equity = self.equity(valued.losses)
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
        self.valued.outstanding[year] = {}

    def leave(self, number, unit, decision):
        year = max(self.years)
        cents = self.due()[unit]
        moves = Counter({unit: -cents})
        if decision == "--reallocate":
            moves.update(shared(cents, self.years[year].charges))
        self.leavings[number] = (year, moves, cents if decision == "--write-off" else 0)
        self.acted_at[number] = math.inf

    def snapshot(self):
        return copy.deepcopy((self.years, self.valued))
