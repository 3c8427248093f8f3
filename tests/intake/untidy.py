"""A generator of synthetic untidy registers, each with the reading that is right for it."""

import csv
from dataclasses import dataclass, field
from datetime import date, timedelta
from string import ascii_uppercase

import numpy as np
import openpyxl

HEADERS = {  # by what a column holds: honest headers, and one in another language
    "id": (["Claim Number", "Claim #", "Event id", "File"], "Numer szkody"),
    "occurred": (["Date of Loss", "Incident Date", "Date"], "Tapahtumapäivä"),
    "settled": (["Date Settled", "Date Paid", "Year Ended", "Closed"], "Maksettu"),
    "valued": (["Valuation Date", "As of", "Report"], "Állapot napja"),
    "age": (["Development", "Lag"], "Kehitys"),
    "unit": (["Department"], "Osasto"),
    "loss": (["Amount", "All Costs", "Paid", "Betrag", "Settlement", "Loss ($)"], "Kwota"),
    "paid": (["Paid", "Amount Paid"], "Wypłacono"),
    "reserve": (["Outstanding Reserve", "Reserve"], "Rezerwa"),
    "incurred": (["Total Incurred", "Incurred"], "Yhteensä"),
    "judgment": (["Judgment Amount"], "Wyrok"),
    "medical": (["Medical cost"], "Leczenie"),
    "fees": (["Filing Costs", "Other cost", "Legal fees"], "Opłaty"),
    "demand": (["Amount Demanded", "Sum insured"], "Roszczenie"),
    "restated": (["Cost at 2025 Prices", "Adjusted"], "Indeksoitu"),
    "recovery": (["Recoveries", "Salvage"], "Regres"),
    "net": (["Net Loss"], "Netto"),
    "barrels": (["Net Loss (Barrels)"], "Baryłki"),
    "injuries": (["Total Injuries"], "Ranni"),
    "policy": (["Policy", "Claim"], "Polisa"),
}
STYLES = ["honest", "misleading", "foreign", "meaningless"]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]
FIRST, YEARS = date(2019, 1, 1), 5


def _open(loss, rng):
    reserve = (loss * rng.uniform(0.3, 1, len(loss)) * (rng.random(len(loss)) < 0.3)).round(2)
    return {"paid": (loss - reserve).round(2), "reserve": reserve}


def _split(loss, share, other):
    part = (loss * share).round(2)
    return {"loss": (loss - part).round(2), other: part}


def _recovered(loss, rng):
    return (loss * rng.random(len(loss)) * (rng.random(len(loss)) < 0.2)).round(2)


def money(kind, loss, years, rng):
    """The columns of money, and those that add up to the loss."""
    size = len(loss)
    match kind:
        case "paid and reserve":
            return _open(loss, rng), ["paid", "reserve"]
        case "loss run":
            return _open(loss, rng) | {"incurred": loss}, ["incurred"]
        case "either or":
            return _split(loss, rng.random(size) < 0.25, "judgment"), ["loss", "judgment"]
        case "parts":
            return _split(loss, rng.random(size), "medical"), ["loss", "medical"]
        case "even parts":
            fees = rng.integers(1000, 4000, size).astype(float)
            return {"loss": loss, "medical": fees}, ["loss", "medical"]
        case "restated":
            return {"loss": loss, "restated": (loss * 1.04 ** (2025 - years)).round()}, ["loss"]
        case "recoveries":
            back = _recovered(loss, rng)
            return {"loss": loss, "recovery": back, "net": (loss - back).round(2)}, ["loss"]
        case "side cost":
            won = rng.random(size) < 0.6
            return {"loss": loss * ~won, "fees": rng.lognormal(6, 0.7, size).round()}, ["loss"]
    return {"loss": loss}, ["loss"]


MONEY = ["one", "loss run", "recoveries"]
"""Those that a register can have and still be clean."""
MONEY += ["paid and reserve", "either or", "parts", "even parts", "restated", "side cost"]
ROWS = ["claims", "by payment", "payments", "valuations", "triangle"]
DECOYS = {
    "barrels": lambda loss, rng: rng.lognormal(3, 1, len(loss)).round(1),
    "demand": lambda loss, rng: (loss * rng.uniform(1, 9, len(loss))).round(),
    "injuries": lambda loss, rng: rng.poisson(1, len(loss)),
    "policy": lambda loss, rng: rng.permutation(len(loss)) + 700_000,
}


@dataclass
class Untidy:
    """A register, and how a person who knows it would read it."""

    rows: list
    kind: str
    keys: dict = field(default_factory=dict)
    """The right headers, by role."""
    total: float = 0.0
    events: int = 0
    is_clean: bool = False

    def write(self, folder, *, as_workbook=False):
        if as_workbook:
            book = openpyxl.Workbook()
            for row in self.rows:
                book.active.append(row)
            book.save(folder / "l.xlsx")
            return folder / "l.xlsx"
        with (folder / "l.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(self.rows)
        return folder / "l.csv"


def _claims(kind, rng):
    """Columns without money; each row's loss; and whether the row stands."""
    size = int(rng.choice([60, 150, 400]))
    offsets = np.sort(rng.integers(YEARS * 365, size=size))
    delays = rng.exponential(rng.choice([200, 700]) if kind != "by payment" else 700, size)
    if kind == "by payment":
        offsets = offsets - delays
    occurred = [FIRST + timedelta(int(days)) for days in offsets]
    columns = {
        "id": np.array(
            [f"C{n}" for n in range(size)] if rng.random() < 0.5 else range(1001, 1001 + size)
        ),
        "occurred": np.array(occurred),
        "settled": np.array([FIRST + timedelta(int(x + y)) for x, y in zip(offsets, delays)]),
        "unit": rng.choice(["Parks", "Roads"], size),
    }
    loss = rng.lognormal(8, 1, size)
    picked = np.arange(size)
    stands = np.ones(size, dtype=bool)
    if kind == "payments":
        picked = np.repeat(picked, rng.integers(1, 4, size))
        loss, stands = rng.lognormal(8, 1, len(picked)), stands[picked]
    if kind == "valuations":
        pairs = [(n, y) for y in range(2019, 2024) for n in picked if occurred[n].year <= y]
        picked, years = np.transpose(pairs)
        loss = loss[picked] * rng.uniform(0.9, 1.1, len(picked)) * 1.2 ** (years - 2023)
        stands = years == 2023
    columns = {name: values[picked] for name, values in columns.items()}
    if kind == "valuations":
        columns["valued"] = np.array([date(year, 12, 31) for year in years])
    if kind == "valuations" or (kind != "by payment" and rng.random() < 0.4):
        del columns["settled"]
    return columns, loss.round(int(rng.choice([0, 2]))), stands


def _triangle(rng):
    size = int(rng.integers(4, 11))
    cells = [(2024 - size + origin, age) for origin in range(size) for age in range(size - origin)]
    origins, ages = np.transpose(cells)
    loss = rng.uniform(4e4, 9e4, size)[origins - origins[0]] * (3 - 2 * 0.6**ages)
    labels = [origins + ages, ages + 1, 12 * (ages + 1)][rng.integers(3)]
    return {"occurred": origins, "age": labels}, loss.round(), origins + ages == 2023


def _headers(names, style, rng):
    if style == "meaningless":
        return dict(zip(names, ascii_uppercase))
    if style == "foreign":
        return {name: HEADERS[name][1] for name in names}
    headers = {name: str(rng.choice(HEADERS[name][0])) for name in names}
    if style == "misleading":  # columns of one sort take one another's headers
        dates = [name for name in names if name in ("occurred", "settled", "valued", "age")]
        numbers = [name for name in names if name not in (*dates, "unit")]
        for sort in (dates, numbers):
            headers |= dict(zip(sort, rng.permutation([headers[name] for name in sort]).tolist()))
        if rng.random() < 0.5:  # or the headers of columns that the register does not have
            pool = [x for name in list(HEADERS)[6:] for x in HEADERS[name][0]]
            headers |= dict(zip(numbers, rng.permutation(list(dict.fromkeys(pool))).tolist()))
    return headers


def untidy(seed, style):
    """One register, with headers in one of the `STYLES`."""
    rng = np.random.default_rng([seed, STYLES.index(style)])
    kind = str(rng.choice(ROWS, p=[0.45, 0.2, 0.1, 0.17, 0.08]))
    columns, loss, stands = _triangle(rng) if kind == "triangle" else _claims(kind, rng)
    layout = "one" if kind == "triangle" else str(rng.choice(MONEY))
    years = np.array([getattr(day, "year", day) for day in columns["occurred"]])
    amounts, added = money(layout, loss, years, rng)
    decoys = rng.choice(list(DECOYS), rng.integers(3) * (kind != "triangle"), replace=False)
    columns |= amounts | {str(name): DECOYS[name](loss, rng) for name in decoys}
    names = rng.permutation(list(columns)).tolist()
    headers = _headers(names, style, rng)

    spelling = rng.choice(DATES)
    rows = [
        [cell.strftime(spelling) if isinstance(cell, date) else cell for cell in row]
        for row in zip(*(columns[name].tolist() for name in names))
    ]
    if rng.random() < 0.4 and kind != "triangle":
        totals = {name: round(float(values.sum()), 2) for name, values in amounts.items()}
        totals["unit"] = str(rng.choice(["Total", "", f"{len(rows)} Claims", "Razem"]))
        rows.append([totals.get(name, "") for name in names])
    titles = [["Claims listing"], []] * int(rng.random() < 0.5)
    right = sum(amounts[name] for name in added) * stands
    dated_by = "settled" if kind == "by payment" else "occurred"
    return Untidy(
        rows=[*titles, [headers[name] for name in names], *rows],
        kind=f"{kind}, {layout}",
        keys={"amount": [headers[name] for name in added], "date": headers[dated_by]}
        | {"event_id": headers.get("id"), "valuation": headers.get("valued")},
        total=float(right.sum()),
        events=len(set(columns["id"][right > 0])) if "id" in columns else 0,
        is_clean=kind == "claims"
        and layout in MONEY[:3]
        and {"demand", "barrels"}.isdisjoint(decoys),
    )
