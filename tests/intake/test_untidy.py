"""Synthetic untidy registers with known totals: irm is right, or it asks."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
from click.testing import CliRunner
from pytest import approx

from irm.cli import commands
from tests.helpers import prepare

LOSS_HEADERS = ["Amount", "Total Incurred", "All Costs", "Paid", "Betrag", "Settlement", "Loss ($)"]
DECOYS = {
    "Claim #": lambda losses, rng: 1000 + np.arange(len(losses)),
    "Claim": lambda losses, rng: rng.permutation(len(losses)) + 700_000,
    "Net Loss (Barrels)": lambda losses, rng: rng.lognormal(3, 1, len(losses)).round(1),
    "Amount Demanded": lambda losses, rng: (losses * rng.uniform(1, 9, len(losses))).round(),
    "Outstanding Reserve": lambda losses, rng: (losses * rng.random(len(losses))).round(2),
    "Judgment Amount": lambda losses, rng: 500.0 * (rng.random(len(losses)) < 0.05),
    "Total Injuries": lambda losses, rng: rng.poisson(1, len(losses)),
    "Other cost": lambda losses, rng: rng.lognormal(4, 1, len(losses)).round(2),
    "Damage amount": lambda losses, rng: (losses * rng.random(len(losses))).round(2),
}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]


def untidy(seed, folder):
    """The file, and the true loss of a year."""
    rng = np.random.default_rng(seed)
    days = [date(2019, 1, 1) + timedelta(int(n)) for n in rng.integers(5 * 365, size=400)]
    settled = [day + timedelta(int(rng.exponential(300))) for day in days]
    losses = rng.lognormal(8, 1, len(days)).round(2)
    style = rng.choice(DATES)
    columns = {
        "Date of Loss": [day.strftime(style) for day in days],
        "Date Settled": [day.strftime(style) for day in settled],
        "Department": rng.choice(["Parks", "Roads"], len(days)).tolist(),
        (amount := str(rng.choice(LOSS_HEADERS))): losses.tolist(),
    }
    for header in rng.choice(list(DECOYS), rng.integers(4), replace=False):
        columns[str(header)] = DECOYS[header](losses, rng).tolist()
    headers = rng.permutation(list(columns)).tolist()
    by_payment = rng.random() < 0.2
    kept = [n for n, day in enumerate(settled) if day.year == 2023 or not by_payment]
    rows = [headers, *([columns[header][n] for header in headers] for n in kept)]
    total = round(float(losses[kept].sum()), 2)
    if rng.random() < 0.5:
        labels = {amount: total, "Department": str(rng.choice(["Total", "", "400 total claims"]))}
        rows.append([labels.get(header, "") for header in headers])
    rows[:0] = [["Claims listing"], []] * int(rng.random() < 0.5)
    return write(rows, folder, as_workbook=rng.random() < 0.4), total / (1 if by_payment else 5)


def write(rows, folder, *, as_workbook):
    if as_workbook:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "l.xlsx")
        return folder / "l.xlsx"
    with (folder / "l.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return folder / "l.csv"


def test_irm_is_right_or_it_asks():
    asked = 0
    for seed in range(40):
        (folder := Path(str(seed))).mkdir()
        file, a_year = untidy(seed, folder)
        arguments = ["init", str(folder), "--from", str(file)]
        if CliRunner().invoke(commands, arguments, catch_exceptions=False).exit_code == 2:
            asked += 1
            continue
        inputs = prepare(folder / "model.toml").inputs
        assert inputs.account.amount_used / inputs.history.years_recorded == approx(a_year), seed
    assert 0 < asked < 20
