"""A town that exists: it is repaired as it is, and then its pipes, pumps and energy improve together."""

import json

import numpy as np
import pytest

from aco.guided.ants import annealers, upgraders
from hydraulics import check
from pipeline import optimise
from tests.networks import make_problem
from tests.search.stations import Study, least_cost, problem_of
from tests.search.witness import RandomSearch, gaps

pytestmark = pytest.mark.slow

MAINS = Study(stations=6, sized=2, years=40, existing=125)
MODELS = MAINS._replace(has_models=True)


@pytest.fixture(autouse=True)
def as_in_a_large_town(monkeypatch):
    """On so few pipes other kinds of ant would get turns too, and could hide a fault of the upgraders."""
    for module in (upgraders, annealers):
        monkeypatch.setattr(module, "FEW_PIPES", 0)


@pytest.mark.parametrize(
    ("study", "evaluations", "most"), [(MAINS, 2000, 2), (MODELS, 1000, 6)], ids=["mains", "models"]
)
def test_upgraders_come_close_to_the_optimum(tmp_path, study, evaluations, most):
    problem, optimum = problem_of(tmp_path, study), least_cost(study)
    assert np.median(gaps(problem, optimum, "guided", evaluations, seeds=(101, 102, 103))) < most
    assert gaps(problem, optimum, RandomSearch, evaluations, seeds=(101, 102)).min() > most + 1


def test_the_first_ant_repairs_the_town_and_stops(tmp_path):
    problem = problem_of(tmp_path, MAINS._replace(existing=100))
    assert not check(problem, "as_built").feasible
    first = optimise(problem, seed=101, evaluations=200).curve[0]
    assert first.evaluations < 100 and first.least_violation == 0


# The pump's curve ends at 40 L/s, where it lifts nothing. The tank lies so low that only friction can hold it back.
DOWNHILL = """\
[JUNCTIONS]
Station 0 0
Town 0 20
[RESERVOIRS]
Well 40
[TANKS]
Tank 30 3 0 20 30 0
[PIPES]
Main Station Town 500 200 130
Riser Town Tank 100 200 130
[PUMPS]
Lift Well Station HEAD curve
[CURVES]
curve 20 10
[TIMES]
Duration 6
[OPTIONS]
Units LPS
[END]
"""


def test_a_pump_that_runs_out_gets_a_narrower_main(tmp_path):
    """At 40 L/s, 500 m of 150 mm lose 18 m by Hazen and Williams, and of 200 mm only 4.4 of the 7 m of fall."""
    sizes = "".join(f"{size},{size}\n" for size in (150, *range(210, 700, 10)))
    decision = {"pipes": "all", "actions": ["keep", "replace"], "roughness": 130}
    problem = make_problem(
        tmp_path,
        network=DOWNHILL,
        prices=f"diameter (mm),price (EUR/m)\n{sizes}",
        decisions=f"decisions: [{json.dumps(decision)}]",
        cases="cases: [{duration: file, nodes: demand, min_pressure: 20 m}]",
    )
    assert [each.kind for each in check(problem, "as_built").violations] == ["pump_runout"]
    result = optimise(problem, seed=101, evaluations=400, upgraders_screening_share=0.0, screening_enabled=False)
    assert result.found_feasible and result.pipes[0].diameter == 150
