"""Where the books may be kept, and several people writing to them."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from irm.store import location
from irm.store.database import Store, audit, audit_log

SECRET = "invented-word"
CONNECTION_STRINGS = [
    f"Server=127.0.0.1;Database=irm;Uid=u;Pwd={SECRET};",
    f"Driver={{PostgreSQL Unicode}};Server=127.0.0.1;UID=u;PWD={SECRET}",
    f"Data Source=127.0.0.1\\books;Initial Catalog=irm;User ID=u;Password={SECRET}",
    f"DSN=books;PWD={SECRET}/2",
    f"host=127.0.0.1 dbname=irm user=u password={SECRET}",
    f"host = 127.0.0.1 password = '{SECRET} 2'",
    f"sslrootcert=certs/root.pem dbname=irm password={SECRET}",
    "dbname=irm",
    f"jdbc:postgresql://127.0.0.1/irm?user=u&password={SECRET}",
    f"jdbc:sqlserver://127.0.0.1;databaseName=irm;password={SECRET}",
    f"jdbc:oracle:thin:u/{SECRET}@127.0.0.1:1521:irm",
    f"u:{SECRET}@127.0.0.1/irm",
]


@pytest.fixture
def model(project):
    return project.model(outcomes=project.outcomes(), year=2023)


@pytest.fixture(autouse=True)
def _no_onedrive(monkeypatch):
    for name in ("OneDrive", "OneDriveCommercial"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("text", CONNECTION_STRINGS)
def test_a_connection_string_is_refused_with_no_password_shown_and_no_file_made(
    model, irm_, tmp_path, monkeypatch, text
):
    before = set(tmp_path.rglob("*"))
    refusals = [irm_(*command, "--db", text, status=2) for command in (["run", model], ["account"])]
    monkeypatch.setenv("IRM_DB", text)
    refusals.append(irm_("run", model, status=2))
    for refusal in refusals:
        assert "postgresql://" in refusal
        assert SECRET not in refusal
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    "name", ["our books.db", "year=2023/irm.db", "Risk pool/year=2023/the books.db", "a;b.db"]
)
def test_a_files_name_may_have_spaces_and_its_folder_an_equals_sign(model, irm_, name):
    irm_("run", model, "--no-reports", "--db", name)
    assert Path(name).is_file()
    assert "2023" in irm_("runs", "--db", name)


@pytest.mark.parametrize(
    "folder",
    [
        "OneDrive",
        "OneDrive - Example Ltd/Risk",
        "Dropbox (Personal)",
        "Google Drive",
        "Library/CloudStorage/Box-Box",
        "nextcloud",
    ],
)
def test_a_file_in_a_synced_folder_has_a_warning(folder):
    assert "synced folder" in location.caution(Path(folder, "irm.db"))


@pytest.mark.parametrize("name", ["irm.db", "Sandbox/irm.db", "Boxes/irm.db", "Dropbox"])
def test_a_file_on_a_local_disk_has_none(name):
    assert location.caution(Path(name)) is None


def test_a_server_has_none():
    assert location.caution(None) is None


def test_onedrives_folder_is_known_under_any_name(monkeypatch, tmp_path):
    monkeypatch.setenv("OneDriveCommercial", str(tmp_path.resolve() / "Work"))
    assert "synced folder" in location.caution(Path("Work/Risk/irm.db"))
    assert location.caution(Path("Workshop/irm.db")) is None


@pytest.mark.skipif(sys.platform == "win32", reason="it has no table of mounts")
@pytest.mark.parametrize("system", ["nfs4", "cifs", "fuse.sshfs"])
def test_the_nearest_mount_says_whether_a_file_is_on_a_network_share(monkeypatch, tmp_path, system):
    share = str(tmp_path.resolve() / "the share").replace(" ", "\\040")
    mounts = {"/": "ext4", share: system, f"{share}/local": "ext4"}
    Path("mounts").write_text("".join(f"x {at} {kind} rw 0 0\n" for at, kind in mounts.items()))
    monkeypatch.setattr(location, "_MOUNTS", Path("mounts"))
    assert "network share" in location.caution(Path("the share/risk/irm.db"))
    assert location.caution(Path("the share/local/irm.db")) is None
    assert location.caution(Path("irm.db")) is None


def test_the_commands_that_write_give_the_warning_and_go_on(model, project, irm_):
    project.write("claims.csv", "claim number,date,unit,amount\nA1,2023-03-01,BU1,500\n")
    reader = project.model("reader.toml", year=2023, losses={"database": True})
    for command in (
        ("run", model, "--no-reports"),
        ("issue", "latest"),
        ("import", reader, "claims.csv"),
        ("settle", reader),
    ):
        assert "synced folder" in irm_(*command, "--db", "Dropbox/irm.db"), command
    assert "synced folder" not in irm_("run", model, "--no-reports")


@pytest.mark.parametrize("database", ["postgresql"], indirect=True)
@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
def test_a_writer_who_waited_sees_the_first_commit_whatever_the_servers_default(database, level):
    import psycopg

    def second_writer():
        with Store.here(None).writing() as session:
            return [action for _, _, action, _ in audit_log(session)]

    with psycopg.connect(database, autocommit=True) as server:
        name = server.info.dbname
        server.execute(f"ALTER DATABASE {name} SET default_transaction_isolation = '{level}'")
        with Store.here(None).writing():
            pass  # makes the tables
        with ThreadPoolExecutor(1) as pool:
            with Store.here(None).writing() as session:
                audit(session, "first", "")
                seen = pool.submit(second_writer)
                deadline = time.monotonic() + 10
                while not server.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone():
                    assert time.monotonic() < deadline, "the second writer never waited"
                    time.sleep(0.01)
            assert seen.result() == ["first"]
