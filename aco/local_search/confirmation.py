"""The best design of an annealing whose chains move on estimated scores. Only an exact solve can call one feasible."""

import math
from contextlib import suppress

import numpy as np

from aco.arrays import Designs, Floats
from aco.local_search.trajectory import BudgetSpentError, Trajectory, weighted_cost
from aco.scores import Scores

# The designs that are confirmed together after a wrong estimate. Those of one day fill the batch solver's lanes.
# A long period gets fewer, since EPANET solves each that is close to a limit, and takes long over it.
_BATCH, _LEAST_BATCH = 16, 3


class BestOfChains:
    """An exact solve can take as long as many steps of all chains, and early on most steps bring a better design.

    So each time that an estimate proves right, it waits twice as many steps for the next solve, up to `longest_wait`.
    """

    def __init__(self, trajectory: Trajectory, longest_wait: int = 0, days: int = 1) -> None:
        self._trajectory, self._longest_wait, start = trajectory, longest_wait, trajectory.incumbent
        self.design, self.scores = start.design, (*start.rank, start.violation)  # As `judge` gives them.
        self.was_misled = False  # Whether the last step has shown that a design only seemed to be feasible.
        self._confirmed: dict[bytes, Floats] = {}  # Chains return to the same designs again and again.
        self._unconfirmed: dict[bytes, float] = {}  # Those that seem feasible and better than the best, by their costs.
        self._wait = self._shortest_wait = min(days - 1, longest_wait)
        self._batch, self._waited, self._slowest = max(_BATCH // days, _LEAST_BATCH), 0, 0.0

    @property
    def has_time(self) -> bool:
        """For another step, and then for an exact solve as slow as any so far."""
        return self._trajectory.seconds_left() > self._slowest

    def judge(self, designs: Designs) -> Floats:
        """Rows of their total violations, their weighted costs, and their worst violations.

        These are estimates, except for a design that seemed better than the best, and has been confirmed.
        """
        table, self.was_misled = self._solved(designs, confirm=False), False
        rivals = self.rivals(table[0], table[1])
        for row in rivals:
            if table[0, row] > 0:
                self._offer(designs[row], table[:, row])
            elif (key := designs[row].tobytes()) not in self._confirmed:
                self._unconfirmed[key] = table[1, row]
        self._waited += 1
        if self._waited > self._wait and self._trajectory.seconds_left() > 2 * self._slowest:
            self._settle()
        for row in rivals:
            table[:, row] = self._confirmed.get(designs[row].tobytes(), table[:, row])
        return table

    def rivals(self, violations: Floats, costs: Floats) -> list[int]:
        """The rows that rank before the best design."""
        violation, cost, _ = self.scores
        return [*map(int, np.flatnonzero((violations < violation) | ((violations == violation) & (costs < cost))))]

    def _settle(self) -> None:
        """Solve the design that seems best exactly. Where it fails, others may too, and so some of those follow."""
        if not (keys := sorted(self._unconfirmed, key=self._unconfirmed.__getitem__)):
            return
        self._confirm([key for key in keys[:1] if key not in self._confirmed])
        self.was_misled = keys[0] not in self._confirmed or self._confirmed[keys[0]][0] > 0
        if self.was_misled:
            self._confirm(self._runners_up(keys[1:]))
        self._wait = min(self._wait // 4 if self.was_misled else 2 * self._wait + 1, self._longest_wait)
        self._unconfirmed, self._wait, self._waited = {}, max(self._wait, self._shortest_wait), 0

    def accept(self) -> None:
        """Leave the best design as the incumbent. The solve that this takes also confirms the one that seems best."""
        trajectory = self._trajectory
        if self._unconfirmed and trajectory.evaluations_left > 1:
            key = min(self._unconfirmed, key=self._unconfirmed.__getitem__)
            solution = trajectory.visit(_design(key))
            self._confirmed[key] = np.array([*solution.rank, solution.violation])
            self._offer(solution.design, self._confirmed[key])
        with suppress(BudgetSpentError):
            self._settle()
        if not np.array_equal(self.design, trajectory.incumbent.design):
            trajectory.accept(self.design)

    def _runners_up(self, keys: list[bytes]) -> list[bytes]:
        """They are spread from the best to the worst, since those next to a failed design are likely to fail too."""
        count = min(len(keys), self._batch)
        while count and (count + 1) * self._slowest > self._trajectory.seconds_left():
            count -= 1
        return [keys[place * len(keys) // count] for place in range(count)]

    def _confirm(self, keys: list[bytes]) -> None:
        trajectory = self._trajectory
        # One evaluation is kept to solve the best design at the end.
        if not (keys := keys[: max(trajectory.evaluations_left - 1, 0)]):
            return
        designs, seconds = np.array([*map(_design, keys)]), trajectory.seconds_left()
        for key, design, exact in zip(keys, designs, self._solved(designs, confirm=True).T, strict=True):
            self._confirmed[key] = exact
            self._offer(design, exact)
        if seconds < math.inf:
            self._slowest = max(self._slowest, (seconds - trajectory.seconds_left()) / len(keys))

    def _offer(self, design: Designs, scores: Floats) -> None:
        if (scores[0], scores[1]) < self.scores[:2]:
            self.design, self.scores = design.copy(), tuple(scores.tolist())

    def _solved(self, designs: Designs, *, confirm: bool) -> Floats:
        scores = Scores.from_table(self._trajectory.scores(designs, confirm=confirm))
        return np.array([scores.total_violation, weighted_cost(scores, self._trajectory.weight), scores.violation])


def _design(key: bytes) -> Designs:
    return np.frombuffer(key, np.int16).copy()
