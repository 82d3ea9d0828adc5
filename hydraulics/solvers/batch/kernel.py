"""The global gradient method of Todini and Pilati, on one group of designs at a time.

It solves for corrections to the heads, not for the heads, so that float32 is precise enough.
"""

import numpy as np

from hydraulics.arrays import Designs, Floats, Singles
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.epanet.codes import DARCY_WEISBACH, HAZEN_WILLIAMS
from hydraulics.physics.elimination import Elimination
from hydraulics.physics.lanes.headloss import ROUGH_HAZEN_WILLIAMS, pipe_loss, pump_loss
from hydraulics.physics.lanes.matrix import solve_matrix
from hydraulics.physics.lanes.tables import BLOCK, PAGE, lookup, transpose
from hydraulics.physics.lanes.vectors import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    equal,
    flags,
    fma,
    larger,
    load,
    magnitude,
    negated,
    smaller,
    spread,
    square_root,
    store,
    update,
    where,
)
from hydraulics.physics.laws import CLOSED_RESISTANCE, FRICTION, HAZEN_EXPONENT, MINOR, REYNOLDS, ROUGHNESS
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import LINK_WEIGHT
from hydraulics.problem.limits.physical import STALL_CFS, STALL_WEIGHT
from hydraulics.solvers.batch import layout
from hydraulics.solvers.batch.layout import (
    LAID,
    LOADING,
    PIPE_TABLES,
    START_RESISTANCE,
    Chains,
    Constants,
    Pipes,
    SteadyLanes,
)
from hydraulics.units import METRES_PER_FOOT

_MOST_ITERATIONS = 40
# These first iterations use a quick, rough law of head loss, since their flows are much further off than that law is.
_ROUGH_ITERATIONS = 2
# Up to here chords are used, as `_chord` explains. Later iterations mostly follow changes of status, and use tangents.
_CHORD_ITERATIONS = 7
# A design has converged when no chain's head loss is further than this from the drop across it.
_TOLERANCE_FEET, _RELATIVE_TOLERANCE = 3e-4, 1e-6
# A design that loses more than `infeasible_loss` cannot pass, so it may stop at an error of this share of the excess.
# That often saves a whole group of lanes the last iteration.
_INFEASIBLE_TOLERANCE = 2e-5
# EPANET's own tolerances for changing a status.
_STATUS_HEAD, _STATUS_FLOW = 5e-4, 1e-4
_margin = inlined(limit.margin)


@allocation_free
def solve_designs(
    chains: Chains, pipes: Pipes, branches: layout.Branches, plan: Elimination, constants: Constants,
    state: SteadyLanes, designs: Designs, results: Floats,
) -> int:  # fmt: skip
    """Fill `results` with the least margins, NaN if not converged, and the shortfalls. Returns the iterations."""
    iterations = 0
    for first in range(0, len(designs), WIDTH):
        count = min(WIDTH, len(designs) - first)
        _transpose(designs, first, count, state.options)
        look_up_laws(pipes, constants, state.options, state.laws)
        for pipe in range(len(pipes.node)):
            store(state.flows, pipe, pipes.start_flow[pipe])
        moving, taken = converge(chains, pipes, plan, constants, state)
        iterations += taken
        least, shortfall = _branch_margins(branches, constants, state)
        least, shortfall = margins(pipes, constants, state, least, shortfall)
        store(state.results, 0, where(moving, np.nan, least))
        store(state.results, 1, shortfall)
        for lane in range(count):
            results[0, first + lane], results[1, first + lane] = state.results[0, lane], state.results[1, lane]
    return iterations


@inner
def converge(
    chains: Chains, pipes: Pipes, plan: Elimination, constants: Constants, state: SteadyLanes
) -> tuple[Mask, int]:
    """Solve the chains from the laws and flows in `state`. Returns the lanes that failed, and the iterations."""
    _start(chains, constants, state)
    moving = spread(0) < 1
    for iteration in range(1, _MOST_ITERATIONS):
        solve_matrix(plan, state.matrix, state.excess, constants.hubs)
        _correct(chains, constants, state, moving)
        # A lane that has converged never changes again, however long its neighbours take.
        moving &= _linearise(chains, constants, state, moving, iteration)
        if not any_lane(moving):
            break
    _find_inner_heads(chains, pipes, state)
    return moving, iteration


@inner
def _transpose(designs: Designs, first: int, count: int, options: Singles) -> None:
    """Give `options` a row per decision point, with a design in each lane. Spare lanes repeat the last design."""
    points = designs.shape[1]
    if count == WIDTH and points >= BLOCK:
        for block in range(0, points, BLOCK):
            point = min(block, points - BLOCK)
            transpose(designs, first * points + point, points, options, point)
        return
    for lane in range(WIDTH):
        design = designs[first + min(lane, count - 1)]
        for point in range(points):
            options[point, lane] = design[point]


@inlined
def _chosen(tables: Singles, table: int, pages: int, options: Lanes) -> Lanes:
    """Each lane's entry in a table by option. One lookup covers only a page of options."""
    values = lookup(tables, table * pages, options)
    for page in range(1, pages):
        values = where(options < page * PAGE, values, lookup(tables, table * pages + page, options))
    return values


@inlined
def _clear(constants: Constants, state: SteadyLanes) -> None:
    for row in range(len(state.matrix)):
        store(state.matrix, row, 0)
    for hub in range(constants.hubs):
        store(state.excess, hub, 0 - load(state.hub_demand, hub))


@inlined
def _assemble(chains: Chains, state: SteadyLanes, chain: int, residual: Lanes, gradient: Lanes) -> None:
    """Add a chain's linear law to the system. `residual` is its head loss less the drop across it."""
    conductance = 1 / gradient
    store(state.conductance, chain, conductance)
    store(state.residual, chain, residual)
    tail, head, slot = chains.tail[chain], chains.head[chain], chains.slot[chain]
    store(state.matrix, slot, load(state.matrix, slot) + conductance)
    surplus = conductance * residual
    leaving = load(state.flows, chains.first[chain]) - surplus
    arriving = load(state.flows, chains.first[chain + 1] - 1) - surplus
    store(state.excess, tail, load(state.excess, tail) - leaving)
    store(state.excess, head, load(state.excess, head) + arriving)


@inner
def look_up_laws(pipes: Pipes, constants: Constants, options: Singles, laws: Singles) -> None:
    """Fill `laws` with the entries of each lane's options, from those tables that the problem needs."""
    for pipe in range(len(pipes.node)):
        chosen, row = load(options, pipes.point[pipe]), pipe * PIPE_TABLES
        look_up(pipes, constants, row + FRICTION, chosen, laws)
        look_up(pipes, constants, row + START_RESISTANCE, chosen, laws)
        if constants.has_minor_loss:
            look_up(pipes, constants, row + MINOR, chosen, laws)
        if constants.formula == DARCY_WEISBACH:
            look_up(pipes, constants, row + ROUGHNESS, chosen, laws)
            look_up(pipes, constants, row + REYNOLDS, chosen, laws)
        if constants.has_velocity_limit:
            look_up(pipes, constants, row + LOADING, chosen, laws)
        if constants.has_outages or pipes.can_close[pipe]:
            look_up(pipes, constants, row + LAID, chosen, laws)


@inlined
def look_up(pipes: Pipes, constants: Constants, row: int, options: Lanes, laws: Singles) -> None:
    store(laws, row, _chosen(pipes.tables, row, constants.pages, options))


@inner
def _start(chains: Chains, constants: Constants, state: SteadyLanes) -> None:
    """Set up a first system, in which head loss is linear in flow."""
    _clear(constants, state)
    for hub in range(constants.hubs):
        store(state.heads, hub, 0)
    for chain in range(len(chains.kind)):
        loss, gradient, kind = spread(0), spread(0), chains.kind[chain]
        for pipe in range(chains.first[chain], chains.first[chain + 1]):
            flow, resistance = load(state.flows, pipe), load(state.laws, pipe * PIPE_TABLES + START_RESISTANCE)
            laid = load(state.laws, pipe * PIPE_TABLES + LAID) if constants.has_outages or kind else spread(1)
            loss, gradient = fma(resistance, flow, loss), gradient + where(laid > 0, resistance, CLOSED_RESISTANCE)
            if kind != layout.PLAIN:
                store(state.closed, chain, 1 - laid)
                if kind == layout.PUMP:
                    loss, gradient = _pump(chains, chain, flow)
                store(state.flows, pipe, laid * flow)
                loss, gradient = laid * loss, where(laid > 0, gradient, CLOSED_RESISTANCE)
        drop = load(state.heads, chains.tail[chain]) - load(state.heads, chains.head[chain])
        _assemble(chains, state, chain, loss - drop, gradient)


@inlined
def _pump(chains: Chains, chain: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    return pump_loss(chains.segments, chains.first_segment[chain], chains.first_segment[chain + 1], flow)


@inner
def _correct(chains: Chains, constants: Constants, state: SteadyLanes, moving: Mask) -> None:
    """Apply the solved changes in head, and find each chain's change in flow, in the lanes that are still moving."""
    store(state.moving, 0, where(moving, 1, 0))
    for hub in range(constants.hubs):
        store(state.heads, hub, load(state.heads, hub) + where(flags(state.moving, 0), load(state.excess, hub), 0))
    for row in range(constants.hubs, constants.hubs + constants.fixed_heads):
        store(state.excess, row, 0)
    for chain in range(len(chains.kind)):
        gain = load(state.excess, chains.tail[chain]) - load(state.excess, chains.head[chain])
        change = load(state.conductance, chain) * (gain - load(state.residual, chain))
        store(state.flow_change, chain, where(flags(state.moving, 0), change, 0))


@inner
def _linearise(chains: Chains, constants: Constants, state: SteadyLanes, moving: Mask, iteration: int) -> Mask:
    """Apply the flow corrections and set up the next system. Returns the lanes that have not converged."""
    _clear(constants, state)
    is_usual = constants.formula == HAZEN_WILLIAMS and not (constants.has_minor_loss or constants.has_outages)
    is_rough = is_usual and iteration <= _ROUGH_ITERATIONS
    error, least_gradient = spread(1 if is_rough else 0), 1 / constants.flow_scale
    for chain in range(len(chains.kind)):
        is_plain = chains.kind[chain] == layout.PLAIN
        if is_plain and is_rough:  # Constant arguments let LLVM drop the tests from the loop over the pipes.
            loss, gradient, size = _plain_chain(chains, state, chain, ROUGH_HAZEN_WILLIAMS, False, False)
        elif is_plain and is_usual:
            loss, gradient, size = _plain_chain(chains, state, chain, HAZEN_WILLIAMS, False, False)
        elif is_plain:
            laws = constants.formula, constants.has_minor_loss, constants.has_outages
            loss, gradient, size = _plain_chain(chains, state, chain, *laws)
        else:
            loss, gradient, wrong = _closable_chain(chains, constants, state, chain, moving, iteration)
            size, error = magnitude(loss), where(wrong, 1, error)
        tail = load(state.heads, chains.tail[chain])
        residual = loss - (tail - load(state.heads, chains.head[chain]))
        lost = size + magnitude(tail)
        tolerance = fma(lost, _RELATIVE_TOLERANCE, _TOLERANCE_FEET)
        allowed = larger((lost - constants.infeasible_loss) * _INFEASIBLE_TOLERANCE, tolerance)
        error = error + larger(0, magnitude(residual) - allowed)  # In this order, `larger` passes a NaN on.
        if is_plain and 1 < iteration <= _CHORD_ITERATIONS:
            gradient = gradient * _chord(residual, loss, size)
        # Where hardly any head is lost, a true gradient would turn rounding in the heads into large flows.
        _assemble(chains, state, chain, residual, larger(gradient, tolerance * least_gradient))
    return negated(equal(error, 0))


@inlined
def _plain_chain(
    chains: Chains, state: SteadyLanes, chain: int, formula: int, has_minor_loss: bool, has_outages: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """A chain's head loss and gradient at its corrected flows, and the sum of the sizes of its pipes' losses."""
    loss, gradient, size = spread(0), spread(0), spread(0)
    for pipe in range(chains.first[chain], chains.first[chain + 1]):
        flow = load(state.flows, pipe) + load(state.flow_change, chain)
        store(state.flows, pipe, flow)
        own_loss, own_gradient = pipe_loss(formula, has_minor_loss, state.laws, pipe * PIPE_TABLES, flow)
        if has_outages:
            is_laid = load(state.laws, pipe * PIPE_TABLES + LAID) > 0
            own_loss = where(is_laid, own_loss, flow * CLOSED_RESISTANCE)
            own_gradient = where(is_laid, own_gradient, CLOSED_RESISTANCE)
        store(state.losses, pipe, own_loss)
        loss, gradient, size = loss + own_loss, gradient + own_gradient, size + magnitude(own_loss)
    return loss, gradient, size


@inlined
def _chord(residual: Lanes, loss: Lanes, size: Lanes) -> Lanes:
    """The factor that turns the tangent of a chain's head-loss curve into a chord, approximately.

    The chord runs from the present flow to the flow that the present drop in head would give. Along the tangent, a flow
    that is far too large would only halve in each iteration, and hold up its whole group of lanes. Where a chain's
    pipes flow in both directions, their losses partly cancel, and the factor is nearer to 1.
    """
    drop_per_loss = 1 - residual * loss / fma(size, size, 1e-30)
    return smaller(fma(square_root(magnitude(drop_per_loss)), 1 - 1 / HAZEN_EXPONENT, 1 / HAZEN_EXPONENT), 4)


@inner
def _closable_chain(
    chains: Chains, constants: Constants, state: SteadyLanes, chain: int, moving: Mask, iteration: int
) -> tuple[Lanes, Lanes, Mask]:
    """The head loss and gradient of a link that can close, and the lanes in which its status was wrong."""
    pipe, drop = chains.first[chain], load(state.heads, chains.tail[chain]) - load(state.heads, chains.head[chain])
    row = pipe * PIPE_TABLES
    flow = load(state.flows, pipe) + load(state.flow_change, chain)
    closed = load(state.closed, chain) > 0
    must_close = must_open = spread(1) < 0
    if chains.kind[chain] == layout.CLOSABLE:
        if chains.forward[chain]:
            must_open |= drop > _STATUS_HEAD
        else:
            must_close |= (flow > _STATUS_FLOW) | ((flow > 0) & (drop > _STATUS_HEAD))
        if chains.backward[chain]:
            must_open |= drop < -_STATUS_HEAD
        else:
            must_close |= (flow < -_STATUS_FLOW) | ((flow < 0) & (drop < -_STATUS_HEAD))
        reopened = where(drop > 0, 1, -1) * square_root(magnitude(drop)) / load(state.laws, row + START_RESISTANCE)
    else:
        reopened = 1 / load(state.laws, row + START_RESISTANCE)
        must_open = drop > -(chains.highest_head[chain] + _STATUS_HEAD)
        must_close = negated(must_open) & (_pump(chains, chain, flow)[0] < -chains.highest_head[chain])
    wrong = (closed & must_open & (load(state.laws, row + LAID) > 0)) | (negated(closed) & must_close)
    if iteration % 2 == 0:  # As in EPANET, the flows get an iteration to follow one change before the next.
        switching = wrong & moving
        flow = where(switching, where(closed, reopened, 0), flow)
        store(state.closed, chain, where(switching, 1 - load(state.closed, chain), load(state.closed, chain)))
        closed = load(state.closed, chain) > 0
    store(state.flows, pipe, flow)
    if chains.kind[chain] == layout.CLOSABLE:
        loss, gradient = pipe_loss(constants.formula, constants.has_minor_loss, state.laws, row, flow)
    else:
        loss, gradient = _pump(chains, chain, flow)
    return where(closed, flow * CLOSED_RESISTANCE, loss), where(closed, CLOSED_RESISTANCE, gradient), wrong


@inner
def _find_inner_heads(chains: Chains, pipes: Pipes, state: SteadyLanes) -> None:
    """Each head inside a chain is summed from the end with less head loss on the way, and so with less error."""
    for chain in range(len(chains.kind)):
        first, last = chains.first[chain], chains.first[chain + 1] - 1
        head = load(state.heads, chains.tail[chain])
        passed = magnitude(head)
        for pipe in range(first, last):
            loss = load(state.losses, pipe)
            head, passed = head - loss, passed + magnitude(loss)
            store(state.heads, pipes.node[pipe], head)
            store(state.excess, pipes.node[pipe], passed)
        head = load(state.heads, chains.head[chain])
        passed = magnitude(head)
        for pipe in range(last, first, -1):
            loss, node = load(state.losses, pipe), pipes.node[pipe - 1]
            head, passed = head + loss, passed + magnitude(loss)
            update(state.heads, node, passed < load(state.excess, node), head)


@inner
def _branch_margins(branches: layout.Branches, constants: Constants, state: SteadyLanes) -> tuple[Lanes, Lanes]:
    """Find the heads along the branches, and the least margin and the shortfall of their velocities."""
    pages, least, shortfall = constants.pages, spread(np.inf), spread(0)
    for branch in range(len(branches.head)):
        options, row = load(state.options, branches.point[branch]), branch * layout.BRANCH_TABLES
        loss = _chosen(branches.tables, row + layout.BRANCH_LOSS, pages, options)
        store(state.heads, branches.head[branch], load(state.heads, branches.tail[branch]) - loss)
        if constants.has_velocity_limit:
            margin = _chosen(branches.tables, row + layout.BRANCH_MARGIN, pages, options)
            least, shortfall = smaller(margin, least), shortfall - smaller(margin, 0)
    return least, shortfall


@inner
def margins(
    pipes: Pipes, constants: Constants, state: SteadyLanes, least: Lanes, shortfall: Lanes
) -> tuple[Lanes, Lanes]:
    """Add velocities, stalled pumps and heads to a least margin and a shortfall. A head of NaN has no limit."""
    highest = spread(0)
    for pipe in range(len(pipes.node) if constants.has_velocity_limit else 0):
        loading = load(state.laws, pipe * PIPE_TABLES + LOADING)
        margin = _margin(loading * magnitude(load(state.flows, pipe)), 1, -LINK_WEIGHT)
        least, shortfall = smaller(margin, least), shortfall - smaller(margin, 0)
    for pump in constants.must_deliver:
        margin = where(load(state.flows, pump) < STALL_CFS, spread(-STALL_WEIGHT), np.inf)
        least, shortfall = smaller(margin, least), shortfall - smaller(margin, 0)
    for row in range(len(constants.min_head)):
        head = load(state.heads, row)
        above = _margin(head, constants.min_head[row], METRES_PER_FOOT)
        margin = smaller(above, _margin(head, constants.max_head[row], -METRES_PER_FOOT))
        least, shortfall = smaller(margin, least), shortfall - smaller(margin, 0)
        highest = larger(head, highest)
    return where((highest < constants.highest_lift) & (shortfall < np.inf), least, np.nan), shortfall
