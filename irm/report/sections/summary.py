"""The group report's first screen."""

from decimal import Decimal

from irm.analysis import Analysis
from irm.base.errors import Alert
from irm.base.text import counted, listing, rounded
from irm.billing.bills import method_title
from irm.report.document import Bullets, Column, Row, Section, Table, Text, Tile, Tiles, summed
from irm.report.figures import GROWTH, HEADLINE, PERCENT, Shown
from irm.report.sections.common import in_words, ratio, unit_column

_MOST_ROWS, _MOST_ALERTS = 9, 4


def summary(run: Analysis) -> Section:
    return Section(
        "Summary",
        _tiles(run),
        Row(_who_pays(run), Bullets("In short", _findings(run))),
        Bullets("Warnings that matter", _alerts(run)),
    )


def _totals(run: Analysis) -> tuple[Decimal, Decimal | None]:
    last = run.last_year and sum((bill.total for bill in run.last_year.bills.values()), Decimal(0))
    return sum((bill.total for bill in run.bills.values()), Decimal(0)), last or None


def _tiles(run: Analysis) -> Tiles:
    (total, last), funding, losses = _totals(run), run.funding, run.profile.total
    change = f"to {counted(len(run.units), 'unit')}"
    if last:
        change += f"; {Shown(float(total / last - 1), GROWTH).text} on last year"
    tiles = [
        Tile("Billed", Shown(total, HEADLINE), change),
        Tile(
            "Expected loss",
            Shown(losses.mean, HEADLINE),
            f"1-in-100 year: {rounded(losses.var[0.99])}",
        ),
        Tile(
            "The pool",
            Shown("Funded" if funding.funded else "Short"),
            f"{'margin of' if funding.funded else 'by'} {rounded(abs(funding.billed.margin))} "
            "in an average year",
            "good" if funding.funded else "alert",
        ),
    ]
    if run.tolerances:
        breaches = sum(each.breached for each in run.tolerances)
        limits = counted(len(run.tolerances), "limit")
        tiles.append(
            Tile("Tolerance", Shown("Breached"), f"{breaches} of {limits}", "alert")
            if breaches
            else Tile("Tolerance", Shown("Within"), f"{limits} met", "good")
        )
    else:
        capital = Shown(run.charges.capital_amount, HEADLINE)
        tiles.append(Tile("Capital", capital, "no tolerance is stated"))
    return Tiles(tiles)


def _who_pays(run: Analysis) -> Table:
    """The largest bills, and the rest as one row."""
    ranked = sorted(run.units, key=lambda unit: -run.bills[unit].total)
    groups = [(unit, [unit]) for unit in ranked]
    if len(ranked) > (most := _MOST_ROWS):
        groups[most - 1 :] = [(counted(len(ranked) - most + 1, "other unit"), ranked[most - 1 :])]
    (total, last), earlier = _totals(run), run.last_year.bills if run.last_year else {}
    bills = [sum(run.bills[unit].total for unit in units) for _, units in groups]
    columns = [
        unit_column(name for name, _ in groups),
        summed("Bill", bills),
        Column("Share", [ratio(bill, total) for bill in bills], PERCENT),
    ]
    if last:
        before = [sum(earlier[u].total for u in units if u in earlier) for _, units in groups]
        changes = [ratio(now - then, abs(float(then))) for now, then in zip(bills, before)]
        columns.append(Column("On last year", changes, GROWTH, ratio(total - last, abs(last))))
    return Table("Who pays", columns)


def _findings(run: Analysis) -> list[Text]:
    funding, noise = run.funding.billed, ratio(run.errors["billed"].sum(), _totals(run)[0])
    passed_on = any(bill.to_pool != bill.total for bill in run.bills.values())
    found = [
        f"Units are billed by {method_title(run.model.billing)}."
        + (f" Another random seed would move a bill by about {abs(noise):.2%}." if noise else ""),
        f"{'After premiums, overhead and true-ups, the' if passed_on else 'The'} pool collects "
        f"{in_words(run, funding.income)} and expects to pay "
        f"{rounded(funding.expected_loss)}. It pays out more than it collects in "
        f"{funding.position.chance_down:.0%} of years.",
    ]
    if run.ruin:
        found[-1] += (
            f" With capital of {rounded(run.ruin.capital)}, its chance of staying solvent for "
            f"{run.ruin.keys.horizon:g} year{'s' * (run.ruin.keys.horizon != 1)} is "
            f"{run.ruin.answer.survival.value:.2%}."
        )
    if run.tolerances:
        tightest = max(run.tolerances, key=lambda each: each.share)
        found.append(
            f"The tightest limit is {tightest.share:.0%} used ({tightest.statement.subject}: "
            f"{tightest.statement.wording})."
        )
    if paying := [each for each in run.review.appraisals if each.eva > 0]:
        best = (f"{each.name} ({rounded(each.eva)})" for each in paying)
        found.append(f"Mitigations that pay, with the group's gain a year: {listing(best, 3)}.")
    elif run.review.appraisals:
        found.append("None of the proposed mitigations pays for the group.")
    return list(map(Text, found))


def _alerts(run: Analysis) -> list[Text]:
    shown = [Text(text, "alert") for text in run.warnings if isinstance(text, Alert)][:_MOST_ALERTS]
    if shown and (rest := len(run.warnings) - len(shown)):
        shown.append(Text(f"Diagnostics has {counted(rest, 'more warning')}.", "note"))
    return shown
