"""Each design is held to the limits of its own hardware, by the solvers, the certificate and the search."""

import json

import numpy as np

from hydraulics import Evaluator, check
from pipeline import optimise
from tests.networks import make_problem

# The town draws 30 L/s, all of it through the pump. A curve through one point ends at twice that point's flow.
NETWORK = """\
[JUNCTIONS]
Station 0 0
Town 0 30
[RESERVOIRS]
Well 60
[PIPES]
Main Station Town 100 300 130
[PUMPS]
Lift Well Station HEAD curve
[CURVES]
curve 20 10
[OPTIONS]
Units LPS
[END]
"""
DUTY_FLOWS = (14, 16, 25)


def test_a_pump_runs_out_at_the_end_of_its_own_curve(tmp_path):
    """The well stands so high that the pressure is enough with any of them, and the file's own pump would do."""
    models = [{"name": str(flow), "curve": [[f"{flow} L/s", "10 m"]], "price": 100 * flow} for flow in DUTY_FLOWS]
    decisions = f"decisions: [{{pumps: [Lift], models: {json.dumps(models)}}}]"
    problem, designs = make_problem(tmp_path, network=NETWORK, decisions=decisions), np.arange(3)[:, None]
    passes = [2 * flow >= 30 for flow in DUTY_FLOWS]
    assert [check(problem, design).feasible for design in designs] == passes
    for solver in ("epanet", "batch"):
        assert (Evaluator(problem, solver).evaluate(designs).violation == 0).tolist() == passes
    assert optimise(problem).cost == 1600
