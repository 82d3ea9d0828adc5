"""How a network runs with nothing amiss: its pressures and velocities, and over a period its tanks and pumps."""

import math
import time
from dataclasses import dataclass, field

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.audit.subject import Subject
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError
from hydraulics.problem.energy import over_steps
from hydraulics.problem.limits.limit import UNREAL_METRES
from hydraulics.problem.scenarios import Case
from hydraulics.units import DAY


@dataclass
class Operation:
    pressures: Floats  # The least of each junction. NaN where it is ever beyond any real pressure.
    highest_pressures: Floats  # The greatest of each junction. Minus infinity where it never has water.
    velocities: Floats  # The greatest of each pipe, or of its duplicate.
    energy: Floats  # Per link, in kWh.
    hours: Floats  # For which each pump runs.
    times: list[int] = field(default_factory=list)
    levels: list[Floats] = field(default_factory=list)  # Of the tanks, at each of those times.
    duration: int = 0  # Of the extended period, if there is one and it was solved to its end.

    @property
    def highest_pressure(self) -> float:
        return float(self.highest_pressures.max(initial=0))

    @property
    def daily_energy(self) -> float:
        return float(self.energy.sum()) * DAY / self.duration


def operate(subject: Subject, cases: tuple[Case, ...], deadline: float = math.inf) -> Operation:
    """It leaves off at `deadline`, on the monotonic clock."""
    network, nodes = subject.network, subject.network.nodes
    unseen = np.full(nodes.junction_count, np.inf)
    operation = Operation(unseen, -unseen, *np.zeros((3, len(network.links.ids))))
    is_pump, powers = network.links.kind == codes.LinkType.PUMP, []
    for case in cases if subject.is_design else map(Case.with_file_steps, cases):
        with subject.runs(case).open(case) as simulation:
            try:
                for state, warning in simulation.states(case):
                    if warning == codes.UNBALANCED or time.monotonic() > deadline:
                        break
                    pressures = (state.heads - nodes.elevation)[: nodes.junction_count]
                    pressures[np.abs(pressures) * network.units.metres > UNREAL_METRES] = np.nan
                    np.minimum(operation.pressures, pressures, out=operation.pressures, where=~state.cut_off)
                    highest = operation.highest_pressures
                    np.fmax(highest, pressures, out=highest, where=~state.cut_off)
                    np.maximum(operation.velocities, state.velocities * network.links.is_pipe, out=operation.velocities)
                    if case.duration:
                        powers.append(simulation.powers() * is_pump)
                        operation.times.append(state.time)
                        operation.levels.append((state.heads - nodes.elevation)[nodes.is_tank])
                        operation.duration = case.duration * state.is_last
            except EpanetError:
                continue
    if powers:
        times, table = np.minimum(operation.times, max(case.duration for case in cases)), np.array(powers)
        operation.energy, operation.hours = (over_steps(times, each).sum(axis=0) for each in (table, np.sign(table)))
    return operation
