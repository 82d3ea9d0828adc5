"""Zones barely touch. So one solve judges a change in each, and each can be kept or undone by itself."""

import numpy as np

from aco.arrays import Designs, Floats
from aco.local_search.simulator import SolvedDesign
from aco.local_search.trajectory import Trajectory

# A tank that only just runs dry fails by many metres, and is cheap to mend. So from the first number of metres on, a
# violation counts by its logarithm. A widespread one also takes an upgrade for every so many as the second.
_SOFTNESS, _WIDESPREAD = 0.5, 10.0
_URGENCY = 100


def cost_to_mend(trajectory: Trajectory, violations: Floats, upgrades: float | None = None) -> Floats:
    """A rough guess, of so many typical `upgrades` for a metre. While no design has passed, mending comes first."""
    upgrades = upgrades or (1 if trajectory.cost_to_beat < np.inf else _URGENCY)
    return (
        upgrades
        * trajectory.neighbourhood.typical_upgrade
        * (np.log1p(violations / _SOFTNESS) + violations / _WIDESPREAD)
    )


def cross_by_zones(trajectory: Trajectory, parent: Designs) -> None:
    """Go on from the incumbent, with the parent's options again in each zone where those did better."""
    space, zones, child = trajectory.space, trajectory.space.zones, trajectory.incumbent
    assert zones is not None

    def merits(design: Designs, solved: SolvedDesign) -> Floats:
        running_costs, violations = solved.by_zone()
        capital = np.bincount(zones, space.costs[np.arange(space.points), design], len(violations))
        return np.asarray(capital + running_costs + cost_to_mend(trajectory, violations))

    trajectory.require_budget()
    has_gained = merits(child.design, child.solved) < merits(parent, trajectory.solve(parent))
    if ((design := np.where(has_gained[zones], child.design, parent)) != child.design).any():
        trajectory.require_budget()
        trajectory.accept(design)
