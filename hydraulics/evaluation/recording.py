"""Recording what measures read of a design's load cases, step by step in EPANET."""

import contextlib
import ctypes
from collections.abc import Collection, Generator
from functools import partial

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.evaluation.states import Simulations
from hydraulics.measures.simulation import AGE, Reading, Recording, Simulation, UnsolvedError
from hydraulics.patching.files import LinkPlaces, network_file
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case, Scenario
from hydraulics.solvers.solver import TIGHT_TRIALS, step_limit

Steps = list[tuple[int, list[Floats]]]  # The time of each step, and its readings.


class Simulator:
    """Simulates designs of one problem. It learns what is read of each case, and from then on solves the case once."""

    def __init__(self, problem: Problem, *, is_patient: bool = True) -> None:
        """Unless it `is_patient`, a schedule that takes far too many steps has no solution, as in the solvers."""
        self._problem, self._is_patient = problem, is_patient
        self._wanted: dict[str, dict[Reading, None]] = {case.name: {} for case in problem.cases}

    def simulate(self, design: Designs | None, unsolved: Collection[str] = ()) -> Simulation:
        """None is the network as it stands. The load cases named in `unsolved` are known to have no solution."""
        return Simulation(self._problem, design, partial(self._record, design, unsolved))

    def _record(
        self, design: Designs | None, unsolved: Collection[str], case: Case, readings: Collection[Reading]
    ) -> Recording:
        if case.name in unsolved:
            raise UnsolvedError(case.name)
        problem, wanted, steps, names = self._problem, self._wanted[case.name], Steps(), list[str]()
        wanted |= dict.fromkeys(readings)
        with contextlib.closing(Simulations(problem.network, case, partial(network_file, problem, design))) as runs:
            for scenario in case.scenarios(problem.duplicated(design)):
                with runs.open(scenario) as run:
                    steps += (own := self._solve(run.project, run.places, scenario, list(wanted)))
                names += [scenario.name] * len(own)
        times, rows = zip(*steps, strict=True)
        tables = [np.array(times), *map(np.array, zip(*rows, strict=True))]
        for table in tables:  # Several measures read the same one.
            table.flags.writeable = False
        return Recording(tables[0], tuple(names), dict(zip(wanted, tables[1:], strict=True)))

    def _solve(self, project: Project, places: LinkPlaces, scenario: Scenario, readings: list[Reading]) -> Steps:
        """With the file's own options. If it needs more trials than those allow, it gets them."""
        most_steps = 0 if self._is_patient else step_limit(self._problem, scenario)
        for trials in (self._problem.network.trials, max(TIGHT_TRIALS, self._problem.network.trials)):
            project.call("setoption", codes.TRIALS, float(trials))
            steps = Steps()
            with contextlib.suppress(EpanetError), contextlib.closing(_steps(project, AGE in readings)) as solved:
                for time, warning in solved:
                    if warning == codes.UNBALANCED or 0 < most_steps < len(steps):
                        break
                    steps.append((time, [_read(project, places, reading) for reading in readings]))
                    if time >= scenario.duration:
                        return steps
        raise UnsolvedError(scenario.name)


def _read(project: Project, places: LinkPlaces, reading: Reading) -> Floats:
    if reading.element == "node":
        return project.node_values(reading.code)
    values = project.link_values(reading.code)
    merged = values[places.originals]
    merged[places.doubled] = reading.merge(merged[places.doubled], values[places.twins])
    return merged


def _steps(project: Project, with_ages: bool) -> Generator[tuple[int, int]]:
    """As `Project.steps`, with EPANET's water quality following the age of the water if that is asked for."""
    if not with_ages:
        yield from project.steps()
        return
    if project.results("getqualtype", kinds="ii")[0] != codes.AGE:  # Then its first values are no ages.
        project.call("setqualtype", codes.AGE, b"", b"", b"")
        for node in range(project.node_count):
            project.call("setnodevalue", node + 1, codes.INITQUAL, 0.0)
    project.call("initH", codes.INITFLOW)
    project.call("openQ")
    try:
        project.call("initQ", 0)
        while True:
            warning = project.call("runH", ctypes.byref(time := ctypes.c_long()))
            project.results("runQ", kinds="l")
            yield time.value, warning
            if project.results("nextH", kinds="l")[0] == 0:
                return
            project.results("nextQ", kinds="l")
    finally:
        project.call("closeQ")
