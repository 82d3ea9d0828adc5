"""A PostgreSQL server of the test's own, which listens on a socket in its folder alone."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest


@contextlib.contextmanager
def postgresql(password="hydrant"):
    """Yields the URI of an empty database, with the password as it is given."""
    pytest.importorskip("psycopg", reason="psycopg is not installed")
    # Debian keeps the server's programs off PATH.
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None:
        pytest.skip("PostgreSQL is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        if user:
            shutil.chown(folder, user)

        def call(program, *words):
            command = [Path(initdb).resolve().with_name(program), "-D", f"{folder}/data", *words]
            subprocess.run(command, check=True, cwd=folder, user=user, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(password)
        call("initdb", "--no-sync", "--no-locale", "-EUTF8", "-Uada", "--auth=scram-sha-256", "--pwfile=password")
        call("pg_ctl", "start", "-l", "log", "-o", f"-k {folder} -c listen_addresses= -c fsync=off")
        try:
            yield f"postgresql+psycopg://ada:{password}@/postgres?host={folder}"
        finally:
            call("pg_ctl", "stop", "-m", "immediate")
