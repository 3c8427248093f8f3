"""Remake tests/released/made by running the released commit itself. From the project's folder:

    git worktree add ../released 6b0823f
    python -m tests.released.remake ../released

It needs PostgreSQL's programs. Never remake the fixtures to get a test to pass: they stand for
the databases and scripts that users already have.
"""

import getpass
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import chdir, closing, contextmanager
from pathlib import Path

from click.testing import CliRunner

from tests import papers, services
from tests.released import dumps, models, post, surface, traces
from tests.released.surface import COMMIT, HERE, MADE

UNITS = ("Alder", "Birch", "Cedar")


def use_release(checkout):
    """Make `import irm` find the released commit, unchanged."""

    def git(*arguments):
        return subprocess.check_output(["git", "-C", checkout, *arguments], text=True)

    if not git("rev-parse", "HEAD").startswith(COMMIT) or git("status", "--porcelain"):
        sys.exit(f"{checkout} is not a clean checkout of {COMMIT}.")
    sys.path.insert(0, str(checkout))
    import irm

    if not Path(irm.__file__).is_relative_to(checkout):
        sys.exit(f"irm was imported from {irm.__file__}, not from {checkout}.")


def command(*arguments, status=0):
    from irm.cli import commands

    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    if result.exit_code != status:
        sys.exit(result.output)


def save(name, value):
    text = json.dumps(value, indent=1, default=str)
    (MADE / f"{name}.json").write_text(text + "\n", "utf-8")


def save_by_line(name, table):
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(table.items())]
    (MADE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


@contextmanager
def group_folder():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(HERE / "group", ".", dirs_exist_ok=True)
        yield


def bill_two_years(url):
    """Run 1 bills 2023, which is settled. Run 3 corrects run 2 for 2024, and is partly sent."""
    os.environ["IRM_DB"] = url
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
    url = "sqlite:///irm.db"
    bill_two_years(url)
    with closing(sqlite3.connect("irm.db")) as connection:
        (MADE / "sqlite.sql").write_text("\n".join(connection.iterdump()) + "\n", "utf-8")
    save("invoices", dumps.query(url, "SELECT number, unit, amount FROM invoice ORDER BY id"))
    save("audit", dumps.query(url, "SELECT action, detail FROM audit ORDER BY id"))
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
    program = services.program("pg_dump", folders=Path("/usr/lib/postgresql").glob("*/bin"))
    with services.postgres() as server:
        url = services.new_database(server, "released")
        bill_two_years(url)
        options = ["--inserts", "--no-owner", "--no-privileges"]
        dump = subprocess.check_output([program, *options, url], text=True)
    # Comments name the server's version, and lines with a backslash are for psql alone.
    lines = [line for line in dump.splitlines() if line and not line.startswith(("--", "\\"))]
    (MADE / "postgresql.sql").write_text("\n".join(lines) + "\n", "utf-8")


def make_workbook():
    command("init", "book", "--excel")
    shutil.copy("book/model.xlsx", MADE / "model.xlsx")
    command("run", "book/model.xlsx", "--years", 1_000, "--no-reports", "--db", "sqlite:///book.db")
    found = papers.results()
    read = {key: found["data"][key] for key in ("losses_read", "losses_used", "amount_used")}
    save("workbook", {"year": found["year"], "units": list(found["units"]), "data": read})


def record_commands():
    from irm.cli import commands

    table = {}
    for name, each in commands.commands.items():
        arguments = [p.name for p in each.params if p.param_type_name == "argument"]
        flags = [flag for p in each.params if p.param_type_name == "option" for flag in p.opts]
        table[name] = {"arguments": arguments, "flags": flags}
    save_by_line("commands", table)


def model_keys(node, definitions, path=""):
    """From the model's JSON schema: each dotted key, paired with choices that it has."""
    if "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]]
    if path:
        yield path, node.get("enum", [])
    alternatives = [*node.get("anyOf", ()), *node.get("oneOf", ())]
    for inner in alternatives + ([node["items"]] if "items" in node else []):
        yield from model_keys(inner, definitions, path)
    for name in node.get("propertyNames", {}).get("enum", ()):
        yield f"{path}.{name}", []
    keys = node.get("properties", {})
    owner = f"{path}({keys['family']['const']})" if "family" in keys else path
    for name, inner in keys.items():
        yield from model_keys(inner, definitions, f"{owner}.{name}".lstrip("."))


def record_keys():
    import irm

    schema = irm.Model.model_json_schema()
    keys = {}
    for key, choices in model_keys(schema, schema["$defs"]):
        keys.setdefault(key, []).extend(choices)
    save_by_line("model-keys", keys)

    os.environ["IRM_DB"] = "sqlite:///absent.db"
    runs = [irm.run(irm.load(path)) for path in models.write(Path.cwd()).values()]
    second_year = surface.recorded("results-3")
    types = surface.result_types(second_year, *(each.to_dict() for each in runs))
    save_by_line("result-keys", {path: sorted(kinds) for path, kinds in types.items()})

    programme = runs[list(models.MODELS).index("programme")]
    frames = ("units", "cells", "allocations", "mitigations", "outcomes")
    save_by_line("columns", {name: list(getattr(programme, name)) for name in frames})


def main(checkout):
    use_release(Path(checkout).resolve())
    os.environ["IRM_USER"] = "clerk"
    os.environ.pop("IRM_SMTP_USER", None)
    MADE.mkdir(exist_ok=True)
    for step in (make_sqlite, make_postgresql, make_workbook, record_commands, record_keys):
        with group_folder():
            step()
    for name, text in traces.texts():
        if found := traces.found_in(text, [socket.gethostname(), getpass.getuser()]):
            sys.exit(f"{name} holds {found}. Do not commit it.")


if __name__ == "__main__":
    main(*sys.argv[1:])
