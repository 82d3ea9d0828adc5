"""The search: decision points, options, costs and trails. Nothing here knows of water."""

from aco.algorithm import Algorithm
from aco.algorithms import create_algorithm
from aco.scores import Scores
from aco.space import SearchSpace, Start

__all__ = ["Algorithm", "Scores", "SearchSpace", "Start", "create_algorithm"]
