"""How a guided colony's scouts build designs from scratch."""

from dataclasses import replace

from aco.arrays import Designs
from aco.local_search.cooling import RESERVE
from aco.local_search.neighbourhood import MOST_POINTS
from aco.local_search.task import LocalSearchTask
from aco.space import SearchSpace

# On a steady problem a pool's scouts go out in waves, and each wave follows the trails of those before it.
WAVES = 3
_USUAL_ANTS, _MOST_SCOUTS = 8, 24
_MOST_RELAXATION, _MOST_ANNEALING, _MOST_PATIENCE = 100, 400, 200
# A scout with no trails to follow looks for a new layout. One that follows them only has to join their parts.
_FREE = {"convexity": 0.3, "temperature": 0.5}
_GUIDED = {"convexity": 0.1, "temperature": 0.3}


def defaults(space: SearchSpace, ants: int, annealing: int | None) -> dict[str, float]:
    """`scouts`, `patience` and `annealing`. More ants than usual widen each iteration, and add none."""
    width, patience = max(1, ants // _USUAL_ANTS), space.points // 2 + 30
    if space.is_steady and annealing != 0:
        # On a large problem a scout takes long, and its many parts average out its luck.
        per_wave = max(1, min(_USUAL_ANTS, 20 * MOST_POINTS // space.points)) if width == 1 else ants
        steps = min(4 * space.points, _MOST_ANNEALING)
        return {"scouts": WAVES * per_wave, "patience": width * min(patience, _MOST_PATIENCE), "annealing": steps}
    if space.contingencies if annealing is None else annealing:
        return {"scouts": 1 if width == 1 else ants, "patience": width * 24, "annealing": 150}
    # On a problem too large to look at whole, a scout's rough design says little, and costs much.
    scouts = max(2, min(_MOST_SCOUTS, 12 * MOST_POINTS // space.points))
    return {"scouts": max(scouts, ants * (width > 1)), "patience": width * patience, "annealing": 0}


def scout_task(
    space: SearchSpace, design: Designs, seed: int, steps: int, annealing: int, *, follows_trails: bool
) -> LocalSearchTask:
    """`steps` are the evaluations of its descent."""
    if not annealing:
        return LocalSearchTask(design, seed, steps, greedy_sizing=True, joint_sizing=True)
    task = LocalSearchTask(design, seed, annealing + steps + RESERVE, greedy_sizing=True, annealing=annealing)
    if not space.is_steady:
        return task
    relaxation = min(annealing, _MOST_RELAXATION) // (2 if follows_trails else 1)
    # Steps that are undone, and the true solves between them, count too.
    most = relaxation + 2 * annealing + steps + 4 * RESERVE
    heat = _GUIDED if follows_trails else _FREE
    return replace(task, max_evaluations=most, relaxation=relaxation, convexity=heat["convexity"], temperature=heat["temperature"])
