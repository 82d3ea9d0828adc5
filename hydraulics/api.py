"""Checking and exporting a design that is given as an array, or by the name of its file."""

import os
from pathlib import Path

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.errors import InputError
from hydraulics.evaluation.certificate import Certificate, certify
from hydraulics.export.writing import write_design
from hydraulics.problem.design import AS_BUILT, as_built
from hydraulics.problem.design_file import read_design
from hydraulics.problem.model import Problem

DesignLike = Designs | str | os.PathLike[str]


def to_design(problem: Problem, design: DesignLike) -> Designs:
    if isinstance(design, str | os.PathLike):
        return as_built(problem) if design == AS_BUILT else read_design(problem, design)
    options, counts = np.asarray(design), problem.choices.option_counts
    if options.shape != counts.shape or options.dtype.kind not in "iu" or ((options < 0) | (options >= counts)).any():
        raise InputError(f"A design of {problem.name} is {len(counts)} whole numbers, each the place of an option.")
    return options.astype(np.int16)


def check(problem: Problem, design: DesignLike) -> Certificate:
    """Price a design and judge it in a fresh EPANET. It may be an array, a design file, or "as_built"."""
    return certify(problem, to_design(problem, design))


def export_design(problem: Problem, design: DesignLike, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a feasible design as `best.inp`, `cases/*.inp`, `design.csv` and `bill.csv`, all new files."""
    return write_design(problem, to_design(problem, design), folder)
