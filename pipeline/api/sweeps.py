"""A grid of runs from Python, as `antpipe run -m` does it."""

import os
import shlex
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

from aco.search import Search
from hydraulics.errors import InputError
from hydraulics.measures.own import MeasuresLike, measures_code
from pipeline.api.results import Results
from pipeline.config.algorithms import AlgorithmLike, code_of_class
from pipeline.config.grid import expand
from pipeline.config.overrides import overrides_of
from pipeline.experiments.planning import make_plan
from pipeline.experiments.sweep import carry_out
from pipeline.store.output import Output
from pipeline.store.parquet import Row
from pipeline.store.passwords import message_without_passwords
from pipeline.wording import counted

_PROGRESS_SECONDS = 1.0


def sweep(
    overrides: Sequence[str] | str = (),
    out: str | os.PathLike[str] | None = None,
    *,
    algorithm: AlgorithmLike | Sequence[AlgorithmLike] = (),
    measures: MeasuresLike | None = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> Results:
    """Run every combination of some settings, into an output folder. Ctrl-C keeps the runs that are done.

    Args:
        overrides: The words of `antpipe run -m`, such as ["problem=hanoi", "seed=range(1,21)"].
        out: The folder. By default it is a new one under runs/.
        algorithm: Your own class, a file or a name, or a list of them. They join any that `overrides` names.
        measures: Your own, as functions or as a file of them.
        config_dir: A folder with more options, such as experiment/*.yaml.

    Returns:
        The results. A run that raised an error is among them as failed, and its traceback comes as a warning.

    Raises:
        InputError: A setting or a file is faulty, or the folder holds results already.
    """
    words = shlex.split(overrides) if isinstance(overrides, str) else list(overrides)
    words = [word for word in words if word not in ("-m", "--multirun")] + (
        [] if out is None else [f"out={os.fspath(out)}"]
    )
    given = [algorithm] if isinstance(algorithm, str | os.PathLike | type) else algorithm
    algorithms = [code_of_class(each) if isinstance(each, type) else os.fspath(each) for each in given]
    named = f", algorithm={[getattr(each, 'name', each) for each in algorithms]}" if algorithms else ""
    try:
        cells = expand(overrides_of(words), True, None if config_dir is None else Path(config_dir), algorithms)
        plan, inputs, folder = make_plan(
            cells, f"pipeline.sweep({words}{named})", measures=measures_code(measures) if measures else None
        )
    except InputError as error:
        raise InputError(message_without_passwords(str(error), words)) from None
    with Output.create(folder, plan, inputs.code_files) as output:
        outcome = carry_out(output, inputs, _Counter(len(plan.runs)))
    for cause, row in {row["error"]: row for row in reversed(outcome.rows) if row["error"]}.items():
        warnings.warn(f"{row['run_id']} failed: {cause}\n{output.own_traceback(row)}", RuntimeWarning, stacklevel=2)
    resume = f"`antpipe resume {shlex.quote(str(output.path))}`"
    if outcome.tracking is not None and outcome.tracking.error:
        warnings.warn(f"Not all runs reached MLflow: {outcome.tracking.error}. {resume} adds them.", stacklevel=2)
    if outcome.missing:
        warnings.warn(f"Stopped with {counted(outcome.missing, 'run')} unfinished. {resume} does them.", stacklevel=2)
    return Results(output)


class _Counter:
    """One line that counts the finished runs, in a terminal or a notebook."""

    def __init__(self, runs: int) -> None:
        self._runs, self._done, self._due = runs, 0, 0.0
        self._is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules

    def finished(self, row: Row) -> None:
        self._done += 1
        if self._is_watched and (time.monotonic() > self._due or self._done == self._runs):
            self._due, end = time.monotonic() + _PROGRESS_SECONDS, "\n" * (self._done == self._runs)
            print(f"\r{self._done:,} of {counted(self._runs, 'run')}", end=end, flush=True)

    def announce(self, message: str) -> None: ...

    def stage(self, activity: str) -> None: ...

    def searched(self, search: Search) -> None: ...

    def certified(self, done: int, total: int) -> None: ...
