"""Which MLflow store to use, and how to address it."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from hydraulics.errors import InputError
from pipeline.store.location import results_base, runs_folder
from pipeline.store.settings import TrackingConfig

DEFAULT_EXPERIMENT = "antpipe"
_SQLITE = "sqlite:///"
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
        raise InputError(
            f"tracking.uri={uri}: MLflow no longer takes a folder. Use sqlite:///FILE.db or a server's URL."
        )
    return uri


def located(config: TrackingConfig) -> TrackingConfig:
    return config.model_copy(update={"uri": store_uri(config.uri)}) if config.enabled else config


def sqlite_uri(path: Path) -> str:
    return _SQLITE + re.sub(r"[%?]", lambda sign: quote(sign[0]), path.as_posix())


def sqlite_path(uri: str) -> Path | None:
    return Path(unquote(uri.removeprefix(_SQLITE).partition("?")[0])) if uri.startswith(_SQLITE) else None


def runs_page(server: str, experiment_id: str) -> str:
    """The page that lists an experiment's runs. Without the query, MLflow opens a view that hides them."""
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?workflowType=machine_learning"


def experiments_page(server: str) -> str:
    return f"{server.rstrip('/')}/#/experiments?workflowType=machine_learning"
