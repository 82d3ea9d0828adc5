"""What `run`, `reproduce` and `resume` share: doing the runs, and saying how they went."""

import shlex
import shutil
import sys
from pathlib import Path

from pipeline.cli import DONE, INTERRUPTED, NOT_MET
from pipeline.cli.progress import ProgressBar
from pipeline.cli.results_view import show_results
from pipeline.cli.terminal import say
from pipeline.experiments.rejections import rejection_label
from pipeline.experiments.sweep import SweepOutcome, carry_out
from pipeline.running.inputs import Inputs
from pipeline.store.location import shown
from pipeline.store.output import Output
from pipeline.store.passwords import has_password, without_password
from pipeline.store.plan import Plan
from pipeline.tracking.location import DEFAULT_EXPERIMENT, runs_page, store_uri
from pipeline.wording import counted


def launch(plan: Plan, inputs: Inputs, out: str | None) -> int:
    with Output.create(out, plan, inputs.code_files) as output:
        return work_on(output, inputs)


def work_on(output: Output, inputs: Inputs) -> int:
    plan = output.plan
    say(f"{plan.name}: {counted(len(plan.runs), 'run')} into {shown(output.path)}", "bold")
    for note in dict.fromkeys(note for problem in inputs.problems.values() for note in problem.notes):
        say(f"Note: {note}")
    with ProgressBar(plan) as progress:
        outcome = carry_out(output, inputs, progress)
    if outcome.rows:
        show_results(output, outcome.rows)
    _show_next_steps(output, outcome)
    if outcome.missing:
        return INTERRUPTED
    failed = any(row["status"] == "failed" for row in outcome.rows)
    return NOT_MET if failed or (plan.kind == "run" and not outcome.rows[0]["feasible"]) else DONE


def _program() -> str:
    """How to call this antpipe from here, also where its environment is not activated."""
    called, found = Path(sys.argv[0]).absolute(), shutil.which("antpipe")
    if called.stem != "antpipe" or (found and Path(found).resolve() == called.resolve()):
        return "antpipe"
    return shlex.quote(shown(called))


def _show_next_steps(output: Output, outcome: SweepOutcome) -> None:
    tracking, folder = output.plan.tracking, shown(output.path)
    resume = f"{_program()} resume {shlex.quote(folder)}"
    rejected = [name for name in output.plan.problems if rejection_label(output, name).exists()]
    for name in rejected:
        say(f"\nWarning: {rejection_label(output, name).read_text('utf-8').strip()}", "bold red")
    outdated = {f"{stem}{output.suffix(name)}" for name in rejected for stem in ("best", "schedule")}
    say(f"\nResults  {folder}")
    files = (("Tuned", "tuned.json"), ("Design", "best*.inp"), ("Schedule", "schedule*.csv"), ("Report", "report.html"))
    for label, pattern in files:
        for path in sorted(output.path.glob(pattern)):
            say(f"{label:8} {shown(path)}" + " (no longer passes)" * (path.stem in outdated))
    if output.plan.front and (found := next((row for row in outcome.rows if row["feasible"]), None)):
        which = f" --problem {shlex.quote(found['problem'])}" * (len(output.plan.problems) > 1)
        say(f"Pick     {_program()} pick {shlex.quote(folder)}{which} --knee -o FOLDER")
    if outcome.tracking is not None:
        uri = without_password(str(tracking.uri))
        if outcome.tracking.error:
            cause = outcome.tracking.error.rstrip(".")
            say(f"MLflow   Not all runs reached {uri}: {cause}. Add them later with: {resume}", "yellow")
        elif uri.startswith(("http://", "https://")):
            say(f"MLflow   {runs_page(uri, str(outcome.tracking.experiment_id))}")
        else:
            usual = tracking.uri == store_uri(None) and tracking.experiment == DEFAULT_EXPERIMENT
            say(f"MLflow   {_program()} ui{'' if usual else f' {shlex.quote(folder)}'}")
        if has_password(str(tracking.uri)) and (outcome.tracking.error or outcome.missing):
            say("         The password is not saved, so `resume` needs the whole URI in MLFLOW_TRACKING_URI.")
    if outcome.missing:
        say(f"Stopped with {counted(outcome.missing, 'run')} unfinished. Finish with: {resume}", "yellow")
