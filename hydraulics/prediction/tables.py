"""What the prediction needs of a scenario, and no design changes."""

from functools import cached_property

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Singles
from hydraulics.epanet.codes import HAZEN_WILLIAMS, LinkType
from hydraulics.network.model import Network
from hydraulics.physics import laws
from hydraulics.physics.elimination import plan_elimination
from hydraulics.physics.links import link_table
from hydraulics.physics.resilience import Resilience, resilience_tables
from hydraulics.prediction.matrix import Graph
from hydraulics.prediction.newton import LimitTable
from hydraulics.prediction.pipe_laws import LAW_SIZE
from hydraulics.prediction.storage import Tank
from hydraulics.problem.equipped import HardwareOptions
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.model import Problem
from hydraulics.problem.roughness import capacity
from hydraulics.problem.scenarios import Scenario
from hydraulics.problem.zones import pressure_zones
from hydraulics.units import METRES_PER_FOOT

_FRICTION_OF_NO_PIPE = 1e18
# The squares of larger coefficients would overflow float32.
LARGEST_COEFFICIENT = 1e12
# In square feet. A pipe of next to no bore would otherwise be linearised at so small a flow that it seemed open.
_LEAST_AREA = 1e-3
# When a tank runs dry, heads may fall by far more than its level did. So its margin counts this many times.
_TANK_FACTOR = 10.0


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
        network, links, nodes = problem.network, problem.network.links, problem.network.nodes
        self._problem, self.scenario = problem, scenario
        self.links, self.formula, self.junctions = links, network.formula, nodes.junction_count
        self.node_row, self.graph, self.fixed_row = node_row, graph, len(graph.plan.first_edge) - 1
        self.feet, self.cfs, self.decided = laws.feet(network), network.units.cfs, problem.choices.link
        self.tanks = np.flatnonzero(nodes.is_tank & (node_row < self.fixed_row))  # Those whose levels move.

        self.device_links = np.flatnonzero(~links.is_pipe)
        self.can_regulate = np.isin(links.kind, (LinkType.PRV, LinkType.PSV, LinkType.FCV))
        # Per link, the row of the node whose head it holds while it regulates, or else that of the fixed heads.
        kinds = [links.kind == LinkType.PRV, links.kind == LinkType.PSV]
        self.held_row = np.select(kinds, [graph.end, graph.start], self.fixed_row)
        self.reducing_valves, self.sustaining_valves = (np.flatnonzero(kind).tolist() for kind in kinds)
        self.shut = links.starts_closed & ~links.controlled  # For the whole scenario.
        self.shut[list(scenario.closed)] = True
        self.shut_pipes = self.shut & links.is_pipe

        table, loading = combined_laws(problem, scenario.limits, self.shut)
        self.option_laws, self.option_loading = table[self.decided], loading[self.decided]
        self.laws, self.first_law = law_rows(table, loading), np.arange(len(table)) * table.shape[1]
        self.has_minor_loss = bool((links.kind > LinkType.PUMP).any() or self.laws[:, laws.MINOR].any())
        # A pump of constant power has no run-out, but another of its options may have one.
        runouts = [each.limits.max_pump_flow for each in HardwareOptions(problem).scenarios(scenario)]
        self.limited_links = np.flatnonzero(loading.any(axis=1) | np.isfinite(runouts).any(axis=0))

        self.ground = nodes.elevation[: self.junctions] * self.feet
        highest_factor = np.array([pattern.max() for pattern in network.times.patterns])[nodes.head_pattern]
        source_heads = np.maximum(nodes.highest_head, nodes.start_head * highest_factor)[self.junctions :]
        self.min_head = self.ground + scenario.limits.min_pressure * self.feet
        self.max_head = self.ground + scenario.breakable_max_pressure(network, source_heads) * self.feet
        self.with_min_head = np.flatnonzero(self.min_head > -np.inf)
        self.limits = self._limit_table()

    def _limit_table(self) -> LimitTable:
        """In order: minimum heads, maximum heads, links and tanks. Each step sets the bounds of the first and last."""
        low, high, limited = self.with_min_head, np.flatnonzero(self.max_head < np.inf), self.limited_links
        counts = [len(low), len(high), len(limited), len(self.tanks)]
        plus = [self.node_row[low], self.node_row[high], self.graph.start[limited], self.node_row[self.tanks]]
        (link, minus), of_link = np.repeat([[-1], [self.fixed_row]], sum(counts), axis=1), np.full(len(self.shut), -1)
        of_link[limited] = places = len(low) + len(high) + np.arange(len(limited))
        link[places], minus[places] = limited, self.graph.end[limited]
        bound = np.concatenate([self.min_head[low], self.max_head[high], np.full(sum(counts[2:]), -np.inf)])
        slope = np.repeat([1, -1, 0, _TANK_FACTOR], counts) * METRES_PER_FOOT
        return LimitTable(np.concatenate(plus), minus, link, of_link, bound, slope, np.zeros(len(link)))

    @cached_property
    def limit_nodes(self) -> Indices:
        """The node of each limit. A link's is the one that it feeds."""
        high = np.flatnonzero(self.max_head < np.inf)
        return np.concatenate([self.with_min_head, high, self.links.end[self.limited_links], self.tanks])

    @cached_property
    def tank_zones(self) -> Indices:
        """Of each tank, its place among the pressure zones that have any."""
        return np.unique(pressure_zones(self._problem.network)[self.tanks], return_inverse=True)[1]

    @cached_property
    def zone_inlets(self) -> tuple[Indices, Floats]:
        """The links that enter or leave those zones. By such link and zone, 1 if it enters and -1 if it leaves."""
        zones = np.where(self.node_row < self.fixed_row, pressure_zones(self._problem.network), -1)
        is_in = zones[:, None] == np.unique(zones[self.tanks])
        into = is_in[self.links.end] * 1.0 - is_in[self.links.start]
        return np.flatnonzero(into.any(axis=1)), into[into.any(axis=1)]

    @cached_property
    def tank_tables(self) -> list[Tank]:
        return [Tank.of(self._problem.network, node) for node in self.tanks.tolist()]

    @cached_property
    def log_laws(self) -> Singles:
        return np.asarray(np.log(np.maximum(self.laws, 1e-30)))

    @cached_property
    def resilience(self) -> Resilience:
        return resilience_tables(self._problem, self.scenario, self.node_row, self.feet)

    def power_loss(self, flows: Floats) -> Floats:
        """The power that each option of each pipe under decision would lose at its link's flow. Huge if too fast."""
        flows = np.abs(flows[self.decided])
        power = laws.pipe_losses(self.formula, self.option_laws, flows) * flows[:, None]
        return np.asarray(power * np.where(self.option_loading * flows[:, None] > 1, 1e6, 1))


def law_rows(table: Floats, loading: Floats) -> Singles:
    """What `combined_laws` returned, for the lanes: a row for each option of each link in turn."""
    rows = np.dstack([table.clip(max=LARGEST_COEFFICIENT), loading]).reshape(-1, LAW_SIZE).astype(np.float32)
    rows[:, laws.PER_AREA] = np.minimum(rows[:, laws.PER_AREA], 1 / _LEAST_AREA)
    return rows


def combined_laws(problem: Problem, limits: Limits, shut: Flags, *, duplicates: bool = True) -> tuple[Floats, Floats]:
    """By link and option, the coefficients and the loading of a pipe and its duplicate as one link.

    That link has the law of the stronger of the two, at its share of the flow.
    """
    network, count = problem.network, len(shut)
    options = link_table(problem)
    table, loading, link, laid = options.coefficients, options.loading(limits), options.link, options.laid
    doubled, capacities = link[count:], capacity(options.diameter, options.roughness, network) * laid
    capacities[count:] *= duplicates
    own_capacity = capacities[doubled] * ~shut[doubled, None]
    total = own_capacity + capacities[count:]
    own_share = np.divide(own_capacity, total, out=np.ones_like(total), where=total > 0)
    combined = np.where((own_share >= 0.5)[..., None], table[doubled], table[count:])
    share = np.maximum(own_share, 1 - own_share)
    combined[..., laws.FRICTION] *= share ** (laws.HAZEN_EXPONENT if network.formula == HAZEN_WILLIAMS else 2)
    combined[..., laws.MINOR] *= share**2
    combined[..., laws.REYNOLDS] *= share
    per_area = table[..., laws.PER_AREA]
    combined[..., laws.PER_AREA] = np.maximum(per_area[doubled] * own_share, per_area[count:] * (1 - own_share))
    table[doubled] = combined
    loading[doubled] = np.maximum(loading[doubled] * own_share, loading[count:] * (1 - own_share))
    carries_nothing = np.repeat(shut[:, None], laid.shape[1], axis=1)
    carries_nothing[doubled] = total == 0
    table[:count, :, laws.FRICTION][carries_nothing] = _FRICTION_OF_NO_PIPE
    return table[:count], loading[:count]
