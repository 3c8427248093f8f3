"""Remake a release's fixtures by running the released commit itself. From the project's folder:

    git worktree add ../released 567910a
    python -m tests.released.remake ../released

That makes tests/released/second/made. A checkout of 6b0823f makes tests/released/made.

It needs PostgreSQL's programs. Never remake the fixtures to get a test to pass: they stand for
the databases and scripts that users already have.
"""

import getpass
import json
import lzma
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import zlib
from contextlib import chdir, closing, contextmanager
from datetime import date
from pathlib import Path

from click.testing import CliRunner

from tests import papers, services
from tests.released import dumps, models, post, surface, traces
from tests.released.second import figures, history, interface
from tests.released.surface import FIRST, MADE, RELEASES, SECOND

UNITS = ("Alder", "Birch", "Cedar")
SQLITE = "sqlite:///irm.db"


def use_release(checkout):
    """Make `import irm` find the released commit, unchanged, and return its release."""

    def git(*arguments):
        return subprocess.check_output(["git", "-C", checkout, *arguments], text=True)

    head = git("rev-parse", "HEAD")
    release = next((each for each in RELEASES if head.startswith(each.commit)), None)
    if release is None or git("status", "--porcelain"):
        commits = " or ".join(each.commit for each in RELEASES)
        sys.exit(f"{checkout} is not a clean checkout of {commits}.")
    sys.path.insert(0, str(checkout))
    import irm

    if not Path(irm.__file__).is_relative_to(checkout):
        sys.exit(f"irm was imported from {irm.__file__}, not from {checkout}.")
    return release


def command(*arguments, status=0):
    from irm.cli import commands

    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    if result.exit_code != status:
        sys.exit(result.output)
    return result.output


def save(name, value):
    write(MADE / f"{name}.json", json.dumps(value, indent=1, default=str) + "\n")


def save_by_line(path, table):
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(table.items())]
    write(path, "{\n" + ",\n".join(lines) + "\n}\n")


def write(path, text):
    content = text.encode()
    path.write_bytes(lzma.compress(content) if path.suffix == ".xz" else content)


@contextmanager
def group_folder(release):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(release.group, ".", dirs_exist_ok=True)
        yield


def sqlite_dump(fill):
    os.environ["IRM_DB"] = SQLITE
    fill()
    with closing(sqlite3.connect("irm.db")) as connection:
        return "\n".join(connection.iterdump()) + "\n"


def postgresql_dump(fill):
    program = services.program("pg_dump", folders=Path("/usr/lib/postgresql").glob("*/bin"))
    with services.postgres() as server:
        url = os.environ["IRM_DB"] = services.new_database(server, "released")
        fill()
        options = ["--inserts", "--no-owner", "--no-privileges"]
        dump = subprocess.check_output([program, *options, url], text=True)
    # Comments name the server's version, and lines with a backslash are for psql alone.
    lines = [line for line in dump.splitlines() if line and not line.startswith(("--", "\\"))]
    return "\n".join(lines) + "\n"


def bill_two_years():
    """Run 1 bills 2023, which is settled. Run 3 corrects run 2 for 2024, and is partly sent."""
    command("import", "2023.toml", "losses-to-2022.csv")
    command("import", "2023.toml", "revision.csv")
    command("import", "2023.toml", "exposures.csv", "--exposures")
    command("run", "2023.toml", "--no-reports", "--out", 1)
    command("issue", 1)
    command("import", "2023.toml", "losses-2023.csv")
    command("settle", "2023.toml")
    command("run", "2024.toml", "--no-reports", "--out", 2)
    command("issue", 2)
    command("import", "2024.toml", "exposures-corrected.csv", "--exposures")
    command("run", "2024.toml", "--no-reports", "--out", 3)
    command("issue", 3, "--correct", "The exposure of Cedar was overstated")
    with post.office("2024.toml", refused={"birch@example.com"}):
        command("distribute", 3, "--send", "--model", "mail.toml", status=1)


def make_sqlite():
    write(MADE / "sqlite.sql", sqlite_dump(bill_two_years))
    save("invoices", dumps.query(SQLITE, "SELECT number, unit, amount FROM invoice ORDER BY id"))
    save("audit", dumps.query(SQLITE, "SELECT action, detail FROM audit ORDER BY id"))
    for run in (1, 2, 3):
        command("journal", run)
        journal = Path("irm-output/journal.csv").read_text("utf-8-sig")
        (MADE / f"journal-{run}.csv").write_text(journal, "utf-8")
        shutil.copy(f"{run}/results.json", MADE / f"results-{run}.json")

    # The dump leaves 2024 open. This is how the release goes on to settle it.
    command("import", "2024.toml", "losses-2024.csv")
    command("settle", "2024.toml")
    for year in (2023, 2024):
        save(f"settlement-{year}", papers.settlement(f"irm-output/settlement-{year}.xlsx", UNITS))


def make_postgresql():
    write(MADE / "postgresql.sql", postgresql_dump(bill_two_years))


def make_workbook():
    command("init", "book", "--excel")
    shutil.copy("book/model.xlsx", MADE / "model.xlsx")
    command("run", "book/model.xlsx", "--years", 1_000, "--no-reports", "--db", "sqlite:///book.db")
    found = papers.results()
    read = {key: found["data"][key] for key in ("losses_read", "losses_used", "amount_used")}
    save("workbook", {"year": found["year"], "units": list(found["units"]), "data": read})


def record_commands_and_model_keys(release):
    import irm

    keys = surface.keys_offered(irm.Model.model_json_schema())
    save_by_line(release.made / "model-keys.json", keys)
    save_by_line(release.made / "commands.json", surface.commands_offered())


def record_results():
    import irm

    os.environ["IRM_DB"] = "sqlite:///absent.db"
    runs = [irm.run(irm.load(path)) for path in models.write(Path.cwd()).values()]
    second_year = surface.recorded("results-3")
    types = surface.result_types(second_year, *(each.to_dict() for each in runs))
    save_by_line(MADE / "result-keys.json", {path: sorted(kinds) for path, kinds in types.items()})

    programme = runs[list(models.MODELS).index("programme")]
    frames = ("units", "cells", "allocations", "mitigations", "outcomes")
    save_by_line(MADE / "columns.json", {name: list(getattr(programme, name)) for name in frames})


def make_second_sqlite():
    made = SECOND.made
    write(made / "sqlite.sql.xz", sqlite_dump(lambda: history.bill_three_years(command)))
    day = date.today().isoformat()
    lines = [*history.VIEWS, *history.REPRODUCTIONS.values(), *history.ONWARD]
    shown = {line: figures.shown_by(command, line, day) for line in lines}
    run = "SELECT run_id, data FROM run_detail JOIN content USING (sha256)"
    stored = {n: json.loads(zlib.decompress(data)) for n, data in dumps.query(SQLITE, run)}
    phrases = {}
    for number, line in history.REPRODUCTIONS.items():
        report = figures.page_text(figures.folder_of(line) / "report.html")
        phrases[number] = sorted({x for x in figures.strings(stored[number]) if x in report})
    command("run", "2026.toml", "--no-reports")
    printed = {"day": day, "shown": shown, "phrases": phrases, "next year": papers.results()}
    write(made / "printed.json.xz", json.dumps(printed, indent=0))


def make_second_postgresql():
    dump = postgresql_dump(lambda: history.bill_three_years(command))
    write(SECOND.made / "postgresql.sql.xz", dump)


def record_second_interface():
    import irm

    os.environ["IRM_DB"] = "sqlite:///absent.db"
    keys = surface.result_keys_offered(Path(irm.__file__).parents[1])
    save_by_line(SECOND.made / "result-keys.json", keys)
    save_by_line(SECOND.made / "python.json", interface.offered())
    save_by_line(SECOND.made / "quotes.json", interface.quotes())


STEPS = {
    FIRST: (make_sqlite, make_postgresql, make_workbook, record_results),
    SECOND: (record_second_interface, make_second_sqlite, make_second_postgresql),
}


def main(checkout):
    release = use_release(Path(checkout).resolve())
    os.environ["IRM_USER"] = "clerk"
    os.environ.pop("IRM_SMTP_USER", None)
    release.made.mkdir(exist_ok=True)
    record_commands_and_model_keys(release)
    for step in STEPS[release]:
        with group_folder(release):
            step()
    for name, text in traces.texts(release):
        if found := traces.found_in(text, [socket.gethostname(), getpass.getuser()]):
            sys.exit(f"{name} holds {found}. Do not commit it.")


if __name__ == "__main__":
    main(*sys.argv[1:])
