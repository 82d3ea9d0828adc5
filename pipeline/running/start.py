"""`start=`: the design, and perhaps the trails, that a search begins from."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from aco.arrays import Designs, Floats
from aco.space import Start
from hydraulics.errors import InputError
from hydraulics.problem.model import AS_BUILT, Problem
from pipeline.store.options import designs_in, renumbered
from pipeline.store.output import PLAN, Output
from pipeline.store.parquet import FRONT, TRAILS, read_columns, read_rows


def start_files(start: str, problem_name: str) -> list[Path]:
    """The design that `start` names, and then any trails and any front that were saved with it."""
    path = Path(start)
    if start == AS_BUILT:
        return []
    if not path.exists():
        raise InputError(
            f"start={start}: there is no such file or folder. Give as_built, a design.csv or a run's folder."
        )
    if not path.is_dir():
        return [path]
    front = path / FRONT
    if (path / PLAN).exists():
        path = Output.open(path).best_folder(problem_name)
    if not (path / "design.csv").exists():
        raise InputError(f"start={start}: holds no design.csv, so it is not the folder of a finished run.")
    return [file for file in (path / "design.csv", path / TRAILS, front) if file.exists()]


def load_start(start: str, problem: Problem) -> Start:
    """A pipe that the start does not mention, or gives an option it no longer has, begins as built."""
    files = start_files(start, problem.name)
    if not files:
        return Start(problem.as_built())
    design = problem.read_design(files[0], fill=True)
    named = {file.name: file for file in files[1:]}
    if TRAILS not in named:
        return Start(design)
    beginning = Start(design, _trails(named[TRAILS], problem, design))
    if problem.front and FRONT in named and len(front := _front(named[FRONT], problem)):
        return replace(beginning, front=front)
    return beginning


def _front(path: Path, problem: Problem) -> Designs:
    """Those designs of a folder's front, or of one run's, that the problem offers."""
    points = read_rows(path)
    if (path.parent / PLAN).exists():
        output = Output.open(path.parent)
        several = len(output.plan.problems) > 1
        designs = designs_in(problem, output, [row for row in points if row["problem"] == problem.name or not several])
    else:
        stored = np.array([point["design"] for point in points], np.int16)
        designs = renumbered(problem, path.parent, stored, [point["cost"] for point in points])
    return np.array([design for design in designs if design is not None], np.int16)


def _trails(path: Path, problem: Problem, design: Designs) -> Floats:
    saved, (cells, options) = read_columns(path), problem.pipes.options()
    chances = dict(zip(zip(*(saved[name] for name in options), strict=True), saved["chance"], strict=True))
    trails = np.zeros(problem.costs.shape)
    np.add.at(trails, cells, [chances.get(option, 0.0) for option in zip(*options.values(), strict=True)])
    unknown = np.flatnonzero(trails.sum(axis=1) == 0)
    trails[unknown, design[unknown]] = 1
    return np.asarray(trails / trails.sum(axis=1, keepdims=True))
