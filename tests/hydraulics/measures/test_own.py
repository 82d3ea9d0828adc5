"""A user's own measures, as limits, costs and objectives of single designs."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from hydraulics import Evaluator, InputError, check, load_problem, simulate
from hydraulics.epanet import codes
from hydraulics.problem.limits.limit import UPPER
from hydraulics.problem.limits.service import TankLevel
from hydraulics.solvers.epanet.solver import EpanetSolver
from pipeline.version import SOURCE_ROOT
from tests.hydraulics.pumping.problems import equipped
from tests.hydraulics.pumping.witness import TARIFF, day_of, pumping_main
from tests.networks import ONE_CASE, write_problem

SPUR = "decisions: [{pipes: [spur]}]"
EVERY_SIZE, DIAMETERS, COSTS = np.arange(4)[:, None], np.array([0.08, 0.1, 0.15, 0.2]), 700 * np.array([20, 26, 43, 58])
# The spur is a dead end that carries 9 L/s.
VELOCITIES = 0.009 / (np.pi * DIAMETERS**2 / 4)
MINE = '''\
from functools import cache
from os.path import join


def _of_spur(simulation):
    return simulation.cases["design"].velocities[0, simulation.links.index("spur")]


def speed(simulation):
    """In the spur."""
    return _of_spur(simulation)


class Helper: ...
'''


def with_keys(folder, keys, code=MINE):
    path = write_problem(folder, decisions=SPUR, cases=f"cases: [{{name: design, min_pressure: 0 m}}]\n{keys}")
    (folder / "mine.py").write_text(code)
    return load_problem(path, measures=folder / "mine.py")


def verdicts(problem):
    """On each size, where the certificate and both solvers agree."""
    found = [[check(problem, design).feasible for design in EVERY_SIZE]]
    found += [(Evaluator(problem, each).evaluate(EVERY_SIZE).violation == 0).tolist() for each in ("epanet", "batch")]
    assert found[0] == found[1] == found[2]
    return found[0]


def test_each_public_function_of_the_file_is_a_measure(tmp_path):
    certificate = check(with_keys(tmp_path, ""), np.array([2]))
    assert certificate.to_json()["measures"] == {"speed": pytest.approx(VELOCITIES[2], rel=1e-4)}


def test_limits(tmp_path):
    problem = with_keys(tmp_path, "at_most: {speed: 1.0}\nat_least: {speed: 0.4}")
    assert verdicts(problem) == ((VELOCITIES >= 0.4) & (VELOCITIES <= 1)).tolist() == [False, False, True, False]
    (fast,), (slow,) = (check(problem, np.array([size])).violations for size in (1, 3))
    assert (fast.kind, fast.element, fast.amount) == ("at_most", "speed", pytest.approx(VELOCITIES[1] - 1, rel=1e-3))
    assert slow.kind == "at_least" and "speed is 0.286" in slow.message and "at least 0.4" in slow.message
    # As for a velocity, 10% over counts as a metre.
    assert Evaluator(problem).solve([1]).scores[1] == pytest.approx(10 * (VELOCITIES[1] - 1), rel=1e-3)


def test_a_price(tmp_path):
    problem = with_keys(tmp_path, "priced: {speed: 1000 EUR}")
    certificates = [check(problem, design) for design in EVERY_SIZE]
    expected = pytest.approx(COSTS + 1000 * VELOCITIES, rel=1e-5)
    assert Evaluator(problem).evaluate(EVERY_SIZE).cost == expected and [each.cost for each in certificates] == expected
    bill = problem.bill(EVERY_SIZE[1], certificates[1].cost, certificates[1].measures)
    assert [item.cost for item in bill] == pytest.approx([COSTS[1], 1000 * VELOCITIES[1]], rel=1e-4)


def test_a_front_minimises_it(tmp_path):
    problem = with_keys(tmp_path, "").with_front("speed")
    assert Evaluator(problem).scores(EVERY_SIZE)[3] == pytest.approx(VELOCITIES, rel=1e-4)


def test_limits_on_built_in_measures(tmp_path):
    assert verdicts(with_keys(tmp_path, "at_most: {capital: 30100 EUR}"))[1:] == [True, True, False]
    both = with_keys(tmp_path, "at_least: {resilience: 0, network_resilience: 0}")
    results = [check(both, design).cases[0] for design in EVERY_SIZE]
    for name in ("resilience", "network_resilience"):  # The solvers work out only one of them.
        indices = [getattr(result, name) for result in results]
        assert [both.measures[name].value(simulate(both, each)) for each in EVERY_SIZE] == pytest.approx(
            indices, abs=1e-4
        )
        bounds = {"resilience": 0, "network_resilience": 0} | {name: float(np.mean(indices[1:3]))}
        assert verdicts(with_keys(tmp_path, f"at_least: {bounds}"))[1:3] == [False, True]


def test_a_price_on_energy_adds_to_its_own(tmp_path):
    problem, day = (
        equipped(tmp_path, "{pipes: [Main]}", energy="{}\npriced: {energy_kwh: 2}"),
        day_of(tmp_path, pumping_main()),
    )
    parts = [2000 * 58, 2 * day.cost(np.ones(24)), day.cost(TARIFF)]
    certificate = check(problem, np.array([3]))
    assert [item.cost for item in problem.bill(np.array([3]), certificate.cost, certificate.measures)] == pytest.approx(
        parts
    )
    assert Evaluator(problem).evaluate(np.array([[3]])).cost[0] == pytest.approx(sum(parts))


@pytest.mark.slow
def test_the_search_sees_what_the_certificate_sees_in_any_order():
    def mixed(simulation):
        day = simulation.cases["one day"]
        return day.ages.max() + day.pressures.min() + day.velocities.max()

    problem = load_problem(SOURCE_ROOT / "docs/example/renewal.yaml", measures=[mixed]).with_front("mixed")
    designs = np.random.default_rng(1).integers(problem.option_counts, size=(6, len(problem.option_counts)))
    designs[:, problem.equipment.first_points[0] + 1 :] = problem.as_built()[problem.equipment.first_points[0] + 1 :]
    with Evaluator(problem) as evaluator, Evaluator(replace(problem, objectives=("cost",))) as plain:
        scores = evaluator.scores(designs)
        assert evaluator.scores(designs[::-1])[:, ::-1].tolist() == scores.tolist()
        assert scores[:3].tolist() == plain.scores(designs).tolist()
    assert scores[3] == pytest.approx([mixed(simulate(problem, design)) for design in designs], rel=1e-3)


def test_a_limit_on_resilience_does_not_steer_another_front(tmp_path):
    solved = Evaluator(with_keys(tmp_path, "at_least: {resilience: 0}").with_front("speed")).solve([2])
    assert not solved.hidden_costs(np.array([0]), np.array([[1], [3]]), 1e6).any()


def test_one_measure_cannot_change_what_the_next_reads(tmp_path):
    code = "def first(s):\n    s.design[:] = 0\n    return s.pipes.pop().cost\n"
    code += "def second(s):\n    return len(s.pipes) + s.design[0]\n"
    assert check(with_keys(tmp_path, "", code), np.array([2])).measures == {"first": COSTS[2], "second": 3}


def test_a_design_whose_measure_has_no_solution_is_infeasible(tmp_path, monkeypatch):
    """As where the solvers settle a schedule, and its simulation takes too many steps."""
    problem = with_keys(tmp_path, "priced: {speed: 1}")
    monkeypatch.setattr(EpanetSolver, "steps", lambda *_: iter([(0, codes.UNBALANCED)]))
    assert Evaluator(problem).evaluate(np.array([[3]])).violation[0] > 1000


class MaxLevel(TankLevel):
    """The solvers know its base class, which measures something else."""

    kind, side, words = "max_level", UPPER, "{element} is {amount} {unit} too full"

    def measure(self, network, state):
        return state.heads - network.nodes.elevation


def test_a_limit_that_no_solver_knows_still_binds(tmp_path):
    network, cases = pumping_main(more=""), "cases: [{name: day, duration: 4 h, nodes: demand, min_pressure: 1 m}]"
    problem = equipped(tmp_path, "{pipes: [Main]}", network=network, cases=cases, energy=None)
    days = (day_of(tmp_path, pumping_main(main=1000 * size, more="")) for size in DIAMETERS)
    highest = np.array([day.pressure["Tower"][day.hours <= 4].max() for day in days])
    bound = np.where(problem.network.nodes.tank_area > 0, highest[1:3].mean(), np.inf)
    problem = replace(problem, cases=(problem.cases[0].with_limit(MaxLevel(bound)),))
    assert verdicts(problem) == [True, True, False, False] and problem.is_black_box


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return _inner()", r"mine.py, line 2: the measure `bad` fails: ZeroDivisionError.*\n    return 1 / 0"),
        ("return simulation.cases['x'].flows", "line 5: the measure `bad` fails: KeyError.*no load case 'x'"),
        ("if simulation.design[0] == 2:\n        return float('nan')\n    return 1", "line 6: .* returns NaN"),
        ("import numpy\n    return numpy.ma.masked_all(3).max()", "line 6: .* returns NaN"),
        ("return float('inf')", "line 5: .* returns inf"),
        ("return simulation.cases['design'].flows", "line 5: .* returns an array of 6 values"),
        ("return 'fast'", "line 5: .* returns 'fast'"),
        ("pass", "line 5: .* returns None"),
        ("raise SystemExit", "line 5: .* fails: SystemExit"),
    ],
)
def test_an_error_names_the_users_line(tmp_path, body, message):
    code = f"def _inner():\n    return 1 / 0\n\ndef bad(simulation):\n    {body}\n"
    problem = with_keys(tmp_path, "at_most: {bad: 1}", code)
    with pytest.raises(InputError, match=message):
        check(problem, np.array([2]))
    with pytest.raises(InputError, match=message):
        Evaluator(problem).evaluate(EVERY_SIZE)


@pytest.mark.parametrize(
    ("keys", "code", "message"),
    [
        ("at_most: {sped: 1}", MINE, "line 5: at_most.sped: there is no measure 'sped'. Did you mean 'speed'"),
        ("at_most: {speed: 1 m/s}", MINE, "must be a plain number"),
        ("at_most: {speed: 1}\nat_least: {speed: 2}", MINE, "above its `at_most`"),
        ("priced: {speed: 5 USD}", MINE, "priced in EUR and USD"),
        ("priced: {speed: -5}", MINE, "below 0"),
        ("at_most: {energy_kwh: 5}", MINE, "Add `energy"),
        ("", "def capital(simulation): ...", "line 1: the measure `capital` has a name that is taken"),
        ("", "x = 1", "defines no measure"),
        ("", "def speed(:", "cannot be loaded"),
    ],
)
def test_bad_input_is_named(tmp_path, keys, code, message):
    with pytest.raises(InputError, match=message):
        with_keys(tmp_path, keys, code)


def test_a_problem_that_names_a_measure_asks_for_the_file(tmp_path):
    with pytest.raises(InputError, match="measures=FILE"):
        load_problem(write_problem(tmp_path, cases=f"{ONE_CASE}\nat_most: {{speed: 1}}"))


@pytest.mark.slow
@pytest.mark.parametrize("given", ["file", "function"])
def test_it_travels_to_a_process_that_has_neither_file_nor_program(tmp_path, given):
    factor = 2

    def speed(simulation):
        return factor / 2 * simulation.cases["design"].velocities[0, -1]

    problem = with_keys(tmp_path, "priced: {speed: 1}")
    problem = problem if given == "file" else load_problem(tmp_path / "problem.yaml", measures=[speed])
    (tmp_path / "mine.py").unlink()
    program = "import pickle, sys, hydraulics; print(hydraulics.check(pickle.load(sys.stdin.buffer), [2]).cost)"
    printed = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(problem), capture_output=True, check=True
    )
    assert float(printed.stdout) == pytest.approx(COSTS[2] + VELOCITIES[2], abs=1e-3)
