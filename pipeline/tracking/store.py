"""Opening an MLflow experiment, with its artifacts outside every output folder."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository
from mlflow.store.db import utils as database_utils
from mlflow.utils.file_utils import local_file_uri_to_path

from pipeline.tracking.database import IN_OUTPUT_FOLDER, redirect_experiments, redirect_run
from pipeline.tracking.location import is_database, sqlite_path, sqlite_uri


def open_experiment(uri: str, name: str, root: str) -> tuple[MlflowClient, str]:
    """`root` is the artifact location, unless the store is a tracking server or the experiment has a sound one."""
    # MLflow would try a database that it cannot open for a minute, and has no setting for that.
    database_utils.MAX_RETRY_COUNT = 1
    if not is_database(uri):
        client = MlflowClient(uri)
        return client, _experiment(client, name, None)
    database = sqlite_path(uri)
    with contextlib.nullcontext() if database is None else _locked_sqlite(database):
        client = MlflowClient(uri)
        redirect_experiments(uri, root)
        return client, _experiment(client, name, root)


def lasting_artifacts(uri: str, run_id: str, location: str, root: str) -> str:
    """Where to add to a run's artifacts. Those that lie in an output folder are first copied to `root`."""
    if not is_database(uri) or IN_OUTPUT_FOLDER not in location:
        return location
    lasting = f"{root.rstrip('/')}/{run_id}/artifacts"
    folder, output = _local(location), _local(location.partition(IN_OUTPUT_FOLDER)[0])
    if not output.is_dir():  # It may be on another machine, where its files must still open.
        return location
    if folder.is_dir():  # The originals stay, since a registered model may refer to them by their path.
        get_artifact_repository(lasting, uri).log_artifacts(str(folder))  # type: ignore[no-untyped-call]
    redirect_run(uri, run_id, lasting)
    return lasting


def _local(location: str) -> Path:
    return Path(local_file_uri_to_path(location))  # type: ignore[no-untyped-call]


@contextlib.contextmanager
def _locked_sqlite(database: Path) -> Iterator[None]:
    """Make the store if there is none yet."""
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
        yield


def _experiment(client: MlflowClient, name: str, artifacts: str | None) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        return str(client.create_experiment(name, artifacts, {"mlflow.experimentKind": "custom_model_development"}))
    if experiment.lifecycle_stage != "active":
        raise MlflowException(f"The experiment '{name}' is deleted. Restore it, or set tracking.experiment.")
    return str(experiment.experiment_id)
