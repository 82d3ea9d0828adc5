"""Zones barely touch. So one solve judges a change in each, and each can be kept or undone by itself."""

import numpy as np

from aco.arrays import Designs, Floats
from aco.local_search.neighbourhood import Neighbourhood
from aco.local_search.simulator import SolvedDesign
from aco.local_search.trajectory import Trajectory

# Beyond so many metres, what a violation costs to mend is taken to grow with its logarithm.
_SOFTNESS = 0.5


def cost_to_mend(neighbourhood: Neighbourhood, violations: Floats) -> Floats:
    """A rough guess."""
    return neighbourhood.typical_upgrade * np.log1p(violations / _SOFTNESS)


def cross_by_zones(trajectory: Trajectory, parent: Designs) -> None:
    """Go on from the incumbent, with the parent's options again in each zone where those did better."""
    space, zones, child = trajectory.space, trajectory.space.zones, trajectory.incumbent
    assert zones is not None

    def merits(design: Designs, solved: SolvedDesign) -> Floats:
        running_costs, violations = solved.by_zone()
        capital = np.bincount(zones, space.costs[np.arange(space.points), design], len(violations))
        return np.asarray(capital + running_costs + cost_to_mend(trajectory.neighbourhood, violations))

    trajectory.require_budget()
    has_gained = merits(child.design, child.solved) < merits(parent, trajectory.solve(parent))
    if ((design := np.where(has_gained[zones], child.design, parent)) != child.design).any():
        trajectory.require_budget()
        trajectory.accept(design)
