"""Opening an MLflow experiment, and making its SQLite store if there is none yet."""

import contextlib
import shutil
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from mlflow.store.db import utils as database_utils

from pipeline.tracking.location import sqlite_path, sqlite_uri


def open_experiment(uri: str, name: str) -> tuple[MlflowClient, str]:
    # MLflow would try a database that it cannot open for a minute, and has no setting for that.
    database_utils.MAX_RETRY_COUNT = 1
    database = sqlite_path(uri)
    if database is None:
        client = MlflowClient(uri)
        return client, _experiment(client, name, None)
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{database}.lock"):
        if not database.exists():
            # Making the tables takes seconds. A store that was stopped halfway would be useless for good.
            draft = database.with_name(f"{database.name}.antpipe-draft")
            draft.unlink(missing_ok=True)
            MlflowClient(sqlite_uri(draft)).search_experiments(max_results=1)
            shutil.copyfile(draft, f"{draft}.whole")
            Path(f"{draft}.whole").replace(database)
            with contextlib.suppress(OSError):  # Windows refuses while MLflow has it open.
                draft.unlink()
        client = MlflowClient(uri)
        return client, _experiment(client, name, (database.parent / "mlflow-artifacts").as_uri())


def _experiment(client: MlflowClient, name: str, artifacts: str | None) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        return str(client.create_experiment(name, artifacts, {"mlflow.experimentKind": "custom_model_development"}))
    if experiment.lifecycle_stage != "active":
        raise MlflowException(f"The experiment '{name}' is deleted. Restore it, or set tracking.experiment.")
    return str(experiment.experiment_id)
