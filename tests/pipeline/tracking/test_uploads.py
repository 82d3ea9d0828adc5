"""What is uploaded to the server of `antpipe ui` is still there when it has ended."""

import urllib.request

from mlflow import MlflowClient

from pipeline.tracking.ui import serving
from pipeline.tracking.view import DIRECT


def test_uploads_outlive_the_server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("MLFLOW_DEFAULT_ARTIFACT_ROOT", "MLFLOW_ARTIFACTS_DESTINATION"):
        monkeypatch.delenv(name, raising=False)
    store = tmp_path / "Zürich #1"
    store.mkdir()
    uri = f"sqlite:///{store}/mlflow.db"
    direct = MlflowClient(uri)
    with serving(uri, "antpipe", 0) as (link, _):
        address = link.partition("/#")[0]
        client, runs = MlflowClient(address), {}
        for name, location in {"plain": None, "relative": "notes", "proxied": "mlflow-artifacts:/7"}.items():
            runs[name] = client.create_run(client.create_experiment(name, location)).info.run_id
            client.log_text(runs[name], name, "by-client.txt")
            upload = f"{address}/ajax-api/2.0/mlflow/upload-artifact?run_uuid={runs[name]}&path=by-browser.txt"
            DIRECT.open(urllib.request.Request(upload, name.encode(), {"Content-Type": "text/plain"})).close()

    for file in ("by-client.txt", "by-browser.txt"):
        assert sorted(path.read_text() for path in store.rglob(file)) == sorted(runs)
    assert (store / "mlartifacts/7" / runs["proxied"] / "artifacts/by-client.txt").is_file()
    for name in ("plain", "relative"):
        assert [file.path for file in direct.list_artifacts(runs[name])] == ["by-browser.txt", "by-client.txt"]
