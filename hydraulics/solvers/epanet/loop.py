"""The compiled loop that puts designs into an open project and solves them."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Designs, Floats, Indices
from hydraulics.compiled import compiled, inlined
from hydraulics.epanet.calls import Toolkit, call
from hydraulics.epanet.codes import ACCURACY, FLOW, HEAD, INITFLOW, LAST_WARNING, PUMP_STATE, UNBALANCED, VELOCITY
from hydraulics.problem import limits
from hydraulics.problem.limits import LINK_WEIGHT, UNSOLVED

_TIGHT_ACCURACY = 1e-5
_margin = inlined(limits.margin)


class Settings(NamedTuple):
    """The toolkit calls that put a design into the project, a row each."""

    function: Indices  # Its address.
    element: Indices
    code: Indices
    point: Indices
    values: Floats  # By option. NaN makes no call.
    loaded: Designs  # The option that the project holds now, so that only changes are sent.


class Bounds(NamedTuple):
    min_head: Floats
    max_head: Floats
    max_velocity: Floats  # By the project's link and its option. Empty where no link has a limit.
    link_point: Indices  # Any point will do for a link with no decision.
    tanks: Indices
    min_tank_gain: Floats
    duration: int
    metres: float
    accuracy: float
    margin_of_error: float


class Record(NamedTuple):
    """The most critical step in each of a few equal spans of the scenario. With no rows, none is kept."""

    margin: Floats
    heads: Floats
    flows: Floats
    states: Floats
    tank_margins: Floats


class Scratch(NamedTuple):
    heads: Floats
    first_heads: Floats
    velocities: Floats
    max_velocity: Floats  # In the present design.
    time: Indices  # One C long.


@compiled
def solve_designs(
    toolkit: Toolkit, handle: int, settings: Settings, bounds: Bounds, scratch: Scratch, record: Record,
    designs: Designs,
) -> Floats:  # fmt: skip
    """The least margin and the shortfall of each design, as two rows."""
    results = np.empty((2, len(designs)))
    for place in range(len(designs)):
        _load(handle, settings, bounds, scratch, designs[place])
        record.margin[:] = np.inf
        least, shortfall = _simulate(toolkit, handle, bounds, scratch, record, True)
        if 0 <= least < bounds.margin_of_error and bounds.accuracy > _TIGHT_ACCURACY:
            # The certificate also solves tightly. Look now, or the search settles on designs that fail there.
            _check(call(toolkit.setoption, handle, (ACCURACY, _TIGHT_ACCURACY)))
            tight_least, tight_shortfall = _simulate(toolkit, handle, bounds, scratch, record, bounds.duration > 0)
            _check(call(toolkit.setoption, handle, (ACCURACY, bounds.accuracy)))
            if -UNSOLVED < tight_least < least:
                least, shortfall = tight_least, tight_shortfall
        results[0, place], results[1, place] = least, shortfall
    return results


@compiled
def _check(code: int) -> None:
    if code > LAST_WARNING:
        raise RuntimeError("EPANET refused a call, with error code", code)


@compiled
def _load(handle: int, settings: Settings, bounds: Bounds, scratch: Scratch, design: Designs) -> None:
    for row in range(len(settings.point)):
        option = design[settings.point[row]]
        if option != settings.loaded[row]:
            settings.loaded[row], value = option, settings.values[row, option]
            if not np.isnan(value):
                _check(call(settings.function[row], handle, (settings.element[row], settings.code[row], value)))
    for link in range(len(bounds.max_velocity)):
        scratch.max_velocity[link] = bounds.max_velocity[link, design[bounds.link_point[link]]]


@compiled
def _simulate(
    toolkit: Toolkit, handle: int, bounds: Bounds, scratch: Scratch, record: Record, cold: bool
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
        step_least, step_shortfall = _step_margins(toolkit, handle, bounds, scratch)
        if not np.isfinite(step_shortfall):
            return -UNSOLVED, UNSOLVED
        least, shortfall = min(least, step_least), max(shortfall, step_shortfall)
        span = time * len(record.margin) // (bounds.duration + 1)
        if span < len(record.margin) and step_least <= record.margin[span]:
            record.margin[span] = step_least
            record.heads[span] = scratch.heads
            _check(call(toolkit.getlinkvalues, handle, (FLOW, record.flows[span])))
            _check(call(toolkit.getlinkvalues, handle, (PUMP_STATE, record.states[span])))
        if time >= bounds.duration:
            break
        if time == 0:
            scratch.first_heads[:] = scratch.heads
        if call(toolkit.nextH, handle, (scratch.time,)) > LAST_WARNING or scratch.time[0] == 0:
            return -UNSOLVED, UNSOLVED  # The simulation stopped before its end.
    for place, tank in enumerate(bounds.tanks):
        margin = _margin(scratch.heads[tank] - scratch.first_heads[tank], bounds.min_tank_gain[place], bounds.metres)
        record.tank_margins[place] = margin
        least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
    return max(least, -UNSOLVED / 2), min(shortfall, UNSOLVED / 2)


@compiled
def _step_margins(toolkit: Toolkit, handle: int, bounds: Bounds, scratch: Scratch) -> tuple[float, float]:
    _check(call(toolkit.getnodevalues, handle, (HEAD, scratch.heads)))
    least, shortfall, metres = np.inf, 0.0, bounds.metres
    for junction in range(len(bounds.min_head)):
        head = scratch.heads[junction]
        if np.isnan(head):
            return -UNSOLVED, np.nan
        above = _margin(head, bounds.min_head[junction], metres)
        margin = min(above, _margin(head, bounds.max_head[junction], -metres))
        least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
    if len(bounds.max_velocity):
        _check(call(toolkit.getlinkvalues, handle, (VELOCITY, scratch.velocities)))
        for link in range(len(bounds.max_velocity)):
            margin = _margin(scratch.velocities[link] / scratch.max_velocity[link], 1.0, -LINK_WEIGHT)
            least, shortfall = min(least, margin), shortfall + max(0.0, -margin)
    return least, shortfall
