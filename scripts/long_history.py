"""Synthetic books of ten years and 200,000 losses, for the benchmark."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from click.testing import CliRunner

import synthetic_claims
from irm.cli import commands
from portfolios import toml

YEARS = range(2015, 2025)
UNITS = [f"Unit {number}" for number in range(1000)]
LOSSES = 200_000


def build(folder: Path) -> Path:
    """Issue and settle every year of 1,000 units, and revise some losses. Returns the model."""
    rng = np.random.default_rng(0)
    losses = pd.DataFrame(
        {
            "event id": [f"E{number}" for number in range(LOSSES)],
            "date": np.datetime64("2015-01-01") + rng.integers(3653, size=LOSSES),
            "unit": rng.choice(UNITS, LOSSES),
            "event type": rng.choice(["Fraud", "Outage", "Error"], LOSSES),
            "amount": rng.lognormal(8, 1.5, LOSSES).round(2),
        }
    )
    losses.to_csv(folder / "losses.csv", index=False)
    outcomes = pd.DataFrame(rng.lognormal(12, 0.4, (20, len(UNITS))).round(), columns=UNITS)
    outcomes.to_csv(folder / "outcomes.csv", index=False)
    shared = {
        "name": "Long history",
        "billing": {"surplus": "refund", "deficit": "assess"},
        "insurance": [{"name": "Stop loss", "annual_deductible": 1.8e8, "annual_limit": 2e7}],
    }
    for year in YEARS:
        model = _write(folder, shared | {"year": year, "outcomes": {"file": "outcomes.csv"}})
        _run(folder, "run", str(model), "--no-reports", "--out", str(folder))
        # Ten thousand statements would take many minutes, and a revaluation never reads them.
        with patch("irm.jobs.books.issue.sent_out", return_value=[]):
            _run(folder, "issue", "latest")
    reading = {"losses": {"file": "losses.csv"}, "development": {"factors": [1.5, 1.2, 1.05]}}
    model = _write(folder, shared | reading | {"year": YEARS[-1]})
    _run(folder, "settle", str(model), "--out", str(folder))
    losses.loc[::20, "amount"] *= 1.5
    losses.to_csv(folder / "losses.csv", index=False)
    return model


def with_valuations(folder: Path) -> tuple[Path, Path]:
    """Issue ten years to 40 units, for claims of which each has ten valuations.

    Returns a model that reads them as imported snapshots, and one that reads them from one file.
    """
    units = UNITS[:40]
    for year in YEARS:
        model = synthetic_claims.billing_model(folder / "bills.toml", year, units)
        _run(folder, "run", str(model), "--no-reports", "--out", str(folder))
        with patch("irm.jobs.books.issue.sent_out", return_value=[]):
            _run(folder, "issue", "latest")
    claims = synthetic_claims.SyntheticClaims(0, LOSSES, YEARS, units)
    days = synthetic_claims.quarter_ends(range(YEARS[-1], YEARS[-1] + 3))[2:]
    sources = {"database": True}, {"file": "claims.csv", "columns": {"valuation": "valued"}}
    imported, filed = (
        synthetic_claims.write_model(folder / f"{name}.toml", losses=losses, development={})
        for name, losses in zip(("imported", "filed"), sources)
    )
    for day, rows in zip(days, claims.extracts("snapshot", days)):
        rows.to_csv(folder / "run.csv", index=False)
        dated = "--kind", "snapshot", "--as-of", str(day)
        _run(folder, "import", str(imported), str(folder / "run.csv"), *dated)
    claims.valuations(days).to_csv(folder / "claims.csv", index=False)
    return imported, filed


def _write(folder: Path, keys: dict[str, object]) -> Path:
    path = folder / "model.toml"
    path.write_text("\n".join(f"{key} = {toml(value)}" for key, value in keys.items()), "utf-8")
    return path


def _run(folder: Path, *arguments: str) -> None:
    result = CliRunner().invoke(commands, [*arguments, "--db", str(folder / "irm.db")])
    if result.exit_code:
        raise RuntimeError(result.output) from result.exception
