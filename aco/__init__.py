"""The search: decision points, options, costs and trails. Nothing here knows of water."""

from aco.algorithm import Algorithm, WithLocalSearch
from aco.algorithms import create_algorithm
from aco.local_search.task import LocalSearchTask, descents
from aco.scores import Scores
from aco.space import SearchSpace, Start

__all__ = [
    "Algorithm",
    "LocalSearchTask",
    "Scores",
    "SearchSpace",
    "Start",
    "WithLocalSearch",
    "create_algorithm",
    "descents",
]
