"""Read the files that irm writes, as a user's own script would. Money comes back as Decimals."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import openpyxl

_UNIT_COLUMNS = {
    "Billed": "billed",
    "Actual losses": "losses",
    "Paid by insurers": "insured",
    "Kept": "kept",
    "Reimbursed": "reimbursed",
    "True-up": "true_up",
}
_POOL_ROWS = {"Brought forward": "opening", "Carried forward": "carried"}


def amounts(**written):
    """Decimals by name, from text such as "1,250.40"."""
    return {name: Decimal(text.replace(",", "")) for name, text in written.items()}


def results(folder="irm-output"):
    return json.loads(Path(folder, "results.json").read_text("utf-8"))


def bill_lines(unit):
    """The amount of each kind of line on one unit's bill in results.json."""
    found = {}
    for line in unit["lines"]:
        found[line["kind"]] = found.get(line["kind"], 0) + Decimal(line["amount"])
    return found


def journal(path="irm-output/journal.csv"):
    """Rows of reference, due date, account, cost centre, unit, debit and credit."""
    rows = csv.DictReader(Path(path).read_text("utf-8-sig").splitlines())
    return [
        (
            row["Reference"],
            row["Due"],
            row["Account"],
            row["Cost centre"],
            row["Unit"],
            Decimal(row["Debit"]),
            Decimal(row["Credit"]),
        )
        for row in rows
    ]


def sheet_rows(path):
    """Every row of every sheet of a workbook, with formulas as their values."""
    book = openpyxl.load_workbook(path, data_only=True)
    return [row for sheet in book for row in sheet.iter_rows(values_only=True)]


def settlement(path, units):
    """From a settlement's workbook: each unit's account, and the balances under "pool"."""
    rows = sheet_rows(path)
    start = next(number for number, row in enumerate(rows) if "Paid by insurers" in row)
    found = {}
    for unit in units:
        row = next(row for row in rows[start:] if row[0] == unit)
        cells = dict(zip(rows[start], row))
        found[unit] = {key: _cents(cells[title]) for title, key in _UNIT_COLUMNS.items()}
    found["pool"] = {_POOL_ROWS[row[0]]: _cents(row[1]) for row in rows if row[0] in _POOL_ROWS}
    return found


def _cents(number):
    return Decimal(f"{number:.2f}")
