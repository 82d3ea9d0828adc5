"""The least margins that a design has in one scenario, in a freshly opened EPANET."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.network.model import Network
from hydraulics.patching.files import NetworkFile
from hydraulics.problem.limits import State, margin
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import clock

TIGHT_TRIALS = 200
# Steps with the same demand differ by this little, and the first of them is the one to name.
_NOISE = 1e-4


@dataclass
class Least:
    """The least value of each element over time, and when it came."""

    value: Floats
    time: Indices

    @staticmethod
    def of(count: int) -> "Least":
        return Least(np.full(count, np.inf), np.zeros(count, np.int64))

    def note(self, values: Floats, time: int | Indices, noise: float = _NOISE) -> None:
        self.time = np.where(values < self.value - noise, time, self.time)
        self.value = np.minimum(self.value, values)


@dataclass
class Envelope:
    pressures: Least
    margins: list[Least]  # For each of the scenario's binding limits, in the network's units.
    resilience: float = np.nan
    failure: str | None = None  # Why there is no solution.
    needs_trials: bool = False  # Whether more trials might find one.

    def include(self, other: "Envelope") -> None:
        """Take the worse of this solve and a tighter one of the same scenario."""
        for own, others in zip([self.pressures, *self.margins], [other.pressures, *other.margins], strict=True):
            own.note(others.value, others.time, noise=0)
        self.resilience = other.resilience


def solve_envelope(network: Network, scenario: Scenario, file: NetworkFile, accuracy: float | None = None) -> Envelope:
    """Solve a scenario at the file's own settings, or with more trials at a given accuracy."""
    limits, junctions = scenario.limits.binding, network.nodes.junction_count
    envelope = Envelope(Least.of(junctions), [Least.of(len(limit.bound)) for limit in limits])
    with Project(file.content) as project:
        if accuracy is not None:
            project.call("setoption", codes.TRIALS, float(max(TIGHT_TRIALS, network.trials)))
            project.call("setoption", codes.ACCURACY, accuracy)
        try:
            for state in _states(project, scenario, file, envelope):
                envelope.pressures.note((state.heads - network.nodes.elevation)[:junctions], state.time)
                for limit, least in zip(limits, envelope.margins, strict=True):
                    least.note(margin(limit.measure(network, state), limit.bound, limit.side), state.time)
                envelope.resilience = float(np.fmin(envelope.resilience, resilience(network, scenario, state)))
        except EpanetError as error:
            envelope.failure = f"the hydraulics cannot be solved, as when nodes are cut off ({error})"
    return envelope


def _states(project: Project, scenario: Scenario, file: NetworkFile, envelope: Envelope) -> Iterator[State]:
    """Each step of the simulation. If it ends early, the envelope gets the reason."""
    originals, doubled, twins = file.places(project)
    first_heads, time = None, 0
    for time, warning in project.steps():
        heads = project.node_values(codes.HEAD)
        if warning == codes.UNBALANCED or not np.isfinite(heads).all():
            trials = int(project.real("getoption", codes.TRIALS))
            envelope.failure = f"the hydraulics did not converge in Trials {trials}"
            envelope.failure += f" at {clock(time)}" if scenario.duration else ""
            envelope.needs_trials = True
            return
        first_heads = heads if first_heads is None else first_heads
        every_flow, every_velocity = project.link_values(codes.FLOW), project.link_values(codes.VELOCITY)
        flows, velocities = every_flow[originals], every_velocity[originals]
        flows[doubled] += every_flow[twins]
        velocities[doubled] = np.maximum(velocities[doubled], every_velocity[twins])
        demands = project.node_values(codes.DEMAND)
        yield State(time, time >= scenario.duration, heads, first_heads, demands, flows, velocities)
    if time < scenario.duration:
        envelope.failure = f"the simulation stopped at {clock(time)}, before its end"


def resilience(network: Network, scenario: Scenario, state: State) -> float:
    """Todini's index: the power that arrives beyond what the limits need, as a share of the most that could.

    A tank that is filling counts as a consumer of exactly the head that it gets.
    """
    links, heads, demands = network.links, state.heads, state.demands
    needed, drawing = heads.copy(), np.flatnonzero(demands[: network.nodes.junction_count] > 0)
    needed[drawing] = network.nodes.elevation[drawing] + np.maximum(scenario.limits.min_pressure[drawing], 0)
    pumps = links.kind == codes.LinkType.PUMP
    pumped = state.flows[pumps] @ (heads[links.end[pumps]] - heads[links.start[pumps]])
    # A source's demand is negative, so this is the power supplied less the power needed.
    available = pumped - demands @ needed
    return float(demands @ (heads - needed) / available) if len(drawing) and available > 0 else np.nan
