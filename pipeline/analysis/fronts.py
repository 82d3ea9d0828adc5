"""Choosing a point of a front. Its points are in the order of rising cost, and so of an ever better measure."""

import numpy as np

from hydraulics.arrays import Floats

_BUDGETS = (0.1, 0.25, 0.5)


def knee(costs: Floats, indices: Floats) -> int:
    """The place of the point that is farthest from the line between the ends, on a scale of 0 to 1 for each."""
    scaled = [(values - values[0]) / ((values[-1] - values[0]) or 1) for values in (costs, indices)]
    return int(np.argmax(scaled[1] - scaled[0]))


def best_within(costs: Floats, budget: float) -> int:
    """-1 if none is. A budget is typed to the cent."""
    return int(np.searchsorted(costs, budget + 0.005, "right")) - 1


def landmarks(costs: Floats, indices: Floats, last_name: str) -> dict[int, str]:
    """A few places along the front, with their names."""
    named = {best_within(costs, costs[0] * (1 + share)): f"Within {share:.0%} more" for share in reversed(_BUDGETS)}
    named |= {knee(costs, indices): "Knee", len(costs) - 1: last_name} | {0: "Cheapest"}
    return dict(sorted(named.items()))
