"""The best design of an annealing whose chains move on estimated scores. Only an exact solve can call one feasible."""

import numpy as np

from aco.arrays import Designs, Floats
from aco.local_search.trajectory import Trajectory, weighted_cost
from aco.scores import Scores


class BestOfChains:
    def __init__(self, trajectory: Trajectory) -> None:
        self._trajectory = trajectory
        self.design, self._rank = trajectory.incumbent.design, trajectory.incumbent.rank
        self._confirmed: dict[bytes, Floats] = {}  # Chains return to the same designs again and again.

    def judge(self, designs: Designs) -> Floats:
        """Rows of their total violations, their weighted costs, and their worst violations.

        These are estimates, except for a design that seems feasible and better than the best.
        """
        table = self._solved(designs, confirm=False)
        # Where the leader fails, others may too, and they would draw the chains to designs that only seem feasible.
        for most in (1, len(designs)):
            if not (rivals := self._rivals(table)):
                break
            self._confirm([row for row in rivals if table[0, row] == 0], designs, most)
            for row in rivals:
                exact = self._confirmed.get(designs[row].tobytes())
                table[:, row] = table[:, row] if exact is None else exact
                if (exact is not None or table[0, row] > 0) and tuple(table[:2, row]) < self._rank:
                    self.design, self._rank = designs[row], (table[0, row], table[1, row])
        return table

    def _rivals(self, table: Floats) -> list[int]:
        """The rows that rank before the best design, the leader first."""
        (violations, costs, _), (violation, cost) = table, self._rank
        rows = np.flatnonzero((violations < violation) | ((violations == violation) & (costs < cost)))
        return [*map(int, rows[np.lexsort((costs[rows], violations[rows]))])]

    def _confirm(self, rows: list[int], designs: Designs, most: int) -> None:
        affordable = max(self._trajectory.evaluations_left - 1, 0)  # One is kept to solve the best design at the end.
        new = {designs[row].tobytes(): row for row in rows if designs[row].tobytes() not in self._confirmed}
        if due := list(new.values())[: min(most, affordable)]:
            self._confirmed.update(zip(new, self._solved(designs[due], confirm=True).T, strict=False))

    def _solved(self, designs: Designs, *, confirm: bool) -> Floats:
        scores = Scores.from_table(self._trajectory.scores(designs, confirm=confirm))
        return np.array([scores.total_violation, weighted_cost(scores, self._trajectory.weight), scores.violation])
