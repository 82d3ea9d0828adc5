"""`antpipe slurm`."""

import argparse
import os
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
from pipeline.store.passwords import HIDDEN, has_password, without_password
from pipeline.store.plan import Plan
from pipeline.tracking.location import URI_FILE, save_privately

_COMMANDS = ("run", "tune")
_URI = re.compile(r"\+*tracking\.uri=")
_FROM_ENVIRONMENT = re.compile(r"\$\{oc\.env:\w+\}")


def main(arguments: argparse.Namespace) -> int:
    words = list(arguments.words)
    command = words.pop(0) if words and words[0] in _COMMANDS else "run"
    if placed := next((word for word in words if re.match(r"executor(=|\.name=|\.address=)", word)), None):
        raise InputError(f"'{placed}': the job makes its own Ray cluster. Leave that out.")
    if not re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", arguments.time):
        raise InputError(f"--time {arguments.time}: write it as Slurm does, such as 90, 8:00:00 or 2-00.")
    if min(arguments.nodes, arguments.warning, arguments.cores or 1) < 1:
        raise InputError("--nodes, --cores and --warning must be 1 or more.")
    if secret := next(filter(has_password, arguments.sbatch), None):
        raise InputError(f"--sbatch={without_password(secret)} would put a password in the script. Use tracking.uri=.")
    # A mistake should show now, and not after a day in the queue.
    overrides, config_dir = overrides_of(words), arguments.config_dir
    plan, _, out = (
        plan_tuning(overrides, "", config_dir)
        if command == "tune"
        else make_plan(expand(overrides, True, config_dir), "")
    )
    out = str(Path(out or f"runs/{plan.name}-{plan.id[:6]}").expanduser())
    uri_setting, uri_file = _store_for_the_job(plan, words, arguments.sbatch)
    words = [word for word in words if not word.startswith("out=") and not (uri_setting and _URI.match(word))]
    words += [uri_setting] if uri_setting else []
    flags = ["-m"] * (command == "run") + ([] if config_dir is None else ["--config-dir", str(config_dir)])

    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    environment.filters["quote"] = shlex.quote
    template = environment.from_string((resources.files("pipeline.executors") / "slurm.sbatch").read_text("utf-8"))
    script = template.render(
        name=re.sub(r"[^\w.-]+", "-", plan.name), nodes=arguments.nodes, cores=arguments.cores, time=arguments.time,
        warning=arguments.warning, options=arguments.sbatch, folder=str(Path.cwd()), python=sys.executable, out=out,
        words=[command, *flags, *words, f"out={out}"], uri_setting=uri_setting, uri_file=uri_file,
        uri_variable=URI_FILE,
    )  # fmt: skip
    sys.stdout.flush()
    sys.stdout.buffer.write(os.fsencode(script))  # Its paths must be the file system's, whatever the terminal takes.
    return DONE


def _store_for_the_job(plan: Plan, words: list[str], options: list[str]) -> tuple[str | None, str | None]:
    """For a store with a password: the setting that names it in the script, and the file that holds the password."""
    uri = plan.tracking.uri or ""
    if not has_password(uri):
        return None, None
    typed = next((word for word in reversed(words) if _URI.match(word)), "")
    limits_export = "SBATCH_EXPORT" in os.environ or any("--export" in option for option in options)
    if _FROM_ENVIRONMENT.search(typed) and not (has_password(_FROM_ENVIRONMENT.sub(HIDDEN, typed)) or limits_export):
        return typed, None  # The job fills it in, from the environment that sbatch passes on.
    setting = f"tracking.uri={without_password(uri)}"
    if not plan.tracking.enabled:
        return setting, None
    if uri == os.environ.get("MLFLOW_TRACKING_URI") and not limits_export:
        print("The script holds no password. Keep MLFLOW_TRACKING_URI set whenever you submit it.", file=sys.stderr)
        return setting, None
    path = save_privately(uri)
    print(f"The script holds no password. The job reads it from {path}, which only you can read.", file=sys.stderr)
    return setting, str(path)
