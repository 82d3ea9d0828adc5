"""Which MLflow store to use, how to address it, and where its files go."""

import contextlib
import hashlib
import os
import re
import tempfile
from pathlib import Path
from urllib.parse import quote, unquote

from hydraulics.errors import InputError
from pipeline.store.location import results_base, runs_folder
from pipeline.store.passwords import lacks_password, without_password
from pipeline.store.settings import TrackingConfig
from pipeline.tracking.paths import uri_with_absolute_paths

DEFAULT_EXPERIMENT = "antpipe"
ARTIFACTS = "mlflow-artifacts"
# It names a private file that holds a whole URI. A Slurm job is told its password in this way.
URI_FILE = "ANTPIPE_TRACKING_URI_FILE"
_SQLITE = "sqlite:///"
_DATABASE = re.compile(r"(sqlite|postgresql|mysql|mssql)(\+\w+)?://")
# Set for every process that imports MLflow. It must contact no address but the store's.
MLFLOW_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def store_uri(given: str | None) -> str:
    """A URI that means the same from any working folder."""
    uri = given or os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        return sqlite_uri(runs_folder() / "mlflow.db")
    if (path := sqlite_path(uri)) is not None:
        return sqlite_uri(results_base() / path) + "".join(uri.partition("?")[1:])
    if uri.startswith("file:") or not ("://" in uri or uri.startswith(("databricks", "arn:"))):
        setting = without_password(f"tracking.uri={uri}")
        raise InputError(f"{setting}: MLflow no longer takes a folder. Use sqlite:///FILE.db or a server's URL.")
    return uri_with_absolute_paths(uri)


def with_password(uri: str) -> str:
    """A plan holds no password, so one that was left out must come from the environment."""
    if not lacks_password(uri):
        return uri
    known, hidden = [os.environ.get("MLFLOW_TRACKING_URI", "")], without_password(uri)
    with contextlib.suppress(KeyError, OSError):
        known.append(os.fsdecode(Path(os.environ[URI_FILE]).read_bytes()).rstrip("\r\n"))
    for whole in map(uri_with_absolute_paths, known):
        if without_password(whole) == hidden and not lacks_password(whole):
            return whole
    raise InputError(
        f"The password of {hidden} is not saved. Give the whole URI again, as tracking.uri= or in MLFLOW_TRACKING_URI."
    )


def save_privately(uri: str) -> Path:
    """Keep a whole URI where only its owner can read it, and away from all results. Each store has one such file."""
    folder = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "antpipe").absolute()
    folder.mkdir(0o700, parents=True, exist_ok=True)
    path = folder / f"tracking-uri-{hashlib.sha256(os.fsencode(without_password(uri))).hexdigest()[:12]}"
    # A temporary file is private from the start, and a job that reads the file meanwhile never finds half of it.
    descriptor, draft = tempfile.mkstemp(dir=folder)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(os.fsencode(uri))
        return Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def located(config: TrackingConfig) -> TrackingConfig:
    """With the whole URI of its store, if it logs to one."""
    return config.model_copy(update={"uri": with_password(store_uri(config.uri))}) if config.enabled else config


def sqlite_uri(path: Path) -> str:
    return _SQLITE + re.sub(r"[%?]", lambda sign: quote(sign[0]), path.as_posix())


def sqlite_path(uri: str) -> Path | None:
    found = re.match(r"sqlite(?:\+pysqlite)?:///([^?]*)", uri)
    return Path(unquote(found[1])) if found else None


def is_database(uri: str) -> bool:
    """Whether MLflow's client opens the store itself, with no server to place the artifacts."""
    return _DATABASE.match(uri) is not None


def store_folder(uri: str) -> Path:
    """Where a database's files go. That of a server is the same from every working folder."""
    database = sqlite_path(uri)
    return Path.home() / "antpipe" if database is None else database.parent


def artifact_root(uri: str) -> str:
    """The artifact location for a database's new experiments, which keep it for good."""
    chosen = None if sqlite_path(uri) else os.environ.get("MLFLOW_DEFAULT_ARTIFACT_ROOT")
    return absolute_location(chosen or str(store_folder(uri) / ARTIFACTS))


def absolute_location(place: str) -> str:
    """A URI for a folder or a URI. A scheme has two letters at least, since C: is a drive."""
    return place if re.match(r"[a-z][\w+.-]+:", place) else (results_base() / Path(place).expanduser()).as_uri()


def runs_page(server: str, experiment_id: str) -> str:
    """The page that lists an experiment's runs. Without the query, MLflow opens a view that hides them."""
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?workflowType=machine_learning"


def experiments_page(server: str) -> str:
    return f"{server.rstrip('/')}/#/experiments?workflowType=machine_learning"
