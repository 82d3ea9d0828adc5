"""When a lane's result may differ from EPANET's.

The two agree to about one part in a billion, until a decision falls the other way. A lane notes each close one:

- It is *blurred* where the other way changes little, as when an event comes a second later. Its band widens.
- It *needs confirming* where the other way could change anything, or EPANET's own result rests on rounding.
  It may then call a design infeasible, but not feasible.
- It is *fragile* where that other way is not only possible but likely. Only a violation before that moment counts.
"""

from typing import Any

from hydraulics.compiled import inlined
from hydraulics.solvers.batch.extended.layout import Constants

_BLURRED_BANDS = 25
# The share of a head that EPANET's rounding turns into flow through each link, and the feet that a tank drifts besides.
# Their sum covers nine in ten of the differences in a tank's volume, and ten times as much covers nearly all.
_ROUNDING, _DRIFT_FEET, _SAFETY = 2e-16, 2e-7, 10
# How much further out an event may be in a blurred lane.
_BLURRED_SECONDS = 3.0
# How far out a head may be in feet, or a flow in cubic feet a second.
_CLOSE, _BLURRED_CLOSE = 1e-4, 2e-3
# A trial whose error is this near to the accuracy may be the last in only one of the two solvers.
_CLOSE_TO_ACCURACY = 5e-8
# Beyond this many trials, or this share of those allowed, statuses undo each other, and EPANET may never settle.
_MANY_TRIALS, _MOST_OF_TRIALS = 30, 0.75
# Statuses that still change this long after a tie tend to end as the tie fell.
_MANY_TRIALS_AFTER_TIE = 15


@inlined
def band(lane: Any, constants: Constants) -> float:
    """The margin, in metres, within which the verdict is EPANET's."""
    return constants.band * (_BLURRED_BANDS if lane.is_blurred else 1)


@inlined
def note_margin(lane: Any, constants: Constants, margin: float) -> None:
    lane.is_violated |= margin < -band(lane, constants) and not lane.is_fragile


@inlined
def is_sure(lane: Any, constants: Constants) -> bool:
    passes = lane.least > band(lane, constants) and not (lane.is_fragile or lane.needs_confirming)
    return bool(lane.is_violated or passes)


@inlined
def note_trial(lane: Any, error: float, is_tied: bool) -> None:
    """A trial `is_tied` if it leaves a constant-power pump so little flow that rounding decides whether it stalls."""
    lane.is_blurred |= abs(error - lane.accuracy) < min(_CLOSE_TO_ACCURACY, lane.accuracy / 100)
    lane.is_tied |= is_tied
    lane.needs_confirming |= lane.trial > min(_MANY_TRIALS, lane.trials * _MOST_OF_TRIALS)
    lane.is_fragile |= lane.is_tied and lane.trial > _MANY_TRIALS_AFTER_TIE


@inlined
def note_event(lane: Any, event: Any, step: int) -> None:
    """EPANET rounds an event to a second. Without this one, the next time step would be `step`."""
    seconds = event.seconds
    drift = _DRIFT_FEET * event.area + _ROUNDING * (lane.exposure + lane.stiffness * min(seconds, step))
    usual, blur = drift / event.flow, _BLURRED_SECONDS if lane.is_blurred else 0
    utmost, from_whole = usual * _SAFETY + blur, abs(seconds - int(seconds + 0.5))
    if seconds > step + 1 + utmost:
        return
    if 0.5 - from_whole < utmost:
        lane.is_blurred = True
        # Which of two events comes first decides what states there are.
        lane.needs_confirming |= min(seconds, abs(seconds - step)) < 1 + usual + blur
    if event.empties_tank:
        # A tank that stops a hair above empty goes on supplying. That is a violation, which the other way may not be.
        gap = min(from_whole, 0.5 - from_whole)
        lane.needs_confirming |= gap < utmost
        lane.is_fragile |= gap < usual and seconds % 1 < 0.5


@inlined
def note_threshold(lane: Any, gap: float) -> None:
    """A rule or a control has compared a head or a flow with a value this far from it."""
    lane.is_fragile |= abs(gap) < _CLOSE
    lane.needs_confirming |= lane.is_blurred and abs(gap) < _BLURRED_CLOSE
