"""`antpipe slurm`."""

import argparse
import re
import shlex
import sys
from importlib import resources
from pathlib import Path

import jinja2

from hydraulics.errors import InputError
from pipeline.cli import DONE
from pipeline.config.grid import expand
from pipeline.config.overrides import overrides_of
from pipeline.experiments.planning import make_plan
from pipeline.experiments.tuning import plan_tuning

_COMMANDS = ("run", "tune")


def main(arguments: argparse.Namespace) -> int:
    words = list(arguments.words)
    command = words.pop(0) if words and words[0] in _COMMANDS else "run"
    if placed := next((word for word in words if re.match(r"executor(=|\.name=|\.address=)", word)), None):
        raise InputError(f"'{placed}': the job makes its own Ray cluster. Leave that out.")
    if not re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", arguments.time):
        raise InputError(f"--time {arguments.time}: write it as Slurm does, such as 90, 8:00:00 or 2-00.")
    if min(arguments.nodes, arguments.warning, arguments.cores or 1) < 1:
        raise InputError("--nodes, --cores and --warning must be 1 or more.")
    # A mistake should show now, and not after a day in the queue.
    overrides, config_dir = overrides_of(words), arguments.config_dir
    plan, _, out = (
        plan_tuning(overrides, "", config_dir)
        if command == "tune"
        else make_plan(expand(overrides, True, config_dir), "")
    )
    out = str(Path(out or f"runs/{plan.name}-{plan.id[:6]}").expanduser())
    words = [word for word in words if not word.startswith("out=")]
    flags = ["-m"] * (command == "run") + ([] if config_dir is None else ["--config-dir", str(config_dir)])

    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    environment.filters["quote"] = shlex.quote
    template = environment.from_string((resources.files("pipeline.executors") / "slurm.sbatch").read_text("utf-8"))
    script = template.render(
        name=re.sub(r"[^\w.-]+", "-", plan.name), nodes=arguments.nodes, cores=arguments.cores, time=arguments.time,
        warning=arguments.warning, options=arguments.sbatch, folder=str(Path.cwd()), python=sys.executable, out=out,
        words=[command, *flags, *words, f"out={out}"],
    )  # fmt: skip
    print(script, end="")
    return DONE
