"""Recording what measures read of a design's load cases, step by step in EPANET."""

import contextlib
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.evaluation.states import EpanetRuns
from hydraulics.measures.simulation import AGE, Reading, Recording, Simulation, UnsolvedError
from hydraulics.patching.files import LinkPlaces, network_file
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Scenario
from hydraulics.solvers.solver import TIGHT_TRIALS, step_limit

if TYPE_CHECKING:  # The certificate uses this module too, and loads no compiled code.
    from hydraulics.solvers.epanet.solver import EpanetSolver

Rows = list[tuple[int, list[Floats]]]  # The time of each step, and its readings.
Stepper = Callable[[Callable[[int], None]], Iterator[tuple[int, int]]]  # As `Project.steps`.


class Simulator:
    """Simulates designs of one problem. It learns what is read of each case, and from then on solves the case once."""

    def __init__(self, problem: Problem, solvers: Mapping[str, "EpanetSolver"] | None = None) -> None:
        """A search gives the `solvers` that it has open, by scenario. Any other is solved in a fresh EPANET."""
        self._problem, self._solvers = problem, solvers
        self._wanted: dict[str, dict[Reading, None]] = {case.name: {} for case in problem.cases}

    def simulate(self, design: Designs | None, unsolved: Collection[str] = ()) -> Simulation:
        """None is the network as it stands. The load cases named in `unsolved` are known to have no solution."""
        return Simulation(self._problem, design, partial(self._record, design, unsolved))

    def _record(
        self, design: Designs | None, unsolved: Collection[str], case: Case, readings: Collection[Reading]
    ) -> Recording:
        if case.name in unsolved:
            raise UnsolvedError(case.name)
        wanted, rows, names = self._wanted[case.name], Rows(), list[str]()
        wanted |= dict.fromkeys(readings)
        with contextlib.closing(self._opened(design, case)) as each:
            for scenario, project, places, steps in each:
                rows += (own := self._solve(scenario, project, places, steps, list(wanted)))
                names += [scenario.name] * len(own)
        times, values = zip(*rows, strict=True)
        tables = [np.array(times), *map(np.array, zip(*values, strict=True))]
        for table in tables:  # Several measures read the same one.
            table.flags.writeable = False
        return Recording(tables[0], tuple(names), dict(zip(wanted, tables[1:], strict=True)))

    def _opened(self, design: Designs | None, case: Case) -> Generator[tuple[Scenario, Project, LinkPlaces, Stepper]]:
        problem = self._problem
        if design is not None and self._solvers and (solver := self._solvers.get(case.name)):
            yield case, solver.project, solver.places, partial(solver.steps, design)
            return
        with contextlib.closing(EpanetRuns(problem.network, case, partial(network_file, problem, design))) as runs:
            for scenario in case.scenarios(problem.duplicated(design)):
                with runs.open(scenario) as run:
                    yield scenario, run.project, run.places, run.project.steps

    def _solve(
        self, scenario: Scenario, project: Project, places: LinkPlaces, steps: Stepper, readings: list[Reading]
    ) -> Rows:
        """With the file's own options. If it needs more trials than those allow, it gets them."""
        own_trials = self._problem.network.trials
        # A search gives up a schedule that takes far too many steps, as its solvers do.
        most_steps = 0 if self._solvers is None else step_limit(self._problem, scenario)
        for trials in (own_trials, max(TIGHT_TRIALS, own_trials)):
            project.call("setoption", codes.TRIALS, float(trials))
            rows, solved = Rows(), _with_ages(project, steps) if AGE in readings else _without_ages(steps)
            with contextlib.suppress(EpanetError), contextlib.closing(solved), contextlib.ExitStack() as undo:
                undo.callback(project.call, "setoption", codes.TRIALS, float(own_trials))
                for time, warning in solved:
                    if warning == codes.UNBALANCED or 0 < most_steps < len(rows):
                        break
                    rows.append((time, [_read(project, places, reading) for reading in readings]))
                    if time >= scenario.duration:
                        return rows
        raise UnsolvedError(scenario.name)


def _read(project: Project, places: LinkPlaces, reading: Reading) -> Floats:
    if reading.element == "node":
        return project.node_values(reading.code)
    values = project.link_values(reading.code)
    if not len(places.twins):
        return values
    merged = values[places.originals]
    merged[places.doubled] = reading.merge(merged[places.doubled], values[places.twins])
    return merged


def _without_ages(steps: Stepper) -> Generator[tuple[int, int]]:
    yield from steps(lambda time: None)


def _with_ages(project: Project, steps: Stepper) -> Generator[tuple[int, int]]:
    """EPANET's water quality follows the age of the water from each step to the next."""
    if project.results("getqualtype", kinds="ii")[0] != codes.AGE:  # Then its first values are no ages.
        project.call("setqualtype", codes.AGE, b"", b"", b"")
        for node in range(project.node_count):
            project.call("setnodevalue", node + 1, codes.INITQUAL, 0.0)

    def before_solve(time: int) -> None:
        if time:
            project.results("nextQ", kinds="l")
        else:
            project.call("openQ")
            project.call("initQ", 0)

    try:
        for step in steps(before_solve):
            project.results("runQ", kinds="l")
            yield step
    finally:
        project.call("closeQ")
