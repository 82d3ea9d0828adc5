"""Factoring and solving a network's linear system A = BᵀGB."""

from hydraulics.arrays import Floats, Singles
from hydraulics.compiled import inlined, inner
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.lanes.vectors import Lanes, any_lane, fma, larger, load, spread, store


@inner
def solve_matrix(plan: Elimination, matrix: Singles | Floats, excess: Singles | Floats, hubs: int) -> None:
    """Turn each hub's excess inflow into the change in head that removes it. Overwrites `matrix`."""
    grounds = len(plan.later_node)
    pair = 0
    for hub in range(hubs):
        first, end = plan.first_edge[hub], plan.first_edge[hub + 1]
        ground, inflow = load(matrix, grounds + hub), load(excess, hub)
        total = ground
        for edge in range(first, end):
            total = total + load(matrix, edge)
        inverse, is_grounded = 1 / total, any_lane(ground > 0)  # Most hubs are far from any fixed head.
        store(matrix, grounds + hub, inverse)
        for edge in range(first, end):
            share, neighbour = load(matrix, edge) * inverse, plan.later_node[edge]
            if is_grounded:
                store(matrix, grounds + neighbour, fma(share, ground, load(matrix, grounds + neighbour)))
            store(excess, neighbour, fma(share, inflow, load(excess, neighbour)))
            for other in range(edge + 1, end):
                joining = plan.fill[pair]
                store(matrix, joining, fma(share, load(matrix, other), load(matrix, joining)))
                pair += 1
    for hub in range(hubs - 1, -1, -1):
        store(excess, hub, _with_later(plan, matrix, excess, hub) * load(matrix, grounds + hub))


@inlined
def _with_later(plan: Elimination, matrix: Singles | Floats, excess: Singles | Floats, hub: int) -> Lanes:
    """A hub's entry, and those of its later neighbours, weighted by the edges to them."""
    total = load(excess, hub)
    for edge in range(plan.first_edge[hub], plan.first_edge[hub + 1]):
        total = fma(load(matrix, edge), load(excess, plan.later_node[edge]), total)
    return total


@inner
def factorise(plan: Elimination, matrix: Singles, pivots: Singles) -> None:
    """As the first half of `solve_matrix`, for many solves. Each conductance becomes its share of its node's pivot."""
    grounds, pair = len(plan.later_node), 0
    for node in range(len(pivots)):
        first, end = plan.first_edge[node], plan.first_edge[node + 1]
        ground = total = load(matrix, grounds + node)
        for edge in range(first, end):
            total = total + load(matrix, edge)
        inverse = 1 / larger(total, 1e-20)
        store(pivots, node, inverse)
        store(matrix, grounds + node, ground * inverse)
        for edge in range(first, end):
            share, grounding = load(matrix, edge) * inverse, grounds + plan.later_node[edge]
            store(matrix, edge, share)
            store(matrix, grounding, fma(share, ground, load(matrix, grounding)))
            for other in range(edge + 1, end):
                store(matrix, plan.fill[pair], fma(share, load(matrix, other), load(matrix, plan.fill[pair])))
                pair += 1


@inner
def substitute(plan: Elimination, shares: Singles, pivots: Singles, excess: Singles) -> None:
    """Turn each node's inflow into its change in head, with the factors that `factorise` left."""
    for node in range(len(pivots)):
        inflow = load(excess, node)
        store(excess, node, inflow * load(pivots, node))
        for edge in range(plan.first_edge[node], plan.first_edge[node + 1]):
            store(excess, plan.later_node[edge], fma(load(shares, edge), inflow, load(excess, plan.later_node[edge])))
    for node in range(len(pivots) - 1, -1, -1):
        store(excess, node, _with_later(plan, shares, excess, node))


@inner
def resistances(plan: Elimination, shares: Singles, pivots: Singles, out: Singles) -> None:
    """The whole network's resistance bᵀA⁻¹b between the ends of every slot of the plan.

    It is Takahashi's recurrence for the entries of A⁻¹, written in resistances. The entries themselves are so nearly
    equal across a large pipe that float32 would lose their difference.
    """
    grounds, last_pair = len(plan.later_node), len(plan.fill)
    store(out, grounds + len(pivots), 0)
    for node in range(len(pivots) - 1, -1, -1):
        first, end = plan.first_edge[node], plan.first_edge[node + 1]
        pair = last_pair = last_pair - (end - first) * (end - first - 1) // 2
        # First the mean resistance, by shares, from this node's later neighbours to each of them.
        ground_share, to_ground = load(shares, grounds + node), spread(0)
        for edge in range(first, end):
            resistance = load(out, grounds + plan.later_node[edge])
            store(out, edge, ground_share * resistance)
            to_ground = fma(load(shares, edge), resistance, to_ground)
        mean = ground_share * to_ground
        for edge in range(first, end):
            for other in range(edge + 1, end):
                resistance = load(out, plan.fill[pair])
                store(out, edge, fma(load(shares, other), resistance, load(out, edge)))
                store(out, other, fma(load(shares, edge), resistance, load(out, other)))
                pair += 1
            mean = fma(load(shares, edge), load(out, edge), mean)
        own = load(pivots, node) - mean * 0.5
        store(out, grounds + node, own + to_ground)
        for edge in range(first, end):
            store(out, edge, own + load(out, edge))
