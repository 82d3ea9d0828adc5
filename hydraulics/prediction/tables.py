"""What the linear model of a scenario needs and no design changes, in feet and cubic feet a second."""

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet.codes import HAZEN_WILLIAMS
from hydraulics.network.model import Network
from hydraulics.physics import laws
from hydraulics.physics.elimination import plan_elimination
from hydraulics.prediction.response import Graph
from hydraulics.prediction.rows import LimitRows
from hydraulics.problem.limits import Limits
from hydraulics.problem.model import Problem
from hydraulics.problem.roughness import capacity
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import METRES_PER_FOOT

_FRICTION_OF_NO_PIPE = 1e18


def network_graph(network: Network) -> tuple[Indices, Graph]:
    """Each node's row, and the links in terms of those rows."""
    links, junctions = network.links, network.nodes.junction_count
    place, plan = plan_elimination(junctions, links.start, links.end)
    node_row = np.append(place, np.full(len(network.nodes.ids) - junctions, junctions))
    return node_row, Graph(node_row[links.start], node_row[links.end], plan)


class ScenarioTables:
    def __init__(self, problem: Problem, scenario: Scenario, node_row: Indices, graph: Graph) -> None:
        network = problem.network
        self.links, self.formula, self.junctions = network.links, network.formula, network.nodes.junction_count
        self.node_row, self.graph = node_row, graph
        self.feet, self.cfs = laws.feet(network), laws.cfs(network)
        self.decided = problem.choices.link
        self.devices: list[int] = np.flatnonzero(~network.links.is_pipe).tolist()
        self.pumps = {pump.link: laws.pump_law(network, pump) for pump in network.pumps if pump.flows or pump.power}
        self.shut = network.links.starts_closed & ~network.links.controlled
        self.shut[list(scenario.closed)] = True
        self._tabulate_laws(problem, scenario.limits)

        nodes = network.nodes
        ground = nodes.elevation[: self.junctions]
        highest_factor = np.array([pattern.max() for pattern in network.times.patterns])[nodes.head_pattern]
        source_heads = np.maximum(nodes.highest_head, nodes.start_head * highest_factor)[self.junctions :]
        self.min_head = (ground + scenario.limits.min_pressure) * self.feet
        self.max_head = (ground + scenario.breakable_max_pressure(network, source_heads)) * self.feet
        self.tanks, self.duration = np.flatnonzero(np.isfinite(scenario.limits.min_tank_gain)), scenario.duration
        self.with_min_head, self.with_max_head = (
            np.flatnonzero(self.min_head > -np.inf),
            np.flatnonzero(self.max_head < np.inf),
        )
        counts = [len(self.with_min_head), len(self.with_max_head), len(self.limited_links)]
        self.rows = LimitRows(
            margin=np.zeros(sum(counts)),
            plus=np.concatenate(
                [node_row[self.with_min_head], node_row[self.with_max_head], graph.start[self.limited_links]]
            ),
            minus=np.append(np.full(counts[0] + counts[1], self.junctions), graph.end[self.limited_links]),
            weight=np.repeat([METRES_PER_FOOT, -METRES_PER_FOOT, 0], counts),
            own_column=np.full(sum(counts), -1),
        )

    def _tabulate_laws(self, problem: Problem, limits: Limits) -> None:
        """`laws` has a row per link as the file has it, and then one per option of each pipe under decision.

        So has `loading`: the share of the link's limit that each unit of flow uses.
        """
        links = self.links
        every = np.arange(len(links.ids))
        diameter, roughness = (
            np.where(links.is_pipe, values, 1)[:, None] for values in (links.diameter, links.roughness)
        )
        self.option_laws, self.option_loading = _parallel_laws(problem, limits, self.shut[self.decided, None])
        as_filed = laws.pipe_coefficients(problem.network, every, diameter, roughness)[:, 0]
        self.laws = np.concatenate([as_filed, self.option_laws.reshape(-1, laws.COEFFICIENTS)])
        loading = as_filed[:, laws.PER_AREA] / (limits.max_velocity(every, diameter, roughness)[:, 0] * self.feet)
        self.loading, self.limited_links = np.append(loading, self.option_loading), np.flatnonzero(loading)
        self.first_law = every
        self.first_law[self.decided] = len(every) + np.arange(len(self.decided)) * self.option_laws.shape[1]


def _parallel_laws(problem: Problem, limits: Limits, shut: Flags) -> tuple[Floats, Floats]:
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
    own_speed, twin_speed = own[..., laws.PER_AREA] * own_share, twin[..., laws.PER_AREA] * (1 - own_share)
    combined[..., laws.PER_AREA] = np.maximum(own_speed, twin_speed)
    loading = np.maximum(
        own_speed / limits.max_velocity(choices.link, choices.diameter, choices.roughness),
        twin_speed / limits.max_velocity(choices.link, choices.twin_diameter, choices.twin_roughness),
    )
    return combined, loading / laws.feet(network)
