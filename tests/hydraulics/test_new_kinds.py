"""A new kind of limit, scenario or decision needs only its own class or function.

Each here is made up for the test, and must reach the solvers, the prediction, the search and the certificate.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

from hydraulics import Evaluator, check, export_design
from hydraulics.epanet import codes
from hydraulics.problem.decisions.bill import BillItem
from hydraulics.problem.decisions.decision import Decision, Setting
from hydraulics.problem.limits.bounds import Limits
from hydraulics.problem.limits.limit import LinkLimit
from hydraulics.problem.scenarios import Case
from pipeline import optimise
from tests.hydraulics.export.toolkit import solve
from tests.networks import HAMLET, PRICES, make_problem, with_sections

SIZES = [int(line.split(",")[0]) for line in PRICES.splitlines()[1:]]
THREE_PIPES = "decisions: [{pipes: [north, south, spur]}]"
SOLVERS_AND_SEARCHES = [("epanet", "mmas"), ("batch", "mmas"), ("epanet", "guided")]


def sized(network, north, south, spur):
    for before, size in (("600 200", north), ("750 200", south), ("700 150", spur)):
        network = network.replace(before, f"{before[:4]}{SIZES[size]}")
    return network


def assert_all_agree(problem, passes, solver, algorithm):
    """`passes` judges a design by bare calls of the toolkit."""
    designs = np.array(list(itertools.product(*map(range, problem.option_counts))))
    verdicts = [passes(*design) for design in designs]
    assert 0 < sum(verdicts) < len(designs)
    assert (Evaluator(problem, solver).evaluate(designs).violation == 0).tolist() == verdicts
    assert [check(problem, design).feasible for design in designs[::5]] == verdicts[::5]
    least = min(map(problem.cost, designs[verdicts]))
    result = optimise(problem, algorithm, solver=solver, target=least)
    assert (result.cost, result.rejected) == (least, 0)
    return result


class MaxGradient(LinkLimit):
    kind, words, advice = "max_gradient", "{element} is {amount} above its maximum gradient", "Enlarge it."

    def measure(self, network, state):
        return np.abs(state.heads[network.links.start] - state.heads[network.links.end]) / network.links.length

    def max_velocity(self, network, links, diameter, roughness):
        return 0.8492 * roughness * (diameter / 4000) ** 0.63 * self.bound[links, None] ** 0.54


@pytest.mark.parametrize(("solver", "algorithm"), SOLVERS_AND_SEARCHES)
def test_a_limit(tmp_path, solver, algorithm):
    problem = make_problem(tmp_path, decisions=THREE_PIPES, cases="cases: [{min_pressure: 1 m}]")
    (case,), links = problem.cases, problem.network.links
    limits = Limits(problem.network, (*case.limits.each, MaxGradient(np.full(6, 0.012))))
    problem = replace(problem, cases=(replace(case, limits=limits),))

    def passes(*design):
        heads = np.array(list(solve(tmp_path, sized(HAMLET, *design))[0].head.values()))
        return bool((np.abs(heads[links.start] - heads[links.end]) / links.length).max() <= 0.012)

    assert_all_agree(problem, passes, solver, algorithm)
    assert "spur is 0.04" in check(problem, np.array([3, 3, 0])).violations[0].message
    # The spur alone is too steep at 100 mm, and the prediction knows that 150 mm mends that.
    margins, effects, _ = Evaluator(problem).solve([3, 3, 1]).predict(np.array([2]), np.array([[2]]))
    assert margins.min() < 0 < (margins + effects[:, 0]).min()


class EachPipeOut(Case):
    def scenarios(self, duplicated=()):
        return (replace(self, name=f"{self.name} {link}", closed=(link,)) for link in (1, 2))


@pytest.mark.parametrize(("solver", "algorithm"), SOLVERS_AND_SEARCHES)
def test_a_scenario(tmp_path, solver, algorithm):
    problem = make_problem(tmp_path, decisions=THREE_PIPES, cases="cases: [{name: burst, min_pressure: 5 m}]")
    problem = replace(problem, cases=(EachPipeOut(**vars(problem.cases[0])),))

    def passes(*design):
        files = (with_sections(f"[STATUS]\n{pipe} Closed", sized(HAMLET, *design)) for pipe in ("north", "south"))
        steps = [solve(tmp_path, file)[0] for file in files]
        return all(step.pressure[node] >= 5 for step in steps for node in "ABCDE")

    result = assert_all_agree(problem, passes, solver, algorithm)
    assert [case.name for case in result.certificate.cases] == ["burst"]
    assert {path.name for path in result.export(tmp_path / "out")} >= {"burst 1.inp", "burst 2.inp"}


@dataclass(frozen=True)
class ReservoirHead(Decision):
    file_name = "heads.csv"
    heads = (56, 60, 64, 68, 72)
    option_counts, costs = np.array([5]), np.array([[0.0, 4000, 8000, 12_000, 16_000]])

    def as_built(self):
        return np.array([4], np.int16)

    def patch(self, patch, options):
        ((position, _),) = patch.source.entries("RESERVOIRS")
        patch.set_words(position, {1: str(self.heads[0 if options is None else options[0]])})

    def settings(self):
        yield Setting("node", codes.ELEVATION, ["S"], np.array([0]), np.array([self.heads], float))

    def bill(self, options):
        return [BillItem("raise", 0, 1, 0, self.costs[0, options[0]])]

    def to_csv(self, options):
        return b"%d" % self.heads[options[0]]

    def read(self, path, *, fill):
        return np.array([self.heads.index(int(path.read_text()))], np.int16)


@pytest.mark.parametrize("algorithm", ["mmas", "guided"])
def test_a_decision(tmp_path, algorithm):
    problem = make_problem(tmp_path, decisions=THREE_PIPES)
    problem = replace(problem, decisions=(problem.pipes, ReservoirHead()))

    def passes(north, south, spur, head):
        (step,) = solve(tmp_path, sized(HAMLET, north, south, spur).replace("S 76", f"S {56 + 4 * head}"))
        return min(step.pressure[node] for node in "ABCDE") >= 20

    result = assert_all_agree(problem, passes, "auto", algorithm)
    export_design(problem, result.design, tmp_path / "out")
    assert check(problem, tmp_path / "out/design.csv").cost == sum(item.cost for item in result.bill) == result.cost
