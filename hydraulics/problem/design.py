"""Making a design from the network as it stands, and from choices for some of its pipes."""

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.errors import InputError, listing
from hydraulics.problem.model import Action, Problem

AS_BUILT = "as_built"
# A design that went through a spreadsheet may have its diameters rounded.
DIAMETER_TOLERANCE = 0.002


def as_built(problem: Problem) -> Designs:
    """The network as its file has it. A pipe to be sized takes the first size that is no smaller."""
    return design_from(problem, {}, fill=True)


def changed_pipes(problem: Problem, design: Designs) -> list[str]:
    """The pipes that a design makes different from those in the network's file."""
    choices, links = problem.choices, problem.network.links
    cells = choices.cells(design)
    same = np.isclose(choices.diameter[cells], links.diameter[choices.link]) & np.isclose(
        choices.roughness[cells], links.roughness[choices.link]
    )
    return [links.ids[link] for link in choices.link[~same | (choices.twin_diameter[cells] > 0)]]


def design_from(problem: Problem, options: dict[int, int], *, fill: bool = False) -> Designs:
    """A design from an option per row of the tables. Other pipes are kept, or with `fill` left as built."""
    choices, links = problem.choices, problem.network.links
    keeps = choices.action == Action.KEEP
    big_enough = choices.diameter >= links.diameter[choices.link, None] * (1 - DIAMETER_TOLERANCE)
    nearest = np.where(big_enough.any(axis=1), big_enough.argmax(axis=1), choices.option_counts[choices.point] - 1)
    chosen = np.where(keeps.any(axis=1), keeps.argmax(axis=1), nearest if fill else -1)
    chosen[list(options)] = list(options.values())
    if missing := [links.ids[link] for link in choices.link[chosen < 0]]:
        raise InputError(f"has no row for {listing(missing)}, which cannot be kept as they are.")
    design = np.zeros(len(choices.option_counts), np.int16)
    np.maximum.at(design, choices.point, chosen.astype(np.int16))
    split = np.isin(choices.point, choices.point[design[choices.point] != chosen])
    if split.any() and not fill:
        names = listing([links.ids[link] for link in choices.link[split]])
        raise InputError(f"gives different choices to {names}, which the problem decides `together`.")
    return design
