"""Real programs that some tests need. Without one they skip, unless IRM_TEST_EVERYTHING is set."""

import importlib.util
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

PASSWORD = "s3cret-word"


def program(*names, folders=()):
    path = os.pathsep.join([os.environ["PATH"], *map(str, folders)])
    if found := next(filter(None, (shutil.which(name, path=path) for name in names)), None):
        return found
    return _lack(names[0])


def library(name):
    if not importlib.util.find_spec(name):
        _lack(name)


def _lack(name):
    stop = pytest.fail if os.environ.get("IRM_TEST_EVERYTHING") else pytest.skip
    stop(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def postgres():
    """A throwaway PostgreSQL server on loopback. Yields its URL, without a database name."""
    binaries = (
        Path(program("initdb", folders=Path("/usr/lib/postgresql").glob("*/bin"))).resolve().parent
    )
    user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(name, *arguments):
            command = [binaries / name, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        run("initdb", "-U", "irm", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "-N")
        port = free_port()
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-F -p {port} -h 127.0.0.1 -k {folder}")
        try:
            yield f"postgresql://irm:{PASSWORD}@127.0.0.1:{port}"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def new_database(server, name):
    import psycopg

    with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{server}/{name}"


def through_libreoffice(paths, kind, folder):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        program("soffice"),
        profile,
        "--headless",
        "--convert-to",
        kind,
        "--outdir",
        folder,
        *paths,
    ]
    subprocess.run(command, check=True, capture_output=True)
    return [folder / f"{Path(path).stem}.{kind}" for path in paths]
