"""What MLflow's client cannot do in a database store: name a missing driver, and move artifacts."""

import contextlib
import importlib.util
from collections.abc import Iterator

from sqlalchemy import Connection, NullPool, create_engine, inspect, make_url, text
from sqlalchemy.exc import ArgumentError

from hydraulics.errors import InputError
from pipeline.store.output import WORK_FOLDER
from pipeline.store.passwords import message_without_passwords

# MLflow's default root is ./mlruns, and the logging process works inside an output folder.
IN_OUTPUT_FOLDER = f"/{WORK_FOLDER}/mlruns/"
_PACKAGES = {"psycopg": "'psycopg[binary]'", "psycopg2": "psycopg2-binary", "mysqldb": "mysqlclient"}
_DRIVERS = {"postgresql": ("psycopg", "psycopg2", "pg8000"), "mysql": ("pymysql",), "mssql": ("pyodbc", "pymssql")}


def require_driver(uri: str) -> None:
    try:
        url = make_url(uri)
        dialect = url.get_dialect()
    except (ArgumentError, ValueError) as error:
        raise InputError(message_without_passwords(f"The tracking URI cannot be used: {error}.", [uri])) from None
    try:
        dialect.import_dbapi()
    except ImportError:
        kind, driver = url.get_backend_name(), dialect.driver
        others = (name for name in _DRIVERS.get(kind, ()) if name != driver and importlib.util.find_spec(name))
        instead = next((f", or begin the URI with {kind}+{name}://" for name in others), "")
        raise InputError(
            f"The database driver {driver} is missing. Run `pip install {_PACKAGES.get(driver, driver)}`{instead}."
        ) from None


def redirect_experiments(uri: str, root: str) -> None:
    """Give `root` to each experiment whose artifacts go into an output folder. Its runs keep their own locations."""
    strays = "artifact_location LIKE :stray"
    values = {"root": root, "stray": f"%{IN_OUTPUT_FOLDER}%"}
    with _transaction(uri) as database:
        if not inspect(database).has_table("experiments"):
            return
        if database.scalar(text(f"SELECT COUNT(*) FROM experiments WHERE {strays}"), values):
            database.execute(text(f"UPDATE experiments SET artifact_location = :root WHERE {strays}"), values)


def redirect_run(uri: str, run_id: str, location: str) -> None:
    with _transaction(uri) as database:
        statement = text("UPDATE runs SET artifact_uri = :location WHERE run_uuid = :run")
        database.execute(statement, {"location": location, "run": run_id})


@contextlib.contextmanager
def _transaction(uri: str) -> Iterator[Connection]:
    with create_engine(uri, poolclass=NullPool).begin() as connection:
        yield connection
