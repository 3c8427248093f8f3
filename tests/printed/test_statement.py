"""Each unit's statement, as a page and as a workbook."""

import pytest

from tests.printed.by_hand import CHARGES, METHODS, columns_of, named, with_total
from tests.printed.variants import bridge


@pytest.fixture
def statement(output, unit, form):
    return output.read(f"statements/{unit}.{form}")


@pytest.fixture
def hand(output):
    return output.programme


def test_the_headlines(statement, hand, unit):
    bill, last = hand.bills[unit], hand.previous[unit]
    due = {2026: "EUR in 4 instalments", 2027: "EUR due 2027-01-01"}[hand.keys["year"]]
    assert statement.tile("Your bill") == (bill, due)
    assert statement.tile("On last year")[0] == bill / last - 1
    assert statement.figures("from {}") == [last]
    assert statement.tile("Your retention")[0] == hand.retention[unit]


@pytest.mark.parametrize("output", ["decided", "by_line", "next_year"], indirect=True)
def test_the_lines_of_the_bill(statement, hand, unit):
    assert statement.table("Line")["Amount"] == hand.lines(unit) | {"Your bill": hand.bills[unit]}


def test_the_rate_by_line(with_lines, unit, form):
    hand = with_lines.programme
    table = with_lines.read(f"statements/{unit}.{form}").table("Your rate by line")
    rows = {
        line: {"Base": "exposure", **hand.rates(line, unit, billed=table["Charge"][line].value)}
        for line in hand.line_names
    }
    assert table == columns_of(rows, *CHARGES)
    assert ("Last year's rate" in table) == bool(hand.previous_lines)


def test_the_cover(statement, hand, unit):
    assert statement.figures("up to EUR {} in the year") == [hand.retention[unit]]
    if "coverages" in hand.keys:
        terms = statement.table("Lines of coverage")
        assert terms["Deductible"] == {"Property": 31_000, "Crime": 47_000, "Penalties": "no cover"}
        assert terms["Limit"] == {"Property": 365_000, "Crime": "unlimited"}
    elif unit == "Cedar":
        assert statement.figures("EUR {} for any one event") == [19_000]


def test_the_reasons(statement, hand, unit):
    losses = hand.annual("net", unit)
    assert statement.figures("expected to average EUR {}") == [losses.mean]
    assert statement.figures("in 100 they would reach {}") == [losses.var(0.99)]
    assert statement.figures("reimburses {} of them") == [hand.expected("pool")[unit]]
    hurdle_rate = hand.keys["capital"]["hurdle_rate"]
    assert statement.figures("adds {} of the {} of") == [hurdle_rate, hand.capital[unit]]
    assert statement.figures("It makes up {}") == list(hand.weights.values())[:1]
    if "total" in hand.billing:
        assert statement.figures("yours would be {}") == [hand.indicated[unit]]
        assert statement.figures("to gain {} times") == [hand.r2r(unit)]
    else:
        assert "yours would be" not in statement.text
    if hand.credit[unit] > 0:
        assert statement.figures("in place take {} off") == [hand.credit[unit]]
    else:
        assert "in place take" not in statement.text


def test_the_sources_of_loss(output, hand, unit):
    sources = hand.by_source(unit).most_common()
    assert output.read(f"statements/{unit}.html").bars("Where your losses come from") == sources


def test_the_change_on_last_year(statement, hand, unit):
    last = hand.previous[unit]
    assert statement.figures("up by EUR {} from last year's {}") == [hand.bills[unit] - last, last]


def test_the_causes_of_the_change(next_year, unit, form):
    statement = next_year.read(f"statements/{unit}.{form}")
    steps = {step: amounts[unit] for step, amounts in bridge().items()}
    assert statement.table("The change in full")["Amount"] == steps
    causes = {
        "true-ups": "Billing rules",
        "credit for controls": "Credit for controls",
        "assumptions": "Assumptions",
    }
    for words, step in causes.items():
        verb = "added" if steps[step] > 0 else "took off"
        assert statement.figures(f"{words} {verb} {{}}") == [abs(steps[step])]
    if form == "html":
        assert statement.bars("From last year to this") == list(steps.items())


@pytest.mark.parametrize(("owner", "option"), [("Alder", "Screening"), ("Birch", "Fire doors")])
def test_an_option(decided, form, owner, option):
    table = decided.read(f"statements/{owner}.{form}").table("Option")
    hand = decided.programme.appraisals[option]
    assert table["Your next bill"] == {option: hand.next_bills[owner]}
    assert table["Fall in your bill"] == {option: hand.bill_savings[owner]}
    assert table["Fall in losses you keep"] == {option: hand.kept_savings[owner]}
    assert table["Your cost"] == {option: hand.costs[owner]}
    assert table["Your gain"] == {option: hand.gains[owner]}


def test_the_charge_by_each_method(statement, hand, unit):
    table = statement.table("Your charge by each method")
    assert table["Charge"] == {METHODS[name]: each[unit] for name, each in hand.charges.items()}
    weights = {METHODS[name]: hand.weights.get(name, 0) for name in hand.charges}
    assert table["Weight in your bill"] == weights


def test_when_it_is_due(statement, hand, unit):
    bill, exposure = hand.bills[unit], hand.exposure[unit]
    assert statement.table("When it is due")["Amount"] == with_total(hand.instalments(bill))
    rate = statement.figures("{} for each unit of your exposure of {}")
    assert rate == [bill / exposure, exposure]
    last_rate = hand.previous[unit] / hand.last_exposure[unit]
    assert statement.figures("Last year's rate was {}") == [last_rate]


def test_the_credit_for_each_control(statement, hand, unit):
    credits = {name: each[unit] for name, each in hand.credits.items() if each[unit] > 0}
    if not credits:
        assert "Credit in this bill" not in statement.text
        return
    table = statement.table("Credit for controls in place")
    assert table["Credit in this bill"] == credits
    assert table["Since"] == {name: named(hand.controls, name)["in_place"] for name in credits}


def test_each_retention_on_the_menu_is_billed_as_a_run_would_bill_it(statement, hand, unit):
    now = hand.retention[unit]
    others = [float(f"{multiple * now:.2g}") for multiple in (0, 0.5, 2)]
    runs = {f"{amount:,.0f}": hand.retaining(unit, amount) for amount in others}
    runs[f"{float(f'{now:.3g}'):,.0f} (now)"] = hand
    kept = {label: run.annual("kept", unit) for label, run in runs.items()}
    menu = statement.table("If you kept more, or less, of a year's losses")
    assert menu["Your bill"] == {label: run.bills[unit] for label, run in runs.items()}
    assert menu["You keep, on average"] == {label: each.mean for label, each in kept.items()}
    assert menu["Together"] == {label: run.cost_to_units[unit] for label, run in runs.items()}
    assert menu["You keep, 1 year in 100"] == {label: x.var(0.99) for label, x in kept.items()}


def test_a_shock(statement, hand, unit):
    assert statement.table("If a shock happened") == {
        "Once in (years)": {"Flood": 32},
        "Your loss": {"Flood": hand.added_by_shock("gross")[unit]},
        "Insurers pay": {"Flood": hand.added_by_shock("insured")[unit]},
        "The pool pays": {"Flood": hand.added_by_shock("pool")[unit]},
        "You keep": {"Flood": hand.added_by_shock("kept")[unit]},
    }


def test_the_workings(statement, hand, unit):
    steps = statement.table("How the bill is built")["Figure"]
    assert abs(steps.pop("Rounding").value) <= 0.01
    assert steps == hand.workings(unit)


def test_the_workings_formulas_give_the_figures_shown(output, hand, unit):
    shown, given = output.read(f"statements/{unit}.xlsx").formulas("Workings")
    assert len(given) == (7 if hand.factors else 4)
    assert shown == given
