"""What the linear model of a scenario needs and no design changes, in feet and cubic feet a second."""

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices
from hydraulics.epanet.codes import HAZEN_WILLIAMS, LinkType
from hydraulics.network.model import Network
from hydraulics.physics import laws
from hydraulics.physics.elimination import plan_elimination
from hydraulics.physics.links import link_table, max_velocities
from hydraulics.prediction.response import Graph
from hydraulics.prediction.rows import LimitRows
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.model import Problem
from hydraulics.problem.roughness import capacity
from hydraulics.problem.scenarios import Scenario
from hydraulics.units import METRES_PER_FOOT

REGULATORS = (LinkType.PRV, LinkType.PSV, LinkType.FCV)
_FRICTION_OF_NO_PIPE = 1e18


def network_graph(network: Network, *, with_tanks: bool = False) -> tuple[Indices, Graph]:
    """Each node's row, and the links in terms of those rows. `with_tanks` gives each tank a row of its own."""
    links, nodes = network.links, network.nodes
    is_free = (np.arange(len(nodes.ids)) < nodes.junction_count) | (nodes.is_tank & with_tanks)
    count = int(is_free.sum())
    number = np.where(is_free, is_free.cumsum() - 1, count)
    place, plan = plan_elimination(count, number[links.start], number[links.end])
    node_row = np.append(place, count)[number]
    return node_row, Graph(node_row[links.start], node_row[links.end], plan)


class ScenarioTables:
    def __init__(self, problem: Problem, scenario: Scenario, node_row: Indices, graph: Graph) -> None:
        network = problem.network
        self.links, self.formula, self.junctions = network.links, network.formula, network.nodes.junction_count
        self.node_row, self.graph, self.fixed_row = node_row, graph, len(graph.plan.first_edge) - 1
        self.feet, self.cfs = laws.feet(network), network.units.cfs
        self.decided = problem.choices.link
        self.devices: list[int] = np.flatnonzero(~network.links.is_pipe).tolist()
        self.pumps = {pump.link: laws.pump_law(network, pump) for pump in network.pumps if pump.flows or pump.power}
        self.shut = network.links.starts_closed & ~network.links.controlled
        self.shut[list(scenario.closed)] = True
        table, loading = combined_laws(problem, scenario.limits, self.shut)
        self.option_laws, self.option_loading = table[self.decided], loading[self.decided]
        # A row for each option of each link. `loading` is the share of its limit that each unit of flow uses.
        self.laws, self.loading = table.reshape(-1, laws.COEFFICIENTS), loading.ravel()
        self.first_law = np.arange(len(table)) * table.shape[1]
        self.limited_links = np.flatnonzero(loading.any(axis=1))

        nodes = network.nodes
        self.tanks = np.flatnonzero(nodes.is_tank & (node_row < self.fixed_row))  # Those whose levels move.
        self.tank_areas = np.maximum(nodes.tank_area[self.tanks] * self.feet**2, 1.0)
        ground = nodes.elevation[: self.junctions]
        highest_factor = np.array([pattern.max() for pattern in network.times.patterns])[nodes.head_pattern]
        source_heads = np.maximum(nodes.highest_head, nodes.start_head * highest_factor)[self.junctions :]
        self.min_head = (ground + scenario.limits.min_pressure) * self.feet
        self.max_head = (ground + scenario.breakable_max_pressure(network, source_heads)) * self.feet
        self.duration, self.supplied = scenario.duration, scenario.limits.supplied
        needs = (ground + scenario.limits.service_pressure) * self.feet
        self.lowest_need = needs[needs > -np.inf].min(initial=np.inf)
        self.with_min_head = low = np.flatnonzero(self.min_head > -np.inf)
        self.with_max_head = high = np.flatnonzero(self.max_head < np.inf)
        counts = [len(low), len(high), len(self.limited_links)]
        self.rows = LimitRows(
            margin=np.zeros(sum(counts)),
            plus=np.concatenate([node_row[low], node_row[high], graph.start[self.limited_links]]),
            minus=np.append(np.full(len(low) + len(high), self.fixed_row), graph.end[self.limited_links]),
            weight=np.repeat([METRES_PER_FOOT, -METRES_PER_FOOT, 0], counts),
            own_column=np.full(sum(counts), -1),
        )

    def power_loss(self, flows: Floats) -> Floats:
        """The power that each option of each pipe under decision would lose at its link's flow. Huge if too fast."""
        flows = np.abs(flows[self.decided])
        power = laws.pipe_losses(self.formula, self.option_laws, flows) * flows[:, None]
        return np.asarray(power * np.where(self.option_loading * flows[:, None] > 1, 1e6, 1))


def combined_laws(problem: Problem, limits: Limits, shut: Flags, *, duplicates: bool = True) -> tuple[Floats, Floats]:
    """The law of each option as one link: that of the stronger of two parallel pipes, at its share of the flow."""
    network, count = problem.network, len(shut)
    link, _, diameter, roughness, laid = options = link_table(problem)
    table = laws.pipe_coefficients(network, link, diameter, roughness, np.arange(len(link))[:, None] < count)
    loading = table[..., laws.PER_AREA] / (max_velocities(limits, options) * laws.feet(network))
    doubled, capacities = link[count:], capacity(diameter, roughness, network) * laid
    capacities[count:] *= duplicates
    own_capacity = capacities[doubled] * ~shut[doubled, None]
    total = own_capacity + capacities[count:]
    own_share = np.divide(own_capacity, total, out=np.ones_like(total), where=total > 0)
    combined = np.where((own_share >= 0.5)[..., None], table[doubled], table[count:])
    share = np.maximum(own_share, 1 - own_share)
    combined[..., laws.FRICTION] *= share ** (laws.HAZEN_EXPONENT if network.formula == HAZEN_WILLIAMS else 2)
    combined[..., laws.MINOR] *= share**2
    combined[..., laws.REYNOLDS] *= share
    speed = table[..., laws.PER_AREA]
    combined[..., laws.PER_AREA] = np.maximum(speed[doubled] * own_share, speed[count:] * (1 - own_share))
    table[doubled] = combined
    loading[doubled] = np.maximum(loading[doubled] * own_share, loading[count:] * (1 - own_share))
    idle = np.repeat(shut[:, None], laid.shape[1], axis=1)
    idle[doubled] = total == 0
    table[:count, :, laws.FRICTION][idle] = _FRICTION_OF_NO_PIPE
    return table[:count], np.maximum(loading[:count], 1 / (limits.max_pump_flow[:, None] * network.units.cfs))
