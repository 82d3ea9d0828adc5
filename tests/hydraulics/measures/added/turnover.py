"""A made-up built-in measure. This file is all that it needs."""

import numpy as np

from hydraulics.measures.measure import Measure


class Turnover(Measure):
    name, title, more_is_better = "turnover", "Range of the tanks' levels", True

    def value(self, simulation):
        is_tank = simulation.problem.network.nodes.tank_area > 0
        return float(np.ptp(simulation.cases["day"].heads[:, is_tank], axis=0).sum())


MEASURES = (Turnover(),)
