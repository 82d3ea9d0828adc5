"""The search: decision points, options, costs and trails. Nothing here knows of water."""

from aco.algorithms import Algorithm, create_algorithm
from aco.space import Scores, SearchSpace

__all__ = ["Algorithm", "Scores", "SearchSpace", "create_algorithm"]
