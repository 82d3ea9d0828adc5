"""Which way each link lets water through."""

from typing import Any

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
