"""What next year's model needs that only the analyst can give."""

from collections.abc import Iterator

from irm.base.errors import KeyPath, Problem, undotted
from irm.base.text import listing
from irm.ledger.books import Books
from irm.model import Model

_Needs = Iterator[tuple[KeyPath, str]]


def to_bring(rolled: Model, books: Books) -> list[Problem]:
    """For next year's model: what the books lack, the new tables, and the figures to review."""
    year = rolled.year
    assert year is not None
    needs = (
        *_books(rolled, books, year),
        *_tables(rolled, year),
        *_units(rolled, books, year),
        *_decisions(rolled, year),
        *_estimates(rolled, year),
    )
    return [Problem(text, key) for key, text in needs]


def _books(model: Model, books: Books, year: int) -> _Needs:
    if year - 1 not in books.terms:
        text = (
            f"The bills for {year - 1} are not issued in the database. Issue them, or give them "
            "as a table, so that limits and statements have last year's bills to start from."
        )
        yield ("billing", "previous"), text
    elif year - 1 not in books.valued:
        yield (), f"Settle {year - 1} first, if the new bills are to carry its true-ups."
    if model.billing.opening_balance is not None:
        text = "Check the opening balance, which is the equity before the first year in the books."
        yield ("billing", "opening_balance"), text


def _tables(model: Model, year: int) -> _Needs:
    key: KeyPath
    if losses := model.losses:
        key = ("losses", "database" if losses.database else "file")
        verb = "Import" if losses.database else "Bring"
        if losses.awaited_after:
            yield key, f"{verb} the losses after {losses.awaited_after}, and any revised amounts."
        else:
            yield key, "Check that the register is the latest. It already has the new year's dates."
    if exposures := model.exposures:
        key = ("exposures", "database" if exposures.database else "file")
        verb = "Import" if exposures.database else "Bring"
        yield key, f"{verb} the exposures for {year}, and the final ones for {year - 1}."
    for dotted_key, development in model.developments_by_key.items():
        key = undotted(dotted_key)
        whose = f" of {model.coverages[int(key[1])].name}" if key[1:] else ""
        for name, text in (
            ("triangle", f"Bring the triangle{whose}, with its new diagonal."),
            ("count_triangle", f"Bring the triangle of counts{whose}, with its new diagonal."),
            ("loss_runs", f"Add the new loss run to those that give the development{whose}."),
            ("factors", f"Review the development factors{whose}."),
            ("count_factors", f"Review the factors for late claims{whose}."),
            ("expected_loss", f"Give the expected loss{whose} for {year}."),
        ):
            if getattr(development, name):
                yield (*key, name), text
    if model.outcomes:
        yield ("outcomes", "file"), f"Bring the table of outcomes for {year}."
    if model.external:
        yield ("external", "file"), "Bring other firms' newer losses, and check your firm's size."


def _units(model: Model, books: Books, year: int) -> _Needs:
    start = model.fiscal_year(year).start
    gone = {unit.name for unit in model.units if unit.left and unit.left < start}
    for name, terms in books.terms[year - 1].units.items() if year - 1 in books.terms else ():
        if terms.left and terms.left < start and name not in gone:
            yield ("units",), f"{name} left on {terms.left}. Give the unit that day as its last."
    if gone and model.exposures:
        text = f"Give no exposure for {year} to the units that have left: {listing(sorted(gone))}."
        yield ("exposures",), text
    if model.units_file:
        yield ("units_file",), "Bring the table of units up to date."
    for name in ("exposure", "profit"):
        stated = [
            x.name for x in model.units if getattr(x, name) is not None and x.name not in gone
        ]
        if stated:
            yield ("units",), f"Give the {name} for {year} of {listing(stated)}."


def _decisions(model: Model, year: int) -> _Needs:
    for number, line in enumerate(model.coverages):
        if isinstance(line.total, int | float):
            yield ("coverages", number, "total"), f"Decide the total of {line.name} for {year}."
    if isinstance(model.billing.total, int | float):
        yield ("billing", "total"), f"Decide the total for {year}."
    for number, policy in enumerate(model.insurance):
        text = f"Give the premium and terms on which {policy.name} is renewed."
        yield ("insurance", number, "premium"), text
    if model.billing.overhead:
        yield ("billing", "overhead"), f"Give the overhead for {year}."
    for number, cost in enumerate(model.billing.costs):
        name = "amount" if cost.rate is None else "rate"
        yield ("billing", "costs", number, name), f"Check the {name} of {cost.name} for {year}."
    proposed = [each.name for each in model.mitigations if each.in_place is None]
    if proposed:
        text = f"For any proposal that was adopted, give its first year: {listing(proposed)}."
        yield ("mitigations",), text
    if model.review.proposals:
        yield ("review", "proposals"), "Bring the table of proposals up to date."
    if model.review.budget is not None:
        yield ("review", "budget"), f"Decide the budget for mitigations in {year}."
    if model.losses and model.losses.exceptions:
        yield ("losses", "exceptions"), "Check that each exception for a claim should still hold."


def _estimates(model: Model, year: int) -> _Needs:
    if model.currencies:
        name = "table" if model.currencies.table else "rates"
        yield ("currencies", name), f"Give the exchange rates for {year}."
    if model.trend:
        name = "index" if model.trend.index else "rate"
        yield ("trend", name), f"Check the {name} of inflation for {year}."
    for number, line in enumerate(model.coverages):
        if line.trend:
            name = "index" if line.trend.index else "rate"
            text = f"Check the {name} of inflation of {line.name} for {year}."
            yield ("coverages", number, "trend", name), text
    for name in ("cells", "scenarios", "shocks"):
        if getattr(model, name):
            yield (name,), f"Review the amounts of the {name} for {year}."
    if model.capital.amount is not None:
        yield ("capital", "amount"), "Give the capital that the group now holds."
    if model.ruin and model.ruin.initial_capital is not None:
        yield ("ruin", "initial_capital"), f"Give the capital with which the pool starts {year}."
    if model.basel:
        yield ("basel",), "Move the income figures for Basel's capital on by a year."
