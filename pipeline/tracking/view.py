"""The link into the MLflow UI, with a saved view that shows the results."""

import json
import urllib.parse
import urllib.request
from collections import Counter
from typing import Any

from pipeline.tracking.location import experiments_page, runs_page

_VIEW, _FIRST_PAGE = "antpipe", 100
_RESULTS = ("cost", "found_feasible", "feasible", "evaluations_to_best", "seconds")
# A proxy from the environment must not get requests for this machine.
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def link_to_runs(address: str, experiment: str) -> str:
    query = urllib.parse.urlencode({"experiment_name": experiment})
    try:
        experiment_id = _ask(address, f"experiments/get-by-name?{query}")["experiment"]["experiment_id"]
    except OSError:  # The store has no such experiment.
        return experiments_page(address)
    link = runs_page(address, experiment_id)
    try:
        latest = _ask(address, "runs/search", {"experiment_ids": [experiment_id], "max_results": _FIRST_PAGE})
        view = json.dumps(_view([run["data"] for run in latest.get("runs", ())]))
        tag = {"experiment_id": experiment_id, "key": f"mlflow.sharedViewState.{_VIEW}", "value": view}
        _ask(address, "experiments/set-experiment-tag", tag)
    except OSError:  # The store is read-only, so MLflow's own view will have to do.
        return link
    return f"{link}&viewStateShareKey={_VIEW}"


def _view(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """A saved view of the runs table. MLflow's own shows no result, and folds a grid into one line."""
    settings = {(entry["key"], entry["value"]) for run in runs for entry in run.get("params", ())}
    varied = [key for key, values in Counter(key for key, _ in sorted(settings)).items() if values > 1]
    results = ("hypervolume",) * any(key == "front" for key, _ in settings) + _RESULTS
    metrics = {entry["key"] for run in runs for entry in run.get("metrics", ())}
    results += tuple(sorted(key for key in metrics if key.startswith("measure.")))
    return {
        "selectedColumns": [f"metrics.`{key}`" for key in results] + [f"params.`{key}`" for key in varied],
        # In any order but that of their start, a grid's runs are listed and not folded under it.
        "orderByKey": "attributes.`end_time`",
        "orderByAsc": False,
    }


def _ask(address: str, endpoint: str, content: dict[str, Any] | None = None) -> Any:
    body = None if content is None else json.dumps(content).encode()
    request = urllib.request.Request(f"{address}/api/2.0/mlflow/{endpoint}", body, {"Content-Type": "application/json"})
    with DIRECT.open(request, timeout=60) as reply:
        return json.load(reply)
