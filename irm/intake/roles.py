"""The usual headers of each table."""

from dataclasses import replace

from irm.tables.headers import Role

_UNIT = (
    "unit",
    "business unit, bu, unit name",
    "department, dept, business line, line of business, lob, entity, business, cost centre, "
    "cost center, division",
)
_EVENT_TYPE = (
    "event type",
    "basel event type, event type level 1, event category, loss type, risk type, loss event type, "
    "risk category, event class",
    "category, type, peril",
)
_YEAR = "year, fiscal year, financial year, accident year, loss year, exposure year, fy, period"
_VALUATION = (
    "valuation date, valuation, evaluation date, valued, as of, as at, as of date, as at date"
)
_EVENT_ID = "event id, event ref, event reference, incident id"
_CLAIM_IDS = (  # a group each, so that a file with two of them need not choose
    "claim number",
    "claim no",
    "claim #",
    "claim num",
    "claim nbr",
    "claim id",
    "claim ref",
    "claim reference",
    "loss id",
    "loss number",
)

CLAIM_ID = Role("the claim's id", _CLAIM_IDS)
INCURRED = Role("the amount incurred", ("total incurred", "incurred, gross incurred"))
PAID = Role(
    "the amount paid",
    ("total paid", "paid to date", "paid, amount paid, paid amount, gross paid"),
)
"""It is looked for only beside an amount that is headed as `INCURRED` is."""

NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "owner")
"""Headers that are passed over in tables whose every other column has a meaning."""

LOSSES = {
    "unit": Role("the unit", _UNIT),
    "event_type": Role("the event type", _EVENT_TYPE),
    "date": Role(
        "the date or year",
        (
            "date",
            "loss date, date of loss, event date, date of event, occurrence date, date occurred, "
            "date of occurrence, incident date, accident date",
            _YEAR,
            "discovery date, accounting date, booking date, payment date, date reported",
        ),
        required=True,
    ),
    "amount": Role(
        "the amount",
        (
            "amount",
            "loss, loss amount, gross loss, gross amount, gross loss amount, amount of loss, "
            "total loss, net loss, net amount",
            "incurred, total incurred, claim, claim amount, cost, paid, payment, payment amount",
        ),
        required=True,
    ),
    "event_id": Role("the event id", (_EVENT_ID, *_CLAIM_IDS)),
    "cause": Role("the cause", ("cause", "root cause, primary cause")),
    "consequence": Role("the consequence", ("consequence", "effect, effect type")),
    "currency": Role("the currency", ("currency, ccy, currency code",)),
    "recovery": Role("the recovery", ("recovery, recoveries, recovered, recovery amount",)),
    "status": Role("the status", ("status", "claim status, loss status, event status")),
    "near_miss": Role("the near-miss flag", ("near miss",)),
    "threshold": Role("the threshold", ("threshold, recording threshold",)),
    "limit": Role("the limit", ("censoring limit",)),
}

EXPOSURES = {
    "unit": Role("the unit", _UNIT),
    "year": Role("the year", (_YEAR, "date")),
    "amount": Role(
        "the exposure",
        (
            "exposure, exposures, exposure amount",
            "amount, value",
            "revenue, gross income, turnover, payroll, headcount, fte, transactions, volume, sales",
        ),
    ),
    "event_type": Role("the event type", _EVENT_TYPE[:2]),
    "base": Role("the exposure base", ("base, exposure base, basis, measure",)),
    "currency": LOSSES["currency"],
}

UNITS = {
    "name": Role(
        "the unit", ("name, unit", *_UNIT[1:2], "site, member, department"), required=True
    ),
    "email": Role("its address", ("email, email address, address, addresses, mail",)),
    "cost_centre": Role("its cost centre", ("cost centre, cost center",)),
    "currency": LOSSES["currency"],
}
"""Other headers for some keys of [[units]]."""

EXTERNAL = {
    "event_type": LOSSES["event_type"],
    "date": replace(LOSSES["date"], required=False),
    "amount": LOSSES["amount"],
    "size": Role("the firm's size", ("size, firm size", "revenue, gross income, total assets")),
}

OUTCOMES = {
    "scenario": Role(
        "the scenario", ("scenario, outcome, trial, simulation, iteration, sim, year",)
    ),
    "probability": Role("the probability", ("probability, prob, weight, chance, likelihood",)),
    "deflator": Role("the deflator", ("deflator",)),
}

# In RATES, INDEX and BILLS, the first role is the key and the second is its value.
RATES = {
    "currency": Role("the currency", ("currency, ccy, code",), required=True),
    "rate": Role("the rate", ("rate, exchange rate, fx rate, value",), required=True),
    "year": Role("the year", (_YEAR, "date")),
}

INDEX = {
    "year": Role("the year", (_YEAR, "date"), required=True),
    "index": Role("the index", ("index, cpi, price index, value",), required=True),
}

TRIANGLE = {
    "origin": Role(
        "the year of origin", ("origin, origin year", _YEAR, "origin date, origin period")
    ),
    "development": Role(
        "the age or calendar year", ("development, age, lag, development year", _VALUATION)
    ),
    "value": Role("the cumulative value", ("value, values, amount, cumulative, count, incurred",)),
}

MAPPING = {
    "from": Role("the name in the register", ("from, old, source, alias, spelling, old name",)),
    "to": Role("the name to use", ("to, new, target, new name", "unit, event type, name")),
    "division": Role("the division", ("division",)),
}

BILLS = {
    "unit": Role("the unit", (*_UNIT, "site, member, name"), required=True),
    "bill": Role("the bill", ("bill, amount, previous bill, last year, charge",), required=True),
    "coverage": Role("the line of coverage", ("coverage, line of coverage", "line")),
}
