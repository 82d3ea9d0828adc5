from dataclasses import replace

import numpy as np
import pytest

from aco.local_search.operators.screening import Screening
from aco.local_search.operators.upgrading import Upgrading
from tests.aco.mains import Main, Solved


def test_it_repairs_a_main_at_the_least_cost():
    main = Main(points=7, head=40, is_built=True)
    assert main.apply(Upgrading(), design=[0] * 7).scores[0] == pytest.approx(main.optimum)


def test_a_design_that_fails_its_strict_solve_is_not_called_feasible():
    main = Main(points=7, head=40, is_built=True)
    trusted = main.apply(Upgrading(), confirms_last=True)
    main.strict_scores = lambda designs: main.table(designs) + np.outer([0, 1, 1], (designs == trusted.design).all(1))
    result = main.apply(Upgrading(), confirms_last=True)
    assert result.design.tolist() != trusted.design.tolist() and result.scores[1] == 0


def zoned(main, zones):
    main.space = replace(main.space, zones=np.array(zones))
    return main


def test_one_round_of_screening_makes_the_best_change_of_each_zone():
    """Each pump saves 1,000 at its third option, which no prediction knows of."""
    main = Main(
        pumps=(0, 1, 2), head=1e3, is_built=True, hidden_cost=lambda designs: -1e3 * (designs[:, :3] == 2).sum(1)
    )
    screening = Screening(rounds=1, combinations=1).for_ant(hardware_share=1.0)
    assert zoned(main, [0, 1, 2, 0, 0, 0]).apply(screening, design=[0] * 6).design.tolist() == [2, 2, 2, 0, 0, 0]


def test_a_change_is_kept_in_the_zone_where_it_pays_and_undone_in_the_other(monkeypatch):
    def running_costs(designs):
        return np.column_stack([-1e3 * (designs[:, 0] == 1), 5e3 * (designs[:, 1] == 1)])

    monkeypatch.setattr(
        Solved, "by_zone", lambda self: (running_costs(self.design[None])[0], np.zeros(2)), raising=False
    )
    main = Main(pumps=(0, 1), head=1e3, is_built=True, hidden_cost=lambda designs: running_costs(designs).sum(1))
    child, parent = [1, 1, 1, 0, 0, 0], np.zeros(6, np.int16)
    result = zoned(main, [0, 1, 0, 0, 1, 1]).apply(Upgrading(), design=child, parent=parent)
    assert result.design.tolist() == [1, 0, 0, 0, 0, 0]
