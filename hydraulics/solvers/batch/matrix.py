"""Factoring and solving the hubs' linear system, on lanes."""

from hydraulics.arrays import Singles
from hydraulics.compiled import inner
from hydraulics.physics.elimination import Elimination
from hydraulics.solvers.batch.lanes import fma, load, store


@inner
def solve_matrix(plan: Elimination, matrix: Singles, excess: Singles, hubs: int) -> None:
    """Turn each hub's excess inflow into the change in head that removes it. Overwrites `matrix`."""
    grounds = len(plan.later_node)
    pair = 0
    for hub in range(hubs):
        first, end = plan.first_edge[hub], plan.first_edge[hub + 1]
        ground, inflow = load(matrix, grounds + hub), load(excess, hub)
        total = ground
        for edge in range(first, end):
            total = total + load(matrix, edge)
        inverse = 1 / total
        store(excess, hub, inflow * inverse)
        for edge in range(first, end):
            share, neighbour = load(matrix, edge) * inverse, plan.later_node[edge]
            store(matrix, edge, share)
            store(matrix, grounds + neighbour, fma(share, ground, load(matrix, grounds + neighbour)))
            store(excess, neighbour, fma(share, inflow, load(excess, neighbour)))
            for other in range(edge + 1, end):
                joining = plan.fill[pair]
                store(matrix, joining, fma(share, load(matrix, other), load(matrix, joining)))
                pair += 1
    for hub in range(hubs - 1, -1, -1):
        change = load(excess, hub)
        for edge in range(plan.first_edge[hub], plan.first_edge[hub + 1]):
            change = fma(load(matrix, edge), load(excess, plan.later_node[edge]), change)
        store(excess, hub, change)
