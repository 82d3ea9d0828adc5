import gc
import os
from typing import NamedTuple

import hydra
import pytest
from hypothesis import HealthCheck, settings

from pipeline.cli import main
from pipeline.tracking.location import MLFLOW_ENVIRONMENT

# No test may reach a store or a cluster of whoever runs it.
os.environ.update(MLFLOW_ENVIRONMENT, OPENBLAS_NUM_THREADS="1")
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_DEFAULT_ARTIFACT_ROOT", "MLFLOW_ARTIFACTS_DESTINATION", "RAY_ADDRESS"):
    os.environ.pop(name, None)

# The same examples in every run, with no limit on their time and no files kept.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_compose, _composed = hydra.compose, {}


def _compose_once(name, overrides, **options):
    """Hydra takes a tenth of a second over the packaged config, which hundreds of tests ask for in a few ways."""
    if any("searchpath" in word for word in overrides):  # Those files are the test's own.
        return _compose(name, overrides, **options)
    if (key := (name, *overrides, *options.items())) not in _composed:
        _composed[key] = _compose(name, overrides, **options)
    _composed[key].hydra.runtime.cwd = os.getcwd()  # noqa: PTH109  Hydra takes text.
    return _composed[key]


hydra.compose = _compose_once


def pytest_collection_finish():
    """The garbage collector need not go through all the modules and tests again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_collection_modifyitems(items):
    """The files with Ray, MLflow and the browser go first, so that the quick ones even out the workers at the end.

    So does one that compiles the extended kernel, or several workers would do that at once.
    """
    first = {"cluster", "executors", "tracking", "test_ui.py", "test_batch_extended.py"}
    items.sort(key=lambda item: not first & set(item.path.parts[-2:]))


class Reply(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def antpipe(tmp_path, monkeypatch, capsys):
    """Call the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        code = main([str(word) for word in words])
        return Reply(code, *capsys.readouterr())

    return call
