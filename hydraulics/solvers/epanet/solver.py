"""EPANET as a solver of many designs: one project, kept open, for one load case."""

import ctypes

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.epanet import codes
from hydraulics.epanet.calls import toolkit
from hydraulics.epanet.project import Project
from hydraulics.patching.files import network_file
from hydraulics.physics.solution import Snapshot, Solution
from hydraulics.problem.limits import UNSOLVED, Margins, doubt
from hydraulics.problem.model import Case, Problem
from hydraulics.solvers.epanet.loop import Limits, Pipes, Record, Scratch, solve_designs

# An extended period is summarised by the most critical step in each of this many spans.
_SPANS = 4


class EpanetSolver:
    def __init__(self, problem: Problem, case: Case, accuracy: float | None = None) -> None:
        """By default it solves at the file's own accuracy."""
        network, choices = problem.network, problem.choices
        file = network_file(problem, problem.largest_design, case, every_twin=True)
        self.project = project = Project(file.content)
        accuracy = accuracy or network.accuracy
        project.call("setoption", codes.ACCURACY, accuracy)
        self._doubled = np.array(list(file.twins), np.int64)
        self._twins = project.link_indices(file.twins.values(), network.source.encoding)
        self._originals = np.delete(np.arange(project.link_count), self._twins)
        # EN_initH keeps the last design's leak flows, so such a solver is opened anew for each design.
        self._reopens = bool(project.link_values(codes.LEAK_AREA).any() or project.link_values(codes.LEAK_EXPAN).any())

        twin_of = np.zeros(len(network.links.ids), np.int64)
        twin_of[self._doubled] = self._twins + 1
        self._pipes = Pipes(
            point=choices.point,
            link=self._originals[choices.link] + 1,
            twin=twin_of[choices.link],
            twin_has_valve=network.links.kind[choices.link] == codes.LinkType.CVPIPE,
            minor_loss=network.links.minor_loss[choices.link],
            diameter=choices.diameter,
            roughness=choices.roughness,
            twin_diameter=choices.twin_diameter,
            twin_roughness=choices.twin_roughness,
            sets_roughness=np.ptp(choices.roughness, axis=1) > 0,
            max_velocity=case.max_velocity[choices.link],
            loaded=np.full(len(choices.link), -1, np.int16),
        )
        max_velocity = np.full(project.link_count, np.inf)
        max_velocity[self._originals] = case.max_velocity
        ground = network.nodes.elevation[: network.nodes.junction_count]
        self._limits = Limits(
            min_head=ground + case.least_pressure,
            max_head=ground + case.max_pressure,
            max_velocity=max_velocity if np.isfinite(max_velocity).any() else np.empty(0),
            recovering_tanks=np.flatnonzero(network.nodes.is_tank & case.tanks_recover & (case.duration > 0)),
            duration=case.duration,
            metres=network.units.metres,
            accuracy=accuracy,
            doubt=doubt(accuracy),
        )
        nodes, links = project.node_count, project.link_count
        self._scratch = Scratch(np.zeros(nodes), np.zeros(nodes), np.zeros(links), np.zeros(1, ctypes.c_long))
        self._no_record = self._record(0)

    def margins(self, designs: Designs) -> Margins:
        return self._solve(designs, self._no_record)

    def solution(self, design: Designs) -> Solution:
        """One design's margins, with its heads and flows at the critical steps."""
        record = self._record(_SPANS if self._limits.duration else 1)
        least, shortfall = self._solve(design[None], record)
        snapshots = []
        for span in np.flatnonzero(record.margin < np.inf) if least[0] > -UNSOLVED else ():
            flows, states = record.flows[span], record.states[span]
            if len(self._twins):
                # A pipe and its duplicate count as one link.
                flows[self._originals[self._doubled]] += flows[self._twins]
                states[self._originals[self._doubled]] = np.maximum(
                    states[self._originals[self._doubled]], states[self._twins]
                )
                flows, states = flows[self._originals], states[self._originals]
            snapshots.append(Snapshot(record.heads[span], flows, states))
        return Solution(float(least[0]), float(shortfall[0]), snapshots, record.tank_gain)

    def _record(self, spans: int) -> Record:
        nodes, links = self.project.node_count, self.project.link_count
        return Record(
            np.empty(spans), np.empty((spans, nodes)), np.empty((spans, links)), np.empty((spans, links)),
            np.zeros(len(self._limits.recovering_tanks)),
        )  # fmt: skip

    def _solve(self, designs: Designs, record: Record) -> Margins:
        if self._reopens and len(designs) > 1:
            return Margins(*np.hstack([self._solve(design[None], record) for design in designs]))
        if self._reopens:
            self.project.call("closeH")
            self.project.call("openH")
        results = solve_designs(
            toolkit(), self.project.address, self._pipes, self._limits, self._scratch, record, designs
        )
        return Margins(results[0], results[1])

    def close(self) -> None:
        self.project.close()
