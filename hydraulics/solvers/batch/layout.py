"""The arrays that the batch kernel works on. Heads are in feet below the highest source, and flows in cfs.

Node rows hold the hubs in their order of elimination, then the fixed heads, then all other junctions.
"""

from typing import NamedTuple

from hydraulics.arrays import Flags, Floats, Indices, Singles

# Kinds of chain. A closable one is a single pipe that is closed by a check valve, a tank, or by not being laid.
PLAIN, CLOSABLE, PUMP = range(3)
# A pipe's tables are its coefficients from `physics.laws`, and then: the share of its limit that a unit of flow uses,
# whether it can carry water at all, and the resistance of the linear law that the first iteration gives it.
LOADING, LAID, START_RESISTANCE = 4, 5, 6
PIPE_TABLES = 7
# A branch's flow is known, so its tables hold its head loss and its margin to a velocity limit.
BRANCH_LOSS, BRANCH_MARGIN = range(2)
BRANCH_TABLES = 2


class Chains(NamedTuple):
    kind: Indices
    first: Indices  # Of its pipes, with one entry past the last chain.
    tail: Indices
    head: Indices
    slot: Indices  # Where its conductance goes in the matrix.
    forward: Flags  # Whether a closable pipe or a pump lets water through in each direction.
    backward: Flags
    highest_head: Singles  # That a pump can lift against.
    first_segment: Indices  # Of a pump's curve, with one entry past the last chain.
    segments: Floats


class Pipes(NamedTuple):
    """The edges of all chains, in order."""

    point: Indices  # One past the last decision point for a pipe with no decision.
    node: Indices  # The row of the node that the pipe leads to.
    start_flow: Singles
    can_close: Flags
    tables: Singles  # Pages of values by option.


class Branches(NamedTuple):
    point: Indices
    tail: Indices
    head: Indices
    tables: Singles


class Constants(NamedTuple):
    formula: int
    pages: int  # How many pages of `PAGE` options each table has.
    hubs: int
    fixed_heads: int
    has_minor_loss: bool
    has_velocity_limit: bool
    has_outages: bool  # Whether any pipe may be out of service in some lanes.
    flow_scale: float  # About the largest flow, which is the total demand.
    highest_lift: float  # A design with a head above this is left to EPANET.
    infeasible_loss: float  # A design that loses more head than this has a pressure far below zero.
    min_head: Singles  # Per node row.
    max_head: Singles
    must_deliver: Indices  # The rows, among the chains' pipes, of the running pumps that may not stall.


class SteadyLanes(NamedTuple):
    """All that the kernel changes. Each table has a column per lane."""

    options: Singles
    hub_demand: Singles
    laws: Singles  # Each pipe's tables, at the lane's own option.
    flows: Singles
    losses: Singles
    closed: Singles
    conductance: Singles
    residual: Singles  # A chain's head loss, less the drop in head across it.
    flow_change: Singles
    heads: Singles
    excess: Singles  # The inflow that a node has over its demand, and then its change in head.
    matrix: Singles  # Conductances: between hubs, then from each hub to the fixed heads, then one spare.
    moving: Singles  # 1 in the lanes that have not converged.
    results: Singles
