"""A statement's first page: what I pay, why, what changed, and what would lower it."""

from collections import defaultdict

from irm.base.text import counted
from irm.report import wording
from irm.report.document import (
    Bars,
    Bullets,
    Column,
    Row,
    Section,
    Table,
    Text,
    Tile,
    Tiles,
    summed,
)
from irm.report.figures import GROWTH, HEADLINE, Shown
from irm.report.sections.common import in_money, ratio
from irm.report.statement.options import MOST_ON_FRONT, options, options_table
from irm.report.statement.view import UnitView

_SHEET = "Statement"
_MOST_SOURCES = 5


def what_you_pay(view: UnitView) -> Section:
    """The bill with its lines, and the cover that it buys."""
    lines = view.unit.lines
    columns = (
        Column("Line", (_label(view, line.label) for line in lines), total="Your bill"),
        summed("Amount", (line.amount for line in lines)),
    )
    cover = Text(wording.cover(view.results, view.name))
    return Section(
        "What you pay", _tiles(view), Row(Table("", columns, ordered=True), cover), sheet=_SHEET
    )


def _tiles(view: UnitView) -> Tiles:
    unit = view.unit
    if len(unit.instalments) > 1:
        due = f"in {len(unit.instalments)} instalments"
    else:
        due = f"due {unit.instalments[0].due or 'at the start of the year'}"
    title = "Your refund" if unit.bill < 0 else "Your bill"
    tiles = [Tile(title, Shown(abs(unit.bill)), f"{view.results.currency} {due}".strip())]
    if local := unit.local:
        rate = f"at {local.exchange_rate:g} {view.results.currency} for one"
        tiles.append(Tile(f"In {local.currency}", Shown(abs(local.bill)), rate))
    previous = unit.previous_bill
    if previous is not None:
        change = Shown(ratio(unit.bill - previous, abs(previous)), GROWTH)
        tiles.append(Tile("On last year", change, f"from {Shown(previous).text}"))
    if unit.retention is not None:
        retention = Shown(unit.retention, HEADLINE)
        covered = "covered " if view.results.coverages else ""
        tiles.append(
            Tile("Your retention", retention, f"the most you keep of a year's {covered}losses")
        )
    return Tiles(tiles)


def _label(view: UnitView, label: str) -> str:
    """Only what follows the colon is in the analyst's words."""
    kind, colon, reason = label.partition(": ")
    return kind + colon + view.private(reason)


def why(view: UnitView) -> Section:
    """The reasons, beside the sources of loss; with fewer than two, beside the size of losses."""
    title = "Where your losses come from"
    bars = _largest_sources(view)
    if len(bars) < 2:
        title = "How large your losses can be"
        bars = [
            ("Typical year", view.unit.median),
            ("Average year", view.unit.mean),
            ("1 year in 20", view.unit.var["0.95"]),
            ("1 year in 100", view.unit.var["0.99"]),
        ]
    names, amounts = zip(*bars)
    chart = Bars(title, in_money(view.results, "Loss in a year"), names, {"Loss": amounts})
    reasons = [Text(reason) for reason in wording.reasons(view.results, view.name)]
    return Section("Why", Row(Bullets("", reasons), chart), sheet=_SHEET)


def _largest_sources(view: UnitView) -> list[tuple[str, float]]:
    """Expected loss by title. Shocks that differ only in another unit's name become one."""
    losses: dict[str, float] = defaultdict(float)
    for source in view.unit.sources:
        title = view.private(source.title) if source.is_shock else source.title
        losses[title] += source.expected_loss
    ranked = sorted(losses.items(), key=lambda source: -source[1])
    if len(ranked) <= _MOST_SOURCES:
        return ranked
    rest = [loss for _, loss in ranked[_MOST_SOURCES - 1 :]]
    return [*ranked[: _MOST_SOURCES - 1], (counted(len(rest), "other source"), sum(rest))]


def what_changed(view: UnitView) -> Section | None:
    """Why the bill differs from last year's; None in a programme's first year."""
    results = view.results
    unit = view.unit
    if results.billing.previous_total is None:
        return None
    chart = None
    if unit.bridge and unit.previous_bill is not None:
        amounts = [unit.previous_bill, *unit.bridge.values(), unit.bill]
        chart = Bars(
            title="From last year to this",
            axis=in_money(results, "Bill"),
            categories=["Last year", *results.billing.step_titles.values(), "This year"],
            series={"Bill": [float(amount) for amount in amounts]},
            bridge=True,
        )
    sentences = [Text(sentence) for sentence in wording.changes(results, view.name)]
    return Section("What changed", Row(Bullets("", sentences), chart), sheet=_SHEET)


def what_would_lower_it(view: UnitView) -> Section:
    """The unit's best options; or advice, if it has none."""
    title = "What would lower it"
    if names := options(view):
        return Section(title, options_table(view, "", names[:MOST_ON_FRONT]), sheet=_SHEET)
    return Section(title, Text(wording.advice(view.results, view.name)), sheet=_SHEET)
