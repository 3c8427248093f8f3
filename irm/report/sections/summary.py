"""The group report's first screen."""

from irm.base.notices import by_kind
from irm.base.text import counted, listing, rounded
from irm.report.document import (
    Bars,
    Bullets,
    Row,
    Section,
    Text,
    Tile,
    Tiles,
)
from irm.report.figures import GROWTH, HEADLINE, Shown
from irm.report.sections import risk, solvency, total, uncertainty
from irm.report.sections.board import payers
from irm.report.sections.common import in_money, in_words, ratio
from irm.results.run import RunResults

_MOST_ALERTS = 4


def summary(results: RunResults) -> Section:
    """Four headline figures, who pays, the findings, and the warnings that matter."""
    tiles = [_billed(results), _expected_loss(results), _pool(results), _tolerance(results)]
    findings = [
        _on_method(results),
        _on_funding(results),
        _on_tolerance(results),
        _on_mitigations(results),
    ]
    return Section(
        "Summary",
        Tiles(tiles),
        Row(_who_pays(results), risk.exceedance(results)),
        Bullets("In short", [Text(text) for text in findings if text]),
        Bullets("Warnings that matter", _alerts(results)),
    )


def _billed(results: RunResults) -> Tile:
    billing = results.billing
    detail = f"to {counted(len(results.units), 'unit')}"
    if billing.previous_total:
        growth = float(billing.total / billing.previous_total - 1)
        detail += f"; {Shown(growth, GROWTH).text} on last year"
    return Tile("Billed", Shown(billing.total, HEADLINE), detail)


def _expected_loss(results: RunResults) -> Tile:
    detail = f"1-in-100 year: {rounded(results.total.var['0.99'])}"
    mean = results.total.mean
    if interval := results.total.interval:
        low, high = interval.mean
        detail = f"90% interval: {rounded(low, 2)} to {rounded(high, 2)}"
        mean = float(f"{mean:.2g}")
    return Tile("Expected loss", Shown(mean, HEADLINE), detail)


def _pool(results: RunResults) -> Tile:
    margin = f"{rounded(abs(results.pool.margin))} in an average year"
    if results.pool.equity:
        margin += ", with its equity" if results.pool.equity > 0 else ", after its deficit"
    if results.pool.funded:
        return Tile("The pool", Shown("Funded"), f"margin of {margin}", "good")
    return Tile("The pool", Shown("Short"), f"by {margin}", "alert")


def _tolerance(results: RunResults) -> Tile:
    if not results.tolerances:
        label = "Capital held" if results.capital.measure == "given" else "Capital needed"
        return Tile(label, Shown(results.capital.amount, HEADLINE), "no tolerance is stated")
    breaches = sum(each.breached for each in results.tolerances)
    limits = counted(len(results.tolerances), "limit")
    if breaches:
        return Tile("Tolerance", Shown("Breached"), f"{breaches} of {limits}", "alert")
    return Tile("Tolerance", Shown("Within"), f"{limits} met", "good")


def _who_pays(results: RunResults) -> Bars:
    rows = payers(results)
    notes = []
    if len(rows) < len(results.units):  # a bar for all the rest would dwarf the others
        *rows, rest = rows
        notes.append(f"The {rest.title} pay {rounded(float(rest.bill))}.")
    labels = [
        rounded(float(row.bill))
        + ("" if row.change is None else f"  {Shown(row.change, GROWTH).text}")
        for row in rows
    ]
    if results.billing.previous_total:
        notes.append("Percentages are on last year.")
    if any(row.interval for row in rows):
        notes.append("Lines show where more data could put each bill, limits aside (90% interval).")
    return Bars(
        title="Who pays",
        axis=in_money(results, "Bill"),
        categories=[row.title for row in rows],
        series={"Bill": [float(row.bill) for row in rows]},
        ranges=[row.interval for row in rows],
        labels=labels,
        note=" ".join(notes),
    )


def _on_method(results: RunResults) -> str:
    text = f"Units are billed by {results.billing.method_title}."
    if how_sure := uncertainty.finding(results):
        if best := results.best_estimate:
            loading = sum(unit.loading for unit in best.units.values())
            how_sure += f" The bills carry a loading of {rounded(loading, 2)} for that."
        return f"{text} {how_sure}"
    errors = sum(unit.standard_error.billed_charge for unit in results.units.values())
    if noise := ratio(errors, results.billing.total):
        text += f" Another random seed would move a bill by about {abs(noise):.2%}."
    return text


def _on_funding(results: RunResults) -> str:
    pool = results.pool
    subject = "The pool"
    if not results.billing.all_to_pool:
        subject = "Apart from premiums, overhead and true-ups, the pool"
    text = (
        f"{subject} collects {in_words(results, pool.income)} and expects to pay "
        f"{rounded(pool.expected_loss)}. "
    )
    if gap := total.finding(results):
        text += f"{gap} "
    if pool.equity:
        start = "equity" if pool.equity > 0 else "a deficit"
        text += f"From {start} of {rounded(abs(pool.equity))}, it ends in deficit in "
    else:
        text += "It pays out more than it collects in "
    text += f"{pool.position.chance_down:.0%} of years."
    if ruin := results.ruin:
        text += f" {solvency.finding(results, ruin)}"
    return text


def _on_tolerance(results: RunResults) -> str | None:
    if not results.tolerances:
        return None
    tightest = max(results.tolerances, key=lambda each: each.usage)
    return (
        f"The tightest limit is {tightest.usage:.0%} used "
        f"({tightest.subject}: {tightest.statement})."
    )


def _on_mitigations(results: RunResults) -> str | None:
    if not results.mitigations:
        return None
    paying = []
    for name, mitigation in results.mitigations.items():
        if mitigation.eva > 0:
            paying.append(f"{name} ({rounded(mitigation.eva)})")
    if not paying:
        return "None of the proposed mitigations pays for the group."
    return f"Mitigations that pay, with the group's gain a year: {listing(paying, 3)}."


def _alerts(results: RunResults) -> list[Text]:
    alerts = [kind[0] for kind in by_kind(results.notices) if kind[0].is_alert]
    shown = [Text(alert.text, "alert") for alert in alerts[:_MOST_ALERTS]]
    rest = len(results.notices) - len(shown)
    if shown and rest:
        shown.append(Text(f"Diagnostics has {counted(rest, 'more warning')}.", "note"))
    return shown
