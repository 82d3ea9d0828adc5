"""The arrays that the extended kernel works on, in feet, cubic feet and seconds.

Node rows hold the hubs in their order of elimination, then the tanks and reservoirs, then all other junctions.
Edge rows hold the devices, then the pipes of the chains in order, then the branches, and last the duplicates of pairs.
A *device* is any link whose status can matter: a pump, a valve, or a pipe that can close or that a rule reads.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hydraulics.arrays import Flags, Floats, Indices, Records
from hydraulics.epanet.codes import LinkType
from hydraulics.physics.energy import Tariff
from hydraulics.physics.interlocks import Interlocks
from hydraulics.physics.lanes.vectors import PRECISE_WIDTH
from hydraulics.physics.resilience import Resilience, Wiring

CHECK_VALVE, PIPE, PUMP, PRV, PSV, FCV, TCV = (
    int(LinkType[name]) for name in ("CVPIPE", "PIPE", "PUMP", "PRV", "PSV", "FCV", "TCV")
)
# The status of a link that a design does not build. It is below all of EPANET's, and nothing changes it.
ABSENT = -1
# An edge's laws are its coefficients from `physics.laws`, then the share of its limit that a unit of flow uses, and
# then 1 if it keeps its leak.
LOADING, LEAKS, LAWS = 4, 5, 6
LEAST_GRADIENT = 1e-7
# The kinds of outlet. A junction that leaks has one for cracks of a fixed area, and then one for those that expand.
EMITTER, DEMAND, FIXED_LEAK, EXPANDING_LEAK = range(4)
# EPANET's tolerances for a change of status, and the flow that it takes for none.
HEAD_TOLERANCE, FLOW_TOLERANCE, NO_FLOW = 5e-4, 1e-4, 1e-6
ALL_LANES = 2**PRECISE_WIDTH - 1
# The rows of `LaneState.sums` that a trial uses. RELAXATION is the share of each change in flow that is made. FLOW and
# CHANGE sum the sizes of all flows and of their changes, and the next two are the branches' part of those. UNMET is the
# worst error of a leak or a pressure-driven demand. NEAR_STALL is 1 if a constant-power pump has almost no flow left.
RELAXATION, FLOW, CHANGE, BRANCH_FLOW, BRANCH_CHANGE, UNMET, NEAR_STALL = range(7)
# The rows that judging a step uses. IMBALANCE is the worst of any hub, as a share of ALLOWED_IMBALANCE, and FAULTS
# counts the hubs beyond that. The others are as in `Lane`. SUMS is the number of rows.
ALLOWED_IMBALANCE, IMBALANCE, FAULTS, LEAST, SHORTFALL, ROUNDING_FLOW, SUMS = range(7, 14)


def records(kind: type[Any], rows: Iterable[tuple[Any, ...]]) -> Records:
    """Named tuples of one kind, as one array."""
    return np.array(list(rows), np.dtype(list(kind.__annotations__.items()), align=True))


class Edge(NamedTuple):
    tail: int
    head: int
    point: int  # That of a pipe's size, a pump's model or a valve's setting. -1 where there is no decision.
    twin: int  # The row of the duplicate that makes a pair with it, or -1.


class Chain(NamedTuple):
    first: int  # Of its edges. A device is a chain of one.
    end: int
    tail: int
    head: int
    slot: int  # Where its conductance goes in the matrix.
    zone: int  # -1 for a device between two.


class Device(NamedTuple):
    kind: int
    tail: int
    head: int
    tail_zone: int
    head_zone: int
    minor_loss: float  # Of an open valve.
    throttle: float  # The minor loss of each unit of a throttle valve's setting.
    ground: float  # The elevation of the junction whose pressure a valve holds.
    first_model: int  # A pump has a model for each of its options.
    end_model: int
    can_stall: bool  # Whether any of those has a constant power.
    speed_pattern: int  # 0 is none.


class PumpModel(NamedTuple):
    first_segment: int  # Of its curve.
    end_segment: int
    highest_head: float  # That it can lift against at full speed.
    stall_flow: float  # Below it, a pump of constant power counts as closed. 0 for one with a curve.


class Source(NamedTuple):
    """A tank, or a reservoir, which has no area."""

    row: int
    head: float  # At the start, before any pattern.
    pattern: int
    area: float
    lowest: float
    highest: float
    full_head: float  # That which EPANET finds from the full volume. It can round to a hair below the highest.
    least_volume: float
    most_volume: float
    overflows: bool
    first_point: int  # Of its volume curve.
    end_point: int
    least_gain: float
    is_left_out: bool


class Demand(NamedTuple):
    row: int
    pattern: int
    base: float


class Outlet(NamedTuple):
    """An emitter, a leak, or a pressure-driven demand. The pressure is resistance · (flow / size)^exponent."""

    row: int
    kind: int
    is_one_way: bool
    ground: float
    resistance: float
    exponent: float


class Crack(NamedTuple):
    """What a leaking pipe adds to the size of an outlet at one of its ends."""

    edge: int
    outlet: int
    size: float


class Node(NamedTuple):
    zone: int
    min_head: float
    max_head: float
    is_supplied: bool  # Whether it must have water.


class Zone(NamedTuple):
    """Nodes that are joined without a device."""

    has_reservoir: bool
    supplied: int  # Its junctions that must have water.
    row: int  # Of any of its nodes.
    branches: int
    min_head: float  # The tightest of its junctions'.
    max_head: float


class Control(NamedTuple):
    kind: int
    device: int
    status: int
    setting: float
    row: int  # -1 for a control that acts at a time.
    level: float  # A head, or a time.


class Rule(NamedTuple):
    first_premise: int
    end_premise: int
    first_then: int
    first_else: int
    end_else: int
    priority: float


class Premise(NamedTuple):
    is_alternative: bool  # Whether OR joins it to the premise before.
    variable: int
    element: int  # A node row or a device. -1 is the system.
    relation: int
    status: int
    value: float  # In the file's units. It is compared with (quantity − offset) · scale.
    scale: float
    offset: float
    source: int  # The tank or reservoir that it reads, or -1.


class Action(NamedTuple):
    device: int
    status: int
    setting: float


class Event(NamedTuple):
    """A tank that will be full, empty, or at a control's level."""

    seconds: float = 0.0
    area: float = 0.0
    flow: float = 0.0
    empties_tank: bool = False


class Lane(NamedTuple):
    """What one lane is doing."""

    task: int = 0  # Its column of the results.
    design: int = 0
    fire_row: int = -1
    fire_flow: float = 0.0
    fire_min_head: float = 0.0
    fire_max_head: float = 0.0
    is_tight: bool = False  # Whether it is solving its design a second time, at the certificate's tighter accuracy.
    accuracy: float = 0.0
    trials: int = 0
    time: int = 0
    period: int = 0  # Of the patterns.
    report_time: int = 0
    trial: int = 0
    next_check: int = 0  # The trial after which statuses are next checked.
    least: float = 0.0  # The least margin so far.
    step_least: float = 0.0
    kept_least: float = 0.0  # That of the step in the record.
    shortfall: float = 0.0  # The greatest of any step.
    step_shortfall: float = 0.0
    shortfall_integral: float = 0.0
    steps: int = 0
    last_step: int = 0  # Its length.
    resilience: float = 0.0
    power: float = 0.0  # Of all pumps in this step.
    cost_rate: float = 0.0  # What that costs a second.
    shortened_step: int = 0  # The length of the last step, if it left room for a closing step.
    earlier_cost_rate: float = 0.0  # At the start of that step.
    peak: float = 0.0
    energy_cost: float = 0.0
    ran_dry: bool = False
    # `doubt.py` explains all the rest.
    rounding_flow: float = 0.0
    rounding_volume: float = 0.0
    band: float = 0.0
    drifted_band: float = 0.0
    may_drift: bool = False
    needs_confirming: bool = False
    may_diverge: bool = False
    pump_may_stall: bool = False
    surely_fails: bool = False


class Graph(NamedTuple):
    """The network, reduced to hubs, chains and branches."""

    edges: Records
    chains: Records
    devices: Records
    first_branch: int
    first_twin: int
    pairs: Indices  # The edge that each duplicate from there on lies beside.
    hubs: int
    self_acting: Indices  # Check valves, pumps, FCVs and the links of tanks, which their own flow can close.
    regulators: Indices  # The valves that hold a pressure or a flow.
    pumps: Indices
    outlets: Records
    cracks: Records
    models: Records
    segments: Floats
    formula: int
    has_minor_loss: bool
    is_pressure_driven: bool


class Options(NamedTuple):
    """What a lane copies as it takes up a design. Each table has a row per element and a column per option."""

    laws: Floats  # Of the edges.
    used_laws: Indices
    start_flow: Floats
    start_status: Indices  # Of the devices and the duplicates.
    start_setting: Floats
    sources: Records
    source_points: Indices  # The decision point that each follows, or -1.
    actions: Records  # Each follows the point of its device.
    omissions: Indices  # Rows of a point, an option, and a device that this option leaves out.


class Origins(NamedTuple):
    """Where the network's own nodes and links are."""

    node_row: Indices
    junctions: int
    edge_row: Indices
    twin_row: Indices  # Per link: the row of its duplicate, if that is a device, or -1.
    sign: Floats  # Per edge row: -1 for one that is walked from its end to its start.


class Bounds(NamedTuple):
    nodes: Records
    zones: Records
    inflows: Indices  # The rows of the junctions whose demand can be negative.
    has_velocity_limit: bool
    must_deliver: Indices  # The pumps that may not stall.
    resilience: Resilience
    wiring: Wiring
    tariff: Tariff  # It has a row for each model.


class Operation(NamedTuple):
    """What happens over time."""

    sources: Records  # By lane and source.
    curve_heads: Floats
    curve_volumes: Floats
    demands: Records
    first_factor: Indices  # Per pattern, and one past the last.
    factors: Floats  # By place and option.
    factor_points: Indices  # The decision point that each follows, or -1.
    patterned: Indices  # The pumps that have a speed pattern.
    controls: Records  # Those on a time or a tank's level.
    pressure_controls: Records
    rules: Records
    is_dropped: Flags  # By lane and rule: whether the rule goes with a tank that is left out.
    premises: Records
    actions: Records  # By lane and action.
    interlocks: Interlocks
    # The file's [TIMES] and [OPTIONS].
    duration: int
    step: int
    pattern_step: int
    pattern_start: int
    report_step: int
    rule_step: int
    start_clock: int
    accuracy: float
    trials: int
    check_every: int
    last_check: int
    damping_limit: float
    margin_of_error: float
    band: float  # The margin within which the verdict is left to EPANET.
    always_confirms: bool  # Whether EPANET must solve every design that seems feasible.
    step_limit: int
    closing_step: int  # See `clock.end_steps`. 0 where the steps are EPANET's.


class LaneState(NamedTuple):
    """All that the lanes change. A table of floats has a column per lane, and a set of lanes is an integer's bits."""

    # By edge.
    laws: Floats
    flows: Floats
    losses: Floats  # By the linear law of the last trial.
    gradients: Floats
    doubled: Indices  # The lanes in which it is a pair.
    # By pair.
    pair_flows: Floats  # Of both pipes, in the last trial.
    twin_shares: Floats  # The duplicate's share of a change in that flow.
    twin_shifts: Floats  # The flow that moves to the duplicate, so that both lose the same head.
    # By chain, and then by outlet.
    conductances: Floats
    flow_changes: Floats  # If no head changed. After the trial, the change that it found.
    # By device.
    valve_changes: Floats  # The change in flow that a valve needs to hold its pressure.
    statuses: Floats
    settings: Floats
    models: Floats  # The place of each pump's model in `Graph.models`.
    stall_flows: Floats  # That of its model, and 0 for any other device.
    # By node.
    heads: Floats
    demands: Floats
    total_demands: Floats  # With those of the branches beyond it.
    excess: Floats  # A hub's inflow less its outflow under the linear laws. After the trial, its change in head.
    balance: Floats  # The inflow less the outflow at the present flows.
    # By source.
    volumes: Floats
    earlier_inflows: Floats  # At the start of the last step.
    created_in_step: Floats  # The volume that an empty tank has given without holding it.
    created: Floats  # The same, over all steps.
    tank_margins: Floats  # At the end.
    cost_rates: Floats  # By pump: what it costs a second.
    matrix: Floats
    outflows: Floats  # By outlet.
    outlet_sizes: Floats  # A full demand, a leak's flow at a foot of pressure, or 1 for an emitter.
    factors: Floats  # By pattern.
    sums: Floats
    lanes: Records
    events: Records
    passing: Indices  # Per device: the lanes in which it lets water forwards, backwards, and joins its ends' heads.
    reached: Indices  # Per zone: the lanes in which water from a source can get to it.
    has_head: Indices  # Per zone: the lanes in which a source or a valve fixes its heads.
    exempt: Indices  # Per node: the lanes in which an outage lifts its limits.
    dry: Indices  # Per node: those of these lanes in which no duplicate feeds it.
    chosen: Indices  # Per device: the rule that acts on it, and that rule's action.
