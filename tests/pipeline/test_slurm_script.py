"""What `antpipe slurm` prints. `scripts/test-slurm` runs it."""

import subprocess

import pytest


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
