"""A new built-in measure together with new hardware, a schedule, a fire and a front, against enumeration in EPANET."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from hydraulics.measures import built_in
from pipeline import optimise
from tests.hydraulics.pumping import test_new_hardware as hardware
from tests.hydraulics.pumping.witness import day_of

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def added(monkeypatch):
    """As if the file lay in the folder of the built-in measures."""
    monkeypatch.setattr(built_in, "__path__", [*built_in.__path__, str(Path(__file__).with_name("added"))])


@pytest.fixture(scope="module")
def feasible(tmp_path_factory):
    """The cost and the turnover of each design that passes the day and the fire, by rising cost."""
    folder, found = tmp_path_factory.mktemp("enumeration"), []
    for option, *schedule in itertools.product(range(3), *[range(2)] * 6):
        cost, _, *verdicts = hardware.by_hand(folder, "wall", option, *schedule)
        if all(verdicts):
            found.append((cost, np.ptp(day_of(folder, hardware.written("wall", option, schedule)).head["Tower"])))
    return np.array(sorted(found)).T


def searched(folder, keys, **settings):
    return optimise(hardware.problem_with(folder, "wall", keys), evaluations=400, **settings)


def test_as_a_limit(tmp_path, feasible):
    costs, turnovers = feasible
    bound = turnovers[0] - 0.1
    result = searched(tmp_path, f"at_most: {{turnover: {bound}}}")
    assert result.cost == pytest.approx(costs[turnovers <= bound].min(), rel=1e-4) and result.cost > costs[0] + 0.1


def test_as_a_cost(tmp_path, feasible):
    totals = feasible[0] + 20 * feasible[1]
    assert searched(tmp_path, "priced: {turnover: 20}").cost == pytest.approx(totals.min(), rel=1e-4)
    assert totals.argmin() > 0


def test_as_a_front_on_which_more_is_better(tmp_path, feasible):
    on_front = feasible[1] > np.maximum.accumulate(np.append(0, feasible[1]))[:-1] + 1e-6
    front = searched(tmp_path, "", front="turnover").front
    assert pytest.approx(feasible[:, on_front], rel=1e-4) == np.array([(point.cost, point.index) for point in front]).T
    assert len(front) > 1
