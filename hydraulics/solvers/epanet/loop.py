"""The compiled loop that puts designs into an open project and solves them."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import allocation_free, inlined, inner
from hydraulics.epanet import codes
from hydraulics.epanet.calls import Toolkit, call, require
from hydraulics.physics.energy import Tariff, period_cost, price_at
from hydraulics.physics.interlocks import UNCHANGED, Interlocks, new_status
from hydraulics.physics.resilience import Resilience, index_at
from hydraulics.problem.limits import limit
from hydraulics.problem.limits.limit import LINK_WEIGHT, UNSOLVED
from hydraulics.solvers.epanet import physical
from hydraulics.solvers.epanet.loading import Calls, send_settings
from hydraulics.solvers.epanet.physical import Layout, Water
from hydraulics.solvers.epanet.tanks import Tanks, level_full_tanks, option_of, restore_start_levels
from hydraulics.solvers.solver import (
    ENERGY,
    LEAST,
    RESILIENCE,
    SHORTFALL,
    TIGHT_ACCURACIES,
    TIGHT_TRIALS,
    mean_shortfall,
)

_TIGHT_ACCURACY = 1e-5
_margin = inlined(limit.margin)
_mean_shortfall = inner(mean_shortfall)


class Bounds(NamedTuple):
    min_head: Floats
    max_head: Floats
    max_velocity: Floats  # By the project's link and its option. Empty where no link has a limit.
    tanks: Tanks
    layout: Layout
    resilience: Resilience
    tariff: Tariff
    interlocks: Interlocks
    duration: int
    step_limit: int
    metres: float
    volume_rate: float
    accuracy: float
    trials: int
    margin_of_error: float
    is_strict: bool = False  # Whether every design that passes is solved again, as the certificate would.


class Record(NamedTuple):
    """The most critical step in each of some equal spans of the scenario. With no rows, none is kept.

    A row beyond those of `margin` takes the step with the least index of resilience.
    """

    margin: Floats
    time: Floats
    heads: Floats
    flows: Floats
    states: Floats
    settings: Floats
    reached: Flags
    tank_margins: Floats


class Scratch(NamedTuple):
    heads: Floats
    first_heads: Floats
    velocities: Floats
    water: Water
    time: Indices  # One C long.
    outcome: Floats
    powers: Floats  # Of each pump in this step.
    pump_costs: Floats  # What each has cost so far.


@allocation_free
def solve_designs(
    toolkit: Toolkit, handle: int, calls: Calls, bounds: Bounds, scratch: Scratch, record: Record,
    designs: Designs, results: Floats,
) -> None:  # fmt: skip
    """Fill a table of outcomes."""
    for place in range(len(designs)):
        send_settings(handle, calls, designs[place])
        record.margin[:] = np.inf
        outcome = scratch.outcome
        outcome[LEAST], outcome[SHORTFALL] = _judge((toolkit, handle, bounds, scratch, record, designs[place]))
        for row in range(len(outcome)):
            results[row, place] = outcome[row]


Run = tuple[Toolkit, int, Bounds, Scratch, Record, Designs]


@inner
def _judge(run: Run) -> tuple[float, float]:
    """The least margin and the shortfall.

    The certificate solves a second time, at a tighter accuracy. This does so too wherever the verdict could change, or
    the search would favour designs that pass only at the file's own accuracy.
    """
    _, _, bounds, scratch, _, _ = run
    own = _simulate(run, bounds.trials, True)
    patient_trials = max(bounds.trials, TIGHT_TRIALS)
    if own[0] <= -UNSOLVED:
        return own[0], own[1]
    if not own[2] and not _again(run, bounds.accuracy, patient_trials, True)[2]:
        return -UNSOLVED, UNSOLVED  # There is no steady state.
    tight = own
    if own[0] >= 0 and (bounds.is_strict or scratch.water.ran_dry.any()):
        # Whether a tank that runs dry goes on supplying turns on rounding, so only the same solve can tell.
        for accuracy in TIGHT_ACCURACIES:
            tight = _again(run, accuracy, patient_trials, True)
            if tight[2]:
                break
    elif 0 <= own[0] < bounds.margin_of_error and bounds.accuracy > _TIGHT_ACCURACY:
        tight = _again(run, _TIGHT_ACCURACY, bounds.trials, bounds.duration > 0)
    return (tight[0], tight[1]) if -UNSOLVED < tight[0] < own[0] else (own[0], own[1])


@inner
def _again(run: Run, accuracy: float, trials: int, cold: bool) -> tuple[float, float, bool]:
    toolkit, handle, bounds, scratch, _, _ = run
    require(call(toolkit.setoption, handle, (codes.ACCURACY, accuracy)))
    require(call(toolkit.setoption, handle, (codes.TRIALS, float(trials))))
    energy = scratch.outcome[ENERGY]  # That at the file's own settings is what a client's EPANET shows.
    outcome = _simulate(run, trials, cold)
    scratch.outcome[ENERGY] = energy
    require(call(toolkit.setoption, handle, (codes.ACCURACY, bounds.accuracy)))
    require(call(toolkit.setoption, handle, (codes.TRIALS, float(bounds.trials))))
    return outcome


@inner
def _simulate(run: Run, trials: int, cold: bool) -> tuple[float, float, bool]:
    """The least margin, the greatest shortfall of any step, and whether every step settled within its trials.

    A `cold` solve starts from EPANET's first guess at the flows, and any other from the flows of the last solve.
    """
    toolkit, handle, bounds, _, _, design = run
    result = _take_steps(run, trials, cold)
    restore_start_levels(toolkit, handle, bounds.tanks, design)
    return result


@inner
def _take_steps(run: Run, trials: int, cold: bool) -> tuple[float, float, bool]:
    toolkit, handle, bounds, scratch, record, design = run
    water, tanks, least, shortfall, settled = scratch.water, bounds.tanks, np.inf, 0.0, True
    if cold:
        require(call(toolkit.initH, handle, (codes.INITFLOW,)))
    water.created[:], water.ran_dry[:], scratch.outcome[RESILIENCE] = 0, False, np.inf
    scratch.pump_costs[:], scratch.outcome[ENERGY], peak, tariff = 0, 0, 0.0, bounds.tariff
    physical.follow_tanks(toolkit, handle, bounds.layout, water, tanks.nodes, bounds.volume_rate, 0)
    steps, integral, time = 0, 0.0, 0
    while True:
        if len(bounds.interlocks.links) or len(tanks.nodes):
            prepare_step(toolkit, handle, bounds, design, time, water.value)
        code = call(toolkit.runH, handle, (scratch.time,))
        if code == codes.UNBALANCED or code > codes.LAST_WARNING:
            return -UNSOLVED, UNSOLVED, False
        if code and bounds.layout.applies:  # Any other warning hides the one for extra trials.
            require(call(toolkit.getstatistic, handle, (codes.ITERATIONS, water.value)))
            settled = settled and water.value[0] <= trials
        step_least, step_shortfall = _step_margins(run)
        if not np.isfinite(step_shortfall):
            return -UNSOLVED, UNSOLVED, False
        least, shortfall = min(least, step_least), max(shortfall, step_shortfall)
        span = time * (len(record.margin) - 1) // max(bounds.duration, 1)  # The end has a span of its own.
        if 0 <= span < len(record.margin) and step_least <= record.margin[span]:
            record.margin[span], record.time[span] = step_least, time
            _keep(run, span)
        if len(bounds.resilience.needs):
            _note_resilience(run, time)
        if time >= bounds.duration or 0 < bounds.step_limit <= steps:
            break
        if time == 0:
            _copy(scratch.heads, scratch.first_heads)
        if len(tariff.links):
            peak = max(peak, _power(run))
        if call(toolkit.nextH, handle, (scratch.time,)) > codes.LAST_WARNING or scratch.time[0] == 0:
            return -UNSOLVED, UNSOLVED, False  # The simulation stopped before its end.
        physical.follow_tanks(toolkit, handle, bounds.layout, water, tanks.nodes, bounds.volume_rate, scratch.time[0])
        steps, integral = steps + 1, integral + step_shortfall * scratch.time[0]
        for pump in range(len(tariff.links)):
            scratch.pump_costs[pump] += scratch.powers[pump] * price_at(tariff, pump, time) * scratch.time[0]
        time += scratch.time[0]
    if bounds.step_limit:
        shortfall = _mean_shortfall(shortfall, integral, time, bounds.duration)
        least = min(least, -shortfall) if time < bounds.duration else least
    scratch.outcome[ENERGY] = period_cost(tariff, scratch.pump_costs.sum(), peak, time, bounds.duration)
    for place, tank in enumerate(tanks.nodes):
        margin = _margin(scratch.heads[tank] - scratch.first_heads[tank], tanks.min_gain[place], bounds.metres)
        if water.created[place]:
            area = tanks.area[place, option_of(tanks, place, design)]
            margin = min(margin, _margin(water.created[place] / area, 0.0, -bounds.metres))
        record.tank_margins[place] = margin
        least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
    return max(least, -UNSOLVED / 2), min(shortfall, UNSOLVED / 2), settled


@allocation_free
def prepare_step(toolkit: Toolkit, handle: int, bounds: Bounds, design: Designs, time: int, value: Floats) -> None:
    """Do what the design's own file would have done before the solve at this time. `value` is one double to work in."""
    if time:
        level_full_tanks(toolkit, handle, bounds.tanks, design, value)
    interlocks, is_built = bounds.interlocks, bounds.layout.is_built
    for row, link in enumerate(interlocks.links):
        status = new_status(interlocks, row, design, time, is_built[interlocks.pumps[row]])
        if status != UNCHANGED and is_built[link]:
            require(call(toolkit.setlinkvalue, handle, (link + 1, codes.STATUS, float(status))))


@inner
def _step_margins(run: Run) -> tuple[float, float]:
    toolkit, handle, bounds, scratch, _, design = run
    require(call(toolkit.getnodevalues, handle, (codes.HEAD, scratch.heads)))
    least, shortfall, metres = np.inf, 0.0, bounds.metres
    if bounds.layout.applies:
        least, shortfall = physical.step_margins(toolkit, handle, bounds.layout, scratch.water, scratch.heads, design)
    for junction in range(len(bounds.min_head)):
        head = scratch.heads[junction]
        if np.isnan(head):
            return -UNSOLVED, np.nan
        if scratch.water.reached[junction]:
            above = _margin(head, bounds.min_head[junction], metres)
            margin = min(above, _margin(head, bounds.max_head[junction], -metres))
            least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
    if len(bounds.max_velocity):
        require(call(toolkit.getlinkvalues, handle, (codes.VELOCITY, scratch.velocities)))
        for link in range(len(bounds.max_velocity)):
            fastest = bounds.max_velocity[link, design[bounds.layout.point[link]]]
            margin = _margin(scratch.velocities[link] / fastest, 1.0, -LINK_WEIGHT)
            least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
    return least, shortfall


@inner
def _note_resilience(run: Run, time: int) -> None:
    toolkit, handle, bounds, scratch, record, design = run
    layout, water, heads, pumped = bounds.layout, scratch.water, scratch.heads, 0.0
    if not layout.applies:
        require(call(toolkit.getnodevalues, handle, (codes.DEMAND, water.demands)))
    for link in layout.devices:
        if layout.kind[link] == codes.LinkType.PUMP:
            pumped += water.flows[link] * (heads[layout.end[link]] - heads[layout.start[link]])
    index = index_at(bounds.resilience, design, heads, water.demands, pumped)
    if index < scratch.outcome[RESILIENCE]:
        scratch.outcome[RESILIENCE] = index
        if len(record.time) > len(record.margin):
            record.time[-1] = time
            _keep(run, len(record.margin))


@inner
def _power(run: Run) -> float:
    """Of all pumps together. It leaves each one's in `scratch.powers`."""
    toolkit, handle, bounds, scratch, _, _ = run
    power = 0.0
    for pump, link in enumerate(bounds.tariff.links):
        require(call(toolkit.getlinkvalue, handle, (link + 1, codes.ENERGY, scratch.water.value)))
        scratch.powers[pump] = scratch.water.value[0]
        power += scratch.powers[pump]
    return power


@inner
def _keep(run: Run, span: int) -> None:
    toolkit, handle, bounds, scratch, record, _ = run
    _copy(scratch.heads, record.heads[span])
    _copy(scratch.water.settings, record.settings[span])
    _copy(scratch.water.reached, record.reached[span])
    if bounds.layout.applies:  # They have been read already.
        _copy(scratch.water.flows, record.flows[span])
        _copy(scratch.water.states, record.states[span])
    else:
        require(call(toolkit.getlinkvalues, handle, (codes.FLOW, record.flows[span])))
        require(call(toolkit.getlinkvalues, handle, (codes.PUMP_STATE, record.states[span])))


@inlined
def _copy(source: Floats | Flags, target: Floats | Flags) -> None:
    """Numba's own assignment of arrays needs memory, in case they overlap."""
    for place in range(len(target)):
        target[place] = source[place]
