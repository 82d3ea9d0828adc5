"""One scale for every limit, so that a search can weigh one violation against another."""

from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.network.model import Network
from hydraulics.problem.model import Case

# Margins are in metres of head. A velocity 10% over its limit counts as one metre.
VELOCITY_WEIGHT = 10.0
# The violation of a design that has no hydraulic solution.
UNSOLVED = 1e9


class Margins(NamedTuple):
    """How a batch of designs fares in one load case."""

    least: Floats  # The least margin over all limits. Negative where one is violated.
    shortfall: Floats  # The sum of the violations.


def doubt(accuracy: float) -> float:
    """The margin, in metres, below which a file's own accuracy may give the wrong verdict."""
    return max(0.002, 2 * accuracy)


def binding_max_pressure(network: Network, case: Case, source_heads: Floats) -> Floats:
    """A case's maximum pressures, less those that gravity alone can never exceed.

    A limit is often set to exactly the static pressure. Its margin is then near zero in every design.
    """
    if network.pumps or (network.demands.base < 0).any() or (case.demand_at(network) < 0).any():
        return case.max_pressure
    static = source_heads.max() - network.nodes.elevation[: network.nodes.junction_count]
    return np.where(case.max_pressure > static - 1e-9, np.inf, case.max_pressure)
