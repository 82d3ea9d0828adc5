"""Problems on the pumping main, and what EPANET alone makes of their designs."""

import numpy as np

from hydraulics import Evaluator, check
from hydraulics.patching.files import network_file
from tests.hydraulics.pumping.witness import DAY, day_of, pumping_main
from tests.networks import make_problem


def equipped(folder, *decisions, network=None, cases=DAY, energy="{}"):
    parts = f"decisions: [{', '.join(decisions)}]" + (f"\nenergy: {energy}" if energy else "")
    return make_problem(folder, network=network or pumping_main(), decisions=parts, cases=cases)


def exported(folder, problem, design):
    return day_of(folder, network_file(problem, np.array(design)).content)


def costs(problem, design):
    """By the certificate, EPANET's loop and the batch solver."""
    scores = (Evaluator(problem, solver).evaluate(np.array([design])) for solver in ("epanet", "batch"))
    return [check(problem, np.array(design)).cost, *(each.cost[0] for each in scores)]


def passes(problem, design):
    """The one verdict of the certificate, EPANET's loop and the batch solver."""
    scores = (Evaluator(problem, solver).evaluate(np.array([design])) for solver in ("epanet", "batch"))
    (verdict,) = {check(problem, np.array(design)).feasible, *(bool(each.violation[0] == 0) for each in scores)}
    return verdict


def noted(problem, *words):
    return any(all(word in note for word in words) for note in problem.notes)
