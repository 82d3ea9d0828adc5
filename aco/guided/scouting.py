"""How a guided colony's scouts build designs from scratch."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aco.arrays import Designs
from aco.guided.elite import Elite
from aco.local_search.cooling import RESERVE
from aco.local_search.neighbourhood import MOST_POINTS
from aco.local_search.task import LocalSearchTask
from aco.space import SearchSpace

# With no fires or outages, a pool's scouts go out in waves, and each wave follows the trails of those before it.
WAVES = 3
_USUAL_ANTS, _SCOUTS_PER_WAVE, _MOST_SCOUTS = 8, 4, 24
_USUAL_RELAXATION, _MOST_ANNEALING, _MOST_PATIENCE = 100, 400, 200
# Each annealing is this many times as long as the last pool's, up to a limit. So a run of any length ends well.
_GROWTH, _LONGEST = 3, 27
# With fewer points than this, perturbations reach every layout, and ever fewer pools anneal. With very few, the
# first pool seldom needs to.
_FEW_POINTS, _VERY_FEW_POINTS = 300, 30
# A point is dear if its next option saves this share of the whole cost. This share of later scouts then force one.
_DEAR_SHARE, _FORCING_SHARE = 0.03, 0.5
# Convexity and temperature. A scout with no trails looks for a new layout, and one with trails joins known parts.
_FREE, _GUIDED = (0.3, 0.5), (0.1, 0.3)
# An annealing with fewer steps per point than this begins cooler.
_STEPS_PER_POINT, _COOLEST = 0.3, 0.04


class Scout(NamedTuple):
    follows_trails: bool = False
    anneals: bool = True
    fixed: tuple[int, ...] = ()


def defaults(space: SearchSpace, ants: int, annealing: int | None) -> dict[str, float]:
    """`scouts`, `patience` and `annealing`. More ants than usual widen each iteration, and add none."""
    width, patience = max(1, ants // _USUAL_ANTS), space.points // 2 + 30
    if not space.contingencies and annealing != 0:
        # On a large problem a scout takes long, and its many parts average out its luck.
        per_wave = max(1, min(_SCOUTS_PER_WAVE, 10 * MOST_POINTS // space.points)) if width == 1 else ants
        steps = min(4 * space.points, _MOST_ANNEALING)
        return {"scouts": WAVES * per_wave, "patience": width * min(patience, _MOST_PATIENCE), "annealing": steps}
    if space.contingencies if annealing is None else annealing:
        return {"scouts": 1 if width == 1 else ants, "patience": width * 24, "annealing": 150}
    # On a problem too large to look at whole, a scout's rough design says little, and costs much.
    scouts = max(2, min(_MOST_SCOUTS, 12 * MOST_POINTS // space.points))
    return {"scouts": max(scouts, ants * (width > 1)), "patience": width * patience, "annealing": 0}


def annealing_steps(space: SearchSpace, first: int, pool: int) -> int:
    """Of the scouts of the pool with this number, from 0."""
    annealed, longest = pool, first * _LONGEST
    if not space.contingencies:
        annealed, is_plain = divmod(pool - (space.points < _VERY_FEW_POINTS), 1 + _FEW_POINTS**2 // space.points**2)
        longest = 0 if is_plain else max(first, min(longest, 10 * space.points))
    return int(min(first * _GROWTH ** min(annealed, _LONGEST), longest))


def send(
    space: SearchSpace, design: Designs, best: Elite | None, rng: np.random.Generator, *, has_trails: bool
) -> Scout:
    """`design` holds the scout's choices by the trails, which it may replace. `best` is that of the earlier waves."""
    forced = () if best is None else _point_to_force(space, best.design, rng)
    # If nothing is feasible yet, what is in the way may be something that the surrogate does not see.
    anneals = best is None or not best.rank[0] or rng.random() < 0.5
    if best is not None and has_trails and anneals and not forced:
        return Scout(follows_trails=True)
    # Strong options spread the load, so that chance and not a narrow pipe decides the layout.
    design[:] = rng.integers(space.option_counts // 2, space.option_counts)
    if best is None or not anneals:
        return Scout(anneals=anneals)
    design[list(forced)] = best.design[list(forced)] - 1
    return Scout(fixed=forced)


def _point_to_force(space: SearchSpace, best: Designs, rng: np.random.Generator) -> tuple[int, ...]:
    """One point or none, for a scout to keep an option weaker than the best design has it.

    A long main's next size may save more than any temperature can bridge, if all else is built around it.
    """
    points = np.arange(space.points)
    savings = space.costs[points, best] - space.costs[points, np.maximum(best - 1, 0)]
    dear = np.flatnonzero(savings > _DEAR_SHARE * space.cost(best))
    if not len(dear) or rng.random() >= _FORCING_SHARE:
        return ()
    return (int(rng.choice(dear, p=savings[dear] / savings[dear].sum())),)


def task_of(
    scout: Scout, space: SearchSpace, design: Designs, seed: int, steps: int, annealing: int
) -> LocalSearchTask:
    """`steps` are the evaluations of its descent."""
    follows_trails, anneals, fixed = scout
    if not (annealing and anneals):
        return LocalSearchTask(design, seed, steps, greedy_sizing=True, joint_sizing=True)
    task = LocalSearchTask(design, seed, annealing + steps + RESERVE, fixed, greedy_sizing=True, annealing=annealing)
    if space.contingencies:
        return task
    convexity, temperature = _GUIDED if follows_trails else _FREE
    relaxation = max(min(annealing, _USUAL_RELAXATION), annealing // 4) // (2 if follows_trails else 1)
    if (coolness := annealing / space.points / _STEPS_PER_POINT) < 1:
        # There is no time to melt the layout and let it set again, so the continuous problem must do more.
        relaxation, temperature = relaxation * (2 if coolness < 0.25 else 1), max(temperature * coolness, _COOLEST)
    # Steps that are undone, and the true solves between them, count too.
    most = relaxation + 2 * annealing + steps + 4 * RESERVE
    return replace(task, max_evaluations=most, relaxation=relaxation, convexity=convexity, temperature=temperature)
