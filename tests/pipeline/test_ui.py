"""The real MLflow UI, as `antpipe ui` starts it."""

import contextlib
import ipaddress
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request

import psutil
import pytest
from mlflow import MlflowClient

from pipeline.cli import main
from pipeline.tracking.view import DIRECT
from tests.networks import write_problem
from tests.pipeline.report.browser import Visit, chromium

pytestmark = pytest.mark.slow

# A test runner in the background ignores Ctrl-C, and so would its children.
ANTPIPE = (
    "import signal, sys; from pipeline.cli import main; "
    "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
)
RUNS = [f"rho={rho} seed={seed}" for rho in (0.8, 0.9) for seed in (1, 2)]
ARTIFACT_LOCATIONS = {"plain": None, "relative": "notes", "proxied": "mlflow-artifacts:/7"}


@pytest.fixture
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def tracer(tmp_path):
    """The start of a command that records every address contacted, or nothing where strace cannot run."""
    command = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,sendto,sendmsg,sendmmsg"]
    command += ["-o", str(tmp_path / "trace")]
    works = shutil.which("strace") and subprocess.run([*command, "true"], capture_output=True).returncode == 0
    return command if works else []


@pytest.fixture
def sweep(tmp_path):
    grid = ["algorithm=mmas", "algorithm.rho=0.8,0.9", "algorithm.ants=10", "seed=1,2", "solver=epanet"]
    places = [f"tracking.uri=sqlite:///{tmp_path}/store/mlflow.db", f"out={tmp_path}/out", "executor=local"]
    assert main(["run", str(write_problem(tmp_path)), "-m", *grid, *places, "budget.evaluations=200"]) == 0
    return tmp_path / "out"


@contextlib.contextmanager
def terminal(command):
    """Run a command in a process group of its own, which is what Ctrl-C reaches."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def see_the_runs(page, link):
    page.goto(link)
    for name in RUNS:
        page.get_by_role("link", name=name).wait_for()
    page.locator(".ag-cell[col-id='metrics.`cost`']", has_text=re.compile(r"\d{5}")).first.wait_for()


def compare_them(page):
    for name in RUNS:
        page.locator(".ag-row", has_text=name).locator(".ag-selection-checkbox input").first.check()
    page.get_by_role("button", name="Compare", exact=True).click()
    page.locator(".parcoords .axis-title").first.wait_for()
    assert {"algorithm.rho", "seed"} <= set(page.locator(".parcoords .axis-title").all_text_contents())


def see_one_run(page):
    page.get_by_role("link", name=RUNS[0]).click()
    page.get_by_role("tab", name="Model metrics").click()
    chart = page.locator("[data-testid='experiment-view-compare-runs-card']", has_text="best_cost")
    chart.locator(".scatterlayer path.js-line").first.wait_for(state="attached")
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("map.svg").click()
    page.wait_for_function("[...document.images].some(i => i.src.startsWith('blob:') && i.naturalWidth > 800)")
    page.get_by_text("design.csv").click()
    page.get_by_role("cell", name="spur").wait_for()


def upload_notes(address):
    """Into an experiment with each kind of artifact location, as MLflow's client does and as its pages do."""
    client = MlflowClient(address)
    for name, location in ARTIFACT_LOCATIONS.items():
        run = client.create_run(client.create_experiment(name, location)).info.run_id
        client.log_text(run, name, "by-client.txt")
        upload = f"{address}/ajax-api/2.0/mlflow/upload-artifact?run_uuid={run}&path=by-browser.txt"
        DIRECT.open(urllib.request.Request(upload, name.encode(), {"Content-Type": "text/plain"})).close()


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_the_ui_shows_a_sweep_keeps_to_loopback_and_ends_on_ctrl_c_with_its_uploads_kept(
    browser, tracer, sweep, tmp_path, monkeypatch
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with terminal([*tracer, sys.executable, "-c", ANTPIPE, "ui", str(sweep), "--port", "0"]) as ui:
        link = next(line.split()[1] for line in ui.stdout if line.startswith("Open http://127.0.0.1:"))
        visit = Visit(browser)
        see_the_runs(visit.page, link)
        compare_them(visit.page)
        see_the_runs(visit.page, link)
        see_one_run(visit.page)
        assert visit.requests_beyond(link.partition("#")[0]) == []
        upload_notes(link.partition("/#")[0])
        family = psutil.Process(ui.pid).children(recursive=True)
        os.killpg(ui.pid, signal.SIGINT)
        assert ui.wait(60) == 0
        psutil.wait_procs(family, timeout=3)
        assert family and not any(map(is_alive, family))
    for name in ("by-client.txt", "by-browser.txt"):
        assert sorted(path.read_text() for path in (tmp_path / "store").rglob(name)) == sorted(ARTIFACT_LOCATIONS)
    if not tracer:
        pytest.skip("the UI works, but strace cannot run here to show what its server contacts")
    trace = (tmp_path / "trace").read_text()
    addresses = re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace)
    assert addresses and all(ipaddress.ip_address(address).is_loopback for address in addresses)
    assert "docker.sock" not in trace


def test_a_missing_store_is_explained(antpipe):
    reply = antpipe("ui")
    assert reply.code == 2
    assert "no MLflow store here yet" in reply.err


def test_a_port_in_use_is_explained(antpipe, tmp_path):
    (tmp_path / "store.db").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        reply = antpipe("ui", "tracking.uri=sqlite:///store.db", "--port", port)
    assert reply.code == 2
    assert f"Port {port} is not free" in reply.err
