"""What the linear model of a load case needs and no design changes, in feet and cubic feet a second."""

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet.codes import HAZEN_WILLIAMS
from hydraulics.network.model import Network
from hydraulics.physics import laws
from hydraulics.physics.elimination import plan_elimination
from hydraulics.prediction.response import Graph
from hydraulics.prediction.rows import Watch
from hydraulics.problem.limits import binding_max_pressure
from hydraulics.problem.model import Case, Problem
from hydraulics.problem.roughness import capacity
from hydraulics.units import METRES_PER_FOOT

_FRICTION_OF_NO_PIPE = 1e18


def network_graph(network: Network) -> tuple[Indices, Graph]:
    """Each node's row, and the links in terms of those rows."""
    links, junctions = network.links, network.nodes.junction_count
    place, plan = plan_elimination(junctions, links.start, links.end)
    node_row = np.append(place, np.full(len(network.nodes.ids) - junctions, junctions))
    return node_row, Graph(node_row[links.start], node_row[links.end], plan)


class CaseTables:
    def __init__(self, problem: Problem, case: Case, node_row: Indices, graph: Graph) -> None:
        network = problem.network
        self.links, self.formula, self.junctions = network.links, network.formula, network.nodes.junction_count
        self.node_row, self.graph = node_row, graph
        self.feet, self.cfs = laws.feet(network), laws.cfs(network)
        self.decided = problem.choices.link
        self.devices: list[int] = np.flatnonzero(~network.links.is_pipe).tolist()
        self.pumps = {pump.link: laws.pump_law(network, pump) for pump in network.pumps if pump.flows or pump.power}
        self.shut = network.links.starts_closed & ~network.links.controlled
        self.shut[list(case.closed)] = True
        self._tabulate_laws(problem)

        nodes = network.nodes
        ground = nodes.elevation[: self.junctions]
        highest_factor = np.array([pattern.max() for pattern in network.times.patterns])[nodes.head_pattern]
        source_heads = np.maximum(nodes.highest_head, nodes.start_head * highest_factor)[self.junctions :]
        self.min_head = (ground + case.least_pressure) * self.feet
        self.max_head = (ground + binding_max_pressure(network, case, source_heads)) * self.feet
        self.per_velocity_limit = 1 / (case.max_velocity * self.feet)
        self.floored, self.capped = np.flatnonzero(self.min_head > -np.inf), np.flatnonzero(self.max_head < np.inf)
        self.limited_links = np.flatnonzero(self.per_velocity_limit)
        counts = [len(self.floored), len(self.capped), len(self.limited_links)]
        self.watch = Watch(
            margin=np.zeros(sum(counts)),
            plus=np.concatenate([node_row[self.floored], node_row[self.capped], graph.start[self.limited_links]]),
            minus=np.append(np.full(counts[0] + counts[1], self.junctions), graph.end[self.limited_links]),
            weight=np.repeat([METRES_PER_FOOT, -METRES_PER_FOOT, 0], counts),
            own_column=np.full(sum(counts), -1),
        )

    def _tabulate_laws(self, problem: Problem) -> None:
        """`laws` has a row per link as the file has it, and then one per option of each pipe under decision."""
        links = self.links
        every = np.arange(len(links.ids))
        diameter, roughness = (
            np.where(links.is_pipe, values, 1)[:, None] for values in (links.diameter, links.roughness)
        )
        self.option_laws = _parallel_laws(problem, self.shut[self.decided, None])
        as_filed = laws.pipe_coefficients(problem.network, every, diameter, roughness)[:, 0]
        self.laws = np.concatenate([as_filed, self.option_laws.reshape(-1, laws.COEFFICIENTS)])
        self.first_law = every
        self.first_law[self.decided] = len(every) + np.arange(len(self.decided)) * self.option_laws.shape[1]


def _parallel_laws(problem: Problem, shut: Flags) -> Floats:
    """The law of each option as one link: that of the stronger of two parallel pipes, at its share of the flow."""
    network, choices = problem.network, problem.choices
    own = laws.pipe_coefficients(network, choices.link, choices.diameter, choices.roughness)
    twin = laws.pipe_coefficients(network, choices.link, choices.twin_diameter, choices.twin_roughness, minor=False)
    own_capacity = capacity(choices.diameter, choices.roughness, network) * ~shut
    twin_capacity = capacity(choices.twin_diameter, choices.twin_roughness, network)
    total = own_capacity + twin_capacity
    own_share = np.divide(own_capacity, total, out=np.ones_like(total), where=total > 0)
    combined = np.where((own_share >= 0.5)[..., None], own, twin)
    share = np.maximum(own_share, 1 - own_share)
    combined[..., laws.FRICTION] *= share ** (laws.HAZEN_EXPONENT if network.formula == HAZEN_WILLIAMS else 2)
    combined[..., laws.FRICTION][total == 0] = _FRICTION_OF_NO_PIPE
    combined[..., laws.MINOR] *= share**2
    combined[..., laws.REYNOLDS] *= share
    combined[..., laws.PER_AREA] = np.maximum(
        own[..., laws.PER_AREA] * own_share, twin[..., laws.PER_AREA] * (1 - own_share)
    )
    return combined
