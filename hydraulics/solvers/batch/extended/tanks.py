"""The water in one lane's tanks."""

from typing import Any

from hydraulics.compiled import inlined
from hydraulics.physics.energy import interpolated
from hydraulics.solvers.batch.extended.layout import NO_FLOW, LaneState, Operation


@inlined
def volume_at(operation: Operation, tank: Any, head: float) -> float:
    if tank.first_point == tank.end_point:
        return float(tank.least_volume + (head - tank.lowest) * tank.area)
    return interpolated(operation.curve_heads, operation.curve_volumes, tank.first_point, tank.end_point, head)


@inlined
def _head_at(operation: Operation, tank: Any, volume: float) -> float:
    if volume >= tank.most_volume:
        return float(tank.full_head)
    if tank.first_point == tank.end_point:
        return float(tank.lowest + (volume - tank.least_volume) / tank.area)
    head = interpolated(operation.curve_volumes, operation.curve_heads, tank.first_point, tank.end_point, volume)
    return float(min(head, tank.lowest)) if volume <= tank.least_volume else head


@inlined
def adjust(operation: Operation, state: LaneState, place: int, gain: float, at: int) -> None:
    """Add a small volume to a tank, unless it is full or empty, or would become so."""
    tank, before = operation.sources[at, place], state.volumes[place, at]
    after = before + gain
    if tank.area > 0 and min(before, after) > tank.least_volume and max(before, after) < tank.most_volume:
        state.volumes[place, at], state.heads[tank.row, at] = after, _head_at(operation, tank, after)


@inlined
def fill(operation: Operation, state: LaneState, at: int, seconds: int) -> None:
    """Let the solved flows run for a time. A tank that is within a second of full becomes full."""
    for place, tank in enumerate(operation.sources[at]):
        inflow = state.balance[tank.row, at]
        if tank.area > 0 and abs(inflow) > NO_FLOW:
            volume = state.volumes[place, at] + inflow * seconds
            if volume + inflow >= tank.most_volume:
                volume = tank.most_volume
            elif volume - inflow <= tank.least_volume:
                state.created_in_step[place, at] += tank.least_volume - volume
                volume = tank.least_volume
            state.volumes[place, at], state.heads[tank.row, at] = volume, _head_at(operation, tank, volume)
