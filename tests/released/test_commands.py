"""Every released command, with every flag, on the synthetic group and its released database."""

import csv
import re
import shlex
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

import irm
from tests import papers
from tests.released import dumps, post
from tests.released.surface import MADE, recorded

URL = "sqlite:///elsewhere.db"
"""Not the default, so that a command that ignored --db would find no record."""
DB = f"--db {URL}"
CLUSTER = "--workers 1 --scheduler SCHEDULER"
UNITS = ("Alder", "Birch", "Cedar")
LINES = []


def invokes(*lines):
    """Give a test each of these command lines, and count them toward the coverage of flags."""
    LINES.extend(lines)
    return pytest.mark.parametrize("line", lines)


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=50,
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def call(irm_, group, request):
    dumps.restore(URL)

    def call(line, status=0):
        if "SCHEDULER" in line:
            line = line.replace("SCHEDULER", request.getfixturevalue("scheduler"))
        return irm_(*shlex.split(line), status=status)

    return call


def append(path, text):
    Path(path).write_text(Path(path).read_text() + text)


def write_workbook(extract):
    """A workbook with the extract in its second sheet, and another register in its first."""
    book = openpyxl.Workbook()
    for sheet, source in ((book.active, "losses-2023.csv"), (book.create_sheet("New"), extract)):
        for row in csv.reader(Path(source).read_text().splitlines()):
            sheet.append(row)
    book.save("book.xlsx")


def cells_of(stem):
    """Of a study's workbook, whose page must be there too."""
    assert Path(f"{stem}.html").stat().st_size
    return [cell for row in papers.sheet_rows(f"{stem}.xlsx") for cell in row]


def test_the_tests_here_use_every_released_command_and_flag():
    used = {}
    for command, *words in map(shlex.split, LINES):
        used.setdefault(command, set()).update(words)
    released = recorded("commands")
    assert sorted(released.keys() - used.keys()) == []
    unused = [
        (command, flag)
        for command, takes in released.items()
        for flag in takes["flags"]
        if flag not in used[command]
    ]
    assert unused == []


def test_version_and_help(irm_):
    assert irm.__version__ in irm_("--version")
    for command, takes in recorded("commands").items():
        assert command in irm_("-h")
        assert set(takes["flags"]) <= set(re.findall(r"--[\w-]+", irm_(command, "--help")))


@invokes(f"demo --out shown {DB}")
def test_demo(call, line):
    # The demo keeps a model that the user has changed, and a small one is quicker.
    Path("shown/model").mkdir(parents=True)
    Path("shown/model/model.toml").write_text('name = "Mine"\noutcomes = { file = "mine.csv" }\n')
    Path("shown/model/mine.csv").write_text("A\n50\n900\n")
    call(line)
    found = papers.results("shown")
    statements = [
        f"statements/{unit}.{kind}" for unit in found["units"] for kind in ("html", "xlsx")
    ]
    for name in ("model/losses.csv", "report.html", "report.xlsx", *statements):
        assert Path("shown", name).is_file()
    assert found["name"] in call(f"runs 4 {DB}")


@invokes("init mine", "init mine --excel")
def test_init(call, line):
    call(line)
    model = "mine/model.xlsx" if "--excel" in line else "mine/model.toml"
    assert irm.load(model).losses


@invokes("init mine --from book.xlsx --sheet New")
def test_init_from_a_register(call, line):
    write_workbook("losses-to-2022.csv")
    call(line)
    found = irm.run(irm.load("mine/model.toml"), years=1_000).to_dict()
    assert found["data"]["losses_read"] == 50


@invokes(f"check 2023.toml --rows rows.csv {DB}")
def test_check(call, line):
    call(line)
    # The 12 losses of 2023 are outside the years that this model observes.
    assert len(Path("rows.csv").read_text("utf-8-sig").splitlines()) == 1 + 12


@invokes(f"run 2023.toml --out o --seed 11 --years 1200 --no-reports {DB} {CLUSTER}")
def test_run(call, line):
    call(line)
    simulation = papers.results("o")["simulation"]
    assert (simulation["seed"], simulation["years"]) == (11, 1_200)
    assert [path.name for path in Path("o").iterdir()] == ["results.json"]


@invokes(f"run 2023.toml --no-reports --fail-on-breach {DB}")
def test_run_fails_on_a_breach(call, line):
    append("2023.toml", "[[tolerances]]\namount = 700\n")
    call(line, status=3)
    assert papers.results()["tolerances"][0]["breached"]


@invokes(
    "mitigate 2023.toml --try name=Locks --try frequency_factor=0.8 --try annual_cost=137 "
    f"--budget 913 --out o --seed 11 --years 1200 {DB} {CLUSTER}"
)
def test_mitigate(call, line):
    assert "Locks" in call(line)
    cells = cells_of("o/review")
    assert 137 in cells
    assert 913 in cells or any(re.search(r"\b913\b", x) for x in cells if isinstance(x, str))


@invokes(f"compare 2023.toml first --out o {DB} {CLUSTER}")
def test_compare_a_model_and_a_folder(call, line):
    Path("first").mkdir()
    Path("first/results.json").write_bytes((MADE / "results-2.json").read_bytes())
    call(line)
    assert float(recorded("results-2")["units"]["Alder"]["bill"]) in cells_of("o/comparison")


@invokes(f"sensitivity 2023.toml --resamples 3 --out o --seed 11 --years 1200 {DB} {CLUSTER}")
def test_sensitivity(call, line):
    call(line)
    assert set(UNITS) <= set(cells_of("o/sensitivity"))


@invokes(f"backtest 2024.toml --last 1 --out o {DB} {CLUSTER}")
def test_backtest(call, line):
    call(line)
    cells = set(map(str, cells_of("o/backtest")))
    assert "2023" in cells
    assert "2022" not in cells


@invokes(f"ruin 2023.toml --out o --seed 11 --years 1200 {DB} {CLUSTER}")
def test_ruin(call, line):
    append("2023.toml", "[ruin]\npaths = 1_000\nsurvival = [0.9]\n")
    call(line)
    ruin = irm.run(irm.load("2023.toml"), seed=11, years=1_200, db=URL).to_dict()["ruin"]
    assert pytest.approx(ruin["capital"]["0.9"]) in cells_of("o/ruin")


@invokes(f"import 2023.toml book.xlsx --sheet New --add-payments {DB}")
def test_import_of_further_payments(call, line):
    Path("paid.csv").write_text(
        "date,unit,event type,event id,amount\n2019-03-27,Birch,Outage,E007,412.35\n"
    )
    write_workbook("paid.csv")
    call(line)
    used = irm.run(irm.load("2023.toml"), db=URL).to_dict()["data"]["amount_used"]
    assert used == pytest.approx(recorded("results-1")["data"]["amount_used"] + 412.35)


@invokes(f"import 2023.toml alder.csv birch.csv --exposures {DB}")
def test_import_of_exposures(call, line):
    Path("alder.csv").write_text("unit,year,exposure\nAlder,2023,71\n")
    Path("birch.csv").write_text("unit,year,exposure\nBirch,2023,19\n")
    call(line)
    units = irm.run(irm.load("2023.toml"), db=URL).to_dict()["units"]
    for name, exposure in (("Alder", 71), ("Birch", 19)):
        assert units[name]["rate"] == pytest.approx(float(units[name]["bill"]) / exposure)


@invokes(f"issue latest --correct 'A smaller fee' {DB}")
def test_issue(call, line):
    Path("2024.toml").write_text(Path("2024.toml").read_text().replace("310.25", "120.75"))
    call(f"run 2024.toml --no-reports {DB}")
    assert {"C2024-0004", "B2024-0007"} <= set(call(line).split())
    assert "A smaller fee" in call(f"audit {DB}")


@invokes(f"journal 1 --out o {DB}")
def test_journal(call, line):
    call(line)
    assert papers.journal("o/journal.csv") == papers.journal(MADE / "journal-1.csv")
    assert any("B2023-0001" in row for row in papers.sheet_rows("o/journal.xlsx"))


@invokes(f"distribute 1 --out o {DB}")
def test_distribute(call, line):
    call(line)
    assert sorted(path.name for path in Path("o").iterdir()) == [f"{unit}.eml" for unit in UNITS]


@invokes(f"distribute 1 --send --model mail.toml {DB}")
def test_distribute_by_smtp(call, line):
    with post.office("2023.toml") as received:
        call(line)
    assert [address for address, _ in received] == [f"{unit.lower()}@example.com" for unit in UNITS]


@invokes(f"settle 2024.toml --year 2024 --losses book.xlsx --sheet New --dry-run --out o {DB}")
def test_settle_as_a_trial(call, line):
    write_workbook("losses-2024.csv")
    log = call(f"audit {DB}")
    call(line)
    released = {name: papers.amounts(**row) for name, row in recorded("settlement-2024").items()}
    assert papers.settlement("o/settlement-2024-draft.xlsx", UNITS) == released
    assert call(f"audit {DB}") == log


@invokes(f"settle 2024.toml --no-losses {DB}")
def test_settle_a_year_without_losses(call, line):
    call(line)
    settled = papers.settlement("irm-output/settlement-2024.xlsx", UNITS)
    for name, unit in recorded("results-3")["units"].items():
        lines = papers.bill_lines(unit)
        paid_in = Decimal(unit["bill"]) - lines["insurance"] - lines["overhead"] - lines["true_up"]
        assert settled[name]["true_up"] == -paid_in


@invokes(f"runs {DB}", f"runs 1 {DB}")
def test_runs(call, line):
    assert "Synthetic group" in call(line)


@invokes(f"reproduce 1 --out o {DB} {CLUSTER}")
def test_reproduce(call, line):
    call(line)
    for name, unit in recorded("results-1")["units"].items():
        assert papers.results("o")["units"][name]["bill"] == unit["bill"]
    assert "B2023-0001" in Path("o/statements/Alder.html").read_text("utf-8")


@invokes(f"audit --event E007 {DB}")
def test_audit(call, line):
    assert "revision.csv" in call(line)
