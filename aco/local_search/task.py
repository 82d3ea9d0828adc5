"""One ant's local search, as a message to whoever runs it, and the reply."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from aco.arrays import Designs, Floats


@dataclass(frozen=True, eq=False)
class LocalSearchTask:
    """One ant's local search. It holds all that the search depends on, so that it ends the same on any worker.

    Attributes:
        design: Where it starts.
        seed: Fixes its random numbers.
        max_evaluations: The most designs that it may solve, the first among them.
        fixed: Points that keep their options until the rest has settled around them.
        greedy_sizing: Whether to begin by sizing each point for its own load.
        joint_sizing: Whether to go on by choosing all options at once, for the loads as they then are.
        parent: The design that this one is a perturbation of, or None. Coming back to it ends the search.
        cost_to_beat: The search gives up when that looks out of reach.
        annealing: The steps of annealing between the sizing and the descent.
        temperature: Where the annealing begins, in the cost of a mean move.
        relaxation: The steps on the continuous problem, before any other sizing. Fires and outages rule it out.
        convexity: What the relaxation adds at first to the exponent of cost on capacity. At 0 the layout of `design`
            decides the result. From about 0.3 the load is first spread over all paths, whatever the design.
        price: On a front, the search minimises the cost plus this weight times the second objective.
        front: The costs and the second objectives of the front so far, as two rows. The algorithm is then also told
            the other designs on the way that would join it.
        exploration: The evaluations of a Pareto local search at the end. It needs `front`.
        chain_steps: The steps of an annealing on true solves, from `temperature`, before all else. It alone changes
            equipment. Each step takes 16 evaluations.
        operators: The operators to apply, in turn. With None, the fields above say which, each with its default keys.
        confirms_last: Whether it goes by quick solves, and confirms only its best design, at the end.
    """

    design: Designs
    seed: int = 0
    max_evaluations: int = 1
    fixed: tuple[int, ...] = ()
    greedy_sizing: bool = False
    joint_sizing: bool = False
    parent: Designs | None = None
    cost_to_beat: float = math.inf
    annealing: int = 0
    temperature: float = 0.12
    relaxation: int = 0
    convexity: float = 0.0
    price: float = 0.0
    front: Floats | None = None
    exploration: int = 0
    chain_steps: int = 0
    operators: tuple[Any, ...] | None = None
    confirms_last: bool = False

    def operator_values(self) -> dict[str, dict[str, Any]]:
        """Returns the operators that the fields ask for, by the names of their classes, with this ant's values."""
        table: list[tuple[str, object, dict[str, Any]]] = [
            ("Chains", self.chain_steps, {"steps": self.chain_steps, "temperature": self.temperature}),
            ("Relaxation", self.relaxation, {"steps": self.relaxation, "convexity": self.convexity}),
            ("GreedySizing", self.greedy_sizing, {}),
            ("JointSizing", self.joint_sizing, {}),
            ("Annealing", self.annealing, {"steps": self.annealing, "temperature": self.temperature}),
            ("Descent", self.annealing and not self.price, {"follows_annealing": True}),
            ("Pareto", self.exploration, {"evaluations": self.exploration}),
        ]
        return {name: values for name, is_asked, values in table if is_asked}


def descents(designs: Designs, evaluations: float, rng: np.random.Generator, steps: int = 20) -> list[LocalSearchTask]:
    """Plain local searches, for an algorithm's `local_search_tasks`.

    Args:
        designs: A row per ant.
        evaluations: What is left of the budget, as `local_search_tasks` is told.
        rng: The algorithm's own.
        steps: The most evaluations of one ant.

    Returns:
        A task for each design.

    Raises:
        ZeroDivisionError: There are no designs.
    """
    most = int(min(steps, evaluations / len(designs)))
    return [LocalSearchTask(design, int(rng.integers(2**62)), most) for design in designs]


class LocalSearchResult(NamedTuple):
    design: Designs
    scores: Floats  # Its column of the table of scores.
    evaluations: int
    found_at: int  # Which of those evaluations gave the design.
    others: tuple[Designs, Floats] | None = None  # Those that would join the task's front, and their table of scores.
