"""What `antpipe slurm` prints. `scripts/test-slurm` runs it."""

import subprocess

import pytest

from pipeline.config.grid import expand
from pipeline.experiments.planning import make_plan
from tests.pipeline.cluster.harness import ANTPIPE, run


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["problem=hanoi", "seed=range(1,9)"], ["run", "-m", "problem=hanoi", "seed=range(1,9)"]),
        (["tune", "algorithm.rho=interval(0.5,0.9)"], ["tune", "algorithm.rho=interval(0.5,0.9)"]),
    ],
)
def test_the_shell_reads_the_command_as_it_was_typed(antpipe, words, expected):
    script = antpipe("slurm", "--nodes", 3, "--sbatch=--account=lab", *words, "out=Jo's $HOME").out
    assert {"#SBATCH --nodes=3", "#SBATCH --account=lab", "#SBATCH --exclusive"} <= set(script.splitlines())
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    assignment = [line for line in script.splitlines() if line.startswith("  words=(")][-1]
    read = subprocess.run(
        ["bash", "-c", f'{assignment}; printf "%s\\n" "${{words[@]}}"'], capture_output=True, text=True
    )
    assert read.stdout.splitlines() == [*expected, "out=Jo's $HOME"]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("problem=hanoy", "Did you mean 'hanoi'"),
        ("executor=local", "its own Ray cluster"),
        ("--time=8h", "as Slurm does"),
    ],
)
def test_a_mistake_shows_before_the_queue(antpipe, word, message):
    reply = antpipe("slurm", word)
    assert (reply.code, reply.out) == (2, "")
    assert message in reply.err


URI = "postgresql://ada:open/a@b sesame@db/runs"


def store_of_the_job(monkeypatch, script, branch):
    """The URI that the script's first or later command would log to, with the variables that the script exports."""
    lines = script.splitlines()
    setup = [line for line in lines if line.startswith(("out=", "export ANTPIPE_"))]
    assignment = [line for line in lines if line.startswith("  words=(")][branch]
    show = 'printf "%s\\n" "${ANTPIPE_TRACKING_URI_FILE:-}" "${words[@]}"'
    read = subprocess.run(["bash", "-c", "\n".join([*setup, assignment, show])], capture_output=True, text=True)
    file, *words = read.stdout.splitlines()
    monkeypatch.setenv("ANTPIPE_TRACKING_URI_FILE", file)
    plan, _, _ = make_plan(expand([word for word in words if word.startswith("tracking.")], multirun=False), "")
    return plan.tracking.uri


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "environment", "files"),
    [
        ([f"tracking.uri={URI}"], {"MLFLOW_TRACKING_URI": "http://another"}, 1),
        ([], {"MLFLOW_TRACKING_URI": URI}, 0),
        (["--sbatch=--export=NONE"], {"MLFLOW_TRACKING_URI": URI}, 1),
        (["tracking.uri='postgresql://ada:${oc.env:SECRET}@db/runs'"], {"SECRET": "open/a@b sesame"}, 0),
    ],
)
def test_the_script_holds_no_password_and_the_job_finds_it(antpipe, tmp_path, monkeypatch, words, environment, files):
    for name, value in (environment | {"XDG_CONFIG_HOME": str(tmp_path / "config")}).items():
        monkeypatch.setenv(name, value)
    reply = antpipe("slurm", *words)
    assert "sesame" not in reply.out + reply.err
    assert [path.stat().st_mode & 0o777 for path in tmp_path.rglob("*") if path.is_file()] == [0o600] * files
    if files:
        monkeypatch.delenv("MLFLOW_TRACKING_URI")
    assert [store_of_the_job(monkeypatch, reply.out, branch) for branch in (0, 1)] == [URI, URI]


def test_srun_passes_on_the_whole_environment(antpipe):
    assert "HOME=$private srun --export=ALL " in antpipe("slurm").out


@pytest.mark.slow
def test_the_script_has_the_file_systems_paths_whatever_the_terminals_code_page(tmp_path):
    assert "out='Łódź'" in run([*ANTPIPE, "slurm", "out=Łódź"], tmp_path, {"PYTHONIOENCODING": "cp1252"}).out
