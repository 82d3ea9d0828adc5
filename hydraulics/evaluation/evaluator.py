"""Scores for a whole colony of designs."""

import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self, cast

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.evaluation.recording import Simulator
from hydraulics.evaluation.scores import Evaluation, all_offered, capital_cost, score_table
from hydraulics.physics.solution import CaseSolution
from hydraulics.prediction.binding_model import BindingModel
from hydraulics.prediction.solved_design import ProblemTables, SolvedDesign
from hydraulics.problem.days import one_day
from hydraulics.problem.equipped import for_solvers
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch.solver import BatchSolver
from hydraulics.solvers.choice import Kernel, SolverName, assign_solvers, choose_solver
from hydraulics.solvers.contingent.batch import BatchCaseSolver
from hydraulics.solvers.contingent.epanet import EpanetCaseSolver
from hydraulics.solvers.contingent.solver import CaseSolver
from hydraulics.solvers.epanet.solver import EpanetSolver
from hydraulics.solvers.solver import Recorder, Solver

# A violation that long steps put beyond this many metres is taken on trust. Level controls can put them out by a tenth.
_CLEAR_VIOLATION = 0.2
_RECENT_SOLVES = 10


class Evaluator:
    """Keeps a problem open in the solvers, to score many designs. Use it in a `with` block, or call `close`.

    A design's scores never depend on what else is solved. They guide a search: only `check` gives the verdict.
    Threads may share one, and then take turns. A pickled copy opens solvers of its own.

    Args:
        problem: What `load_problem` returned.
        solver: "epanet", "batch", or "auto" for the batch solver in each scenario that it covers.

    Attributes:
        solver: The `name` "batch" if that solver takes every scenario, and else "epanet", with the `reason`.
        assignments: For each `scenario`, the `solver` that takes it. A load case with fires or outages counts as one.

    Raises:
        InputError: "batch" was asked for, and does not cover the problem.
    """

    def __init__(self, problem: Problem, solver: SolverName = "auto") -> None:
        self.problem = problem
        self.solver = choose_solver(problem, solver)
        self.assignments = assign_solvers(problem, solver)
        self._opened = opened = for_solvers(problem)
        self.epanet = [EpanetSolver(opened, scenario) for scenario in opened.scenarios]
        self._epanet_cases = [EpanetCaseSolver(opened, case) for case in opened.contingent_cases]
        by_name = {scenario.name: each for scenario, each in zip(opened.scenarios, self.epanet, strict=True)}
        self._asked, self._simulator = solver, Simulator(problem, by_name)
        # An EPANET project and the solvers' working arrays hold one design at a time.
        self._lock = threading.RLock()
        self._coarse: Evaluator | None = None
        self._days: dict[int, Evaluator] = {}
        self._recent: dict[bytes, SolvedDesign] = {}

    def __reduce__(self) -> tuple[type["Evaluator"], tuple[Problem, SolverName]]:
        return type(self), (self.problem, self._asked)

    @property
    def _estimator(self) -> "Evaluator":
        """The evaluator of the same problem in long steps. It is opened on first use."""
        self._coarse = self._coarse or Evaluator(self.problem.with_coarse_steps(), self._asked)
        return self._coarse

    def of_day(self, day: int) -> "Evaluator":
        """Returns the evaluator of one `day` of a long schedule, as if all days were so. It closes with this one."""
        with self._lock:
            if day not in self._days:
                self._days[day] = Evaluator(one_day(self.problem, day), self._asked)
            return self._days[day]

    @cached_property
    def case_solvers(self) -> list[CaseSolver]:
        """One per load case with fires or outages."""
        pairs = zip(self._epanet_cases, self.assignments[len(self.epanet) :], strict=True)
        return [BatchCaseSolver(epanet) if assigned.kernel else epanet for epanet, assigned in pairs]

    @cached_property
    def solvers(self) -> list[Solver]:
        """One per scenario of the other load cases."""
        each = zip(self.assignments, self._opened.scenarios, self.epanet, strict=False)
        return [_solver(assigned.kernel, self._opened, scenario, epanet) for assigned, scenario, epanet in each]

    @cached_property
    def _recorders(self) -> list[Recorder]:
        """The extended kernel solves even a single design's period in half of EPANET's time, or less."""
        is_extended = (assigned.kernel == "extended" for assigned in self.assignments)
        return [
            cast(Recorder, self.solvers[place]) if next(is_extended) else epanet
            for place, epanet in enumerate(self.epanet)
        ]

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
            if not confirm and self.problem.has_fine_steps:
                return self._estimator.scores(designs, confirm=False)
            solvers = (*self.solvers, *self.case_solvers)
            outcomes = [each.outcomes(designs) if confirm else each.unconfirmed_outcomes(designs) for each in solvers]
            return score_table(self.problem, designs, outcomes, self._simulator)

    def screened_scores(self, designs: Designs) -> Floats:
        """Returns what `scores` does, but only estimates for the `designs` that clearly fail in long steps."""
        if not self.problem.has_fine_steps:
            return self.scores(designs)
        table = self.scores(designs, confirm=False)
        if (may_pass := table[1] < _CLEAR_VIOLATION).any():
            table[:, may_pass] = self.scores(np.asarray(designs)[may_pass])
        return table

    def strict_scores(self, designs: Designs) -> Floats:
        """Returns what `scores` does, with each period of `designs` solved twice in EPANET, as by the certificate."""
        designs = self._checked(designs)
        with self._lock:
            outcomes = [each.strict_outcomes(designs) for each in self.epanet]
            outcomes += [each.outcomes(designs) for each in self.case_solvers]
            return score_table(self.problem, designs, outcomes, self._simulator)

    def solve(self, design: Designs, *, confirm: bool = True) -> SolvedDesign:
        """Solve one `design` for a local search. Returns its scores, and predictions for changes to it.

        Without `confirm`, EPANET is not asked about a period that the batch solver is in doubt of.
        """
        design = self._checked(np.array(design)[None])[0]
        with self._lock:
            if confirm:
                return self._solve(design, confirm=True)
            # Many ants begin at the same few designs.
            solved = self._recent.pop(key := design.tobytes(), None) or self._solve(design, confirm=False)
            self._recent[key] = solved
            if len(self._recent) > _RECENT_SOLVES:
                del self._recent[next(iter(self._recent))]
            return solved

    def _solve(self, design: Designs, *, confirm: bool) -> SolvedDesign:
        solutions = [solver.solution(design, confirm=confirm) for solver in self._recorders]
        of_cases = [solver.solution(design) for solver in self.case_solvers]
        outcomes = [each.outcome for each in solutions] + [each.outcome for each in of_cases]
        scores = score_table(self.problem, design[None], [each[:, None] for each in outcomes], self._simulator)
        return SolvedDesign(self._tables, design, scores[:, 0], solutions, of_cases)

    def binding_model(self, solved: SolvedDesign, earlier: BindingModel | None = None) -> BindingModel | None:
        """Returns a quick model of the problem near a `solved` design, which keeps what an `earlier` one has learnt.

        There is none where a scenario has no solution.
        """
        return BindingModel(solved, earlier, self._at_risk, self) if all(solved.steps) else None

    @cached_property
    def _at_risk(self) -> list[Indices]:
        """The fires and outages that the weakest pipes fail. Stronger pipes seldom fail any other."""
        design = self.problem.as_built()
        design[: len(self.problem.choices.option_counts)] = self.problem.choices.point_costs.argmin(axis=1)
        with self._lock:
            each = [(numbers := solver.numbers(design), solver.solve(design, numbers)) for solver in self.case_solvers]
        return [numbers[margins.least < 0] for numbers, margins in each]

    def solve_cases(self, design: Designs, numbers: Sequence[Indices]) -> list[CaseSolution]:
        """Returns the states of `design` under some `numbers` of the fires or outages of each load case."""
        with self._lock:
            return [solver.solution(design, own) for solver, own in self._among(design, numbers)]

    def scores_under(self, designs: Designs, numbers: Sequence[Indices]) -> Floats:
        """Returns estimated scores of `designs`, under only some `numbers` of each case's fires or outages."""
        with self._lock:
            if self.problem.has_fine_steps:
                return self._estimator.scores_under(designs, numbers)
            of_cases = np.zeros((len(numbers), 2, len(designs)))
            for place, design in enumerate(designs):
                for outcomes, (solver, own) in zip(of_cases, self._among(design, numbers), strict=True):
                    least, shortfall = solver.solve(design, own, confirm=False)
                    outcomes[:, place] = least.min(), shortfall.sum()
            of_scenarios = [each.unconfirmed_outcomes(designs) for each in self.solvers]
            return score_table(self.problem, designs, [*of_scenarios, *of_cases], self._simulator)

    def _among(self, design: Designs, numbers: Sequence[Indices]) -> Iterator[tuple[CaseSolver, Indices]]:
        """A duplicate can be out only in a design that lays it."""
        for solver, own in zip(self.case_solvers, numbers, strict=True):
            possible = solver.numbers(design) if solver.contingencies.outages else own
            yield solver, some if len(some := np.intersect1d(own, possible, assume_unique=True)) else possible

    @cached_property
    def _tables(self) -> ProblemTables:
        return ProblemTables(self._opened)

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
        """Load or compile the solvers, by giving each one design. Those that estimate in long steps are among them."""
        design = self.problem.largest_design
        with self._lock:
            self.scores(design[None])
            if self.problem.has_fine_steps:
                self._estimator.preload()
            for solver in self.epanet[:1]:
                solver.outcomes(design[None])
            for case_solver in self._epanet_cases[:1]:
                case_solver.solve(design, case_solver.numbers(design)[:1])

    def close(self) -> None:
        """Release EPANET."""
        with self._lock:
            for solver in self.epanet:
                solver.close()
            for case_solver in self._epanet_cases:
                case_solver.close()
            if self._coarse:
                self._coarse.close()
            for of_day in self._days.values():
                of_day.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _solver(kernel: Kernel | None, problem: Problem, scenario: Scenario, epanet: EpanetSolver) -> Solver:
    if kernel == "extended":
        from hydraulics.solvers.batch.extended.solver import (
            ExtendedSolver,  # Only now, since most problems have no need.
        )

        return ExtendedSolver(problem, scenario, epanet)
    return BatchSolver(problem, scenario, epanet) if kernel else epanet
