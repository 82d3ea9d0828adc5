"""When a lane's result may differ from EPANET's.

The two agree to about one part in a billion, until a decision falls the other way. A lane notes each close one:

- It is *blurred* where the other way changes little, as when an event comes a second later. Its band widens.
- It is *fragile* where the other way could change anything. Only a violation before that moment still counts.
- It *needs confirming* where EPANET's own result rests on rounding, and could be a violation.
"""

from typing import Any

from hydraulics.compiled import inlined
from hydraulics.solvers.batch.extended.layout import Settings

_BLURRED_BANDS = 25
# The share of a head that EPANET's rounding may turn into flow through each link: ten units in the last place.
_ROUNDING = 2e-15
# How far a tank's level may drift besides, in feet, and how many seconds more an event may be out in a blurred lane.
_DRIFT_FEET, _BLURRED_SECONDS = 5e-7, 3.0
# How far out a head may be in feet, or a flow in cubic feet a second.
_CLOSE, _BLURRED_CLOSE = 1e-4, 2e-3
# A trial whose error is this near to the accuracy may be the last in only one of the two solvers.
_CLOSE_TO_ACCURACY = 5e-8
# Beyond this many trials, or this share of those allowed, statuses undo each other, and EPANET may never settle.
_MANY_TRIALS, _MOST_OF_TRIALS = 30, 0.75
# Statuses that still change this long after a tie tend to end as the tie fell.
_MANY_TRIALS_AFTER_TIE = 15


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
def note_trial(lane: Any, error: float, is_tied: bool) -> None:
    """A trial `is_tied` if it leaves a constant-power pump so little flow that rounding decides whether it stalls."""
    lane.is_blurred |= abs(error - lane.accuracy) < min(_CLOSE_TO_ACCURACY, lane.accuracy / 100)
    lane.is_tied |= is_tied
    lane.needs_confirming |= lane.trial > min(_MANY_TRIALS, lane.trials * _MOST_OF_TRIALS)
    lane.is_fragile |= lane.is_tied and lane.trial > _MANY_TRIALS_AFTER_TIE


@inlined
def note_event(lane: Any, seconds: float, step: int, area: float, inflow: float, empties_tank: bool) -> None:
    """A tank's event is `seconds` away, which EPANET rounds. Without it, the next time step would be `step`."""
    drift = _DRIFT_FEET * area + _ROUNDING * (lane.exposure + lane.stiffness * min(seconds, step))
    error = drift / abs(inflow) + (_BLURRED_SECONDS if lane.is_blurred else 0)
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
