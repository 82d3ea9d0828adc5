"""When a lane's result may differ from EPANET's.

The two agree to about one part in a billion, until one of them takes a close decision the other way: which of two
events comes first, say, or whether a rule fires. A lane notes each close decision, at one of three degrees:

- It `may_drift` where the other way changes little, as when an event comes a second later. Its `band`, the margin in
  metres within which the verdict is left to EPANET, then widens.
- It `needs_confirming` where the other way could change anything, or where EPANET's own result rests on rounding.
  The lane may then still call a design infeasible, but not feasible.
- It `may_diverge` where EPANET is even likely to take the other way. Only a violation before that moment counts.

EPANET rounds its heads, and each link turns that error into a flow. The sum of those flows is the lane's
`rounding_flow`, and their sum over time is its `rounding_volume`. They say how far a tank's events can be off.
"""

from typing import Any

from hydraulics.compiled import inlined

HEAD_ROUNDING = 2e-16  # As a share of the head.
# In metres. A single moment agrees with EPANET's far better than this, and takes its tighter solve in the lanes too.
BAND_OF_A_MOMENT = 1e-4
_BAND_WIDENING = 25
# A tank's level is taken to be off by this many feet, besides the rounding volume. Together those cover nine in ten
# of the differences from EPANET's volumes, and ten times as much covers nearly all.
_DRIFT_FEET, _SAFETY_FACTOR = 2e-7, 10
# How much further off an event may be in a lane that may drift.
_DRIFT_SECONDS = 3.0
# How far off a head in feet or a flow in cubic feet a second may be: in any lane, and in one that may drift.
_CLOSE, _CLOSE_AFTER_DRIFT = 1e-4, 2e-3
# A trial whose error is this near to the accuracy may be the last in only one of the two solvers.
_CLOSE_TO_ACCURACY = 5e-8
# Statuses that still change after this many trials, or after this share of those allowed, undo each other, and EPANET
# may never settle. Flows that only settle slowly, as leaks do, take it within a few trials of the kernel's number.
_MANY_TRIALS, _MOST_OF_TRIALS, _NEARLY_ALL_TRIALS = 25, 0.65, 0.85
# If statuses still change after this many trials, their outcome tends to follow from whether a pump has stalled.
_MANY_TRIALS_NEAR_STALL = 15
# A junction's flows that fail to sum by this share of what is allowed may fail by more in EPANET.
_NEARLY_IMBALANCED = 0.8


@inlined
def clear(lane: Any, operation: Any) -> None:
    lane.may_drift = lane.may_diverge = lane.surely_fails = lane.pump_may_stall = False
    lane.band, lane.drifted_band = operation.band, operation.margin_of_error * _BAND_WIDENING
    lane.needs_confirming, lane.rounding_volume = operation.always_confirms, 0


@inlined
def note_margin(lane: Any, margin: float) -> None:
    lane.surely_fails |= margin < -lane.band and not lane.may_diverge


@inlined
def is_sure(lane: Any) -> bool:
    surely_passes = lane.least > lane.band and not (lane.may_diverge or lane.needs_confirming)
    return bool(lane.surely_fails or surely_passes)


@inlined
def _note_drift(lane: Any) -> None:
    lane.band, lane.may_drift = lane.drifted_band, True


@inlined
def note_trial(lane: Any, error: float, is_near_stall: bool, has_changed: bool) -> None:
    """A trial `is_near_stall` if a constant-power pump has so little flow that rounding decides whether it stalls."""
    if abs(error - lane.accuracy) < min(_CLOSE_TO_ACCURACY, lane.accuracy / 100):
        _note_drift(lane)
    lane.pump_may_stall |= is_near_stall
    lane.needs_confirming |= has_changed and lane.trial > min(_MANY_TRIALS, lane.trials * _MOST_OF_TRIALS)
    lane.needs_confirming |= lane.trial > lane.trials * _NEARLY_ALL_TRIALS
    lane.may_diverge |= lane.pump_may_stall and lane.trial > _MANY_TRIALS_NEAR_STALL


@inlined
def note_imbalance(lane: Any, share_of_allowed: float) -> None:
    """Water that is forced past a stalled pump may well be pumped in EPANET."""
    lane.needs_confirming |= share_of_allowed > _NEARLY_IMBALANCED
    lane.may_diverge |= share_of_allowed > 1 and lane.pump_may_stall


@inlined
def note_event(lane: Any, event: Any, step: int) -> None:
    """EPANET rounds the time of an event to a whole second. Without this event, the next time step would be `step`."""
    seconds = event.seconds
    volume_error = _DRIFT_FEET * event.area + lane.rounding_volume + lane.rounding_flow * min(seconds, step)
    usual_error, drift = volume_error / event.flow, _DRIFT_SECONDS if lane.may_drift else 0
    largest_error, from_whole_second = usual_error * _SAFETY_FACTOR + drift, abs(seconds - int(seconds + 0.5))
    if seconds > step + 1 + largest_error:
        return
    if 0.5 - from_whole_second < largest_error:  # EPANET may round it the other way.
        _note_drift(lane)
        # It may then also swap this event with the last or the next, and so solve other states.
        lane.needs_confirming |= min(seconds, abs(seconds - step)) < 1 + usual_error + drift
    if event.empties_tank:
        # A tank that stops a hair above empty goes on supplying. That is a violation, which the other way may not be.
        gap = min(from_whole_second, 0.5 - from_whole_second)
        lane.needs_confirming |= gap < largest_error
        lane.may_diverge |= gap < usual_error and seconds % 1 < 0.5


@inlined
def note_threshold(lane: Any, gap: float) -> None:
    """A rule or a control has compared a head or a flow with a value this far from it."""
    lane.may_diverge |= abs(gap) < _CLOSE
    lane.needs_confirming |= lane.may_drift and abs(gap) < _CLOSE_AFTER_DRIFT
