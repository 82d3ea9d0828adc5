"""What every solver offers, and the rules by which they all judge a design."""

from typing import TYPE_CHECKING, Protocol

from hydraulics.arrays import Designs, Floats
from hydraulics.problem.model import Problem
from hydraulics.problem.scenarios import Scenario, Stepping

if TYPE_CHECKING:  # It loads the compiler, which `check` has no need of.
    from hydraulics.physics.solution import Solution

# The certificate's second solve, tightest first. Ordinary networks with many valves never balance at the first.
TIGHT_ACCURACIES, TIGHT_TRIALS = (1e-6, 1e-5, 1e-4), 200
# The rows of a table of outcomes, which has a column per design: the least margin over all limits, which is negative
# where one is violated, and the sum of the violations, both in metres of head. Then the least index of any step,
# and what the period's energy costs.
LEAST, SHORTFALL, RESILIENCE, ENERGY, OUTCOMES = range(5)
_STEP_ALLOWANCE = 2  # A schedule may take this many times the steps that the file takes as it stands.
_UNSIMULATED_SHORTFALL = 10.0  # In metres. It stands for the time that is left when a schedule is given up.


class Solver(Protocol):
    def outcomes(self, designs: Designs) -> Floats:
        """How they fare in one scenario. A design's outcome never depends on what else is solved."""

    def unconfirmed_outcomes(self, designs: Designs) -> Floats:
        """The same as estimates, for a solver that can save much time by not asking EPANET about close calls."""
        return self.outcomes(designs)


class Recorder(Protocol):
    def solution(self, design: Designs, *, confirm: bool = True) -> "Solution":
        """One design's outcome, with its heads and flows. Without `confirm`, it may be an estimate."""


def margin_of_error(accuracy: float) -> float:
    """The margin, in metres, below which a file's own accuracy may give the wrong verdict."""
    return max(0.002, 2 * accuracy)


def step_limit(problem: Problem, scenario: Scenario) -> int:
    """The steps after which the search gives a schedule up, as if it had failed. It is 0 in a problem without any.

    Two full tanks can take turns to open their inlets every second, and such a day takes a thousand times as long.
    """
    if not (problem.equipment and problem.has_schedules and scenario.duration):
        return 0
    times, solves_per_step = problem.network.times, 2 if scenario.stepping is Stepping.COARSE else 1
    longest = min(scenario.step or scenario.duration, times.pattern_step, times.report_step_for(scenario.duration))
    steps = 10 + int(scenario.duration / min(longest, problem.equipment.as_operated.mean_step))
    return _STEP_ALLOWANCE * solves_per_step * steps


def mean_shortfall(worst: float, integral: float, time: int, duration: int) -> float:
    """A schedule's shortfall is the mean over time, so that a shorter fault is a lesser one."""
    return 1e-3 * worst + (integral + _UNSIMULATED_SHORTFALL * max(duration - time, 0)) / duration
