"""Scores for a whole colony of designs."""

import threading
from functools import cached_property
from typing import Self

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.evaluation.recording import Simulator
from hydraulics.evaluation.scores import Evaluation, all_offered, capital_cost, score_table
from hydraulics.prediction.solved_design import ProblemTables, SolvedDesign
from hydraulics.problem.model import Problem
from hydraulics.problem.variants import hardware_points, variant_of
from hydraulics.solvers.batch.solver import batch_solver
from hydraulics.solvers.choice import SolverName, choose_solver, uncovered
from hydraulics.solvers.contingent.batch import BatchCaseSolver
from hydraulics.solvers.contingent.epanet import EpanetCaseSolver
from hydraulics.solvers.contingent.solver import CaseSolver
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import Solver

# The variants that stay open, and their links in all.
_OPEN_VARIANTS, _OPEN_LINKS = 512, 100_000
# A violation that long steps put beyond this many metres is taken on trust. Level controls can put them out by a tenth.
_CLEAR_VIOLATION = 0.2


class Evaluator:
    """Keeps a problem open in the solvers, to score many designs. Use it in a `with` block, or call `close`.

    A design's scores never depend on what else is solved. They guide a search: only `check` gives the verdict.
    Threads may share one, and then take turns. A pickled copy opens solvers of its own.

    Args:
        problem: What `load_problem` returned.
        solver: "epanet", "batch", or "auto" for the batch solver wherever it covers the problem.

    Raises:
        InputError: "batch" was asked for, and does not cover the problem.
    """

    def __init__(self, problem: Problem, solver: SolverName = "auto") -> None:
        self.problem = problem
        self.solver = choose_solver(problem, solver)
        # Where hardware is decided, each choice of it has an evaluator of its own, and this one has no solvers.
        self._hardware, self._variants = hardware_points(problem), dict[bytes, Evaluator]()
        self.epanet = [EpanetSolver(problem, each) for each in problem.scenarios if self._hardware is None]
        self._epanet_cases = [EpanetCaseSolver(problem, case) for case in problem.contingent_cases]
        self._asked, self._simulator = solver, Simulator(problem, is_patient=False)
        # An EPANET project and the solvers' working arrays hold one design at a time.
        self._lock = threading.RLock()
        self._coarse: Evaluator | None = None

    def __reduce__(self) -> tuple[type["Evaluator"], tuple[Problem, SolverName]]:
        return type(self), (self.problem, self._asked)

    @property
    def _estimator(self) -> "Evaluator":
        """The evaluator of the same problem in long steps. It is opened on first use."""
        self._coarse = self._coarse or Evaluator(self.problem.with_coarse_steps(), self._asked)
        return self._coarse

    def _variant(self, design: Designs) -> "Evaluator":
        """Those that were used last stay open."""
        key = design[self._hardware].tobytes()
        found = self._variants.pop(key, None) or Evaluator(variant_of(self.problem, design), self.solver.name)
        self._variants[key] = found
        if len(self._variants) > max(2, min(_OPEN_LINKS // len(self.problem.network.links.ids), _OPEN_VARIANTS)):
            self._variants.pop(next(iter(self._variants))).close()
        return found

    def _scores_by_variant(self, designs: Designs, confirm: bool) -> Floats:
        groups: dict[bytes, list[int]] = {}
        for row, hardware in enumerate(designs[:, self._hardware]):
            groups.setdefault(hardware.tobytes(), []).append(row)
        table = np.empty((len(self.problem.objectives) + 2, len(designs)))
        for rows in groups.values():
            table[:, rows] = self._variant(designs[rows[0]]).scores(designs[rows], confirm=confirm)
        return table

    @cached_property
    def case_solvers(self) -> list[CaseSolver]:
        """One per load case with fires or outages."""
        return [
            each if self._asked == "epanet" or uncovered(self.problem, [each.case]) else BatchCaseSolver(each)
            for each in self._epanet_cases
        ]

    @cached_property
    def solvers(self) -> list[Solver]:
        """One per scenario of the other load cases."""
        if self.solver.name == "epanet":
            return [*self.epanet]
        return [batch_solver(self.problem, *pair) for pair in zip(self.problem.scenarios, self.epanet, strict=True)]

    def evaluate(self, designs: Designs) -> Evaluation:
        """Price and solve designs.

        Args:
            designs: A row per design, with an option per decision point.

        Returns:
            The `cost`, `violation` and `total_violation` of each row.

        Raises:
            ValueError: A row has the wrong length, or an option that its point does not have.
        """
        table = self.scores(designs)
        return Evaluation(table[0], table[1], table[2])

    def scores(self, designs: Designs, *, confirm: bool = True) -> Floats:
        """As `evaluate`, but returns the scores of `designs` as one table, with any further objectives in it.

        Without `confirm`, the scores of an extended period are estimates. EPANET is not asked about its doubtful
        designs, and a schedule that is to hold at a fine step is simulated in long ones.
        """
        designs = self._checked(designs)
        with self._lock:
            if self._hardware is not None:
                return self._scores_by_variant(designs, confirm)
            if not confirm and self.problem.has_fine_steps:
                return self._estimator.scores(designs, confirm=False)
            method, solvers = "outcomes" if confirm else "unconfirmed_outcomes", (*self.solvers, *self.case_solvers)
            outcomes = [getattr(solver, method, solver.outcomes)(designs) for solver in solvers]
            return score_table(self.problem, designs, outcomes, self._simulator)

    def screened_scores(self, designs: Designs) -> Floats:
        """Returns what `scores` does, but only estimates for the `designs` that clearly fail in long steps."""
        if not self.problem.has_fine_steps:
            return self.scores(designs)
        table = self.scores(designs, confirm=False)
        if (may_pass := table[1] < _CLEAR_VIOLATION).any():
            table[:, may_pass] = self.scores(np.asarray(designs)[may_pass])
        return table

    def solve(self, design: Designs) -> SolvedDesign:
        """Solve one `design` for a local search. Returns its scores, and predictions for changes to it."""
        design = self._checked(np.array(design)[None])[0]
        with self._lock:
            if self._hardware is not None:
                return self._variant(design).solve(design)
            solutions = [solver.solution(design) for solver in self.epanet]
            of_cases = [solver.solution(design) for solver in self.case_solvers]
            outcomes = [each.outcome for each in solutions] + [each.outcome for each in of_cases]
            scores = score_table(self.problem, design[None], [each[:, None] for each in outcomes], self._simulator)
            return SolvedDesign(self._tables, design, scores[:, 0], solutions, of_cases)

    @cached_property
    def _tables(self) -> ProblemTables:
        return ProblemTables(self.problem)

    def costs(self, designs: Designs) -> Floats:
        """Returns what `designs` cost to build, as `evaluate` but with no energy. It solves nothing."""
        return capital_cost(self.problem, self._checked(designs))

    def _checked(self, given: Designs) -> Designs:
        designs, points = np.ascontiguousarray(given, np.int16), len(self.problem.costs)
        designs = designs if designs.flags.writeable else designs.copy()  # Else each loop is compiled a second time.
        if designs is not given and not np.array_equal(designs, given):
            raise ValueError("An option is a small whole number.")
        if designs.ndim != 2 or designs.shape[1] != points:
            raise ValueError(f"Designs must be rows of {points} options, not {designs.shape}.")
        if not all_offered(self.problem.option_counts, designs):
            raise ValueError("A design picks an option that its decision point does not have.")
        return designs

    def preload(self) -> None:
        """Load or compile the solvers, by giving each one design."""
        design = self.problem.largest_design
        with self._lock:
            if self._hardware is not None:
                self._variant(design).preload()
                return
            self.scores(design[None])
            for solver in self.epanet[:1]:
                solver.outcomes(design[None])
            for case_solver in self._epanet_cases[:1]:
                case_solver.solve(design, case_solver.numbers(design)[:1])

    def close(self) -> None:
        """Release EPANET."""
        with self._lock:
            while self._variants:
                self._variants.popitem()[1].close()
            for solver in self.epanet:
                solver.close()
            for case_solver in self._epanet_cases:
                case_solver.close()
            if self._coarse:
                self._coarse.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
