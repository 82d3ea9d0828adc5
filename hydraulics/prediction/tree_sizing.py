"""Sizing a whole design anew for the flows that it has."""

from collections.abc import Sequence

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.physics.laws import pipe_losses
from hydraulics.prediction.time_step import TimeStep
from hydraulics.prediction.tree import REACH, Bounds, cheapest_options, spanning_tree

# How far a head may move, as a share of the fall from the highest head to the lowest head that is needed.
_HEAD_RANGE = 0.12


def size_for_flows(
    steps: Sequence[TimeStep], present: Indices, extra_costs: Floats, cost: float, damping: float
) -> Indices:
    """The cheapest option of each pipe under decision. `cost` is that of the present ones.

    Each pipe is sized for its heaviest flow in any step, and each junction for its least margin. The flows stay as
    they are only while the ends of the links outside the tree keep their heads. So moving such an end by the whole
    range has a penalty of `damping` times the cost of a mean pipe.
    """
    spare_heads = np.array([step.heads[: len(step.min_head)] - step.min_head for step in steps])
    tightest = steps[spare_heads.min(axis=1, initial=np.inf).argmin()]
    tables, links, junctions = tightest.tables, tightest.tables.links, tightest.tables.junctions
    needs = tables.ground + tables.scenario.limits.service_pressure * tables.feet
    fall = tightest.heads.max() - needs[needs > -np.inf].min(initial=np.inf)
    if fall <= 0:
        return present
    cell = _HEAD_RANGE * fall / REACH

    flows = _heaviest([step.flows for step in steps])
    # Sources, and the nodes whose heads a valve holds, are all the tree's root. No change in head passes such a valve.
    row, passes_head = np.minimum(np.arange(len(tightest.heads)), junctions), tightest.is_open.copy()
    row[np.isin(tables.node_row, tables.held_row[tightest.regulating])] = junctions
    passes_head[tightest.regulating] = False
    start, end, joining = row[links.start], row[links.end], np.flatnonzero(passes_head)
    tree = spanning_tree(junctions, start, end, joining[np.argsort(-np.abs(flows[joining]), kind="stable")])

    pipe_of = np.full(len(flows), -1)
    pipe_of[tables.decided] = np.arange(len(present))
    nodes = tree.order[pipe_of[tree.link[tree.order]] >= 0]
    pipes = pipe_of[tree.link[nodes]]
    inflows = np.where(end[tree.link[nodes]] == nodes, 1, -1) * flows[tree.link[nodes]]
    losses = pipe_losses(tables.formula, tables.option_laws[pipes], inflows)
    drops, extra = np.zeros((2, junctions, extra_costs.shape[1]))
    drops[nodes] = (losses - losses[np.arange(len(pipes)), present[pipes], None]) / cell
    extra[:, 1:] = np.inf
    extra[nodes] = (extra_costs + cost * _overloads(steps))[pipes]

    loose_ends = np.bincount(np.append(start[tree.is_left_out], end[tree.is_left_out]), minlength=junctions + 1)
    bounds = Bounds(
        least=-spare_heads.min(axis=0) / cell,
        most=np.min([step.tables.max_head - step.heads[:junctions] for step in steps], axis=0) / cell,
        penalty=cost / REACH,
        damping=loose_ends * damping * cost / len(present) / REACH**2,
    )
    options = present.copy()
    options[pipes] = cheapest_options(tree, drops, extra, bounds)[nodes]
    return options


def _heaviest(flows: list[Floats]) -> Floats:
    most, least = np.max(flows, axis=0), np.min(flows, axis=0)
    return np.asarray(np.where(most >= -least, most, least))


def _overloads(steps: Sequence[TimeStep]) -> Floats:
    """For each option of each pipe: 0 within its limit, and from 1 to 2 beyond it."""
    loads = [step.tables.option_loading * np.abs(step.flows[step.tables.decided, None]) for step in steps]
    share = np.max(loads, axis=0)
    return np.where(share > 1, 2 - 1 / np.maximum(share, 1), 0)
