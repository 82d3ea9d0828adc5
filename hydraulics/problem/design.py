"""A whole design: as built, as files, and as a bill."""

import os
from pathlib import Path

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.problem.decisions.bill import BillItem
from hydraulics.problem.model import Problem

AS_BUILT = "as_built"


def as_built(problem: Problem) -> Designs:
    return np.concatenate([decision.as_built() for decision in problem.decisions])


def bill(problem: Problem, design: Designs) -> list[BillItem]:
    return [item for decision, options in problem.parts(design) for item in decision.bill(options)]


def design_files(problem: Problem, design: Designs) -> dict[str, bytes]:
    return {decision.file_name: decision.to_csv(options) for decision, options in problem.parts(design)}


def read_design(problem: Problem, path: str | os.PathLike[str], *, fill: bool = False) -> Designs:
    """`path` is the file of the pipes. The files of any other decisions lie beside it."""
    paths = [Path(path), *(Path(path).with_name(decision.file_name) for decision in problem.decisions[1:])]
    return np.concatenate([each.read(file, fill=fill) for each, file in zip(problem.decisions, paths, strict=True)])
