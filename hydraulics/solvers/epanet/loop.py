"""The compiled loop that puts designs into an open project and solves them."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.compiled import compiled
from hydraulics.epanet.calls import Toolkit, call
from hydraulics.epanet.codes import (
    ACCURACY,
    DIAMETER,
    FLOW,
    HEAD,
    INITFLOW,
    INITSTATUS,
    LAST_WARNING,
    MINORLOSS,
    PUMP_STATE,
    ROUGHNESS,
    UNBALANCED,
    VELOCITY,
)  # fmt: skip
from hydraulics.problem.limits import UNSOLVED, VELOCITY_WEIGHT

_TIGHT_ACCURACY = 1e-5
_HAIRLINE_DIAMETER = 1e-4


class Pipes(NamedTuple):
    """The pipes under decision, by their 1-based index in the project."""

    point: Indices
    link: Indices
    twin: Indices  # 0 where the pipe cannot be duplicated.
    twin_has_valve: Flags
    minor_loss: Floats
    diameter: Floats
    roughness: Floats
    twin_diameter: Floats
    twin_roughness: Floats
    sets_roughness: Flags
    max_velocity: Floats
    loaded: Designs  # The option that the project holds now, so that only changes are sent.


class Limits(NamedTuple):
    min_head: Floats
    max_head: Floats
    max_velocity: Floats  # Per link of the project. Empty where there is no limit.
    recovering_tanks: Indices
    duration: int
    metres: float
    accuracy: float
    doubt: float


class Record(NamedTuple):
    """The most critical step in each of a few equal spans of the load case. With no rows, none is kept."""

    margin: Floats
    heads: Floats
    flows: Floats
    states: Floats
    tank_gain: Floats


class Scratch(NamedTuple):
    heads: Floats
    first_heads: Floats
    velocities: Floats
    time: Indices  # One C long.


@compiled
def solve_designs(
    toolkit: Toolkit, handle: int, pipes: Pipes, limits: Limits, scratch: Scratch, record: Record, designs: Designs
) -> Floats:
    """The least margin and the shortfall of each design, as two rows."""
    results = np.empty((2, len(designs)))
    for place in range(len(designs)):
        _load(toolkit, handle, pipes, limits, designs[place])
        record.margin[:] = np.inf
        least, shortfall = _simulate(toolkit, handle, limits, scratch, record, True)
        if 0 <= least < limits.doubt and limits.accuracy > _TIGHT_ACCURACY:
            # The certificate also solves tightly. Look now, or the search settles on designs that fail there.
            _check(call(toolkit.setoption, handle, (ACCURACY, _TIGHT_ACCURACY)))
            tight_least, tight_shortfall = _simulate(toolkit, handle, limits, scratch, record, limits.duration > 0)
            _check(call(toolkit.setoption, handle, (ACCURACY, limits.accuracy)))
            if -UNSOLVED < tight_least < least:
                least, shortfall = tight_least, tight_shortfall
        results[0, place], results[1, place] = least, shortfall
    return results


@compiled
def _check(code: int) -> None:
    if code > LAST_WARNING:
        raise RuntimeError("EPANET refused a call, with error code", code)


@compiled
def _load(toolkit: Toolkit, handle: int, pipes: Pipes, limits: Limits, design: Designs) -> None:
    set_value = toolkit.setlinkvalue
    for pipe in range(len(pipes.link)):
        option = design[pipes.point[pipe]]
        if option == pipes.loaded[pipe]:
            continue
        pipes.loaded[pipe] = option
        link, twin = pipes.link[pipe], pipes.twin[pipe]
        _check(call(set_value, handle, (link, DIAMETER, pipes.diameter[pipe, option])))
        if pipes.minor_loss[pipe] > 0:
            # A new diameter rescales the stored minor loss, and its rounding would build up.
            _check(call(set_value, handle, (link, MINORLOSS, pipes.minor_loss[pipe])))
        if pipes.sets_roughness[pipe]:
            _check(call(set_value, handle, (link, ROUGHNESS, pipes.roughness[pipe, option])))
        if twin == 0:
            continue
        laid = pipes.twin_diameter[pipe, option] > 0
        if laid:
            _check(call(set_value, handle, (twin, DIAMETER, pipes.twin_diameter[pipe, option])))
            _check(call(set_value, handle, (twin, ROUGHNESS, pipes.twin_roughness[pipe, option])))
        if not pipes.twin_has_valve[pipe]:
            _check(call(set_value, handle, (twin, INITSTATUS, 1.0 if laid else 0.0)))
        elif not laid:  # A check valve cannot be closed by status.
            _check(call(set_value, handle, (twin, DIAMETER, _HAIRLINE_DIAMETER)))
            _check(call(set_value, handle, (twin, ROUGHNESS, pipes.roughness[pipe, option])))
        if len(limits.max_velocity):
            limits.max_velocity[twin - 1] = pipes.max_velocity[pipe] if laid else np.inf


@compiled
def _simulate(
    toolkit: Toolkit, handle: int, limits: Limits, scratch: Scratch, record: Record, cold: bool
) -> tuple[float, float]:
    """The least margin, and the greatest shortfall of any step."""
    if cold:
        _check(call(toolkit.initH, handle, (INITFLOW,)))
    least, shortfall = np.inf, 0.0
    while True:
        code = call(toolkit.runH, handle, (scratch.time,))
        if code == UNBALANCED or code > LAST_WARNING:
            return -UNSOLVED, UNSOLVED
        time = scratch.time[0]
        step_least, step_shortfall = _step_margins(toolkit, handle, limits, scratch)
        if not np.isfinite(step_shortfall):
            return -UNSOLVED, UNSOLVED
        least, shortfall = min(least, step_least), max(shortfall, step_shortfall)
        span = time * len(record.margin) // (limits.duration + 1)
        if span < len(record.margin) and step_least <= record.margin[span]:
            record.margin[span] = step_least
            record.heads[span] = scratch.heads
            _check(call(toolkit.getlinkvalues, handle, (FLOW, record.flows[span])))
            _check(call(toolkit.getlinkvalues, handle, (PUMP_STATE, record.states[span])))
        if time >= limits.duration:
            break
        if time == 0:
            scratch.first_heads[:] = scratch.heads
        if call(toolkit.nextH, handle, (scratch.time,)) > LAST_WARNING or scratch.time[0] == 0:
            return -UNSOLVED, UNSOLVED  # The simulation stopped before its end.
    for place, tank in enumerate(limits.recovering_tanks):
        gain = (scratch.heads[tank] - scratch.first_heads[tank]) * limits.metres
        record.tank_gain[place] = gain
        least, shortfall = min(least, gain), shortfall + max(0.0, -gain)
    return max(least, -UNSOLVED / 2), min(shortfall, UNSOLVED / 2)


@compiled
def _step_margins(toolkit: Toolkit, handle: int, limits: Limits, scratch: Scratch) -> tuple[float, float]:
    _check(call(toolkit.getnodevalues, handle, (HEAD, scratch.heads)))
    least, shortfall = np.inf, 0.0
    for junction in range(len(limits.min_head)):
        head = scratch.heads[junction]
        if np.isnan(head):
            return -UNSOLVED, np.nan
        margin = min(head - limits.min_head[junction], limits.max_head[junction] - head) * limits.metres
        least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
    if len(limits.max_velocity):
        _check(call(toolkit.getlinkvalues, handle, (VELOCITY, scratch.velocities)))
        for link in range(len(limits.max_velocity)):
            margin = VELOCITY_WEIGHT * (1 - scratch.velocities[link] / limits.max_velocity[link])
            least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
    return least, shortfall
