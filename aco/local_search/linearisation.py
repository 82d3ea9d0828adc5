"""A search on a binding model, by successive linearisation.

Each step predicts some moves of every pipe that matters, and makes the best set of them. Each puts a higher price on
change than the last, so the search settles where the prediction is right. Costs, temperatures and penalties are in the
cost of a typical upgrade.
"""

import numpy as np

from aco.arrays import Designs, Indices
from aco.local_search.knapsack import Knapsack, anneal
from aco.local_search.operator import PerAnt
from aco.local_search.simulator import BindingModel
from aco.local_search.trajectory import Trajectory
from aco.local_search.upgrades import Changes, Upgrades, points_that_matter
from aco.parameters import Count, NonNegative, Parameters, Positive, Share
from aco.scores import Scores

# A move whose greatest effect is worth less than this is of no use.
_LEAST_WORTH = 0.03
# A broken limit is mended by so many metres more, which rounding cannot take away.
_CLEARANCE = 0.001
# A search goes on past its usual steps only while each leaves less than this share of the violation.
_LEAST_PROGRESS = 0.8


class LinearisationParameters(Parameters):
    narrows: PerAnt[bool] = False
    steps: Count = 6  # While no design has passed, a search may take twice as many.
    points: Count = 256  # The most that a step predicts, besides those that are upgraded already.
    tries: Count = 40_000  # Of one annealing. A step's three then take about as long as its prediction.
    temperature: Positive = 0.3  # Hotter ones do no better in so few tries.
    last_temperature: Positive = 0.005
    first_penalty_share: Share = 0.02  # An annealing begins so softly that one pipe can take the place of another.
    penalty_growth: Positive = 3.0  # While a design stays infeasible.
    change_cost: Positive = 0.02  # Of each move in the second step. It doubles at each step after that.
    caution: NonNegative = 0.08  # Moves help less together than their effects add up to, and harm more.
    # Whether a period passes is partly chance. So a step also makes designs at so many times less and more penalty.
    spread: Positive = 4.0


def search_model(
    trajectory: Trajectory, keys: LinearisationParameters, model: BindingModel, penalty: float, changes: Changes = (),
    *, must_pass: bool = False,
) -> list[Designs]:  # fmt: skip
    """The designs on the way from the incumbent, the most settled last.

    `changes` hold for half of the steps. Where there are zones they hold for all, so that each zone's can be judged.
    """
    design, (held, held_options) = trajectory.incumbent.design.copy(), np.array(changes, np.int64).reshape(-1, 2).T
    design[held] = held_options
    solved = model.solve(design)
    points = np.union1d(points_that_matter(trajectory, design, solved, keys.points, keys.narrows), held)
    found, change_cost, violation = [design], 0.0, np.inf
    for step in range(keys.steps * (1 + must_pass)):
        trajectory.count_solve()
        upgrades, is_late = Upgrades.of(trajectory, design, solved, points, keys.narrows), step >= keys.steps // 2
        upgrades.is_open[:, np.isin(points, held)] &= is_late and trajectory.space.zones is None
        for share in (1 / keys.spread, keys.spread, 1) if step and trajectory.space.has_periods else (1,):
            moved, options = upgrades.at(_best_moves(trajectory, keys, upgrades, change_cost, share * penalty))
            found.append(design.copy())
            found[-1][moved] = options
        design = found[-1]
        solved = model.solve(design) if len(moved) else solved
        before, violation = violation, float(Scores.from_table(solved.scores).total_violation)
        if violation and step >= keys.steps - 1 and violation > _LEAST_PROGRESS * before:
            break
        if violation:
            penalty *= keys.penalty_growth if is_late or not len(moved) else 1
        elif step >= keys.steps - 1 or (not len(moved) and (is_late or not changes)):
            break
        change_cost = max(2 * change_cost, keys.change_cost)
    return found


def _best_moves(
    trajectory: Trajectory, keys: LinearisationParameters, upgrades: Upgrades, change_cost: float, penalty: float
) -> Indices:
    costs = (upgrades.capital + upgrades.energy) / trajectory.neighbourhood.typical_upgrade + change_cost
    effects = np.asarray(upgrades.effects - keys.caution * np.abs(upgrades.effects), np.float32)
    is_useful = (costs < 0) | (penalty * effects.max(axis=0, initial=0).reshape(costs.shape) > _LEAST_WORTH)
    margins = np.asarray(upgrades.margins - _CLEARANCE * (upgrades.margins < 0), np.float32)
    knapsack = Knapsack.of(margins, effects, costs, upgrades.is_open & is_useful)
    temperatures, penalties = (keys.temperature, keys.last_temperature), (keys.first_penalty_share * penalty, penalty)
    return anneal(knapsack, keys.tries, temperatures, penalties, trajectory.rng)
