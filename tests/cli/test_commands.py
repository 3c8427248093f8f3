import csv
import json
import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import irm
from irm.base.files import Files
from irm.intake.guess import guess_columns
from irm.model.data import TableFile
from irm.tables.reader import Reader
from tests.helpers import csv_text, register


def test_help_loads_no_heavy_library():
    code = (
        "import sys, irm.cli; print(*sorted({'numpy', 'pydantic', 'rich', "
        "'sqlalchemy'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split()
        == []
    )


def test_run_writes_its_files_and_python_gets_the_same_and_writes_none(project, irm_):
    model = project.model(
        outcomes=project.outcomes(), mitigations=[{"name": "M", "annual_cap": 80}]
    )
    results = irm.run(irm.load(model))
    assert {path.name for path in Path().iterdir()} == {"model.toml", "outcomes.csv"}
    assert results.units.loc["BU1", "bill"] == Decimal("19.66")
    assert (results.outcomes.shape, results.allocations.shape, list(results.mitigations.index)) == (
        (10, 3),
        (3, 6),
        ["M"],
    )
    assert "19.66" in irm_("run", model, "--out", "bare", "--no-reports")
    assert [path.name for path in Path("bare").iterdir()] == ["results.json"]
    irm_("run", model, "--out", "full")
    assert json.loads(Path("full/results.json").read_text()) == results.to_dict()
    stems = ["report", *(f"statements/BU{n}" for n in (1, 2, 3))]
    assert all(Path(f"full/{stem}.{kind}").exists() for stem in stems for kind in ("html", "xlsx"))


def test_a_console_that_knows_only_ascii(project):
    model = project.model(outcomes=project.outcomes({"東京 [red]": [1, 2]}))
    done = subprocess.run(
        [sys.executable, "-m", "irm", "run", model],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"?? [red]" in done.stdout


@pytest.mark.parametrize(
    "arguments, expected",
    [
        (["run", "absent.toml"], "no such file"),
        (["run", "."], "is a folder"),
        (["run", "outcomes.csv"], "not valid TOML"),
        (["run", "model.toml", "--years", "5"], "--years: must be at least 1,000"),
        (["run", "model.toml", "--out", "outcomes.csv/x"], "cannot be written"),
        (["run", "model.toml", "--db", "outcomes.csv"], "cannot be used"),
        (["issue", "1"], "nothing is recorded"),
        (["ruin", "model.toml"], "yearly totals"),
        (["backtest", "model.toml"], "needs a loss register"),
        (["sensitivity", "model.toml"], "no history"),
        (["mitigate", "model.toml"], "no mitigations"),
        (["init", "."], "would be overwritten"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(project, irm_, arguments, expected):
    project.model(outcomes=project.outcomes())
    assert expected in irm_(*arguments, status=2)
    assert {path.name for path in Path().iterdir()} == {"model.toml", "outcomes.csv"}


def test_check_accounts_for_every_row(project, irm_):
    model = project.model(losses=project.losses([*register(), (2024, "North", "Fire", -5)]))
    assert re.search(
        r"Set aside: negative amount +−1 +5.00", irm_("check", model, "--rows", "rows.csv")
    )
    (row,) = csv.DictReader(Path("rows.csv").read_text("utf-8-sig").splitlines())
    assert (row["File"], int(row["Row"])) == ("losses.csv", len(register()) + 2)
    assert "one of the model's inputs" in irm_("check", model, "--rows", "losses.csv", status=2)


def test_the_sample_model_runs_with_every_comment_switched_on(irm_):
    irm_("init", "mine")
    model = Path("mine/model.toml")
    text = re.sub(r"(?ms)^# \[losses.columns].*?^$", "", model.read_text())
    model.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", text))
    assert list(irm.run(irm.load(model), years=4096).mitigations.index) == ["Payment screening"]


@pytest.mark.parametrize("flags, file", [((), "model.toml"), (("--excel",), "model.xlsx")])
def test_init_from_an_unfamiliar_register(project, irm_, flags, file):
    header = ("Ref no", "Booked on", "Owning dept.", 'Risk "class"', "Hit to P&L")
    name = project.write(
        "in/My {export}.csv",
        "Quarterly export\n\n"
        + csv_text(header, [(20_000 + n, *row) for n, row in enumerate(register())]),
    )
    assert "Owning dept." in irm_("init", "mine", "--from", name, *flags)
    assert (
        irm.run(irm.load(f"mine/{file}"), years=4096).to_dict()["units"]
        == project.run(losses=project.losses())["units"]
    )


@pytest.mark.parametrize(
    "name, expected",
    [
        (
            "chicago_law_payments_2012.xlsx",
            {
                "date": "DATE TO COMPTROLLER",
                "amount": "PAYMENT AMOUNT ($)",
                "unit": "CITY DEPARTMENT INVOLVED",
            },
        ),
        ("danish_fire.csv", {"date": "Date", "amount": "Total"}),
        ("wisconsin_claims.csv", {"date": "Year", "amount": "Claim", "unit": "EntityType"}),
    ],
)
def test_guesses_on_real_registers(shared, name, expected):
    _, guesses = guess_columns(Reader(Files(shared / "data", {})), TableFile(file=name))
    assert {role: guess.header for role, guess in guesses.items()} == expected


def test_studies_write_their_reports(project, irm_):
    model = project.model(losses=project.losses())
    assert "Billed charge" in irm_("sensitivity", model, "--resamples", 3)
    assert "Percentile" in irm_("backtest", model)
    assert "In percent" in irm_(
        "compare", model, project.model("other.toml", outcomes=project.outcomes())
    )
    assert {p.stem for p in Path("irm-output").glob("*.xlsx")} == {
        "sensitivity",
        "backtest",
        "comparison",
    }


def test_results_with_text_for_a_figure_are_refused_plainly(demo, irm_):
    results = json.loads((demo / "results.json").read_text("utf-8"))
    results["cells"][0]["severity"]["mean"] = "high"
    Path("edited.json").write_text(json.dumps(results))
    assert "not a results.json" in irm_("compare", "edited.json", demo, status=2)
