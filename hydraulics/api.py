"""Checking, simulating and exporting a design that is given as an array, or by the name of its file."""

import os
from pathlib import Path

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.errors import InputError
from hydraulics.evaluation.certificate import Certificate, certify
from hydraulics.evaluation.recording import Simulator
from hydraulics.export.writing import write_design
from hydraulics.measures.simulation import Simulation
from hydraulics.problem.model import AS_BUILT, Problem

DesignLike = Designs | str | os.PathLike[str]


def to_design(problem: Problem, design: DesignLike) -> Designs:
    if isinstance(design, str | os.PathLike):
        return problem.as_built() if design == AS_BUILT else problem.read_design(Path(design))
    options, counts = np.asarray(design), problem.option_counts
    if options.shape != counts.shape or options.dtype.kind not in "iu" or ((options < 0) | (options >= counts)).any():
        raise InputError(f"A design of {problem.name} is {len(counts)} whole numbers, each the place of an option.")
    return options.astype(np.int16)


def check(problem: Problem, design: DesignLike) -> Certificate:
    """Price a design, and judge it in a freshly opened EPANET.

    Args:
        problem: What `load_problem` returned.
        design: An option per decision point, the path of a design file, or "as_built".

    Returns:
        The cost, the verdict and every violation. An infeasible design is no error.

    Raises:
        InputError: The design does not fit the problem, or its file cannot be read.
    """
    return certify(problem, to_design(problem, design))


def simulate(problem: Problem, design: DesignLike) -> Simulation:
    """Give a design's heads, flows and more in each load case, as a measure sees them.

    Args:
        problem: What `load_problem` returned.
        design: An option per decision point, the path of a design file, or "as_built".

    Returns:
        The simulation. A load case is solved in a fresh EPANET when something is first read from it.

    Raises:
        InputError: The design does not fit the problem. Reading from a case that has no solution raises it too.
    """
    return Simulator(problem).simulate(to_design(problem, design))


def export_design(
    problem: Problem, design: DesignLike, folder: str | os.PathLike[str], *, geojson: bool = False
) -> list[Path]:
    """Write a feasible design as `best.inp`, `cases/*.inp`, `design.csv` and `bill.csv`.

    Args:
        problem: What `load_problem` returned.
        design: An option per decision point, the path of a design file, or "as_built".
        folder: Where to write. It is made if need be.
        geojson: Whether to write `best.geojson` too.

    Returns:
        The files that were written.

    Raises:
        InputError: The design does not fit or is not feasible, or one of the files exists. Nothing is written then.
    """
    return write_design(problem, to_design(problem, design), folder, geojson=geojson)
