"""The indices of resilience that a front can trade against cost."""

from typing import Literal

Index = Literal["network_resilience", "resilience"]
# Todini's index is the power that arrives beyond need, as a share of the most that could. Prasad and Park (2004)
# weigh each junction's part of it by its uniformity: the mean diameter of its links, over the largest.
INDEX_NAMES: dict[str, str] = {"network_resilience": "Network resilience", "resilience": "Todini's resilience"}
