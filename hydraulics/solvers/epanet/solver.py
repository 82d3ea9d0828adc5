"""EPANET as a solver of many designs: one project, kept open, for one scenario."""

import ctypes

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.calls import address, toolkit
from hydraulics.epanet.project import Project
from hydraulics.patching.files import LinkPlaces, solver_file
from hydraulics.physics.links import link_table
from hydraulics.physics.solution import Snapshot, Solution
from hydraulics.problem.limits import UNSOLVED
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.epanet.loop import Bounds, Record, Scratch, Settings, solve_designs
from hydraulics.solvers.solver import Margins, margin_of_error

# An extended period is summarised by the most critical step in each of this many spans.
_SPANS = 4


class EpanetSolver:
    def __init__(self, problem: Problem, scenario: Scenario, accuracy: float | None = None) -> None:
        """By default it solves at the file's own accuracy."""
        network, limits, file = problem.network, scenario.limits, solver_file(problem, scenario)
        self.project = project = Project(file.content)
        accuracy = accuracy or network.accuracy
        project.call("setoption", codes.ACCURACY, accuracy)
        self._places = file.places(project)
        # EN_initH keeps the last design's leak flows, so such a solver is opened anew for each design.
        self._reopens = bool(project.link_values(codes.LEAK_AREA).any() or project.link_values(codes.LEAK_EXPAN).any())
        self._settings = _settings(problem, project)
        ground = network.nodes.elevation[: network.nodes.junction_count]
        tanks = np.flatnonzero(np.isfinite(limits.min_tank_gain))
        self._bounds = Bounds(
            ground + limits.min_pressure, ground + limits.max_pressure,
            *_max_velocities(problem, scenario, self._places), tanks, limits.min_tank_gain[tanks],
            scenario.duration, network.units.metres, accuracy, margin_of_error(accuracy),
        )  # fmt: skip
        heads, speeds = np.zeros((2, project.node_count)), np.zeros((2, project.link_count))
        self._scratch = Scratch(heads[0], heads[1], speeds[0], speeds[1], np.zeros(1, ctypes.c_long))
        self._no_record = self._record(0)

    def margins(self, designs: Designs) -> Margins:
        return self._solve(designs, self._no_record)

    def solution(self, design: Designs) -> Solution:
        """One design's margins, with its heads and flows at the critical steps."""
        record = self._record(_SPANS if self._bounds.duration else 1)
        least, shortfall = self._solve(design[None], record)
        (originals, doubled, twins), snapshots = self._places, []
        for span in np.flatnonzero(record.margin < np.inf) if least[0] > -UNSOLVED else ():
            flows, states = record.flows[span], record.states[span]
            if len(twins):  # A pipe and its duplicate count as one link.
                pair_flows, pair_states = flows[twins], states[twins]
                flows, states = flows[originals], states[originals]
                flows[doubled] += pair_flows
                states[doubled] = np.maximum(states[doubled], pair_states)
            snapshots.append(Snapshot(record.heads[span], flows, states))
        return Solution(float(least[0]), float(shortfall[0]), snapshots, record.tank_margins)

    def _record(self, spans: int) -> Record:
        nodes, links = self.project.node_count, self.project.link_count
        return Record(
            np.empty(spans), np.empty((spans, nodes)), np.empty((spans, links)), np.empty((spans, links)),
            np.zeros(len(self._bounds.tanks)),
        )  # fmt: skip

    def _solve(self, designs: Designs, record: Record) -> Margins:
        if self._reopens and len(designs) > 1:
            return Margins(*np.hstack([self._solve(design[None], record) for design in designs]))
        if self._reopens:
            self.project.call("closeH")
            self.project.call("openH")
        arguments = (toolkit(), self.project.address, self._settings, self._bounds, self._scratch)
        results = solve_designs(*arguments, record, designs)
        return Margins(results[0], results[1])

    def close(self) -> None:
        self.project.close()


def _settings(problem: Problem, project: Project) -> Settings:
    calls, values, width, first_point = [], [], problem.costs.shape[1], 0
    for decision in problem.decisions:
        for element, code, ids, points, table in decision.settings():
            indices = project.indices(element, ids, problem.network.source.encoding) + 1
            calls.append(np.broadcast_arrays(address(f"set{element}value"), indices, code, first_point + points))
            values.append(np.pad(table, ((0, 0), (0, width - table.shape[1]))))
        first_point += len(decision.option_counts)
    function, element_index, property_code, point = np.concatenate(calls, axis=1)
    loaded = np.full(len(point), -1, np.int16)
    return Settings(function, element_index, property_code, point, np.concatenate(values), loaded)


def _max_velocities(problem: Problem, scenario: Scenario, places: LinkPlaces) -> tuple[Floats, Indices]:
    table, order = link_table(problem), np.argsort(np.append(places.originals, places.twins))
    fastest = np.where(table.laid, scenario.limits.max_velocity(table.link, table.diameter, table.roughness), np.inf)
    order = order if np.isfinite(fastest).any() else order[:0]
    return fastest[order], table.point[order] % len(problem.costs)
