"""Which way each link lets water through, and so which junctions a source can reach."""

from typing import Any

import numpy as np

from hydraulics.arrays import Flags, Indices
from hydraulics.epanet.codes import STATE_ACTIVE, STATE_SHUT, LinkType

_CHECK_VALVE, _PUMP, _PRV, _PSV = map(int, (LinkType.CVPIPE, LinkType.PUMP, LinkType.PRV, LinkType.PSV))
_FCV = int(LinkType.FCV)


def directions(kind: Any, state: Any, setting: Any) -> tuple[Any, Any]:
    """Whether links pass water forwards, and backwards. It takes numbers or arrays, and the search compiles it.

    A link that only its own flow has closed would open again as soon as water was drawn beyond it.
    """
    is_regulating = setting != 0  # EPANET gives 0 for a valve that a status holds open or closed.
    is_one_way = (kind == _CHECK_VALVE) | (kind == _PUMP) | (((kind == _PRV) | (kind == _PSV)) & is_regulating)
    forward = (state != STATE_SHUT) | (kind == _CHECK_VALVE) | ((kind == _PRV) & is_regulating)
    return forward, (state != STATE_SHUT) & (is_one_way ^ True)


def holds_its_flow(kind: Any, state: Any) -> Any:
    """Whether a link passes its setting and no more. EPANET forces any excess through it, by heads of kilometres."""
    return (kind == _FCV) & (state == STATE_ACTIVE)


def reached(start: Indices, end: Indices, forward: Flags, backward: Flags, is_source: Flags, junctions: int) -> Flags:
    """Whether a source reaches each junction. No water passes through a tank that is no source, since it is empty."""
    onward: list[list[int]] = [[] for _ in is_source]
    for tails, heads in ((start[forward], end[forward]), (end[backward], start[backward])):
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
            onward[tail].append(head)
    found, seen = np.flatnonzero(is_source).tolist(), is_source.tolist()
    for node in found:
        for neighbour in onward[node]:
            if neighbour < junctions and not seen[neighbour]:
                seen[neighbour] = True
                found.append(neighbour)
    return np.array(seen[:junctions], bool)
