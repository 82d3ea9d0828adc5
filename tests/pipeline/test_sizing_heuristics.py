"""Each heuristic that comes before a descent, on real networks."""

import numpy as np
import pytest

from aco.local_search.improve import LocalSearch
from aco.local_search.task import LocalSearchTask
from hydraulics import Evaluator, load_problem
from pipeline.running.space import search_space
from tests.networks import make_problem


@pytest.fixture(scope="module")
def from_the_largest_sizes():
    problem = load_problem("balerma")
    search = LocalSearch(search_space(problem), Evaluator(problem, "epanet"))
    return lambda **task: [
        search.improve(LocalSearchTask(problem.largest_design, seed, 11, **task)) for seed in range(3)
    ]


def test_greedy_sizing_leads_scouts_to_different_feasible_designs(from_the_largest_sizes):
    alone, scouts = from_the_largest_sizes(), from_the_largest_sizes(greedy_sizing=True)
    assert (alone[0].design != alone[1].design).mean() < 0.05 < (scouts[0].design != scouts[1].design).mean()
    assert all(scout.scores[0] < 2 * 1_920_500 and scout.scores[1] == 0 for scout in scouts)


def test_joint_sizing_gets_further_than_a_descent_in_as_many_solves(from_the_largest_sizes):
    alone, joint = from_the_largest_sizes(), from_the_largest_sizes(joint_sizing=True)
    assert max(result.scores[0] for result in joint) < 0.95 * min(result.scores[0] for result in alone)


def test_after_a_cut_only_the_pipes_whose_load_has_changed_are_resized(tmp_path):
    problem, solved = make_problem(tmp_path), []

    class Recorder(Evaluator):
        def solve(self, design):
            solved.append(design.tolist())
            return super().solve(design)

    # The main, north, south, east, cross and spur. With north cut, its water goes by cross.
    parent, cut = np.array([[3, 2, 2, 1, 0, 2], [3, 0, 2, 1, 0, 2]], np.int16)
    task = LocalSearchTask(cut, max_evaluations=3, fixed=(1,), greedy_sizing=True, parent=parent)
    LocalSearch(search_space(problem), Recorder(problem, "epanet")).improve(task)
    assert solved[1] == parent.tolist()
    assert np.sign(solved[2] - cut)[[0, 1, 4, 5]].tolist() == [0, 0, 1, 0]
