"""What a measure sees of a design. A load case is solved only when something is read from it."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.epanet import codes
from hydraulics.errors import InputError, listing
from hydraulics.problem.decisions.bill import PipeChoice
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Case


class Reading(NamedTuple):
    """A property of all nodes or of all links, by its code in EPANET's toolkit."""

    element: Literal["node", "link"]
    code: int
    merge: np.ufunc = np.add  # Makes one value of those of a pipe and its duplicate.


class Recording(NamedTuple):
    """Some readings of a load case, with a row for each time step of each of its scenarios."""

    times: Indices
    scenarios: tuple[str, ...]
    values: dict[Reading, Floats]


class UnsolvedError(InputError):
    """EPANET finds no solution for the design in a load case that was read. Its argument is the scenario's name."""

    def __str__(self) -> str:
        return f"EPANET finds no solution for this design in '{self.args[0]}'."


AGE = Reading("node", codes.QUALITY)
Recorder = Callable[[Case, Collection[Reading]], Recording]


class CaseSimulation:
    """One load case, as EPANET solves it with the file's own options.

    Each array has a row per time step, and a column for each of the simulation's `nodes` or `links`. All are in the
    network's units, and cannot be changed. A case with fires or outages has the rows of each in turn.
    """

    def __init__(self, problem: Problem, case: Case, record: Recorder) -> None:
        self.case, self._network, self._record = case, problem.network, record
        self._recording: Recording | None = None

    def read(self, reading: Reading) -> Floats:
        """Returns any property that the toolkit gives. Raises `UnsolvedError` if the case has no solution."""
        if self._recording is None or reading not in self._recording.values:
            self._recording = self._record(self.case, [reading])
        return self._recording.values[reading]

    @property
    def _steps(self) -> Recording:
        self._recording = self._recording or self._record(self.case, [])
        return self._recording

    @property
    def times(self) -> Indices:
        """Of each row, in seconds into the case. EPANET adds steps where a tank fills or a control acts."""
        return self._steps.times

    @property
    def scenarios(self) -> tuple[str, ...]:
        """For each row, the name of its fire or outage, or else that of the case."""
        return self._steps.scenarios

    @property
    def heads(self) -> Floats:
        return self.read(Reading("node", codes.HEAD))

    @property
    def pressures(self) -> Floats:
        """Head less elevation, in metres or feet. A tank's is its level."""
        return self.heads - self._network.nodes.elevation

    @property
    def demands(self) -> Floats:
        """What leaves the network at each node. It is negative at a source."""
        return self.read(Reading("node", codes.DEMAND))

    @property
    def flows(self) -> Floats:
        """From a link's first node to its second. A pipe and its duplicate count as one."""
        return self.read(Reading("link", codes.FLOW))

    @property
    def velocities(self) -> Floats:
        """Without a sign. Of a pipe and its duplicate, it is the faster one's."""
        return self.read(Reading("link", codes.VELOCITY, np.maximum))

    @property
    def ages(self) -> Floats:
        """Of the water at each node, in hours. It starts at 0, so a short period understates it."""
        if not self.case.duration:
            raise InputError(f"the case '{self.case.name}' is one moment, so its water has no age. Give it a duration.")
        return self.read(AGE)


class _Cases(dict[str, CaseSimulation]):
    def __missing__(self, name: str) -> CaseSimulation:
        raise KeyError(f"there is no load case {name!r}, only {listing([repr(each) for each in self])}")


class Simulation:
    """A design in the load cases of its problem, as `simulate` returns it and a measure is given it.

    Args:
        problem: What `load_problem` returned.
        design: An option per decision point, or None for the network as it stands.
        record: Solves a load case for it.

    Attributes:
        nodes: The IDs of the junctions, and then of the reservoirs and tanks.
        links: The IDs of the pipes, pumps and valves.
        cases: A `CaseSimulation` for each load case, by its name.
    """

    def __init__(self, problem: Problem, design: Designs | None, record: Recorder) -> None:
        self.problem, self._design = problem, design
        self.nodes, self.links = problem.network.nodes.ids, problem.network.links.ids
        self.cases: dict[str, CaseSimulation] = _Cases(
            {case.name: CaseSimulation(problem, case, record) for case in problem.cases}
        )

    # These two give a new object each time, so that no measure can change what the next one reads.
    @property
    def design(self) -> Designs:
        """An option per decision point. For the network as it stands, the options that are nearest to it."""
        return self.problem.as_built() if self._design is None else self._design.copy()

    @property
    def pipes(self) -> list[PipeChoice]:
        """A row per pipe under decision: `pipe`, `action`, `diameter`, `length` and `cost`."""
        return list(self._pipes)

    @cached_property
    def _pipes(self) -> list[PipeChoice]:
        return self.problem.pipes.rows(self.design)

    @cached_property
    def capital_cost(self) -> float:
        """The price of what the design builds."""
        return self.problem.cost(self.design)
