"""A unit's statement. It holds that unit's figures alone, and no total of the group's."""

import math
import re
from collections import defaultdict

from irm.allocate.charges import METHODS
from irm.analysis import Analysis
from irm.base.text import counted, rounded
from irm.billing.bridge import STEPS
from irm.outcomes import MOST_EXHIBITED
from irm.report import wording
from irm.report.document import (
    Bars,
    Bullets,
    Column,
    Document,
    Row,
    Section,
    Table,
    Text,
    Tile,
    Tiles,
    summed,
)
from irm.report.figures import COUNT, GROWTH, HEADLINE, PERCENT, SIGNIFICANT, Shown
from irm.report.sections import exhibits, workings
from irm.report.sections.charges import source_of
from irm.report.sections.common import Record, in_money, ratio, subtitle

_FRONT = "Statement"
_MOST_SOURCES, _MOST_OPTIONS = 5, 4


class Statements:
    def __init__(self, run: Analysis, record: Record) -> None:
        self._run, self._record = run, record
        names = "|".join(map(re.escape, sorted(run.units, key=len, reverse=True)))
        self._names = re.compile(rf"(?<![A-Za-z0-9])(?:{names})(?![A-Za-z0-9])")

    def of(self, unit: str) -> Document:
        run, n, number = self._run, self._run.units.index(unit), self._record.invoices.get(unit)
        status = f"Bill {number}" if number else f"Draft from run {self._record.number}"
        small = len(run.charges.outcomes) <= MOST_EXHIBITED
        return Document(
            f"{unit}: operational risk statement",
            subtitle(run, self._private(run.model.name, unit), status),
            self._pay(n),
            self._why(n),
            self._change(unit),
            self._lower(n),
            Section(
                "Your risk in detail",
                Row(self._methods(n), self._instalments(unit)),
                self._steps(unit),
                self._rating(unit),
                self._stresses(n),
                self._options(n, "All your options") if len(self._own(n)) > _MOST_OPTIONS else None,
                exhibits.standalone(run.charges, n, unit) if small else None,
                sheet="Detail",
            ),
            workings.for_unit(run, n),
            Section("Terms", Bullets("", [Text(f"{t}: {m}") for t, m in wording.TERMS.items()])),
        )

    def _private(self, text: str, unit: str) -> str:
        """The analyst's words, such as a mitigation's name, may mention another unit."""
        return self._names.sub(lambda name: unit if name[0] == unit else "another unit", text)

    def _pay(self, n: int) -> Section:
        run, unit = self._run, self._run.units[n]
        bill, retention = run.bills[unit], float(run.charges.retention[n])
        due = "due " + str(bill.instalments[0][0] or "at the start of the year")
        if len(bill.instalments) > 1:
            due = f"in {len(bill.instalments)} instalments"
        tiles = [Tile("Your bill", Shown(bill.total), f"{run.model.currency} {due}".strip())]
        if run.last_year and (last := run.last_year.bills.get(unit)):
            change = Shown(ratio(bill.total - last.total, abs(last.total)), GROWTH)
            tiles.append(Tile("On last year", change, f"from {Shown(last.total).text}"))
        if math.isfinite(retention):
            tiles.append(
                Tile(
                    "Your retention",
                    Shown(retention, HEADLINE),
                    "the most you keep of a year's losses",
                )
            )
        lines = (
            Column(
                "Line", (self._line(line.label, unit) for line in bill.lines), total="Your bill"
            ),
            summed("Amount", (line.amount for line in bill.lines)),
        )
        return Section(
            "What you pay",
            Tiles(tiles),
            Row(Table("", lines, ordered=True), Text(wording.cover(run, n))),
            sheet=_FRONT,
        )

    def _line(self, label: str, unit: str) -> str:
        kind, colon, reason = label.partition(": ")
        return kind + colon + self._private(reason, unit)

    def _why(self, n: int) -> Section:
        run, unit, sources = self._run, self._run.units[n], defaultdict[str, float](float)
        for part in run.parts[unit]:
            sources[self._private(source_of(part), unit) if part.shock else part.event_type] += (
                part.mean
            )
        ranked = sorted(sources.items(), key=lambda source: -source[1])
        if len(ranked) > _MOST_SOURCES:
            rest = ranked[_MOST_SOURCES - 1 :]
            ranked[_MOST_SOURCES - 1 :] = [
                (counted(len(rest), "other source"), sum(x for _, x in rest))
            ]
        title, losses = "Where your losses come from", run.profile.units[unit]
        if len(ranked) < 2:
            title = "How large your losses can be"
            ranked = [("Typical year", losses.median), ("Average year", losses.mean)]
            ranked += [("1 year in 20", losses.var[0.95]), ("1 year in 100", losses.var[0.99])]
        names, amounts = zip(*ranked)
        chart = Bars(title, in_money(run, "Loss in a year"), names, {"Loss": amounts})
        return Section(
            "Why", Row(Bullets("", list(map(Text, wording.reasons(run, n)))), chart), sheet=_FRONT
        )

    def _change(self, unit: str) -> Section | None:
        run, bridge = self._run, self._run.bridges.get(unit)
        if run.last_year is None:
            return None
        chart = None
        if bridge and unit in run.last_year.bills:
            amounts = {
                "Bill": [
                    float(x) for x in (bridge.last, *bridge.steps.values(), run.bills[unit].total)
                ]
            }
            chart = Bars(
                "From last year to this",
                in_money(run, "Bill"),
                ["Last year", *STEPS.values(), "This year"],
                amounts,
                True,
            )
        sentences = Bullets("", list(map(Text, wording.changes(run, unit))))
        return Section("What changed", Row(sentences, chart), sheet=_FRONT)

    def _own(self, n: int) -> list[int]:
        """The mitigations that name the unit or change its losses for all, best for it first."""
        found = self._run.review.appraisals
        own = [
            number
            for number, each in enumerate(found)
            if n in each.owners or (not each.owners and each.after.mean[n] != each.before.mean[n])
        ]
        return sorted(own, key=lambda number: -found[number].unit_values[n])

    def _options(self, n: int, title: str, most: int | None = None) -> Table:
        found = [self._run.review.appraisals[number] for number in self._own(n)[:most]]
        columns = (
            Column("Option", (self._private(each.name, self._run.units[n]) for each in found)),
            Column("Fall in your bill", (each.bill_saving[n] for each in found)),
            Column("Fall in losses you keep", (each.kept_saving[n] for each in found)),
            Column("Your cost", (each.unit_costs[n] for each in found)),
            Column("Your gain", (each.unit_values[n] for each in found)),
        )
        note = "A year's amounts, before any minimum bill or limit on change."
        if self._run.bills[self._run.units[n]].part("rule"):
            note += (
                " Such a rule moved your bill this year, so it might fall by less, or not at all."
            )
        return Table(title, columns, note)

    def _lower(self, n: int) -> Section:
        advice = Text(wording.advice(self._run, n)) if not self._own(n) else None
        return Section(
            "What would lower it", self._options(n, "", _MOST_OPTIONS), advice, sheet=_FRONT
        )

    def _methods(self, n: int) -> Table:
        run, weights = self._run, self._run.model.billing.weights
        columns = (
            Column("Method", METHODS.values()),
            Column("Charge", (run.charges.by(method)[n] for method in METHODS)),
            Column(
                "Weight in your bill", (weights.get(method, 0.0) for method in METHODS), PERCENT
            ),
        )
        error = float(run.errors["billed"][n])
        note = f"Repeating the simulation would move your charge by about {rounded(error, 2)}."
        return Table("Your charge by each method", columns, note * bool(error))

    def _instalments(self, unit: str) -> Table:
        bill = self._run.bills[unit]
        dates = (due or f"Instalment {n}" for n, (due, _) in enumerate(bill.instalments, 1))
        columns = (
            Column("Due", dates, total="Total"),
            summed("Amount", (x for _, x in bill.instalments)),
        )
        note = ""
        if bill.rate is not None:
            rate, size = Shown(bill.rate, SIGNIFICANT).text, Shown(bill.exposure).text
            note = f"That is {rate} for each unit of your exposure of {size}."
        return Table("When it is due", columns, note, ordered=True)

    def _steps(self, unit: str) -> Table | None:
        if not (bridge := self._run.bridges.get(unit)):
            return None
        columns = (
            Column("Step", ["Last year", *STEPS.values()], total="This year"),
            summed("Amount", [bridge.last, *bridge.steps.values()]),
        )
        return Table("The change in full", columns, ordered=True)

    def _rating(self, unit: str) -> Table:
        kinds = (part.event_type for part in self._run.parts[unit] if not part.shock)
        fits = [fit for kind in kinds if (fit := self._run.fits.get((unit, kind)))]
        columns = (
            Column("Event type", (fit.cell.event_type for fit in fits), total="Total"),
            summed("Your losses on record", (fit.losses for fit in fits), COUNT),
            Column(
                "Number a year, on your record", (fit.own_frequency for fit in fits), SIGNIFICANT
            ),
            Column("Weight on that number", (fit.credibility for fit in fits), PERCENT),
            Column(
                "Number a year, as rated",
                (fit.cell.frequency.expected for fit in fits),
                SIGNIFICANT,
            ),
            Column("Average size, as rated", (fit.cell.size.mean for fit in fits)),
            summed("Expected loss", (fit.cell.expected_loss for fit in fits)),
            summed("Your history", (fit.historical_loss for fit in fits)),
        )
        note = (
            "The rest of the weight is on the group's rate for a unit of your size. Rare large "
            "losses are spread over all units, so one accident, or the lack of one, "
            "does not set your "
            "average size. The last two columns are a year's, "
            "before insurance and at your present size."
        )
        return Table("How your losses were rated", columns, note)

    def _stresses(self, n: int) -> Table:
        found = [each for each in self._run.stresses if each.gross[n]]
        columns = (
            Column("Shock", (self._private(each.name, self._run.units[n]) for each in found)),
            Column("Once in (years)", (1 / each.chance for each in found), COUNT),
            Column("Your loss", (each.gross[n] for each in found)),
            Column("Insurers pay", (each.insured[n] for each in found)),
            Column("The pool pays", (each.pool[n] for each in found)),
            Column("You keep", (each.kept[n] for each in found)),
        )
        return Table("If a shock happened", columns)
