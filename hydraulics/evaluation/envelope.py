"""The extremes that a design reaches in one load case, in a freshly opened EPANET."""

from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.network.model import Network
from hydraulics.patching.files import NetworkFile
from hydraulics.problem.model import Case
from hydraulics.units import clock

TIGHT_TRIALS = 200
# Steps with the same demand differ by this little, and the first of them is the one to name.
_NOISE = 1e-4


@dataclass
class Extreme:
    """The greatest or least value of each element over time, and when it came."""

    value: Floats
    time: Indices

    @staticmethod
    def starting_at(value: float, count: int) -> "Extreme":
        return Extreme(np.full(count, value), np.zeros(count, np.int64))

    def note(self, values: Floats, time: int, beyond: np.ufunc) -> None:
        further = beyond(values, self.value)
        self.time[further & (np.abs(values - self.value) > _NOISE)] = time
        self.value[further] = values[further]


@dataclass
class Envelope:
    lowest: Extreme  # Pressure per junction.
    highest: Extreme
    fastest: Extreme  # Velocity per link, or in its duplicate if that is faster.
    tank_gain: Floats  # Per node: the last head less the first.
    resilience: float = np.nan
    failure: str | None = None  # Why there is no solution.
    needs_trials: bool = False  # Whether more trials might find one.


def solve_envelope(network: Network, case: Case, file: NetworkFile, accuracy: float | None = None) -> Envelope:
    """Solve a load case at the file's own settings, or with more trials at a given accuracy."""
    junctions = network.nodes.junction_count
    envelope = Envelope(
        Extreme.starting_at(np.inf, junctions),
        Extreme.starting_at(-np.inf, junctions),
        Extreme.starting_at(0.0, len(network.links.ids)),
        np.zeros(len(network.nodes.ids)),
    )
    with Project(file.content) as project:
        if accuracy is not None:
            project.call("setoption", codes.TRIALS, float(max(TIGHT_TRIALS, network.trials)))
            project.call("setoption", codes.ACCURACY, accuracy)
        try:
            _follow(project, network, case, file, envelope)
        except EpanetError as error:
            envelope.failure = f"the hydraulics cannot be solved, as when nodes are cut off ({error})"
    return envelope


def _follow(project: Project, network: Network, case: Case, file: NetworkFile, envelope: Envelope) -> None:
    junctions = network.nodes.junction_count
    twins = project.link_indices(file.twins.values(), network.source.encoding)
    originals = np.delete(np.arange(project.link_count), twins)
    doubled = list(file.twins)
    first_heads, time = None, 0
    for time, warning in project.steps():
        heads = project.node_values(codes.HEAD)
        if warning == codes.UNBALANCED or not np.isfinite(heads).all():
            trials = int(project.real("getoption", codes.TRIALS))
            envelope.failure = f"the hydraulics did not converge in Trials {trials}"
            envelope.failure += f" at {clock(time)}" if case.duration else ""
            envelope.needs_trials = True
            return
        first_heads = heads if first_heads is None else first_heads
        envelope.tank_gain = heads - first_heads
        pressures = (heads - network.nodes.elevation)[:junctions]
        envelope.lowest.note(pressures, time, np.less)
        envelope.highest.note(pressures, time, np.greater)
        velocities = project.link_values(codes.VELOCITY)
        speeds = velocities[originals]
        speeds[doubled] = np.maximum(speeds[doubled], velocities[twins])
        envelope.fastest.note(speeds, time, np.greater)
        flows = project.link_values(codes.FLOW)[originals]
        index = resilience(network, case, heads, project.node_values(codes.DEMAND), flows)
        envelope.resilience = float(np.fmin(envelope.resilience, index))
    if time < case.duration:
        envelope.failure = f"the simulation stopped at {clock(time)}, before its end"


def resilience(network: Network, case: Case, heads: Floats, demands: Floats, flows: Floats) -> float:
    """Todini's index: the power that arrives beyond what the limits need, as a share of the most that could.

    A tank that is filling counts as a consumer of exactly the head that it gets.
    """
    junctions, links = network.nodes.junction_count, network.links
    needed = heads.copy()
    drawing = np.flatnonzero(demands[:junctions] > 0)
    needed[drawing] = network.nodes.elevation[drawing] + np.maximum(case.least_pressure[drawing], 0)
    pumps = links.kind == codes.LinkType.PUMP
    pumped = flows[pumps] @ (heads[links.end[pumps]] - heads[links.start[pumps]])
    # A source's demand is negative, so this is the power supplied less the power needed.
    available = pumped - demands @ needed
    return float(demands @ (heads - needed) / available) if len(drawing) and available > 0 else np.nan
