"""When a lane's result may differ from EPANET's.

The two agree to about one part in ten million, until a decision falls the other way. A lane notes each close one:

- It is *blurred* where the other way changes little, as when an event comes a second later. Its band widens.
- It is *fragile* where the other way could change anything. Only a violation before that moment still counts.
- It *needs confirming* where EPANET's own result rests on rounding, and could be a violation.
"""

from typing import Any

from hydraulics.compiled import inlined
from hydraulics.solvers.batch.extended.layout import Settings

_BLURRED_BANDS = 25
# How far an event may be from EPANET's: by a share of the time so far, and in a blurred lane by whole seconds.
_DRIFT, _BLURRED_SECONDS = 1e-6, 3.0
# The same for a head in feet, or a flow in cubic feet a second.
_CLOSE, _BLURRED_CLOSE = 1e-4, 2e-3


@inlined
def band(lane: Any, settings: Settings) -> float:
    """The margin, in metres, within which the verdict is EPANET's."""
    return settings.band * (_BLURRED_BANDS if lane.is_blurred else 1)


@inlined
def note_margin(lane: Any, settings: Settings, margin: float) -> None:
    lane.is_violated |= margin < -band(lane, settings) and not lane.is_fragile


@inlined
def is_sure(lane: Any, settings: Settings) -> bool:
    passes = lane.least > band(lane, settings) and not (lane.is_fragile or lane.needs_confirming)
    return bool(lane.is_violated or passes)


@inlined
def note_event(lane: Any, seconds: float, step: int, empties_tank: bool) -> None:
    """An event is `seconds` away, which EPANET rounds. Without it, the next time step would be `step`."""
    error = _BLURRED_SECONDS if lane.is_blurred else _DRIFT * (lane.time + seconds + 1000)
    if seconds < step + 1 + error:
        from_whole = abs(seconds - int(seconds + 0.5))
        is_close = from_whole > 0.5 - error
        lane.is_blurred |= is_close
        # Which of two events comes first decides what states there are.
        lane.is_fragile |= is_close and min(seconds, abs(seconds - step)) < 1 + error
        # A tank that stops a hair above empty goes on supplying.
        lane.is_fragile |= empties_tank and (is_close or from_whole < error)


@inlined
def note_threshold(lane: Any, gap: float) -> None:
    """A rule or a control has compared a head or a flow with a value this far from it."""
    lane.is_fragile |= abs(gap) < (_BLURRED_CLOSE if lane.is_blurred else _CLOSE)
