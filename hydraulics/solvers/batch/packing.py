"""Packing a reduced scenario into the kernel's arrays."""

from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Floats, Indices, Singles
from hydraulics.epanet.codes import DARCY_WEISBACH, HAZEN_WILLIAMS
from hydraulics.patching.start import first_moment
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.lanes.tables import PAGE
from hydraulics.physics.lanes.vectors import lane_rows
from hydraulics.physics.laws import FRICTION, HAZEN_EXPONENT, MINOR, curve_segments, feet, pipe_losses
from hydraulics.physics.links import link_table
from hydraulics.physics.resilience import Resilience, Wiring, resilience_tables
from hydraulics.problem.limits.limit import LINK_WEIGHT, margin
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario
from hydraulics.solvers.batch import layout
from hydraulics.solvers.batch.edges import Edges, edges_at
from hydraulics.solvers.batch.layout import Branches, Chains, Constants, Pipes, SteadyLanes
from hydraulics.solvers.batch.topology import Reduced, Step, chain_ends, order_nodes, reduce_network

_TYPICAL_FRICTION_FACTOR = 0.02
_LARGEST_SINGLE = 1e30
# Pumps can force heads so far above the sources that float32 no longer holds a millimetre.
_HIGHEST_LIFT_FEET = 1000.0


@dataclass(frozen=True, eq=False)
class Packed:
    arguments: tuple[Chains, Pipes, Branches, Elimination, Constants, SteadyLanes]
    edges: Edges
    reduced: Reduced
    node_row: Indices
    datum: float  # The head, in feet, that the kernel counts from.
    # Whether the verdict can turn on a junction that is cut off. The kernel sees that only where it draws water.
    may_cut_off: bool


def pack(problem: Problem, scenario: Scenario, *, has_outages: bool = False) -> Packed:
    network = problem.network
    edges = edges_at(link_table(problem), scenario, first_moment(network, scenario))
    ends = list(zip(edges.table.start.tolist(), edges.table.end.tolist(), strict=True))
    reduced = reduce_network(ends, edges.plain.tolist(), edges.demand.tolist())
    node_row, plan = order_nodes(reduced, len(edges.demand), len(edges.fixed_heads))
    pipes = pack_pipes(reduced.steps, edges, node_row, network.formula)
    datum, hubs = float(edges.fixed_heads.max()), len(reduced.hubs)
    pipe_count, chain_count = len(pipes.node), len(reduced.chains)
    rows = (
        len(problem.costs) + 1, hubs, pipe_count * layout.PIPE_TABLES, pipe_count, pipe_count,
        *[chain_count] * 4, len(node_row), len(node_row), len(plan.later_node) + hubs + 1, 1, 2,
    )  # fmt: skip
    state = SteadyLanes(*map(lane_rows, rows))
    state.hub_demand[node_row[reduced.hubs]] = np.array(reduced.demand)[reduced.hubs, None]
    state.heads[hubs : hubs + len(edges.fixed_heads)] = (edges.fixed_heads - datum)[:, None]
    chains = _chains(reduced, edges, pipes, *chain_ends(reduced, node_row), plan)
    branches = _branches(reduced.branches, edges, node_row, network.formula)
    constants = _constants(scenario, edges, reduced, node_row, has_outages=has_outages)
    arguments = chains, pipes, branches, plan, constants, state
    return Packed(arguments, edges, reduced, node_row, datum, _may_cut_off(scenario, edges))


def _may_cut_off(scenario: Scenario, edges: Edges) -> bool:
    return bool((~edges.always_reached & (edges.ever_reached | scenario.limits.supplied)).any())


def _constants(
    scenario: Scenario, edges: Edges, reduced: Reduced, node_row: Indices, *, has_outages: bool
) -> Constants:
    limits, network, datum = scenario.limits, scenario.limits.network, float(edges.fixed_heads.max())
    ground, is_lifted = network.nodes.elevation[: len(edges.demand)], bool(network.pumps) or (edges.demand < 0).any()

    def heads_by_row(pressures: Floats, elsewhere: float) -> Singles:
        heads = np.full(len(node_row), elsewhere, np.float32)
        heads[node_row[: len(ground)]] = (ground + pressures) * feet(network) - datum
        return heads

    return Constants(
        formula=network.formula,
        pages=-(-edges.laid.shape[1] // PAGE),
        hubs=len(reduced.hubs),
        fixed_heads=len(edges.fixed_heads),
        has_minor_loss=bool(edges.table.coefficients[..., MINOR].any()),
        has_velocity_limit=bool(edges.loading.any()),
        has_outages=has_outages,
        flow_scale=max(float(np.abs(edges.demand).sum()), 1.0),
        highest_lift=_HIGHEST_LIFT_FEET,
        infeasible_loss=np.inf if is_lifted else 2 * abs(datum - float(ground.min()) * feet(network)),
        min_head=heads_by_row(np.where(edges.always_reached, limits.min_pressure, limits.service_pressure), -np.inf),
        max_head=heads_by_row(scenario.breakable_max_pressure(network, edges.fixed_heads / feet(network)), np.inf),
        must_deliver=np.flatnonzero((limits.must_deliver[edges.table.link] & edges.switched_on)[reduced.edges]),
    )


def pack_resilience(problem: Problem, scenario: Scenario, packed: Packed) -> tuple[Resilience, Wiring]:
    row, steps = packed.node_row, packed.reduced.steps
    through_branches = np.zeros(len(row))
    for step in packed.reduced.branches:
        through_branches[row[[step.tail, step.head]]] += -step.flow, step.flow
    tails, heads = row[[step.tail for step in steps]], row[[step.head for step in steps]]
    is_pump = np.array([step.edge in packed.edges.pumps for step in steps], bool)
    wiring = Wiring(tails, heads, is_pump, through_branches, np.zeros(len(row)))
    return resilience_tables(problem, scenario, row, feet(problem.network), packed.datum), wiring


def _chains(reduced: Reduced, edges: Edges, pipes: Pipes, tail: Indices, head: Indices, plan: Elimination) -> Chains:
    first = np.cumsum([0, *map(len, reduced.chains)])
    first_edges = reduced.edges[first[:-1]]
    laws = [edges.pumps.get(edge) for edge in first_edges.tolist()]
    kind = np.where(pipes.can_close[first[:-1]], layout.CLOSABLE, layout.PLAIN)
    kind[[law is not None for law in laws]] = layout.PUMP
    highest_heads = np.array([law.highest_head if law else 0 for law in laws], np.float32)
    forward, backward = edges.forward[first_edges], edges.backward[first_edges]
    return Chains(kind, first, tail, head, plan.slot, forward, backward, highest_heads, *curve_segments(laws))


def pack_pipes(steps: list[Step], edges: Edges, node_row: Indices, formula: int) -> Pipes:
    chosen = [step.edge for step in steps]
    coefficients = edges.table.coefficients[chosen]
    friction = coefficients[..., FRICTION] * (_TYPICAL_FRICTION_FACTOR if formula == DARCY_WEISBACH else 1)
    # The linear law that agrees with the true one at a head loss of one foot.
    resistance = (friction + coefficients[..., MINOR]) ** (1 / HAZEN_EXPONENT if formula == HAZEN_WILLIAMS else 0.5)
    start_flow = np.array([step.flow for step in steps], np.float32)
    for place, edge in enumerate(chosen):
        if edge in edges.pumps:
            start_flow[place] = edges.pumps[edge].design_flow
            resistance[place] = 1 / start_flow[place]
    laws = np.moveaxis(coefficients, -1, 0)[: layout.LOADING]
    tables = [*laws, edges.loading[chosen], edges.laid[chosen].astype(float), resistance]
    nodes = node_row[[step.head for step in steps]]
    return Pipes(edges.table.point[chosen], nodes, start_flow, ~edges.plain[chosen], _paged(tables))


def _branches(steps: list[Step], edges: Edges, node_row: Indices, formula: int) -> Branches:
    chosen, flows = [step.edge for step in steps], np.array([step.flow for step in steps])
    losses = pipe_losses(formula, edges.table.coefficients[chosen], flows)
    loading = edges.loading[chosen]
    margins = np.where(loading > 0, margin(loading * np.abs(flows[:, None]), 1, -LINK_WEIGHT), np.inf)
    tail, head = node_row[[step.tail for step in steps]], node_row[[step.head for step in steps]]
    return Branches(edges.table.point[chosen], tail, head, _paged([losses, margins]))


def _paged(tables: list[Floats]) -> Singles:
    """Tables of pipes by options, as rows of one page each: by pipe, then by table, then by page."""
    stacked = np.clip(np.stack(tables, axis=1), -_LARGEST_SINGLE, _LARGEST_SINGLE)
    padded = np.zeros((*stacked.shape[:2], -(-stacked.shape[2] // PAGE) * PAGE), np.float32)
    padded[..., : stacked.shape[2]] = stacked
    return padded.reshape(-1, PAGE)
