"""Cost and violation for a whole colony of designs."""

from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.compiled import compiled
from hydraulics.errors import InputError
from hydraulics.problem.model import Problem
from hydraulics.solvers.batch.coverage import uncovered
from hydraulics.solvers.batch.solver import BatchSolver
from hydraulics.solvers.epanet.solver import EpanetSolver

SolverName = Literal["auto", "epanet", "batch"]


class Evaluation(NamedTuple):
    """One value per design. Violations are in metres of head, and 0 for a feasible design."""

    cost: Floats
    violation: Floats  # The worst of any limit in any load case: the paper's ΔHmax.
    total_violation: Floats


class SolverChoice(NamedTuple):
    name: Literal["epanet", "batch"]
    reason: str


def choose_solver(problem: Problem, solver: SolverName) -> SolverChoice:
    if solver == "epanet":
        return SolverChoice("epanet", "as asked")
    gap = uncovered(problem)
    if gap is None:
        return SolverChoice("batch", "as asked" if solver == "batch" else "it covers the problem")
    if solver == "batch":
        raise InputError(f"solver=batch does not cover {problem.name}, which has {gap}. Use solver=auto or epanet.")
    return SolverChoice("epanet", f"the batch solver does not cover {gap}")


class Evaluator:
    """Holds EPANET open for one problem. A design's result never depends on what else is solved."""

    def __init__(self, problem: Problem, solver: SolverName = "auto") -> None:
        self.problem = problem
        self.solver = choose_solver(problem, solver)
        self.epanet = [EpanetSolver(problem, case) for case in problem.cases]

    @cached_property
    def solvers(self) -> list[EpanetSolver] | list[BatchSolver]:
        """One per load case."""
        if self.solver.name == "epanet":
            return self.epanet
        return [BatchSolver(self.problem, *pair) for pair in zip(self.problem.cases, self.epanet, strict=True)]

    def evaluate(self, designs: Designs) -> Evaluation:
        """Judge each row of `designs`, which holds one option per decision point."""
        given, designs = designs, np.require(designs, np.int16, ("C", "W"))
        if designs is not given and not np.array_equal(designs, given):
            raise ValueError("An option is a small whole number.")
        cost = self.costs(designs)
        violation, total = np.zeros(len(designs)), np.zeros(len(designs))
        for solver in self.solvers:
            least, shortfall = solver.margins(designs)
            np.maximum(violation, -least, out=violation)
            total += shortfall
        return Evaluation(cost, violation, total)

    def costs(self, designs: Designs) -> Floats:
        """Eq. 6. It also guards the compiled solvers, which trust their indices."""
        choices = self.problem.choices
        if designs.ndim != 2 or designs.shape[1] != len(choices.option_counts):
            raise ValueError(f"Designs must be rows of {len(choices.option_counts)} options, not {designs.shape}.")
        return _costs(choices.point_costs, choices.option_counts, designs)

    def close(self) -> None:
        for solver in self.epanet:
            solver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@compiled
def _costs(point_costs: Floats, option_counts: Indices, designs: Designs) -> Floats:
    costs = np.empty(len(designs))
    for place in range(len(designs)):
        total = 0.0
        for point in range(len(option_counts)):
            option = np.uint16(designs[place, point])
            if option >= option_counts[point]:
                raise ValueError("A design picks an option that its decision point does not have.")
            total += point_costs[point, option]
        # Designs that cost the same must compare equal, whatever the order of their sums.
        costs[place] = np.rint(total * 1e6) / 1e6
    return costs
