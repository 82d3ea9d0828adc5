"""Solving one design at a time, for a local search."""

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.evaluation.evaluator import Evaluator
from hydraulics.evaluation.scores import score_table
from hydraulics.prediction.solved_design import ProblemTables, SolvedDesign


class Simulator:
    def __init__(self, evaluator: Evaluator) -> None:
        self._problem, self._solvers, self._tables = (
            evaluator.problem,
            evaluator.epanet,
            ProblemTables(evaluator.problem),
        )

    def solve(self, design: Designs) -> SolvedDesign:
        design = np.array(design, np.int16)
        solutions = [solver.solution(design) for solver in self._solvers]
        margins = [(solution.least_margin, solution.shortfall) for solution in solutions]
        scores = score_table(self._problem, design[None], self._solvers, margins)
        return SolvedDesign(self._tables, design, scores[:, 0], solutions)
